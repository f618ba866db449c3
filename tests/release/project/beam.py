"""Problems to name as a source."""

from pathlib import Path

import numpy as np
from mechanics import area

import swarm

LOADS = np.loadtxt(Path(__file__).parent / "loads.csv")


def weight(x):
    return area(x[0], x[1]) + x[2]


def limits(x):
    return [LOADS[0] - x[0] * x[1] * x[1], LOADS[1] - x[0] - x[2]]


def price(x):
    return float((Path(__file__).parent / "tables" / "price.txt").read_text()) * weight(x)


def fragile(x):
    raise ValueError("The beam broke.")


BOUNDS = [(0.1, 4), (0.1, 4), (0, 3)]
scalar = swarm.Problem(weight, BOUNDS, limits, steps=[None, None, 0.25])
vectorized = swarm.Problem(weight, BOUNDS, limits, vectorized=True)
batchable = swarm.Problem(weight, BOUNDS, limits, lambda x: x[0] - x[1], None, True, True, batchable=True)
priced = swarm.Problem(price, BOUNDS)
broken = swarm.Problem(fragile, BOUNDS)
