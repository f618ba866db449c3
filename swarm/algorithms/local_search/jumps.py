"""Jumps in the value, such as price breaks. An optimum often lies against one, where a descent stalls."""

import math

import numpy as np

from swarm.algorithms.local_search.local_problem import LocalProblem, Trial
from swarm.core.parameters import Array

_MAX_SEARCHES, _HALVINGS = 4, 40


class JumpAwareProblem(LocalProblem):
    """A jump that keeps turning a descent back becomes a bound, if it lies across one variable.

    It shows as a value that is above the linear estimate by the same amount after steps of different lengths.
    """

    _line: tuple[Trial, Array] | None = None  # the last point with known slopes of the value
    _surprises: tuple[tuple[float, float], ...] = ()  # each with the length of its step
    _searches = 0

    def slopes(self, base: Trial, free: Array, reach: Array, central: bool) -> Array:
        slopes, gradient = super().slopes(base, free, reach, central), np.zeros(len(base.x))
        gradient[free] = slopes[0]
        self._line = base, gradient
        return slopes

    def at(self, x: Array, on_grid: bool = False) -> Trial:
        trial = super().at(x, on_grid)
        if self._line and trial.defined and self._searches < _MAX_SEARCHES and not self.steps.any():
            base = self._line[0]
            surprise, length = self._surprise(base, trial), float(np.abs(trial.x - base.x).max())
            if surprise > 1e-6 * abs(base.outputs[0]):
                earlier, self._surprises = self._surprises, (*self._surprises[-7:], (surprise, length))
                if any(math.isclose(surprise, s, rel_tol=0.03) and length < 0.6 * step for s, step in earlier):
                    self._searches, self._surprises = self._searches + 1, ()
                    self._bound(base, trial, surprise)
        return trial

    def _surprise(self, near: Trial, far: Trial) -> float:
        assert self._line
        return float(far.outputs[0] - near.outputs[0] - (self._line[1] * (far.x - near.x)).sum())

    def _bound(self, near: Trial, far: Trial, jump: float) -> None:
        for _ in range(_HALVINGS):
            middle = super().at((near.x + far.x) / 2)
            near, far = (near, middle) if self._surprise(near, middle) > jump / 2 else (middle, far)
            if not self._surprise(near, far) > jump / 2:  # it was only steep
                return
            if (np.abs(far.x - near.x) <= 1e-10 * (self.upper - self.lower)).all():
                break
        for axis in np.flatnonzero(far.x != near.x):
            if self._surprise(near, super().at(np.where(np.arange(len(near.x)) == axis, far.x, near.x))) > jump / 2:
                (self.upper if far.x[axis] > near.x[axis] else self.lower)[axis] = near.x[axis]
                return
