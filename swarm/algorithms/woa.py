"""Whale optimisation algorithm (Mirjalili and Lewis 2016, doi:10.1016/j.advengsoft.2016.01.008).

    A = 2 (1 - t/T) (2u - 1),   C = 2u,   l = 1 - (2 + t/T) u

    x = g - A |C g - x|                        half of the whales, if |A| < 1
    x = q - A |C q - x|                        the same half, if |A| >= 1
    x = g + |g - x| exp(b l) cos(2 pi l)       the other half

This follows the authors' program: A, C and l are one number for each whale, and each coordinate of q comes from a
random whale of its own. Unlike there, all whales move at once. The term C g favours an optimum at the origin.
"""

import numpy as np

from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.core.parameters import PerRun


class Woa(BatchedAlgorithm):
    spiral: PerRun  # b

    def step(self, search: Search) -> None:
        x, count, uniform = self.members.x, self.population, search.random.uniform
        stride = 2 * (1 - search.progress) * (2 * uniform(count) - 1)  # A
        weight = 2 * uniform(count)  # C
        turn = 1 - (2 + search.progress) * uniform(count)  # l
        spirals = uniform(count) >= 0.5
        others = search.random.integers(count, search.dimension, count)

        # All three moves are: centre + factor |weight centre - x|
        centre = np.broadcast_to(search.global_best.x, x.shape).copy()
        runs, whales = np.nonzero(~spirals & (np.abs(stride) >= 1))
        centre[:, runs, whales] = x[np.arange(search.dimension)[:, None], runs, others[:, runs, whales]]
        factor = np.where(spirals, np.exp(self.spiral * turn) * np.cos(2 * np.pi * turn), -stride)
        weight[spirals] = 1.0
        self.members = search.evaluate(centre + factor * np.abs(weight * centre - x))
