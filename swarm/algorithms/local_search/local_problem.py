"""The problem as one local search sees it: evaluations are counted and cached, and gradients are estimated."""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from swarm.algorithms.shared.base import Search
from swarm.core.parameters import Array
from swarm.core.points import Points

Score = tuple[float, float]  # (violation, value), so that < is Deb's rule

WORST: Score = (math.inf, math.inf)
_SAME = 1e-8


class OutOfBudget(Exception):
    """Raised to end a polish when the run's budget, or its own allowance, is spent."""


class Trial(NamedTuple):
    """An evaluated point."""

    x: Array
    score: Score
    outputs: Array  # the value to minimise, then constraints that must be <= 0; each equality gives two

    @property
    def defined(self) -> bool:
        return self.score[0] < math.inf

    @property
    def feasible(self) -> bool:
        return self.score[0] == 0


def score_pair(score: complex | float) -> Score:
    """An entry of `Points.score` as (violation, value)."""
    if isinstance(score, complex):
        return score.real, score.imag
    return (0.0, score) if score < math.inf else WORST


def is_close(this: Score, that: Score) -> bool:
    return all(math.isclose(mine, theirs, rel_tol=_SAME) for mine, theirs in zip(this, that, strict=True))


def beats(this: Score, that: Score) -> bool:
    """Whether `this` is better by more than rounding. Between infeasible points, the violation must be 1% lower."""
    return this[0] < 0.99 * that[0] if that[0] else this < that and not is_close(this, that)


class LocalProblem:
    """Evaluates points for one run, each at most once, and keeps the best by Deb's rules."""

    def __init__(self, search: Search, run: int, allowance: float = math.inf) -> None:
        self.allowance = allowance
        self.search, self.run, self.problem = search, run, search.problem
        self.steps = np.zeros(search.dimension)  # 0 for a continuous variable
        self.lower, self.upper = self.problem.lower.copy(), self.problem.upper.copy()
        for index, grid in self.problem.grids.items():
            self.steps[index] = grid.step
            self.lower[index], self.upper[index] = grid.nearest(np.array([grid.lower, grid.upper]))
        self.equalities = np.empty((2, 0), dtype=int)  # where the two sides of each are among the outputs
        self.best: Points | None = None
        self.score = WORST
        self._seen: dict[bytes, tuple[Score, Array]] = {}

    @property
    def spent(self) -> int:
        return len(self._seen)

    def clipped(self, x: Array, on_grid: bool = False) -> Array:
        """A point, or rows of points, moved into the box, and on to the grid unless they are known to be on it."""
        x = np.minimum(np.maximum(x, self.lower), self.upper) + 0.0  # -0.0 is no new point
        return x if on_grid else self.problem.snap(x.T).T

    def at(self, x: Array, on_grid: bool = False) -> Trial:
        return self.at_each(x[None], on_grid)[0]

    def at_each(self, rows: Array, on_grid: bool = False) -> list[Trial]:
        """Clips the points, and evaluates the new ones in one call."""
        rows = self.clipped(rows, on_grid)
        keys = [hashlib.blake2b(row.tobytes(), digest_size=16).digest() for row in rows]
        new = {key: index for index, key in enumerate(keys) if key not in self._seen}
        if new:
            self._seen.update(zip(new, self._evaluate(rows.take(list(new.values()), axis=0)), strict=True))
        return [Trial(row, *self._seen[key]) for row, key in zip(rows, keys, strict=True)]

    def slopes(self, base: Trial, free: Array, reach: Array, central: bool) -> Array:
        """Finite differences over `reach`, shaped (outputs, free variables). A step reverses at a bound or a NaN."""
        x = base.x[free]
        reach = np.where(self.upper[free] - x >= np.minimum(reach, x - self.lower[free]), reach, -reach)
        if central:
            rises, runs = self._differences(base, np.tile(free, 2), np.concatenate([reach, -reach]))
            rises, runs = rises[: len(free)] - rises[len(free) :], runs[: len(free)] - runs[len(free) :]
        else:
            rises, runs = self._differences(base, free, reach)
            if not runs.all():
                failed = runs == 0
                rises[failed], runs[failed] = self._differences(base, free[failed], -reach[failed])
        slopes = rises.T / runs
        slopes[~np.isfinite(slopes)] = 0.0
        slopes[self.equalities[1]] = -slopes[self.equalities[0]]  # or rounding would make a narrow band's sides cross
        return slopes

    def _differences(self, base: Trial, variables: Array, moves: Array) -> tuple[Array, Array]:
        """The changes in the outputs and in each variable; both are 0 where the point is undefined."""
        rows = base.x[None].repeat(len(moves), axis=0)
        rows[np.arange(len(moves)), variables] += moves
        trials = [trial if trial.defined else base for trial in self.at_each(rows, not self.steps[variables].any())]
        reached = np.array([trial.x[variable] for trial, variable in zip(trials, variables, strict=True)])
        return np.array([trial.outputs for trial in trials]) - base.outputs, reached - base.x[variables]

    def _evaluate(self, rows: Array) -> list[tuple[Score, Array]]:
        if self.search.evaluations[self.run] + len(rows) > self.search.budget[self.run] or self.spent >= self.allowance:
            raise OutOfBudget
        points, measured = self.search.evaluate_alone(self.run, np.ascontiguousarray(rows.T))
        scores = [score_pair(score) for score in points.score[0].tolist()]
        if min(scores) < self.score:
            self.score = min(scores)
            self.best = points.take(np.array([[scores.index(self.score)]]))
        parts = [points.value, measured.inequalities]
        if len(measured.equalities):
            self.equalities = 1 + len(measured.inequalities) + np.arange(2 * len(measured.equalities)).reshape(2, -1)
            parts += [measured.equalities - self.problem.tolerance, -measured.equalities - self.problem.tolerance]
        return list(zip(scores, np.concatenate(parts).T, strict=True))
