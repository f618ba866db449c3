"""Helpers for built-in problems, whose value at a point has the same bits whatever other points are in the call."""

import functools

import numpy as np

from swarm.core.parameters import Array
from swarm.problems.problem import Problem

batched_problem = functools.partial(Problem, vectorized=True, batchable=True)


def total(terms: Array) -> Array:
    """Each column's sum, added from top to bottom. Use it in place of `sum` or `mean` over the variables."""
    if terms.shape[1] == 1:  # NumPy adds a lone column pairwise, which rounds differently
        return np.repeat(terms, 2, axis=1).sum(axis=0)[:1]
    return terms.sum(axis=0)


def cube(x: Array) -> Array:
    """Many times faster than `x**3`, which calls pow."""
    return x * x * x
