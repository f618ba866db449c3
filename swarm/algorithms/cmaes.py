"""CMA-ES (Hansen, arXiv:1604.00772) with IPOP restarts (Auger and Hansen 2005, doi:10.1109/CEC.2005.1554902).

The update is that of the `cmaes` package (Nomura and Shibata, arXiv:2402.01373), which is told only ranks. A strategy
that stalls gives way to one with twice the population, at a random mean. What the papers leave open or do otherwise:

- The box is scaled to the unit cube, and a sample outside it is mirrored in for evaluation.
- The first mean is the best starting point. A migrant that is the best point so far becomes the mean.
- An iteration is always `population` evaluations, so after a restart a generation takes several.
- Above 100 variables the covariance is diagonal (Ros and Hansen 2008), since a full one costs n^2 memory and n^3 time.
"""

import math
from collections import deque
from typing import Annotated, Any

import numpy as np

from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.algorithms.shared.operators import migrants
from swarm.core.blas import unthreaded
from swarm.core.parameters import Array, PerRun, Range
from swarm.core.points import Points

_MAX_CORRELATED = 100  # variables
_MAX_GENERATION = 1000  # the package's update holds lambda n^2 numbers at once
_FLAT = 1e-12


class Cmaes(BatchedAlgorithm):
    population: Annotated[int, Range(4, _MAX_GENERATION)]
    step_size: Annotated[PerRun, Range(above=0, maximum=1)]
    goes_run_by_run = True

    def start(self, search: Search, members: Points) -> None:
        self.members = members  # the latest samples
        self.known = search.global_best.copy()  # the global best before any migrants came
        width = search.width[:, 0, 0]
        self.free = np.flatnonzero(width) if width.any() else np.arange(1)
        means = self._in_cube(search, search.best(members))
        self.strategies = [
            _Strategy(means[run], float(self.step_size[run, 0]), self.population, random)
            for run, random in enumerate(search.random.generators("cmaes"))
        ]

    def step(self, search: Search) -> None:
        running = np.flatnonzero(search.evaluations < search.budget)
        cube = np.zeros((search.dimension, search.runs, self.population))
        with unthreaded():
            for run in running:
                cube[self.free, run] = self.strategies[run].ask(self.population).T
        self.members = search.evaluate(search.lower + search.width * cube)
        keys = search.rank(self.members)
        with unthreaded():
            for run in running:
                self.strategies[run].tell(keys[run])
        self.known = search.global_best.copy()

    def on_migration(self, search: Search, arrived: Array) -> None:
        best = search.best(migrants(self.members, arrived))
        means = self._in_cube(search, best)
        for run in np.flatnonzero(search.better(best, self.known)):
            self.strategies[run].move_to(means[run])

    def _in_cube(self, search: Search, point: Points) -> Array:
        """Each run's point in the unit cube, shaped (runs, free variables)."""
        return ((point.x - search.lower) / np.where(search.width > 0, search.width, 1))[self.free, :, 0].T


class _Strategy:
    """One run's distribution, with its restarts."""

    def __init__(self, mean: Array, step_size: float, size: int, random: np.random.Generator) -> None:
        self.step_size, self.random = step_size, random
        self.samples: list[Array] = []  # of this generation, unmirrored
        self.keys: list[complex] = []
        self._begin(mean.copy(), size)

    def __getstate__(self) -> dict[str, Any]:
        """The package's own pickling drops its generator and rounds its covariance."""
        return {**vars(self), "optimizer": (type(self.optimizer), vars(self.optimizer))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        kind, attributes = state["optimizer"]
        self.optimizer: Any = object.__new__(kind)
        vars(self.optimizer).update(attributes)

    def ask(self, count: int) -> Array:
        self.samples += [self.optimizer.ask() for _ in range(count)]
        folded = np.abs(self.samples[-count:]) % 2
        return np.minimum(folded, 2 - folded)

    def tell(self, keys: Array) -> None:
        self.keys += keys.tolist()
        size, dimension = self.optimizer.population_size, self.optimizer.dim
        if len(self.keys) < size:
            return
        order = np.argsort(self.keys, kind="stable")
        self.optimizer.tell([(self.samples[index], place) for place, index in enumerate(order)])
        self.bests.append(self.keys[order[0]])
        self.samples, self.keys = [], []
        if self._flat() or self.optimizer.should_stop():
            # The diagonal update's learning rate passes 1 when the population is several times the dimension.
            largest = _MAX_GENERATION if dimension <= _MAX_CORRELATED else 4 * dimension
            self._begin(self.random.random(dimension), 2 * size if 2 * size <= largest else size)

    def move_to(self, point: Array) -> None:
        """Moves the mean. It stays in its mirror image of the cube, which keeps the learned shape valid."""
        image = np.floor(self.optimizer.mean)
        self.optimizer.mean[:] = image + np.where(image % 2, 1 - point, point)
        self.samples, self.keys = [], []
        self.bests.clear()

    def _begin(self, mean: Array, size: int) -> None:
        from cmaes import CMA, SepCMA

        kind = CMA if len(mean) <= _MAX_CORRELATED else SepCMA
        self.optimizer = kind(mean, self.step_size, seed=int(self.random.integers(2**32)), population_size=size)
        self.bests: deque[complex] = deque(maxlen=10 + math.ceil(30 * len(mean) / size))

    def _flat(self) -> bool:
        """Whether the best of each recent generation has been the same. The package cannot tell that from ranks."""
        last = self.bests[-1]
        return len(self.bests) == self.bests.maxlen and all(
            math.isclose(best.real, last.real, rel_tol=_FLAT) and math.isclose(best.imag, last.imag, rel_tol=_FLAT)
            for best in self.bests
        )
