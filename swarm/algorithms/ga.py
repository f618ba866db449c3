"""A real-coded genetic algorithm, with the operators of Deb and Agrawal (1995, Complex Systems 9, 115-148).

    parents    p, q: each the better of two random members
    crossover  children = (p + q) / 2 +- beta (p - q) / 2,   beta = (2 U)^e if U < 1/2, else (2 - 2 U)^-e
    mutation   x + W delta,   delta = (2 U)^e - 1 if U < 1/2, else 1 - (2 - 2 U)^e;   e = 1 / (index + 1)

A pair that is crossed (simulated binary crossover) mixes each coordinate with probability 1/2, and either child may
get either value. The best N of parents and children survive. Children are clipped to the box, where later forms of
both operators narrow their distributions near a bound.
"""

from typing import Annotated

import numpy as np

from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.core.kernels.reference import below, blend, tails
from swarm.core.parameters import Array, PerRun, Range
from swarm.core.points import pick


class Ga(BatchedAlgorithm):
    crossover: Annotated[PerRun, Range(0, 1)]  # for each pair
    crossover_index: Annotated[PerRun, Range(0)]
    mutation: Annotated[PerRun | None, Range(0, 1)]  # for each coordinate
    mutation_index: Annotated[PerRun, Range(0)]

    def step(self, search: Search) -> None:
        children = self._cross(search, self._parents(search), self._parents(search))
        self._mutate(search, children)
        self.members = search.best(self.members.joined(search.evaluate(children)), self.population)

    def _parents(self, search: Search) -> Array:
        one, other = search.random.integers(self.population, 2, (self.population + 1) // 2)
        keys = search.rank(self.members)
        return pick(self.members.x, np.where(pick(keys, other) < pick(keys, one), other, one))

    def _cross(self, search: Search, mothers: Array, fathers: Array) -> Array:
        dimension, _, pairs = mothers.shape
        crossed = search.random.uniform(pairs) < self.crossover
        coin = search.random.uniform(dimension, pairs)
        side, power = _tails(search.random.uniform(dimension, pairs), self.crossover_index)
        power *= -side
        return blend(mothers, fathers, np.exp(power, out=power), coin, crossed, self.population)

    def _mutate(self, search: Search, x: Array) -> None:
        rate = 1 / search.dimension if self.mutation is None else self.mutation
        coins, numbers = (search.random.uniform(search.dimension, self.population).swapaxes(0, 1) for _ in range(2))
        run, variable, member = below(coins, np.broadcast_to(rate, (search.runs, 1)))
        side, power = _tails(numbers[run, variable, member][None, None], self.mutation_index[run, 0])
        x[variable, run, member] += (side * (1 - np.exp(power)))[0, 0] * search.width.take(variable)


def _tails(numbers: Array, index: Array) -> tuple[Array, Array]:
    """-1 and log (2 U)^e where U < 1/2; elsewhere 1 and log (2 - 2 U)^e."""
    side, power = tails(numbers)
    np.log(power, out=power)
    power /= index + 1
    return side, power
