"""A single run in plain terms, with a row for each particle, so that a step can be worked out by hand."""

import numpy as np

import swarm
from swarm.core.points import Points
from tests.algorithms.stepping import recording, started

LOWER, UPPER = np.array([-4.0, 1.0, -10.0]), np.array([6.0, 3.0, 5.0])
WIDTH = UPPER - LOWER


def cost(x):
    return (x[0] - 1) ** 2 + 3 * (x[1] - 2.5) ** 2 + abs(x[2] + 2)


def clip(x):
    return np.clip(x, LOWER, UPPER)


def rows(points):
    x = points.x if isinstance(points, Points) else points
    return x[:, 0].T.copy()


class OneRun:
    """A run of ten iterations, stopped after `steps` of them. `seen` is every point that the objective was given."""

    def __init__(self, algorithm, population, *overrides, steps=3, inequalities=None):
        self.seen = []
        problem = swarm.Problem(self._objective, list(zip(LOWER, UPPER, strict=True)), inequalities=inequalities)
        sizes = f"algorithm.population={population}", f"budget={11 * population}"
        self.group = started(algorithm, problem, *sizes, *overrides)
        self.rule, self.population = self.group.algorithm, population
        for _ in range(steps):
            self.group.step()
        self._draws = recording(self.group)

    @property
    def best(self):
        return min(self.seen, key=cost)

    @property
    def progress(self):
        return (len(self.seen) - self.population) / (10 * self.population)

    def step(self):
        """Returns the points that the step evaluated, and the arrays that it drew, with a row for each particle."""
        before = len(self.seen)
        self._draws.clear()
        self.group.step()
        return np.array(self.seen[before:]), [draw[0] if draw.ndim == 2 else rows(draw) for draw in self._draws]

    def migrate(self, x, place):
        """Puts a migrant in a member's place."""
        found = self.group.search.evaluate(np.array(x, dtype=float)[:, None, None])
        self.rule.members.put(np.array([[place]]), found)
        self.rule.on_migration(self.group.search, np.arange(self.population)[None] == place)

    def _objective(self, x):
        self.seen.append(x.copy())
        return cost(x)
