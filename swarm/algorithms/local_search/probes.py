"""A few evaluations that tell what kind of function a run is on."""

import numpy as np

from swarm.algorithms.local_search.local_problem import LocalProblem
from swarm.core.parameters import Array

_REACH = 3e-8  # of each range: about that of a descent's finite differences


def is_coarse(local: LocalProblem, x: Array) -> bool:
    """Whether the value is too rounded or noisy for finite differences: two short steps do not change it alike."""
    inward = np.where(x < (local.lower + local.upper) / 2, 1.0, -1.0) * (local.steps == 0)
    if not inward.any():
        return False
    step = _REACH * (local.upper - local.lower) * inward * np.linspace(0.5, 1, len(x))
    values = [trial.outputs[0] for trial in local.at_each(x + np.arange(3)[:, None] * step)]
    first, second = np.diff(values)
    return bool(np.isfinite(values).all()) and not abs(first - second) < 0.1 * abs(first)


def is_separable(local: LocalProblem, x: Array, random: np.random.Generator) -> bool:
    """Whether the value is a sum over the variables: exchanging some between two points then keeps the total."""
    if len(x) == 1:
        return True
    other = random.uniform(local.lower, local.upper)
    for _ in range(2):
        swapped = random.permutation(len(x)) < len(x) / 2
        points = np.array([x, other, np.where(swapped, other, x), np.where(swapped, x, other)])
        a, b, c, d = values = [trial.outputs[0] for trial in local.at_each(points)]
        if not abs(a + b - c - d) <= 1e-6 * np.ptp(values):
            return False
    return True
