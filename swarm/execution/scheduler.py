"""The scheduler: it submits tasks, retries lost ones, and turns their results into saved rows."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Hashable, Mapping
from typing import Any

from swarm.core.parameters import Array
from swarm.dataset.writer import Writer
from swarm.execution.batcher import Batcher, batched_coordinates
from swarm.execution.checkpointer import Checkpointer
from swarm.execution.executor import Executor, Lost
from swarm.execution.jobs import Job, Task
from swarm.execution.rows import failed_rows
from swarm.execution.tasks import Failed, Finished, Paused, Timing, perform
from swarm.execution.timeout import GRACE_SECONDS
from swarm.execution.worker_warnings import WarningPrinter
from swarm.planning.options import Options
from swarm.planning.setting import Setting, problem_of

MAX_LOSSES = 3  # a run is marked failed after losing its worker this often, or its node three times as often
_NO_NODE_SECONDS = 3.0  # how long to wait for a usable node before saying so


class Observer:
    """Receives a sweep's progress. This base class ignores it."""

    def began(self, runs: int, saved: int) -> None: ...
    def advanced(self, runs_done: float) -> None: ...
    def failed(self, setting: Setting, seed: int, error: str) -> None: ...
    def noted(self, message: str) -> None: ...


class Scheduler:
    def __init__(self, executor: Executor, writer: Writer, options: Options, observer: Observer) -> None:
        self._executor, self._writer, self._options, self._observer = executor, writer, options, observer
        self._shared: dict[tuple[int, ...], tuple[Any, Any]] = {}
        self._warnings = WarningPrinter()

    def run(self, settings: Mapping[str, Setting], pending: dict[str, Array]) -> None:
        self._checkpointer = Checkpointer(self._writer, self._options.checkpoint_seconds)
        resumed = self._checkpointer.resume(settings, pending)
        if resumed:
            self._observer.noted(f"Runs that go on from a checkpoint: {sum(len(job.runs) for job in resumed):,}.")
        self._ready = deque(task for job in resumed for task in job.ready_tasks())
        self._batcher = Batcher(settings, pending, self._options.time_limit)
        self._in_flight: dict[Hashable, Task] = {}
        self._runs_done, self._stopping = 0, False
        self._warn_at = time.monotonic() + _NO_NODE_SECONDS
        try:
            while not self._stopping and self._fill_slots():
                self._collect(0.25)
        except KeyboardInterrupt:
            with contextlib.suppress(Exception):
                self._collect(0)
            raise

    def _fill_slots(self) -> bool:
        """Submits tasks until each slot has one running and one queued. False once nothing is left."""
        slots = self._executor.slots()
        if not slots and time.monotonic() > self._warn_at:
            self._observer.noted("No node has what a task needs (cluster.task_*). Waiting for one to join.")
            self._warn_at = math.inf
        while len(self._in_flight) < (1 if self._executor.in_process else max(2 * slots, 2)):
            if not self._ready:
                job = self._batcher.take(max(slots, 1))
                if job is None:
                    break
                self._ready.extend(job.ready_tasks())
            task = self._ready.popleft()
            if not task.job.ended:
                self._submit(task, slots)
        return bool(self._in_flight)

    def _submit(self, task: Task, slots: int) -> None:
        job, options = task.job, self._options
        codes = job.runs.first.codes
        key = tuple(map(id, codes.values()))
        if key not in self._shared:
            self._shared[key] = codes, self._executor.share(codes) if codes else codes
        timing = Timing(
            spent=job.seconds,
            limit=options.time_limit,
            pause_after=options.checkpoint_seconds,
            own_process=not self._executor.in_process,
            new_coordinates=batched_coordinates(job.runs.first, len(job.runs)) if job.state is None else 0,
            later_coordinates=self._batcher.coordinates / max(slots, 1),
        )
        task.submitted = time.monotonic()
        ticket = self._executor.submit(perform, task.work, job.runs, self._shared[key][1], timing, *task.arguments)
        self._in_flight[ticket] = task

    def _collect(self, timeout: float) -> None:
        for ticket, result in self._executor.collect(timeout):
            task = self._in_flight.pop(ticket)
            if not task.job.ended:
                self._handle(task, result)
        self._writer.check()
        running = {task.job for task in (*self._in_flight.values(), *self._ready) if not task.job.ended}
        self._observer.advanced(self._runs_done + sum(job.progress * len(job.runs) for job in running))

    def _handle(self, task: Task, result: Finished | Paused | Failed | Lost) -> None:
        job = task.job
        if isinstance(result, Lost):
            self._retry(task, result)
            return
        job.seconds += result.seconds
        for warning in result.warnings:
            self._warnings.show(warning)
        if isinstance(result, Finished):
            self._writer.add(result.tables)
            self._runs_done += len(job.runs)
            self._batcher.learn(job)
            self._end(job)
        elif isinstance(result, Paused):
            job.record(task, result)
            self._ready.extend(job.ready_tasks())
            self._checkpointer.save(job)
        else:
            self._fail(job, result)

    def _retry(self, task: Task, lost: Lost) -> None:
        limit = self._options.time_limit
        overdue = limit is not None and task.job.seconds + time.monotonic() - task.submitted > limit + GRACE_SECONDS
        task.losses += 1
        if lost.node_died and task.losses < 3 * MAX_LOSSES:
            self._ready.append(task)
        elif len(task.job.runs) > 1 or task.losses >= (2 if overdue else MAX_LOSSES):
            error = f"WorkerLost: the run was tried {task.losses} times, and {lost.reason}."
            hint = f" It may have been stuck in compiled code past its time_limit of {limit:g} s." if overdue else ""
            self._fail(task.job, Failed(error + hint, out_of_time=overdue))
        else:
            self._ready.append(task)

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
            self._runs_done += 1
            self._observer.failed(setting, runs.seeds()[0], failure.error)
            self._stopping = self._options.fail_fast
        self._end(job)

    def _end(self, job: Job) -> None:
        job.ended = True
        self._checkpointer.drop(job)
