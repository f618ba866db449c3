"""The seam that every evaluation of a user's problem passes: calls go in, and answers come out.

A `Caller` makes calls in this process. The log, the dispatcher and the guard are other `Answerer`s, put in its place.
"""

import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from swarm.core.errors import ReturnError
from swarm.core.global_generators import GlobalGenerators
from swarm.core.parameters import Array
from swarm.problems.problem import Measured, Problem
from swarm.problems.returns import NoResult

T = TypeVar("T")

PROBED_CALLS = 8  # a function is watched for so many calls before it gets many points in a row
_SLOW_SECONDS = 0.002  # beside a call this long, seeding costs nothing


class Call(NamedTuple):
    """One call of the user's functions: at one point, or at one run's points if they are vectorized."""

    x: Array  # (dimension, points)
    seed: int
    island: int
    number: int  # of its first evaluation on that island, from 1


class Answer(NamedTuple):
    """How a call went. A row is a point's value, inequalities and equalities; there are none without a result."""

    rows: Sequence[tuple[float, list[float], list[float]]] = ()
    status: Literal["ok", "error", "timeout"] = "ok"
    seconds: float = 0.0
    error: str | None = None
    output: str | None = None  # what a failed call printed
    misshapen: bool = False  # the error is that it returned the wrong thing


# It yields each call's place in the list with its answer, as the calls end.
Answerer = Callable[[Sequence[Call]], Iterator[tuple[int, Answer]]]


class FileKeeper(Protocol):
    in_use: bool

    def alone(self, work: Callable[[], T]) -> T:
        """Does the work so that no other process uses its working files meanwhile."""


class Caller:
    """Calls a problem's functions, with the global generators seeded from the run and the evaluation's number.

    Seeding takes longer than a cheap function does. So one that has drawn nothing in its first calls gets many points
    in a row, unseeded; should it draw after all, those calls are made again, seeded. The results are the same.
    """

    def __init__(self, problem: Problem, files: FileKeeper | None = None) -> None:
        self.problem, self.files = problem, files
        self.generators = GlobalGenerators(problem)
        self._calls, self._draws, self._quickest = 0, False, math.inf

    @property
    def is_probed(self) -> bool:
        return self._calls >= PROBED_CALLS

    @property
    def seems_pure(self) -> bool:
        """Whether the functions have drawn no number and used no working file, in enough calls to tell."""
        known = self.is_probed and not self.problem.returns_constraints
        return known and not self._draws and not (self.files and self.files.in_use)

    @property
    def is_quick(self) -> bool:
        return self.seems_pure and (self.problem.vectorized or self._quickest < _SLOW_SECONDS)

    def unseeded(self, work: Callable[[], T]) -> T | None:
        """What `work` returns, or None if it drew from a global generator."""
        before = self.generators.state()
        try:
            result = self.files.alone(work) if self.files else work()
        finally:
            if self.generators.drawn_since(before):
                self._draws = True
                self.generators.restore(before)
        return None if self._draws else result

    def answer(self, calls: Sequence[Call]) -> Iterator[tuple[int, Answer]]:
        for place, call in enumerate(calls):
            if self.is_quick and not self.problem.vectorized and (answers := self._in_a_row(calls[place:])):
                yield from enumerate(answers, place)
                return
            yield place, self.make(call)

    def make(self, call: Call) -> Answer:
        """One seeded call. What the functions raise is passed on."""
        start = time.perf_counter()
        try:
            with self.generators.kept():
                work = functools.partial(self._seeded, call)
                rows = _rows(self.files.alone(work) if self.files else work())
        except NoResult:
            rows = []
        seconds = time.perf_counter() - start
        self._calls, self._quickest = self._calls + 1, min(self._quickest, seconds)
        return Answer(rows, seconds=seconds)

    def _seeded(self, call: Call) -> Measured:
        self.generators.seed(f"{call.seed}/{call.island}/{call.number}")
        seeded = None if self._draws or self.is_probed else self.generators.state()
        measured = self.problem.measure(call.x)
        if seeded and self.generators.drawn_since(seeded):
            self._draws = True
        if not self._calls and self.problem.vectorized and call.x.shape[1] == self.problem.dimension > 1:
            measured = Measured(*(part.copy() for part in measured))
            _check_columns(self.problem, call.x)
        return measured

    def _in_a_row(self, calls: Sequence[Call]) -> list[Answer] | None:
        start = time.perf_counter()
        measured = self.unseeded(functools.partial(self.problem.measure, np.hstack([call.x for call in calls])))
        seconds = (time.perf_counter() - start) / len(calls)
        return None if measured is None else [Answer([row], "ok", seconds) for row in _rows(measured)]


def _rows(measured: Measured) -> list[tuple[float, list[float], list[float]]]:
    return list(zip(*(part.T.tolist() for part in measured), strict=True))


def _check_columns(problem: Problem, x: Array) -> None:
    """With as many points as variables, a function that takes points as rows gives the right shape too."""
    try:
        problem.measure(x[:, :1])
    except (ReturnError, IndexError, ValueError):
        raise ReturnError(
            "The functions seem to take points as rows. With vectorized=True, x has shape (dimension, points): "
            "pass them x.T."
        ) from None
