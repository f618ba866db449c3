"""What runs on a worker. A task takes a state and returns one, or rows; it writes nothing."""

import contextlib
import math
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
from swarm.execution.worker_warnings import Relayed, collecting
from swarm.planning.run_set import Group
from swarm.planning.setting import Codes, Setting
from swarm.search.batch import Batch
from swarm.search.islands.group import IslandGroup, Runs, particle_count
from swarm.search.outcome import joined, outcome_of

CACHE_COORDINATES = 120_000  # in one array of a batch: enough to hide NumPy's call overhead, and still in the cache
MAX_RUNS_PER_BATCH = 1024
MAX_ERROR_CHARACTERS = 10_000
TIMED_OUT = "TimeoutError: the run passed its time_limit"  # saved rows are recognised by it


@dataclass(frozen=True)
class Timing:
    spent: float  # on these runs, before this task
    limit: float | None
    pause_after: float
    own_process: bool
    new_coordinates: float = 0.0  # of the runs that this task starts
    later_coordinates: float = 0.0  # a worker's share of those that have not started


@dataclass(kw_only=True)
class _Ended:
    seconds: float = 0.0  # of this task alone
    warnings: Sequence[Relayed] = ()


@dataclass
class Finished(_Ended):
    tables: Tables


@dataclass
class Paused(_Ended):
    state: bytes
    progress: float


@dataclass
class Stretch(Paused):
    """An island has reached an exchange, its end, or the time for a checkpoint."""

    finished: bool = False
    exchange: int = 0
    emigrants: Points | None = None
    sources: Sequence[int] = ()


@dataclass
class Failed(_Ended):
    error: str
    out_of_time: bool = False


Result = Finished | Paused | Failed


class Clock:
    def __init__(self, timing: Timing) -> None:
        self._timing, self._start = timing, time.perf_counter()

    @property
    def total(self) -> float:
        return self._timing.spent + time.perf_counter() - self._start

    def wants_pause(self) -> bool:
        total = self.total
        if total > (self._timing.limit or math.inf):
            raise OutOfTime
        return total - self._timing.spent > self._timing.pause_after


def perform(work: Callable[..., Result], group: Group, codes: Codes, timing: Timing, *arguments: Any) -> Result:
    """Whatever the runs raise comes back as `Failed`. A node that cannot load the user's code raises instead."""
    loading.expect(timing.new_coordinates, timing.later_coordinates)  # off the runs' clock, as it may compile
    with group.opened(codes) as runs, collecting(timing.own_process) as caught:
        clock = Clock(timing)
        try:
            with timeout(timing.limit and timing.limit - timing.spent, timing.own_process):
                result = work(group, runs, clock, *arguments)
        except OutOfTime:
            result = Failed(f"{TIMED_OUT} of {timing.limit:g} s.", out_of_time=True)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            result = Failed(describe(error))
    result.seconds, result.warnings = clock.total - timing.spent, list(caught.values())
    return result


def batch_limit(setting: Setting) -> int:
    coordinates = particle_count(setting.config, setting.dimension) * max(setting.dimension, 4)
    return min(max(CACHE_COORDINATES // coordinates, 1), MAX_RUNS_PER_BATCH)


def advance_batch(group: Group, runs: Runs, clock: Clock, state: bytes | None) -> Result:
    """More runs than fit one batch are sent only if they are quick, so those never pause."""
    if state is None and len(group) > (size := batch_limit(group.first)):
        outcome = joined([outcome_of(Batch(part).run().flocks, runs.problem) for part in runs.parts(size)])
        return Finished(finished_rows(group, runs.problem, outcome, clock.total))
    batch = Batch(runs) if state is None else cloudpickle.loads(state)
    batch.attach(runs.problem)
    can_pause = True
    batch.step()
    while not batch.finished:
        if clock.wants_pause() and can_pause:
            with contextlib.suppress(Exception):  # a user's algorithm may hold what cannot be pickled
                return Paused(cloudpickle.dumps(batch), batch.progress)
            can_pause = False
        batch.step()
    return Finished(finished_rows(group, runs.problem, outcome_of(batch.flocks, runs.problem), clock.total))


def advance_island(
    group: Group, runs: Runs, clock: Clock, island: int, state: bytes | None, offered: Points | None
) -> Result:
    flock = IslandGroup(runs, [island]) if state is None else cloudpickle.loads(state)
    search, harbour = flock.search, flock.harbour
    search.problem = runs.problem
    if harbour and offered is not None:
        harbour.receive(search, flock.algorithm, offered)
    flock.step()
    while not (clock.wants_pause() or flock.finished or flock.exchange):
        flock.step()
    stretch = Stretch(b"", float(search.evaluations[0] / search.budget[0]), finished=flock.finished)
    if harbour and flock.exchange and not flock.finished:
        stretch.exchange, stretch.emigrants = flock.exchange, harbour.send(search, flock.algorithm)
        stretch.sources = harbour.sources[0].tolist()
    stretch.state = cloudpickle.dumps(flock)
    return stretch


def join_islands(group: Group, runs: Runs, clock: Clock, states: Sequence[bytes]) -> Result:
    outcome = outcome_of([cloudpickle.loads(state) for state in states], runs.problem)
    return Finished(finished_rows(group, runs.problem, outcome, clock.total))


def describe(error: BaseException) -> str:
    """The traceback from where it leaves this package, if it does."""
    if isinstance(error, InputError):
        return f"{type(error).__name__}: {error}"
    ours, frames = Path(__file__).parents[1], error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).is_relative_to(ours):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames or error.__traceback__)).rstrip()
    half = MAX_ERROR_CHARACTERS // 2
    return text if len(text) <= 2 * half else f"{text[:half]}\n[...]\n{text[-half:]}"
