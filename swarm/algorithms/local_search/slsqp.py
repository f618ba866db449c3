"""SciPy's SLSQP (Kraft 1988), on one vector of outputs: the value, then the constraints to keep <= 0."""

import warnings
from collections.abc import Callable

import numpy as np

from swarm.core.blas import unthreaded
from swarm.core.parameters import Array

ACCURACY = 1e-12
_FAR = 1e6

Function = Callable[[Array], Array]


def slsqp(outputs: Function, gradients: Function, box: Array, pairs: Array, iterations: int) -> Array:
    """Minimises from the origin. Each column of `pairs` names two opposed constraints, to be kept equal instead."""
    from scipy.optimize import minimize

    origin = np.zeros(len(box))
    single = np.ones(len(outputs(origin)), dtype=bool)
    single[0] = single[pairs] = False

    def constraint(kind: str, select: Function) -> dict[str, object]:
        return {"type": kind, "fun": lambda move: select(outputs(move)), "jac": lambda move: select(gradients(move))}

    constraints = [constraint("ineq", lambda rows: -rows[single])] if single.any() else []
    if pairs.size:
        constraints.append(constraint("eq", lambda rows: (rows[pairs[0]] - rows[pairs[1]]) / 2))
    with warnings.catch_warnings(), unthreaded() as threaded:
        outputs, gradients = threaded(outputs), threaded(gradients)
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return minimize(
            lambda move: outputs(move)[0],
            origin,
            jac=lambda move: gradients(move)[0].copy(),  # SLSQP reads it as if it were contiguous
            method="SLSQP",
            bounds=box,
            constraints=constraints,
            options={"maxiter": iterations, "ftol": ACCURACY},
        ).x


def shortest_move(outputs: Array, slopes: Array, box: Array, pairs: Array) -> Array:
    """The shortest move that meets the constraints, if they are linear."""
    size = outputs[1:].max()  # solved in this unit, since the move may be far below the solver's accuracy
    scaled = (outputs[1:] / size).clip(min=-_FAR)
    move = slsqp(
        lambda move: np.concatenate([[move @ move / 2], scaled + slopes[1:] @ move]),
        lambda move: np.vstack([move, slopes[1:]]),
        (box / size).clip(-_FAR, _FAR),
        pairs,
        iterations=3,
    )
    return np.nan_to_num(move) * size
