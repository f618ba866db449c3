"""The box that algorithms move in. It is the problem's own, unless variables are named."""

import copy

import numpy as np

from swarm.core.parameters import Array
from swarm.problems.problem import Problem
from swarm.problems.variables import Real

_DIGITS = 13  # of a value on a log scale: few enough that one typed as x0 survives the logarithm


def as_searched(problem: Problem) -> Problem:
    """The problem with the bounds that algorithms see.

    A log scale becomes its exponent. Whole numbers get half a step more at each end, so that all are equally likely.
    """
    if not problem.declared:
        return problem
    searched = copy.copy(problem)
    searched.lower, searched.upper = to_search(problem, np.array([problem.lower, problem.upper]).T).T.copy()
    for index in problem.grids:
        if problem.lower[index] < problem.upper[index]:
            searched.lower[index] -= 0.5
            searched.upper[index] += 0.5
    return searched


def to_search(problem: Problem, x: Array) -> Array:
    """The search coordinates of `x`, whose first axis is the dimension."""
    x = x.copy()
    for index, _ in _log_scales(problem):
        x[index] = np.log10(x[index])
    return x


def to_values(problem: Problem, x: Array) -> Array:
    """The points that search coordinates stand for: on the grid, and back from a log scale."""
    x = problem.snap(x)
    if problem.declared:
        x = x.copy()
        for index, variable in _log_scales(problem):
            values = [float(f"{10.0**power:.{_DIGITS}g}") for power in np.ravel(x[index]).tolist()]
            x[index] = np.clip(values, variable.lower, variable.upper).reshape(np.shape(x[index]))
    return x


def _log_scales(problem: Problem) -> list[tuple[int, Real]]:
    variables = (problem.declared or {}).values()
    return [(index, each) for index, each in enumerate(variables) if isinstance(each, Real) and each.log]
