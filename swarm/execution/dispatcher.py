"""The dispatcher: runs step on the driver, and their calls are made here or become tasks.

With workers, each run is a greenlet that is left while it waits for answers, so that many runs can fill the workers.
"""

import contextlib
import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import greenlet

from swarm.core.global_generators import GlobalGenerators
from swarm.core.text import counted
from swarm.execution.driver_run import PROGRESS_SECONDS, DriverRun, report_progress
from swarm.execution.jobs import Job, Task
from swarm.execution.observer import Observer
from swarm.execution.task_pool import TaskPool
from swarm.execution.tasks import Answered, Failed, Result, Timing, make_calls, stops_the_sweep
from swarm.execution.threads import one_thread
from swarm.execution.timeout import timeout
from swarm.planning.setting import custom_algorithm
from swarm.search.calls import Answer, Call
from swarm.search.outcome import Outcome

TASK_SECONDS = 0.05  # quicker calls share a task
MAX_RUNS_AT_ONCE = 1000
_JUDGED_REQUESTS = 5
_TIMING = Timing(spent=0, limit=None, pause_after=math.inf, own_process=True)

# Gets a run with its outcome or its error, and returns whether to go on.
Ending = Callable[[DriverRun, Outcome | BaseException], bool]


class Dispatcher:
    def __init__(self, pool: TaskPool, observer: Observer, time_limit: float | None, runs_done: int = 0) -> None:
        self._pool, self._observer, self._time_limit = pool, observer, time_limit
        self._runs_done, self._evaluations, self._failures = runs_done, 0, 0
        self._active: list[DriverRun] = []
        self._report_at, self._has_warned = 0.0, False

    def run(self, runs: Iterable[DriverRun], end: Ending) -> None:
        if not self._pool.executor.in_process:
            with one_thread():
                self._run_on_workers(deque(runs), end)
            return
        for run in runs:
            self._active, run.on_answer = [run], self._report
            try:
                with run.runs.activated(run.setting.codes) as problem, timeout(self._time_limit, False):
                    result: Outcome | BaseException = run.step(problem)
            except BaseException as error:
                if stops_the_sweep(error):
                    raise
                result = error
            if not self._end(run, result, end):
                return

    def _run_on_workers(self, waiting: deque[DriverRun], end: Ending) -> None:
        jobs: list[_WaitingRun] = []
        try:
            while waiting or jobs:
                slots = max(self._pool.slots(), 1)
                if waiting and self._has_room(waiting[0], jobs, slots):
                    jobs.append(_WaitingRun(waiting.popleft(), self._pool))
                    self._active.append(jobs[-1].run)
                    jobs[-1].resume()
                else:
                    for task, result in self._pool.collect(0.25):
                        assert isinstance(task.job, _WaitingRun)
                        task.job.take(task, result)
                for job in list(jobs):
                    job.resume()
                    if job.result is not None:
                        jobs.remove(job)
                        self._pool.drop_ended()
                        if not self._end(job.run, job.result, end):
                            return
                if not waiting:
                    self._warn_if_idle(jobs, slots)
                self._report()
        finally:
            for job in jobs:
                job.cancel()
            self._pool.drop_ended()

    def _has_room(self, run: DriverRun, jobs: list["_WaitingRun"], slots: int) -> bool:
        loop = run.setting.loop
        if loop and loop.has_native_state and any(job.run.setting.loop is loop for job in jobs):
            return False
        return len(self._pool) < max(2 * slots, self._pool.executor.max_waiting) and len(jobs) < MAX_RUNS_AT_ONCE

    def _end(self, run: DriverRun, result: Outcome | BaseException, end: Ending) -> bool:
        self._report(now=True)
        self._active.remove(run)
        self._runs_done += 1
        self._evaluations += run.evaluations
        self._failures += run.failures
        return end(run, result)

    def _report(self, now: bool = False) -> None:
        if now or time.monotonic() > self._report_at:
            self._report_at = time.monotonic() + PROGRESS_SECONDS
            report_progress(self._observer, self._active, (self._runs_done, self._evaluations, self._failures))

    def _warn_if_idle(self, jobs: list["_WaitingRun"], slots: int) -> None:
        if self._has_warned or len(jobs) != 1 or self._runs_done or len(jobs[0].sizes) < _JUDGED_REQUESTS:
            return
        job = jobs[0]
        name = job.run.setting.config["algorithm"]["name"]
        size = sorted(job.sizes)[len(job.sizes) // 2]
        if size < slots and job.spreads and (job.call_seconds or 0) > TASK_SECONDS / 10:
            self._has_warned = True
            warnings.warn(
                f"{name} asks for {counted(size, 'point')} at a time, too few "
                f"to fill {slots} workers. Raise its population, take an algorithm such as de, or sweep several seeds.",
                stacklevel=1,
            )


class _WaitingRun(Job):
    """A run whose calls are tasks."""

    def __init__(self, run: DriverRun, pool: TaskPool) -> None:
        super().__init__(run.runs)
        self.run, self._pool = run, pool
        self.spreads = run.setting.evaluation.placement != "together"
        self.result: Outcome | BaseException | None = None
        self.sizes: deque[int] = deque(maxlen=20)  # of its latest requests
        self.call_seconds: float | None = None
        self._arrived: deque[tuple[int, Answer] | BaseException] = deque()
        self._places: dict[Task, range] = {}
        self._home = greenlet.getcurrent()
        self._greenlet = greenlet.greenlet(self._main)
        self._waiter = self._greenlet  # a plain loop waits in a greenlet of its own
        self._generators = GlobalGenerators(custom_algorithm(run.setting.codes))
        self._random_state = self._generators.state()

    def take(self, task: Task, result: Result) -> None:
        places = self._places.pop(task)
        if isinstance(result, Answered):
            self.call_seconds = max(answer.seconds for answer in result.answers)
            self._arrived.extend(zip(places, result.answers, strict=True))
        else:  # it has ended its process, or filled the memory, wherever it was tried
            assert isinstance(result, Failed)
            if len(places) == 1:
                self._arrived.append((places[0], Answer(status="error", error=result.error)))
            else:
                for place, call in zip(places, task.arguments[0], strict=True):
                    self._submit(range(place, place + 1), [call])

    def _submit(self, places: range, calls: Sequence[Call]) -> None:
        task = Task(self, make_calls, (calls,))
        self._places[task] = places
        self._pool.submit(task, _TIMING)

    def resume(self) -> None:
        """Lets the run go on until it has to wait."""
        try:
            self.run.check_time()
        except BaseException as error:
            self._arrived.append(error)
        if self.result is None and (self._arrived or not self._greenlet):
            with self.runs.activated(self.run.setting.codes) as self._problem, self._generators.kept():
                self._generators.restore(self._random_state)
                self._waiter.switch()
                self._random_state = self._generators.state()
        if isinstance(self.result, BaseException) and stops_the_sweep(self.result):
            raise self.result

    def cancel(self) -> None:
        if self._greenlet:
            self._arrived.append(KeyboardInterrupt())
            with contextlib.suppress(KeyboardInterrupt):
                self.resume()
        self.ended = True

    def _main(self) -> None:
        try:
            self.result = self.run.step(self._problem, self._dispatch)
        except BaseException as error:
            self.result = error
        self.ended = True

    def _dispatch(self, calls: Sequence[Call]) -> Iterator[tuple[int, Answer]]:
        self.sizes.append(len(calls))
        sent = 0
        for _ in calls:
            while not self._arrived:
                while sent < len(calls) and (self.spreads or not self._places):
                    places = range(sent, min(sent + self._calls_per_task(len(calls)), len(calls)))
                    self._submit(places, calls[sent : places.stop])
                    sent = places.stop
                self._waiter = greenlet.getcurrent()
                self._home.switch()
            if isinstance(arrived := self._arrived.popleft(), BaseException):
                raise arrived
            yield arrived

    def _calls_per_task(self, count: int) -> int:
        if self.call_seconds is None:
            return 1
        fitting = int(TASK_SECONDS / (self.call_seconds + 1e-9))
        if self.run.setting.evaluation.placement == "spread":
            fitting = min(fitting, -(-count // max(self._pool.slots(), 1)))
        return max(fitting, 1)
