"""What runs on a worker. A task takes a state and returns one, or rows; it writes nothing."""

import contextlib
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from swarm.core.errors import InputError
from swarm.core.kernels import loading
from swarm.core.points import Points
from swarm.dataset.schema import Tables
from swarm.execution.rows import finished_rows
from swarm.execution.timeout import OutOfTime, timeout
from swarm.execution.worker_warnings import WorkerWarning, collecting
from swarm.planning.run_set import RunSet
from swarm.planning.setting import Codes, Setting
from swarm.problems.problem import Problem
from swarm.search.batch import Batch
from swarm.search.islands.exchange import Departure
from swarm.search.islands.group import particle_count
from swarm.search.outcome import joined, outcome_of

CACHE_COORDINATES = 120_000  # in one array of a batch: enough to hide NumPy's call overhead, and still in the cache
MAX_RUNS_PER_BATCH = 1024
MAX_ERROR_CHARACTERS = 10_000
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
    tables: Tables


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


Result = Finished | Paused | Failed


class Clock:
    """Times a task. Two of its methods are watchers for `Batch.run`."""

    def __init__(self, timing: Timing) -> None:
        self._timing, self._start = timing, time.perf_counter()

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
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            result = Failed(describe(error))
    result.seconds, result.warnings = clock.total - timing.spent, list(caught.values())
    return result


def batch_limit(setting: Setting) -> int:
    """The most runs of a setting that step in one batch."""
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
        outcome = joined([outcome_of(problem, part.start(problem, codes).run()) for part in runs.split(size)])
        return Finished(finished_rows(runs, problem, outcome, clock.total))
    batch = runs.start(problem, codes, island) if state is None else cloudpickle.loads(state)
    batch.attach(problem)
    if batch.departures:
        batch.receive([arrivals])
    batch.run(clock.pause_for_checkpoint)
    if island is not None:
        return _paused(batch)
    if not batch.finished:
        with contextlib.suppress(Exception):  # a user's algorithm may hold what cannot be pickled
            return _paused(batch)
        batch.run(clock.stop_at_limit)
    return Finished(finished_rows(runs, problem, outcome_of(problem, batch), clock.total))


def join_islands(runs: RunSet, problem: Problem, codes: Codes, clock: Clock, states: Sequence[bytes]) -> Result:
    outcome = outcome_of(problem, *map(cloudpickle.loads, states))
    return Finished(finished_rows(runs, problem, outcome, clock.total))


def _paused(batch: Batch) -> Paused:
    return Paused(cloudpickle.dumps(batch), batch.progress, batch.finished, next(iter(batch.departures), None))


def describe(error: BaseException) -> str:
    """The error as a failed row holds it: its traceback, without this package's own frames at the top."""
    if isinstance(error, InputError):
        return f"{type(error).__name__}: {error}"
    ours, frames = Path(__file__).parents[1], error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).is_relative_to(ours):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames or error.__traceback__)).rstrip()
    half = MAX_ERROR_CHARACTERS // 2
    return text if len(text) <= 2 * half else f"{text[:half]}\n[...]\n{text[-half:]}"
