"""A portfolio of methods, chosen by what a few evaluations show. It knows nothing of a problem but its values.

With constraints or a grid, it is `memetic`: DE whose best points are polished by SLSQP and by moves on the grid,
and here also against jumps in the value.
Otherwise, after HCMA (Loshchilov, Schoenauer and Sebag 2013), each run makes in turn:

1. a BFGS descent from the best starting point
2. a global search along each axis, if the function is separable
3. active CMA-ES from the best point, in the shape that an unfinished descent has measured
4. descents from random points, and CMA-ES from one with a doubled population, in turn

The descents of step 4 get much of the budget for as long as CMA-ES has found nothing better than they have.
All descents are left out where the value is too rounded or noisy for finite differences.
"""

import contextlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from swarm.algorithms import de, memetic
from swarm.algorithms.local_search.axis_search import search_axes
from swarm.algorithms.local_search.bfgs import Bfgs
from swarm.algorithms.local_search.jumps import JumpAwareProblem
from swarm.algorithms.local_search.local_problem import LocalProblem, OutOfBudget, beats
from swarm.algorithms.local_search.probes import is_coarse, is_separable
from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.algorithms.shared.cma_stack import CmaStack, usual_population
from swarm.algorithms.shared.operators import migrants
from swarm.core.parameters import Array, Range
from swarm.core.points import Points

# Evaluations per variable.
_DESCENT, _SHORT_DESCENT, _AXES = 150, 50, 450
_FEW_DESCENTS, _MANY_DESCENTS = 40, 300
_FOR_EACH_POPULATION = 300  # CMA-ES starts with one usual population for so much of the budget, and with three at most

_STEP_SIZE, _GIVE_UP, _MAX_POPULATION = 0.15, 0.03, 4096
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
            self.descended = np.full(search.runs, np.inf)  # the best value of any descent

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
        first = self._descend(search, run, _best(search, run), _DESCENT)
        with contextlib.suppress(OutOfBudget):
            local = LocalProblem(search, run, _allowance(search, run, _AXES))
            if is_separable(local, x := _best(search, run), self.random[run]) and (base := local.at(x)).defined:
                with contextlib.suppress(OutOfBudget):
                    search_axes(local, base)
                self._descend(search, run, _best(search, run), _SHORT_DESCENT)
        if first and first.converged:
            self._explore(search, run, _FEW_DESCENTS)
        factor = np.clip(search.budget[run] // (_FOR_EACH_POPULATION * search.dimension), 1, 3)
        self.stack.restart(search, run, _best(search, run), _STEP_SIZE, factor * usual_population(search.dimension))
        if first and not first.converged and first.shape is not None:
            self.stack.reshape(run, first.shape)

    def _restart(self, search: Search, run: int) -> None:
        cma_leads = beats((0, search.global_best.score[run, 0]), (0, self.descended[run]))
        self._explore(search, run, _FEW_DESCENTS if cma_leads else _MANY_DESCENTS)
        size = self.stack.size[run]
        self.stack.restart(search, run, None, _STEP_SIZE, 2 * size if 2 * size <= _MAX_POPULATION else size)

    def _explore(self, search: Search, run: int, per_variable: int) -> None:
        """Short descents from random points. One that finds a new best goes on."""
        end = min(search.evaluations[run] + _allowance(search, run, per_variable), search.budget[run])
        while (spent := search.evaluations[run]) < end - search.dimension:
            before = search.global_best.score[run, 0]
            x = self.random[run].uniform(search.problem.lower, search.problem.upper)
            descent = self._descend(search, run, x, _SHORT_DESCENT, before)
            if descent and not descent.converged and search.global_best.score[run, 0] < before:
                self._descend(search, run, _best(search, run), _DESCENT)
            if search.evaluations[run] == spent:
                break

    def _descend(self, search: Search, run: int, x: Array, per_variable: int, to_beat: float = np.inf) -> Bfgs | None:
        if self.is_coarse[run]:
            return None
        descent = Bfgs(LocalProblem(search, run, _allowance(search, run, per_variable)), x, to_beat)
        self.descended[run] = min(self.descended[run], reached := descent.local.score[1])
        if descent.converged and reached <= search.global_best.score[run, 0]:
            self.stack.avoid(search, run, _best(search, run))
        return descent


def _best(search: Search, run: int) -> Array:
    return search.global_best.x[:, run, 0].copy()


def _allowance(search: Search, run: int, per_variable: int) -> float:
    return min(per_variable * search.dimension, 0.6 * search.budget[run])
