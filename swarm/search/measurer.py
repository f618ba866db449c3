"""Turns the points of a step into calls, and their answers into arrays."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from swarm.core.errors import ReturnError
from swarm.core.parameters import Array
from swarm.problems.problem import Measured, Problem
from swarm.problems.returns import join_values
from swarm.search.calls import PROBED_CALLS, Answer, Answerer, Call, Caller

Identify = Callable[[int], tuple[int, int, int]]  # a run's seed, island and evaluations so far

MAX_FIRST_FAILURES = 30  # under on_error=worst, a run stops once so many calls have failed and none has worked


class CallFailed(Exception):
    """A call in another process failed, and that ends the run. The message is the call's own error."""


class Measurer:
    """Measures points of a user's problem. Without `answerer`, the `caller` makes the calls itself."""

    def __init__(self, caller: Caller, answerer: Answerer | None = None, on_error: str = "fail") -> None:
        self._caller, self._answerer, self._on_error = caller, answerer, on_error
        self.problem = caller.problem
        self.unfinished: list[tuple[int, Call, Answer]] = []  # of a `measure` that was interrupted, with their runs
        self.failures = 0
        self.first_error: str | None = None
        self.has_worked = False
        self._counts: tuple[int, int] | None = None  # of inequalities and equalities

    @property
    def is_direct(self) -> bool:
        """Whether nothing would be lost by calling the problem's functions without this."""
        return self._answerer is None and self._caller.seems_pure

    def measure(self, x: Array, runs: Array, identify: Identify) -> Measured:
        """`runs` has each column's run, in order."""
        caller, parts, done = self._caller, [], 0
        self.unfinished = []
        if self._answerer is None:
            may_be_quick = not (self.problem.vectorized or self.problem.returns_constraints)
            if may_be_quick and not caller.is_probed and len(runs) > PROBED_CALLS:
                done = PROBED_CALLS
                parts.append(self._ask(x[:, :done], runs[:done], identify))
            if caller.is_quick:
                rest = caller.unseeded(functools.partial(measure_by_run, self.problem, x[:, done:], runs[done:]))
                parts += [rest] if rest else []
                done = len(runs) if rest else done
        if done < len(runs):
            parts.append(self._ask(x, runs, identify, skip=done))
        self.unfinished = []
        return parts[0] if len(parts) == 1 else Measured(*map(join_values, zip(*parts, strict=True)))

    def _ask(self, x: Array, runs: Array, identify: Identify, skip: int = 0) -> Measured:
        calls, owners = [], []
        for start, stop in _spans(runs):
            run, width = int(runs[start]), stop - start if self.problem.vectorized else 1
            seed, island, spent = identify(run)
            for first in range(max(start, skip), stop, width):
                calls.append(Call(x[:, first : first + width], seed, island, spent + first - start + 1))
                owners.append(run)
        answers = [Answer()] * len(calls)
        for place, answer in (self._answerer or self._caller.answer)(calls):
            self._check(answer)
            answers[place] = answer
            self.unfinished.append((owners[place], calls[place], answer))
        self._tally(answers)
        return self.arrays(calls, answers)

    def arrays(self, calls: Sequence[Call], answers: Sequence[Answer]) -> Measured:
        """The answers as arrays, with NaN where a call gave no result."""
        counts = self._counts or (len(self.problem.constraint_scales), 0)
        nothing = (math.nan, [math.nan] * counts[0], [math.nan] * counts[1])
        rows = [
            row for call, each in zip(calls, answers, strict=True) for row in each.rows or [nothing] * call.x.shape[1]
        ]
        return Measured(*(np.ascontiguousarray(np.array(part, dtype=float).T) for part in zip(*rows, strict=True)))

    def _check(self, answer: Answer) -> None:
        for _, inequalities, equalities in answer.rows[:1]:
            self._counts = self._counts or (len(inequalities), len(equalities))
            if self._counts != (len(inequalities), len(equalities)):
                role = "inequalities" if self._counts[0] != len(inequalities) else "equalities"
                raise ReturnError(
                    f"The {role} returned lists of differing lengths; expected as many values at every point."
                )
        if answer.misshapen:
            raise ReturnError(str(answer.error))
        if answer.status != "ok" and self._on_error == "fail":
            raise CallFailed(_error_text(answer))

    def _tally(self, answers: Sequence[Answer]) -> None:
        """Counts failures. Runs with on_error=worst step alone, so these are one run's."""
        failed = [answer for answer in answers if answer.status != "ok"]
        self.has_worked |= len(failed) < len(answers)
        if failed:
            self.failures += len(failed)
            self.first_error = self.first_error or _error_text(failed[0])
            if self.failures >= MAX_FIRST_FAILURES:
                self.require_a_result()

    def require_a_result(self) -> None:
        if self.failures and not self.has_worked:
            raise CallFailed(f"All of the first {self.failures:,} calls failed. The first:\n{self.first_error}")


def measure_by_run(problem: Problem, x: Array, runs: Array) -> Measured:
    """Measures the columns of `x`, which belong to `runs`."""
    if problem.batchable or not problem.vectorized or runs[0] == runs[-1]:
        return problem.measure(x)
    # A matrix product rounds a column by where it stands, so each run gets the very call that it would get alone.
    pieces = [[part.copy() for part in problem.measure(x[:, start:stop])] for start, stop in _spans(runs)]
    return Measured(*map(join_values, zip(*pieces, strict=True)))


def _error_text(answer: Answer) -> str:
    return "\n".join(filter(None, [answer.output and f"It printed:\n{answer.output.rstrip()}", answer.error]))


def _spans(runs: Array) -> list[tuple[int, int]]:
    edges = [] if runs[0] == runs[-1] else (np.flatnonzero(np.diff(runs)) + 1).tolist()
    return list(itertools.pairwise([0, *edges, len(runs)]))
