"""BFGS within a box, on finite differences, for problems with no other constraints.

A line search costs less than a gradient, so it goes on to a parabola's vertex. Differences are forward at first, and
central once the steps are short; the curvature learnt so far is kept.
"""

import contextlib

import numpy as np

from swarm.algorithms.local_search.local_problem import LocalProblem, OutOfBudget, Trial
from swarm.core.parameters import Array

# Lengths, as fractions of each variable's range.
_FORWARD, _CENTRAL = 5e-10, 5e-9  # the reach of a difference
_MAX_STEP, _FIRST_STEP, _LONG_STEP, _SHORT_STEP, _NO_STEP = 0.5, 0.1, 1e-3, 1e-8, 1e-11
_ROUNDING, _FLAT = 1e-14, 1e-5  # relative to the value, and to the first slope
_HOPELESS = 0.02  # the last two gains, as a fraction of what is lacking
_MAX_TRIES = 8  # in a line search


class Bfgs:
    """One descent. It gives up once it is unlikely to reach the value `to_beat`."""

    def __init__(self, local: LocalProblem, x: Array, to_beat: float = np.inf) -> None:
        self.local, self.to_beat, self.central = local, to_beat, False
        self.free = np.flatnonzero(local.upper > local.lower)
        self.width = (local.upper - local.lower)[self.free]
        self.converged = False  # at a smooth minimum
        self.shape: Array | None = None  # the inverse Hessian, if enough long steps have measured it
        with contextlib.suppress(OutOfBudget):
            if (start := local.at(x)).defined and len(self.free):
                self._descend(start)

    def _descend(self, here: Trial) -> None:
        slope, inverse, gains = self._gradient(here), None, []
        steepest, long_steps, was_reset = _length(slope), 0, False
        while 0 < (size := _length(slope * (moving := self._can_move(here, slope)))) < np.inf:
            if inverse is None:
                inverse = np.eye(len(self.free)) * (_FIRST_STEP / size)
            move = -(inverse * (slope * moving)).sum(axis=1) * moving
            move *= _MAX_STEP / max(np.abs(move).max(), _MAX_STEP)
            value, expected = here.outputs[0], -(slope * move).sum()
            before, here = here, self._line_search(here, move, expected)
            step = (here.x - before.x)[self.free] / self.width
            gains.append(value - here.outputs[0])
            if len(gains) > 2 and gains[-1] <= gains[-2] and sum(gains[-2:]) < _HOPELESS * (value - self.to_beat):
                return
            length, is_short = np.abs(step).max(), True
            if length > _NO_STEP and gains[-1] > _ROUNDING * abs(value):
                old, slope = slope, self._gradient(here)
                inverse, is_short = _updated(inverse, step, (slope - old) * moving), length < _SHORT_STEP
                long_steps += length > _LONG_STEP
                if length > _LONG_STEP and long_steps > 2 * len(self.free):
                    self.shape = inverse
            elif self.central:
                is_done = expected < 100 * _ROUNDING * abs(value) or np.abs(move).max() < 10 * _NO_STEP
                self.converged = is_done and size < _FLAT * steepest
                if self.converged or was_reset:
                    return
                inverse, was_reset, slope = None, True, self._gradient(here)
            if is_short and not self.central:
                self.central = True
                slope = self._gradient(here)
        self.converged = size == 0 < steepest

    def _can_move(self, trial: Trial, slope: Array) -> Array:
        x = trial.x[self.free]
        return np.where(slope > 0, x > self.local.lower[self.free], x < self.local.upper[self.free])

    def _gradient(self, trial: Trial) -> Array:
        x = np.abs(trial.x[self.free])
        reach = np.clip(10 * x, 1e-3 * self.width, self.width) * (_CENTRAL if self.central else _FORWARD)
        return self.local.slopes(trial, self.free, np.maximum(reach, 16 * np.spacing(x)), self.central)[0] * self.width

    def _line_search(self, start: Trial, move: Array, expected: float) -> Trial:
        """The best point found along `move`, over which the value would fall by `expected` if it were linear."""
        best, at, value = start, 1.0, start.outputs[0]
        for _ in range(_MAX_TRIES if expected > _ROUNDING * abs(value) else 0):
            x = start.x.copy()
            x[self.free] += at * move * self.width
            trial = self.local.at(x)
            if improved := trial.score < best.score:
                best = trial
            elif best is not start:
                break
            bend = trial.outputs[0] - value + expected * at if trial.defined else np.inf
            vertex = expected * at * at / (2 * bend) if bend > 0 else np.inf
            if improved and abs(vertex / at - 1) < 0.5:
                break
            at = min(max(vertex, at / 100), 4 * at)
        return best


def _length(vector: Array) -> float:
    return float(np.hypot.reduce(vector, initial=0.0))


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """The BFGS update. The matrix first grows where it was too small, which the update alone corrects only slowly."""
    if not (curvature := (step * change).sum()) > 1e-10 * _length(step) * _length(change):
        return 2 * inverse
    image = (inverse * change).sum(axis=1)
    growth = np.clip(curvature / (change * image).sum(), 1, 5)
    inverse, image = growth * inverse, growth * image
    outer = np.outer(step, (1 + (change * image).sum() / curvature) / 2 * step - image)
    return inverse + (outer + outer.T) / curvature
