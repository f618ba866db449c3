"""A portfolio of methods, chosen by what a few evaluations show. It knows nothing of a problem but its values.

With constraints or a grid, it is `memetic`: DE whose best points are polished by SLSQP and by moves on the grid,
and here also against jumps in the value.
Otherwise, after HCMA (Loshchilov, Schoenauer and Sebag 2013), each run makes in turn:

1. a descent from the best starting point
2. a global search along each axis, if the function is separable
3. active CMA-ES from the best point, and then from random ones with doubled populations and short descents between

Descents are left out where the value is too rounded or noisy for finite differences.
"""

import contextlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from swarm.algorithms import de, memetic
from swarm.algorithms.local_search.axis_search import search_axes
from swarm.algorithms.local_search.jumps import JumpAwareProblem
from swarm.algorithms.local_search.local_problem import WORST, LocalProblem, OutOfBudget, score_pair
from swarm.algorithms.local_search.polisher import Polisher
from swarm.algorithms.local_search.probes import is_coarse, is_separable
from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.algorithms.shared.cma_stack import CmaStack, usual_population
from swarm.algorithms.shared.operators import migrants
from swarm.core.parameters import Array, Range
from swarm.core.points import Points

# Evaluations per variable.
_FIRST_DESCENT, _AXES, _BETWEEN, _SHORT_DESCENT = 150, 250, 60, 25
_STEP_SIZE, _GIVE_UP, _MAX_POPULATION = 0.2, 1e-3, 4096
_POLISHED_SHARE, _COARSE_SHARE, _REPEAT_COST = 0.9, 0.1, 0.7


class Portfolio(BatchedAlgorithm):
    population: Annotated[int, Range(4, 1000)]
    goes_run_by_run = True

    @classmethod
    def starting_size(cls, parameters: Mapping[str, Any], dimension: int) -> int:
        usual_population(dimension)
        return parameters["population"]

    def start(self, search: Search, members: Points) -> None:
        self.members, self.known = members, search.global_best.score.copy()
        self.random = search.random.generators("portfolio")
        self.is_coarse = [self._is_coarse(search, run) for run in range(search.runs)]
        self.memetic = None
        if search.problem.constrained or search.problem.grids:
            ones = np.ones((search.runs, 1))
            inner = de.De(population=self.population, scale=0.5 * ones, crossover=0.9 * ones)
            share = np.where(self.is_coarse, _COARSE_SHARE, _POLISHED_SHARE)[:, None]
            self.memetic = memetic.Memetic(search=inner, population=self.population, interval=2, share=share)
            self.memetic.local_problem, self.memetic.repeat_cost = JumpAwareProblem, _REPEAT_COST
            self.memetic.start(search, members)
        else:
            self.stack = CmaStack(search, _GIVE_UP)

    def step(self, search: Search) -> None:
        if self.memetic:
            self.memetic.step(search)
            return
        if not search.iteration:
            for run in range(search.runs):
                self._open(search, run)
        if (running := search.evaluations < search.budget).any():
            found, stalled = self.stack.step(search, running)
            self.members = search.best(self.members.joined(found), self.population)
            for run in stalled:
                self._restart(search, run)
        self.known = search.global_best.score.copy()

    def on_migration(self, search: Search, arrived: Array) -> None:
        best = search.best(migrants(self.members, arrived))
        for run in [] if self.memetic else np.flatnonzero(best.score < self.known).tolist():
            self.stack.move_to(search, run, best.x[:, run, 0])

    def _is_coarse(self, search: Search, run: int) -> bool:
        with contextlib.suppress(OutOfBudget):
            return is_coarse(LocalProblem(search, run), _best(search, run))
        return False

    def _open(self, search: Search, run: int) -> None:
        self._descend(search, run, _best(search, run), _FIRST_DESCENT)
        with contextlib.suppress(OutOfBudget):
            local = LocalProblem(search, run, _allowance(search, run, _AXES))
            if is_separable(local, x := _best(search, run), self.random[run]) and (base := local.at(x)).defined:
                with contextlib.suppress(OutOfBudget):
                    search_axes(local, base)
                self._descend(search, run, _best(search, run), _SHORT_DESCENT)
        size = 2 * usual_population(search.dimension)
        self.stack.restart(search, run, _best(search, run), _STEP_SIZE, size)

    def _restart(self, search: Search, run: int) -> None:
        self._explore(search, run, _BETWEEN)
        size = self.stack.size[run]
        self.stack.restart(search, run, None, _STEP_SIZE, 2 * size if 2 * size <= _MAX_POPULATION else size)

    def _explore(self, search: Search, run: int, per_variable: int) -> None:
        """Short descents from random points. One that finds a new best goes on."""
        end = min(search.evaluations[run] + _allowance(search, run, per_variable), search.budget[run])
        while not self.is_coarse[run] and (spent := search.evaluations[run]) < end - search.dimension:
            before = search.global_best.score[run, 0]
            x = self.random[run].uniform(search.problem.lower, search.problem.upper)
            self._descend(search, run, x, _SHORT_DESCENT, to_beat=True)
            if search.global_best.score[run, 0] < before:
                self._descend(search, run, _best(search, run), _FIRST_DESCENT)
            if search.evaluations[run] == spent:
                break

    def _descend(self, search: Search, run: int, x: Array, per_variable: int, to_beat: bool = False) -> None:
        if not self.is_coarse[run]:
            incumbent = score_pair(search.global_best.score[run].item()) if to_beat else WORST
            local = LocalProblem(search, run, _allowance(search, run, per_variable))
            Polisher(local, incumbent, self.random[run]).polish(x, relax=False)


def _best(search: Search, run: int) -> Array:
    return search.global_best.x[:, run, 0].copy()


def _allowance(search: Search, run: int, per_variable: int) -> float:
    return min(per_variable * search.dimension, 0.6 * search.budget[run])
