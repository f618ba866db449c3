"""Keeps the workers fed, and turns whatever comes back into saved rows."""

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
from swarm.execution.jobs import Call, Job
from swarm.execution.rows import failed_rows
from swarm.execution.tasks import Failed, Finished, Paused, Timing, perform
from swarm.execution.timeout import GRACE_SECONDS
from swarm.execution.worker_warnings import Relay
from swarm.planning.options import Options
from swarm.planning.setting import Setting, problem_of

MAX_LOSSES = 3  # of a run's worker, before the run is blamed
_PATIENCE = 3.0  # seconds without a usable node, before that is mentioned


class Observer:
    """Hears how a sweep is going. This one says nothing."""

    def began(self, runs: int, saved: int) -> None: ...
    def advanced(self, runs_done: float) -> None: ...
    def failed(self, setting: Setting, seed: int, error: str) -> None: ...
    def noted(self, message: str) -> None: ...


class Scheduler:
    def __init__(self, executor: Executor, writer: Writer, options: Options, observer: Observer) -> None:
        self._executor, self._writer, self._options, self._observer = executor, writer, options, observer
        self._shared: dict[tuple[int, ...], tuple[Any, Any]] = {}
        self._relay = Relay()

    def run(self, settings: Mapping[str, Setting], pending: dict[str, Array]) -> None:
        self._checkpointer = Checkpointer(self._writer, self._options.checkpoint_seconds)
        resumed = self._checkpointer.resume(settings, pending)
        if resumed:
            self._observer.noted(f"Runs that go on from a checkpoint: {sum(len(job.group) for job in resumed):,}.")
        self._ready = deque(call for job in resumed for call in job.first_calls())
        self._backlog = Batcher(settings, pending, self._options.time_limit)
        self._in_flight: dict[Hashable, Call] = {}
        self._runs_done, self._stopping = 0, False
        self._complain_at = time.monotonic() + _PATIENCE
        try:
            while not self._stopping and self._feed():
                self._gather(0.25)
        except KeyboardInterrupt:
            with contextlib.suppress(Exception):
                self._gather(0)
            raise

    def _feed(self) -> bool:
        """Each slot gets a task and one in waiting. False once nothing is left."""
        slots = self._executor.slots()
        if not slots and time.monotonic() > self._complain_at:
            self._observer.noted("No node has what a task needs (cluster.task_*). Waiting for one to join.")
            self._complain_at = math.inf
        while len(self._in_flight) < (1 if self._executor.in_process else max(2 * slots, 2)):
            if not self._ready:
                job = self._backlog.take(max(slots, 1))
                if job is None:
                    break
                self._ready.extend(job.first_calls())
            call = self._ready.popleft()
            if not call.job.ended:
                self._submit(call, slots)
        return bool(self._in_flight)

    def _submit(self, call: Call, slots: int) -> None:
        job, options = call.job, self._options
        codes = job.group.first.codes
        key = tuple(map(id, codes.values()))
        if key not in self._shared:
            self._shared[key] = codes, self._executor.share(codes) if codes else codes
        timing = Timing(
            spent=job.seconds,
            limit=options.time_limit,
            pause_after=options.checkpoint_seconds,
            own_process=not self._executor.in_process,
            new_coordinates=batched_coordinates(job.group.first, len(job.group)) if job.state is None else 0,
            later_coordinates=self._backlog.coordinates / max(slots, 1),
        )
        call.submitted = time.monotonic()
        ticket = self._executor.submit(perform, call.work, job.group, self._shared[key][1], timing, *call.arguments)
        self._in_flight[ticket] = call

    def _gather(self, timeout: float) -> None:
        for ticket, result in self._executor.collect(timeout):
            call = self._in_flight.pop(ticket)
            if not call.job.ended:
                self._handle(call, result)
        self._writer.check()
        under_way = {call.job for call in (*self._in_flight.values(), *self._ready) if not call.job.ended}
        self._observer.advanced(self._runs_done + sum(job.progress * len(job.group) for job in under_way))

    def _handle(self, call: Call, result: Finished | Paused | Failed | Lost) -> None:
        job = call.job
        if isinstance(result, Lost):
            self._retry(call, result)
            return
        job.seconds += result.seconds
        for warning in result.warnings:
            self._relay.show(warning)
        if isinstance(result, Finished):
            self._writer.add(result.tables)
            self._runs_done += len(job.group)
            self._backlog.learn(job)
            self._end(job)
        elif isinstance(result, Paused):
            self._ready.extend(job.next_calls(call, result))
            self._checkpointer.save(job)
        else:
            self._fail(job, result)

    def _retry(self, call: Call, lost: Lost) -> None:
        limit = self._options.time_limit
        overdue = limit is not None and call.job.seconds + time.monotonic() - call.submitted > limit + GRACE_SECONDS
        call.losses += 1
        if lost.node_died and call.losses < 3 * MAX_LOSSES:
            self._ready.append(call)
        elif len(call.job.group) > 1 or call.losses >= (2 if overdue else MAX_LOSSES):
            error = f"WorkerLost: the run was tried {call.losses} times, and {lost.reason}."
            hint = f" It may have been stuck in compiled code past its time_limit of {limit:g} s." if overdue else ""
            self._fail(call.job, Failed(error + hint, out_of_time=overdue))
        else:
            self._ready.append(call)

    def _fail(self, job: Job, failure: Failed) -> None:
        """A batch is split until the runs at fault stand alone; only then is a failure a row."""
        group = job.group
        if len(group) > 1:
            for piece in group.pieces(1 if failure.out_of_time else math.ceil(len(group) / 2)):
                self._ready.extend(Job(piece).first_calls())
        elif job in self._checkpointer.resumed and not failure.out_of_time:  # the checkpoint may be at fault
            self._ready.extend(type(job)(group).first_calls())
        else:
            setting = group.first
            problem = problem_of(setting.config["problem"], setting.codes)
            self._writer.add(failed_rows(group, problem, failure.error, job.seconds))
            self._runs_done += 1
            self._observer.failed(setting, group.seeds()[0], failure.error)
            self._stopping = self._options.fail_fast
        self._end(job)

    def _end(self, job: Job) -> None:
        job.ended = True
        self._checkpointer.drop(job)
