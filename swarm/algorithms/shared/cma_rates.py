"""CMA-ES's weights and learning rates, from table 1 of Hansen's tutorial (arXiv:1604.00772)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from swarm.core.parameters import Array


class Rates(NamedTuple):
    weights: Array
    mass: float  # mu_eff
    path: float  # c_c
    step: float  # c_sigma
    damping: float
    rank_one: float  # c_1
    rank_mu: float
    kept: float  # of C, in a generation
    lag: int  # generations between decompositions


@functools.cache
def rates_for(n: int, size: int) -> Rates:
    raw, parents = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), size // 2
    mass, negative_mass = (part.sum() ** 2 / (part**2).sum() for part in (raw[:parents], raw[parents:]))
    rank_one = 2 / ((n + 1.3) ** 2 + mass)
    rank_mu = min(1 - rank_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    scale = min(1 + rank_one / rank_mu, 1 + 2 * negative_mass / (mass + 2), (1 - rank_one - rank_mu) / (n * rank_mu))
    weights = np.concatenate([raw[:parents] / raw[:parents].sum(), scale * raw[parents:] / -raw[parents:].sum()])
    step = (mass + 2) / (n + mass + 3)
    damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1) + step
    path, kept = (4 + mass / n) / (n + 4 + 2 * mass / n), 1 - rank_one - rank_mu * weights.sum()
    lag = max(1, int(max(0.5 / n, 0.1) / (rank_one + rank_mu)))
    return Rates(weights, mass, path, step, damping, rank_one, rank_mu, kept, lag)
