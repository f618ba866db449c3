"""What runs on a worker. A task takes a state and returns one, or rows; it writes nothing."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cloudpickle

from swarm.core.errors import InputError, SwarmError
from swarm.core.kernels import loading
from swarm.core.points import Points
from swarm.dataset.schema import EncodedPart, Tables
from swarm.execution.child import Child, Died
from swarm.execution.errors import describe, is_termination
from swarm.execution.guard import Guard, file_keeper
from swarm.execution.rows import finished_rows
from swarm.execution.timeout import OutOfTime, timeout
from swarm.execution.worker_warnings import WorkerWarning, collecting
from swarm.planning.run_set import RunSet
from swarm.planning.setting import Codes, Setting
from swarm.problems.problem import Problem
from swarm.search.batch import Batch, Watcher
from swarm.search.calls import Answer, Answerer, Call, Caller
from swarm.search.islands.exchange import Departure
from swarm.search.islands.group import particle_count
from swarm.search.measurer import Measurer
from swarm.search.outcome import joined, outcome_of

CACHE_COORDINATES = 120_000  # in one array of a batch: enough to hide NumPy's call overhead, and still in the cache
MAX_RUNS_PER_BATCH = 1024
ENCODE_FROM_BYTES = 8 << 20  # so many rows make a part that need not be merged with others
TIMED_OUT = "TimeoutError: the run passed its time_limit"  # saved rows are recognised by it


@dataclass(frozen=True)
class Timing:
    """What a task needs to know of time and of the workload around it."""

    spent: float  # on these runs, before this task
    limit: float | None
    pause_after: float
    own_process: bool
    new_coordinates: float = 0.0  # of the runs that this task starts
    later_coordinates: float = 0.0  # of the runs that have not started, per worker


@dataclass(kw_only=True)
class _Result:
    seconds: float = 0.0  # of this task alone
    warnings: Sequence[WorkerWarning] = ()


@dataclass
class Finished(_Result):
    rows: Tables | EncodedPart


@dataclass
class Paused(_Result):
    """A batch that is due for a checkpoint, or a lone island that has reached an exchange or its end."""

    state: bytes
    progress: float
    finished: bool
    departure: Departure | None


@dataclass
class Failed(_Result):
    error: str
    out_of_time: bool = False


@dataclass
class Crashed(_Result):
    """The task ended the child process in which it was tried."""

    how: str


@dataclass
class Answered(_Result):
    answers: list[Answer]


Result = Finished | Paused | Failed | Crashed | Answered

# By process id, as a fork must leave its parent's alone: a worker's latest guard, whose child serves many tasks.
_kept_guards: dict[int, tuple[Any, Guard]] = {}


class Clock:
    """Times a task. Two of its methods are watchers for `Batch.run`."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self._start = timing, time.perf_counter()
        self.on_worker = timing.own_process

    @property
    def total(self) -> float:
        return self._timing.spent + time.perf_counter() - self._start

    def stop_at_limit(self, batch: Batch) -> None:
        if self._timing.limit and self.total > self._timing.limit and not batch.finished:
            raise OutOfTime

    def pause_for_checkpoint(self, batch: Batch) -> bool:
        self.stop_at_limit(batch)
        return time.perf_counter() - self._start > self._timing.pause_after


def perform(work: Callable[..., Result], runs: RunSet, codes: Codes, timing: Timing, *arguments: Any) -> Result:
    """Runs one task. Whatever the runs raise comes back as `Failed`; a node that cannot load the user's code raises."""
    loading.expect(timing.new_coordinates, timing.later_coordinates)  # off the runs' clock, as it may compile
    with runs.activated(codes) as problem, collecting(timing.own_process) as caught:
        clock = Clock(timing)
        try:
            with timeout(timing.limit and timing.limit - timing.spent, timing.own_process):
                result = work(runs, problem, codes, clock, *arguments)
        except OutOfTime:
            result = Failed(f"{TIMED_OUT} of {timing.limit:g} s.", out_of_time=True)
        except BaseException as error:
            if stops_the_sweep(error):
                raise
            result = Failed(describe(error))
    result.seconds, result.warnings = clock.total - timing.spent, list(caught.values())
    return result


def perform_apart(*arguments: Any) -> Result:
    """`perform`, in a child process."""
    if not hasattr(os, "fork"):
        return perform(*arguments)

    def serve(_: None) -> Result | Exception:
        try:
            return perform(*arguments)
        except Exception as error:
            return error

    start = time.perf_counter()
    with contextlib.closing(Child(serve)) as child:
        result = child.ask(None)
    if isinstance(result, Exception):
        raise result
    return (
        Crashed(f"its worker process {result}", seconds=time.perf_counter() - start)
        if isinstance(result, Died)
        else result
    )


