"""One run that steps in the driver's process, where it can be logged, watched and stopped."""

import time
from collections.abc import Callable, Iterator, Sequence

from swarm.dataset.evaluations import EvaluationLog
from swarm.execution.logged import Logged
from swarm.execution.observer import PROGRESS_SECONDS, Observer
from swarm.execution.tasks import measuring, warn_of_failures
from swarm.execution.timeout import OutOfTime
from swarm.planning.run_set import RunSet
from swarm.planning.setting import Setting
from swarm.problems.problem import Problem
from swarm.search.batch import Batch, Watcher
from swarm.search.calls import Answer, Answerer, Call
from swarm.search.outcome import Outcome, outcome_of


class DriverRun:
    """`watch` is called after each iteration, and `on_answer` after each call that passes the guard or the log."""

    def __init__(
        self,
        setting: Setting,
        seed: int,
        log: EvaluationLog | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.setting, self.runs = setting, RunSet([(setting, [seed])])
        self._log = log if setting.evaluation.log else None
        self._time_limit = time_limit
        self.watch: Watcher | None = None
        self.on_answer: Callable[[], None] = lambda: None
        self.batch: Batch | None = None
        self.stopped = False  # by `stop`, so that its result is not the setting's
        self.failures = 0
        self._answered = 0
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def evaluations(self) -> int:
        return max(self._answered, self.batch.evaluations if self.batch else 0)

    @property
    def best(self) -> float | None:
        """The best feasible value so far."""
        groups = self.batch.groups if self.batch else []
        bests = [group.search.best_so_far.best for group in groups if group.search.latest is not None]
        values = [value for best in bests for value in best.value[best.violation == 0].tolist()]
        return (-min(values) if self.problem.maximize else min(values)) if values else None

    def report_to(self, observer: Observer) -> None:
        """Reports this run's progress, as that of a sweep of one."""
        due = time.monotonic() + PROGRESS_SECONDS

        def report() -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + PROGRESS_SECONDS
                report_progress(observer, [self])

        self.on_answer = report

    def check_time(self) -> None:
        if self._time_limit and self.seconds > self._time_limit:
            raise OutOfTime

    def stop(self) -> None:
        if self.batch and not self.batch.finished:
            self.stopped = True
            self.batch.stop()

    def step(self, problem: Problem, dispatch: Answerer | None = None) -> Outcome:
        """Makes the whole run, with the user's code active. `dispatch` makes the calls elsewhere."""
        setting, self.problem, self._start = self.setting, problem, time.perf_counter()
        is_wrapped = dispatch or self._log or setting.evaluation.is_guarded
        wrap = (lambda local: self._counted(self._logged(dispatch or local))) if is_wrapped else None
        with measuring(setting, problem, setting.codes, wrap=wrap) as measurer:
            self.batch = self.runs.start(problem, setting.codes)
            self.batch.attach(problem, measurer)
            try:
                self.batch.run(self._after_iteration)
            except Exception:
                self._finish_log()
                raise
        self._finish_log()
        warn_of_failures(measurer, setting, is_logged=bool(self._log))
        return outcome_of(problem, self.batch)

    def so_far(self, interrupted: bool = False) -> Outcome | None:
        """The outcome as it stands, if anything has been evaluated."""
        if self.batch is None:
            return None
        for group in self.batch.groups if interrupted else ():
            group.search.keep_unfinished()
        started = any(group.search.latest is not None for group in self.batch.groups)
        return outcome_of(self.problem, self.batch) if started else None

    def _after_iteration(self, batch: Batch) -> None:
        if not batch.finished:
            self.check_time()
        if self.watch:
            self.watch(batch)
        self.on_answer()

    def _finish_log(self) -> None:
        if self._log:
            self._log.finish(self.runs.run_ids()[0])

    def _logged(self, inner: Answerer) -> Answerer:
        if not self._log:
            return inner
        keep_failures = self.setting.evaluation.on_error == "worst"
        variables = self.setting.config["problem"].get("variables") or ()
        return Logged(inner, self._log, self.runs.run_ids()[0], keep_failures, self.problem.tolerance, variables)

    def _counted(self, inner: Answerer) -> Answerer:
        def answer(calls: Sequence[Call]) -> Iterator[tuple[int, Answer]]:
            for place, found in inner(calls):
                self._answered += calls[place].x.shape[1]
                self.failures += found.status != "ok"
                yield place, found
                self.on_answer()

        return answer


def report_progress(observer: Observer, active: Sequence[DriverRun], done: Sequence[int] = (0, 0, 0)) -> None:
    """`done` has the runs that have ended, with their evaluations and failures."""
    observer.evaluated(
        done[1] + sum(run.evaluations for run in active),
        done[2] + sum(run.failures for run in active),
        active[0].best if len(active) == 1 else None,
    )
    observer.advanced(done[0] + sum(run.evaluations / run.setting.config["budget"] for run in active))
