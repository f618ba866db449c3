"""The scheduler: it hands out batches as tasks, and turns their results into saved rows."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Mapping

from swarm.core.parameters import Array
from swarm.dataset.writer import Writer
from swarm.execution.batcher import Batcher, batched_coordinates
from swarm.execution.checkpointer import Checkpointer
from swarm.execution.jobs import Job, Task
from swarm.execution.observer import PROGRESS_SECONDS, Observer
from swarm.execution.rows import failed_rows
from swarm.execution.task_pool import TaskPool
from swarm.execution.tasks import Failed, Finished, Paused, Result, Timing
from swarm.planning.options import Options
from swarm.planning.setting import Setting, problem_of


class Scheduler:
    def __init__(self, pool: TaskPool, writer: Writer, options: Options, observer: Observer) -> None:
        self._pool, self._writer, self._options, self._observer = pool, writer, options, observer
        self.runs_done, self.stopping = 0, False

    def run(self, settings: Mapping[str, Setting], pending: dict[str, Array]) -> None:
        self._checkpointer = Checkpointer(self._writer, self._options.checkpoint_seconds)
        resumed = self._checkpointer.resume(settings, pending)
        if resumed:
            self._observer.noted(f"Runs that go on from a checkpoint: {sum(len(job.runs) for job in resumed):,}.")
        self._ready = deque(task for job in resumed for task in job.ready_tasks())
        self._batcher = Batcher(settings, pending, self._options.time_limit)
        self._report_at = 0.0
        try:
            while not self.stopping and self._fill_slots():
                self._collect(0.25)
        except KeyboardInterrupt:
            with contextlib.suppress(Exception):
                self._collect(0)
            raise
        self._observer.advanced(self.runs_done)

    def _fill_slots(self) -> bool:
        """Submits tasks until each slot has one running and one queued. False once nothing is left.

        Where nodes can be added, it queues as many as would keep them busy, so that an autoscaler sees the demand.
        """
        executor, slots = self._pool.executor, max(self._pool.slots(), 1)
        demand = executor.max_waiting and min(executor.max_waiting, self._batcher.demand(len(self._pool)))
        while len(self._pool) < (1 if executor.in_process else max(2 * slots, demand)):
            if not self._ready:
                job = self._batcher.take(max(slots, demand))
                if job is None:
                    break
                self._ready.extend(job.ready_tasks())
            task = self._ready.popleft()
            if not task.job.ended:
                self._pool.submit(task, self._timing(task.job, slots))
        return bool(len(self._pool))

    def _timing(self, job: Job, slots: int) -> Timing:
        return Timing(
            spent=job.seconds,
            limit=self._options.time_limit,
            pause_after=self._options.checkpoint_seconds,
            own_process=not self._pool.executor.in_process,
            new_coordinates=batched_coordinates(job.runs.first, len(job.runs)) if job.state is None else 0,
            later_coordinates=self._batcher.coordinates / slots,
        )

    def _collect(self, timeout: float) -> None:
        for task, result in self._pool.collect(timeout):
            self._handle(task, result)
        self._writer.check()
        if time.monotonic() > self._report_at:
            self._report_at = time.monotonic() + PROGRESS_SECONDS
            running = {task.job for task in (*self._pool.tasks(), *self._ready) if not task.job.ended}
            self._observer.advanced(self.runs_done + sum(job.progress * len(job.runs) for job in running))

    def _handle(self, task: Task, result: Result) -> None:
        job = task.job
        job.seconds += result.seconds
        if isinstance(result, Finished):
            self._writer.add(result.rows)
            self.runs_done += len(job.runs)
            self._batcher.learn(job)
            self._end(job)
        elif isinstance(result, Paused):
            job.record(task, result)
            self._ready.extend(job.ready_tasks())
            self._checkpointer.save(job)
        else:
            assert isinstance(result, Failed)
            self._fail(job, result)

    def _fail(self, job: Job, failure: Failed) -> None:
        """Splits a failed batch until the run at fault is alone, and only then saves a failed row."""
        runs = job.runs
        if len(runs) > 1:
            for piece in runs.split(1 if failure.out_of_time else math.ceil(len(runs) / 2)):
                self._ready.extend(Job(piece).ready_tasks())
        elif job in self._checkpointer.resumed and not failure.out_of_time:  # the checkpoint may be at fault
            self._ready.extend(type(job)(runs).ready_tasks())
        else:
            setting = runs.first
            problem = problem_of(setting.config["problem"], setting.codes)
            self._writer.add(failed_rows(runs, problem, failure.error, job.seconds))
            self.runs_done += 1
            self._observer.failed(setting, runs.seeds()[0], failure.error)
            self.stopping = self._options.fail_fast
        self._end(job)

    def _end(self, job: Job) -> None:
        job.ended = True
        self._checkpointer.drop(job)
