"""SciPy's SLSQP (Kraft 1988), for a problem given as one vector of readings: the value, then limits to keep <= 0."""

import warnings
from collections.abc import Callable

import numpy as np

from swarm.core.blas import unthreaded
from swarm.core.parameters import Array

ACCURACY = 1e-12
_FAR = 1e6

Function = Callable[[Array], Array]


def slsqp(readings: Function, gradients: Function, box: Array, pairs: Array, iterations: int) -> Array:
    """Starts from the origin. Each column of `pairs` names two opposed limits, which are to be kept equal instead."""
    from scipy.optimize import minimize

    origin = np.zeros(len(box))
    single = np.ones(len(readings(origin)), dtype=bool)
    single[0] = single[pairs] = False

    def constraint(kind: str, select: Function) -> dict[str, object]:
        return {"type": kind, "fun": lambda move: select(readings(move)), "jac": lambda move: select(gradients(move))}

    constraints = [constraint("ineq", lambda rows: -rows[single])] if single.any() else []
    if pairs.size:
        constraints.append(constraint("eq", lambda rows: (rows[pairs[0]] - rows[pairs[1]]) / 2))
    with warnings.catch_warnings(), unthreaded() as threaded:
        readings, gradients = threaded(readings), threaded(gradients)
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return minimize(
            lambda move: readings(move)[0],
            origin,
            jac=lambda move: gradients(move)[0].copy(),  # SLSQP reads it as if it were contiguous
            method="SLSQP",
            bounds=box,
            constraints=constraints,
            options={"maxiter": iterations, "ftol": ACCURACY},
        ).x


def shortest_move(readings: Array, slopes: Array, box: Array, pairs: Array) -> Array:
    """The shortest move that meets the limits, if they are linear."""
    size = readings[1:].max()  # solved in this unit, since the move may be far below the solver's accuracy
    limits = (readings[1:] / size).clip(min=-_FAR)
    move = slsqp(
        lambda move: np.concatenate([[move @ move / 2], limits + slopes[1:] @ move]),
        lambda move: np.vstack([move, slopes[1:]]),
        (box / size).clip(-_FAR, _FAR),
        pairs,
        iterations=3,
    )
    return np.nan_to_num(move) * size
