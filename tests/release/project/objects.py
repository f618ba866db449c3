"""Problems and algorithms to hand over as objects."""

import functools

import mechanics
import numpy as np
from climber import Climber

import swarm

BOX = [(-2, 2), (-1, 3)]


def bowl(x, centre=0.5):
    return (x[0] - centre) * (x[0] - centre) + x[1] * x[1]


def shifted(centre):
    return lambda x: bowl(x - centre)


def holding(name):
    """An objective that refers to a public name, as it does after `from swarm import NAME`."""
    held = getattr(swarm, name)
    return swarm.Problem(lambda x: bowl(x) if held else 0.0, BOX)


class Weighted:
    def __init__(self, weights):
        self.weights = weights

    def __call__(self, x):
        return self.weights[0] * x[0] + self.weights[1] * x[1]


class Plate(swarm.Problem):
    def __init__(self, thickness):
        super().__init__(bowl, BOX)
        self.thickness = thickness


class Sampler(swarm.Algorithm):
    def ask(self):
        return self.lower + (self.upper - self.lower) * self.random.random((self.population, len(self.lower)))


class Cautious(Climber):
    step: float = 0.05


INNER = swarm.Problem(bowl, BOX)
PUBLIC = ["Algorithm", "Best", "InputError", "Problem", "Results", "SwarmError", "load", "minimize", "sweep", "tune"]
OBJECTS = {
    "function": INNER,
    "lambda": swarm.Problem(lambda x: x[0] + x[1], BOX, lambda x: [1 - x[0] * x[1]]),
    "closure": swarm.Problem(shifted(np.array([0.5, 0.25])), BOX),
    "partial": swarm.Problem(functools.partial(bowl, centre=1.0), BOX),
    "callable instance": swarm.Problem(Weighted([2.0, 3.0]), BOX),
    "helper module": swarm.Problem(lambda x: mechanics.area(x[0], x[1]), BOX),
    "vectorized": swarm.Problem(bowl, BOX, vectorized=True),
    "every field": swarm.Problem(
        bowl,
        BOX,
        lambda x: [x[0] - 1],
        lambda x: [x[0] + x[1] - 1],
        [0.5, None],
        True,
        True,
        batchable=True,
        name="full",
        optimum=15.25,
        optimum_x=[[-2, 3]],
        variables=["a", "b"],
        constraint_names=["short", "level"],
        constraint_scales=[1.0, 2.0],
        tolerance=0.01,
    ),
    "subclass of Problem": Plate(2.0),
    "uses another Problem": swarm.Problem(lambda x: INNER.objective(x) + 1, BOX),
    "uses the package": swarm.Problem(lambda x: bowl(x) + isinstance(x, swarm.Problem), BOX),
    **{f"holds swarm.{name}": holding(name) for name in PUBLIC},
    "subclass of Algorithm": Sampler,
    "subclass of a subclass": Cautious,
}
