"""The one place where points are clipped, counted and evaluated."""

import functools
import itertools
from typing import Any

import numpy as np

from swarm.algorithms.shared.base import Search
from swarm.core.kernels.reference import clip
from swarm.core.parameters import Array
from swarm.core.points import Points
from swarm.core.streams import Streams
from swarm.problems.problem import Measured, Problem
from swarm.problems.returns import join_values
from swarm.search.best_so_far import BestSoFar
from swarm.search.constraints import Feasibility


class Evaluator(Search):
    """The `Search` that algorithms are given. No point is evaluated beyond its run's budget."""

    def __init__(
        self, problem: Problem, handling: Feasibility, random: Streams, budget: Array, trace_grid: Array
    ) -> None:
        self.problem, self.random, self.budget = problem, random, budget
        self.handling = handling if problem.constrained else Feasibility()
        self.runs, self.dimension = len(budget), problem.dimension
        self.lower, self.upper = problem.lower[:, None, None], problem.upper[:, None, None]
        self.width = self.upper - self.lower
        self.evaluations = np.zeros(self.runs, dtype=np.int64)
        self.invalid = np.zeros(self.runs, dtype=np.int64)
        self.iteration = 0
        self.progress = np.zeros((self.runs, 1))
        self.latest: Points | None = None  # the points of the last `evaluate`
        self._trace_grid = trace_grid

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the problem, which may be large or hard to pickle. `Batch.attach` supplies it again."""
        return {**vars(self), "problem": None}

    def rank(self, points: Points) -> Array:
        return self.handling.rank(points)

    def evaluate(self, x: Array, live: Array | None = None) -> Points:
        clip(x, self.lower, self.upper)
        count = x.shape[2]
        left = self.budget - self.evaluations
        counts = None
        if live is None and left.min() >= count:
            flat, _, excess = self._score(x.reshape(self.dimension, -1), _run_of_each_point(self.runs, count))
            penalised = None if flat.penalised is None else flat.penalised.reshape(-1, count)
            points = Points(x, flat.score.reshape(-1, count), penalised)
            self.excess = excess.reshape(len(excess), self.runs, count)
        else:
            live = np.ones(x.shape[1:], dtype=bool) if live is None else live
            counts = live.cumsum(axis=1)
            live = live & (counts <= left[:, None])
            points = self._evaluate_some(x, live)

        if self.latest is None:
            self.best_so_far = BestSoFar(points, self._trace_grid)
            self.global_best = self.best_so_far.best if self.handling.follows_deb else self.best(points)
        self.latest = points
        self.offer(points, counts)
        self.evaluations += count if live is None else live.sum(axis=1)
        return points

    def evaluate_alone(self, run: int, x: Array) -> tuple[Points, Measured]:
        count = x.shape[1]
        if self.evaluations[run] + count > self.budget[run]:
            raise ValueError("These points do not fit the run's budget.")
        clip(x[:, None], self.lower, self.upper)
        points, measured, _ = self._score(x, np.full(count, run))
        only = np.array([run])
        self.best_so_far.offer(points, self.evaluations, runs=only)
        if not self.handling.follows_deb:
            everywhere = points.of_runs(np.zeros(self.runs, dtype=int))
            everywhere.invalidate(np.arange(self.runs) != run)
            self._update_global_best(everywhere)
        self.evaluations[run] += count
        return points, measured

    def offer(self, points: Points, counts: Array | None) -> None:
        """Lets evaluated points become the best so far and the global best."""
        self.best_so_far.offer(points, self.evaluations, counts)
        if not self.handling.follows_deb:
            self._update_global_best(points)

    def _update_global_best(self, points: Points) -> None:
        best = self.best(points)
        self.global_best.replace(self.better(best, self.global_best), best)

    def _evaluate_some(self, x: Array, live: Array) -> Points:
        chosen = np.flatnonzero(live)
        if len(chosen):
            flat, _, excess = self._score(x.reshape(self.dimension, -1).take(chosen, axis=1), chosen // x.shape[2])
        else:
            flat, excess = self.global_best.take(np.zeros((self.runs, 0), dtype=int)), self.excess[:, 0, :0]
        penalised = None if flat.penalised is None else np.empty(live.shape)
        points = Points(x, np.empty(live.shape, dtype=flat.score.dtype), penalised)
        points.invalidate(~live)
        points.score.put(chosen, flat.score)
        if penalised is not None and flat.penalised is not None:
            penalised.put(chosen, flat.penalised)
        self.excess = np.full((len(excess), *live.shape), np.inf)
        self.excess.reshape(len(excess), live.size)[:, chosen] = excess
        return points

    def _score(self, x: Array, runs: Array) -> tuple[Points, Measured, Array]:
        """Scores the columns of `x`, which belong to `runs`, and returns them as the points of a single run."""
        problem = self.problem
        measured = self._measure(problem.snap(x), runs)
        score = value = -measured.value if problem.maximize else measured.value.copy()
        valid = np.isfinite(value)
        excess, penalised = measured.inequalities, None
        if problem.constrained:
            score, excess = problem.grade(value, measured)
            valid &= ~np.isnan(score.real)
            penalised = self.handling.penalise(value, measured, excess, runs)
        points = Points(x[:, None], score[None], None if penalised is None else penalised[None])
        if penalised is not None:
            penalised[np.isnan(penalised)] = np.inf
        if not valid.all():
            points.invalidate(~valid[None])
            excess[:, ~valid] = np.inf
            self.invalid += np.bincount(runs[~valid], minlength=self.runs)
        return points, measured, excess

    def _measure(self, x: Array, runs: Array) -> Measured:
        if self.problem.batchable or not self.problem.vectorized or runs[0] == runs[-1]:
            return self.problem.measure(x)
        # A matrix product rounds a column by where it stands, so each run gets the very call that it would get alone.
        edges = [0, *np.flatnonzero(np.diff(runs)) + 1, len(runs)]
        pieces = [
            [part.copy() for part in self.problem.measure(x[:, start:stop])]
            for start, stop in itertools.pairwise(edges)
        ]
        return Measured(*map(join_values, zip(*pieces, strict=True)))


@functools.lru_cache(maxsize=8)
def _run_of_each_point(runs: int, count: int) -> Array:
    """The run of each point, when all of them are put in one row."""
    return np.arange(runs).repeat(count)