def stops_the_sweep(error: BaseException) -> bool:
    """Whether an error is the user's Ctrl-C or the machine's fault, and so no reason for a failed row."""
    of_the_machine = isinstance(error, SwarmError) and not isinstance(error, InputError)
    return of_the_machine or isinstance(error, KeyboardInterrupt) or is_termination(error)


def guard_for(setting: Setting, problem: Problem, codes: Codes, on_worker: bool) -> Guard:
    return Guard(problem, setting.evaluation, codes["problem"].bundle if "problem" in codes else None, on_worker)


@contextlib.contextmanager
def measuring(
    setting: Setting,
    problem: Problem,
    codes: Codes,
    on_worker: bool = False,
    wrap: Callable[[Answerer], Answerer] | None = None,
) -> Iterator[Measurer | None]:
    """What makes a setting's calls in this process. `wrap` puts something before the guard, or in its place."""
    if "problem" not in codes and not setting.evaluation.is_guarded and not wrap:
        yield None
        return
    caller = Caller(problem, file_keeper(on_worker))
    with contextlib.ExitStack() as stack:
        answerer: Answerer | None = None
        if setting.evaluation.is_guarded:
            answerer = stack.enter_context(contextlib.closing(guard_for(setting, problem, codes, on_worker))).answer
        yield Measurer(caller, wrap(answerer or caller.answer) if wrap else answerer, setting.evaluation.on_error)


def make_calls(runs: RunSet, problem: Problem, codes: Codes, clock: Clock, calls: Sequence[Call]) -> Result:
    """Some calls of a run that steps on the driver."""
    setting = runs.first
    key = repr(setting.config["problem"]), setting.evaluation
    kept = _kept_guards.get(os.getpid())
    if kept is None or kept[0] != key:
        if kept:
            kept[1].close()
        kept = _kept_guards[os.getpid()] = key, guard_for(setting, problem, codes, on_worker=True)
    return Answered([answer for _, answer in kept[1].answer(calls)])


def batch_limit(setting: Setting) -> int:
    """The most runs of a setting that step in one batch."""
    if setting.steps_alone:
        return 1
    coordinates = particle_count(setting.config, setting.dimension) * max(setting.dimension, 4)
    return min(max(CACHE_COORDINATES // coordinates, 1), MAX_RUNS_PER_BATCH)


def advance(
    runs: RunSet,
    problem: Problem,
    codes: Codes,
    clock: Clock,
    state: bytes | None,
    island: int | None = None,
    arrivals: Points | None = None,
) -> Result:
    """Starts or continues whole runs, or one island of a run."""
    if state is None and len(runs) > (size := batch_limit(runs.first)):  # only quick runs come so many, and never pause
        parts = runs.split(size)
        outcome = joined(
            [outcome_of(problem, _step(part, problem, codes, clock, clock.stop_at_limit)) for part in parts]
        )
        tables = finished_rows(runs, problem, outcome, clock.total)
        if clock.on_worker and tables.size >= ENCODE_FROM_BYTES:
            from swarm.dataset.parts import encode_part  # most workers never need Parquet

            return Finished(encode_part(tables))
        return Finished(tables)
    batch = None if state is None else cloudpickle.loads(state)
    batch = _step(runs, problem, codes, clock, clock.pause_for_checkpoint, batch, island, arrivals)
    if island is not None:
        return _paused(batch)
    if not batch.finished:
        with contextlib.suppress(Exception):  # a user's algorithm may hold what cannot be pickled
            return _paused(batch)
        _step(runs, problem, codes, clock, clock.stop_at_limit, batch)
    return Finished(finished_rows(runs, problem, outcome_of(problem, batch), clock.total))


def _step(
    runs: RunSet,
    problem: Problem,
    codes: Codes,
    clock: Clock,
    watch: Watcher,
    batch: Batch | None = None,
    island: int | None = None,
    arrivals: Points | None = None,
) -> Batch:
    with measuring(runs.first, problem, codes, clock.on_worker) as measurer:
        batch = batch or runs.start(problem, codes, island)
        batch.attach(problem, measurer)
        if batch.departures:
            batch.receive([arrivals])
        batch.run(watch)
    warn_of_failures(measurer, runs.first)
    return batch


def warn_of_failures(measurer: Measurer | None, setting: Setting, is_logged: bool = False) -> None:
    if measurer and measurer.failures and not is_logged:
        warnings.warn(
            "Some calls failed, and counted as the worst. With evaluation.log=true and an output, each is saved. "
            f"The first on {setting.config['problem']['name']}:\n{measurer.first_error}",
            stacklevel=1,
        )


def join_islands(runs: RunSet, problem: Problem, codes: Codes, clock: Clock, states: Sequence[bytes]) -> Result:
    outcome = outcome_of(problem, *map(cloudpickle.loads, states))
    return Finished(finished_rows(runs, problem, outcome, clock.total))


def _paused(batch: Batch) -> Paused:
    return Paused(cloudpickle.dumps(batch), batch.progress, batch.finished, next(iter(batch.departures), None))
