"""One call of SLSQP, on a problem that is rescaled at its starting point.

SLSQP begins with a unit Hessian and has absolute tolerances. So the objective and each constraint are divided by the
length of their measured gradient: then the user's units do not matter, and a constraint is a distance.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from swarm.algorithms.local_search.local_problem import LocalProblem, Score, Trial
from swarm.algorithms.local_search.slsqp import ACCURACY, shortest_move, slsqp
from swarm.core.parameters import Array

_MAX_OVERSHOOT = 100.0  # a step that breaks a constraint by this much more than the start did is taken back
_THIN = 1e-9  # an equality whose tolerance is a smaller distance than this is solved exactly
_MARGIN = 1e-11  # how far inside each constraint to aim
_NEARLY_FEASIBLE = 1e-5
_MAX_STEEPENING = 1e3
_UNDEFINED = 1e10  # a scaled output that sends the line search back
_PATIENCE = 4  # iterations without progress
_MAX_ITERATIONS = 400
_MAX_REPAIRS = 6


class _Stop(Exception):
    pass


class DescentOptions(NamedTuple):
    """The choices that vary between descents, since no one set suits every problem."""

    relative: bool  # variables are measured against their present size, which suits loose bounds, or else their range
    central: bool = False  # central differences over a longer reach, for noisy values and the last digits
    short_first_step: bool = False  # a short first step, so as to stay in this basin


class Descent:
    """One run of SLSQP over the variables in `free`.

    Grid variables among them are treated as continuous, by extrapolation. It gives up once it is unlikely to reach the
    score `incumbent`.
    """

    def __init__(
        self, local: LocalProblem, start: Trial, free: Array, incumbent: Score, options: DescentOptions
    ) -> None:
        self.local, self.free, self.incumbent, self.central = local, free, incumbent, options.central
        self.start = self.last = self.best = start
        self.gave_up = False
        self.steepening = 1.0  # of the objective, from the start to the last iteration
        self._width, self._steps = (local.upper - local.lower)[free], local.steps[free]
        self._relaxed, self._constrained = bool(self._steps.any()), len(start.outputs) > 1
        self._unit = self._sizes(start, 1e-6) if options.relative else self._width
        self._slopes = self._measure_slopes(start)
        lengths = np.hypot.reduce(self._slopes, axis=1, initial=0.0)
        self._movable, self._first_slope = lengths > 0, lengths[0]
        self._scale = np.where(self._movable, lengths, 1.0)
        # BFGS corrects a long step sooner than a short one, but constraints are nearly linear only over short steps.
        self._scale[0] /= (
            0.05 if options.short_first_step else max(1.0, len(free) ** 2 / 10) if self._constrained else 300.0
        )
        self._ceiling = np.where(self._movable, np.maximum(start.outputs, 0) + _MAX_OVERSHOOT * lengths, np.inf)[1:]
        sides = local.equalities
        thin = self._movable[sides[0]] & (local.problem.tolerance < _THIN * self._scale[sides[0]])
        self._pairs = sides[:, thin][:, : len(free)]
        self._history: list[tuple[float, float]] = []
        self._idle = 0  # iterations since the last progress
        self._tries = 0  # points in this line search
        self._read: tuple[bytes, Trial, Array] | None = None
        self._differenced = b""

    def run(self) -> Trial:
        """Descends, and returns the best point on the way."""
        if not self._movable.any():
            return self.best
        with contextlib.suppress(_Stop):
            slsqp(self._outputs, self._gradients, self._move_bounds(self.start), self._pairs, _MAX_ITERATIONS)
        if not self._relaxed:
            self._repair()
        return self.best

    @property
    def needs_rescaling(self) -> bool:
        """Whether it stopped for want of a new scale, as happens where variables shrink toward a pole."""
        return self.steepening > _MAX_STEEPENING and self.last.score == self.best.score

    def _visit(self, move: Array) -> tuple[Trial, Array]:
        """The point that a scaled move from the start leads to, and its scaled outputs."""
        if self._read is None or self._read[0] != move.tobytes():
            self._tries += 1
            if not np.isfinite(move).all() or self._line_search_stuck():
                raise _Stop
            x = self.start.x.copy()
            x[self.free] += move * self._unit
            trial = self._try(x)
            outputs = trial.outputs
            if self._relaxed:
                outputs = outputs + self._slopes @ ((x - trial.x)[self.free] / self._unit)
            usable = trial.defined and bool((outputs[1:] <= self._ceiling).all())
            if not trial.defined and self._tries == 1 and not self._relaxed:
                # Often a pole on a bound. Seeing no change, the line search halves the step instead of taking a tenth.
                outputs, usable = self.last.outputs, True
            self._read = move.tobytes(), trial, self._scaled(outputs, usable)
        return self._read[1:]

    def _line_search_stuck(self) -> bool:
        """Whether a line search has gone on too long. Fewer tries are allowed where constraints may conflict."""
        outside = self.incumbent[0] == 0 and bool(self._history) and self._history[-1][0] > _NEARLY_FEASIBLE
        coarse = self._relaxed and len(self._history) > 2
        return self._tries > (3 if self._constrained and (self._idle or outside or coarse) else 12)

    def _try(self, x: Array) -> Trial:
        trial = self.local.at(x, on_grid=not self._relaxed)
        if trial.score < self.best.score:
            self.best = trial
        return trial

    def _scaled(self, outputs: Array, defined: bool) -> Array:
        if not defined:
            return np.full(len(outputs), _UNDEFINED)
        scaled = outputs / self._scale + _MARGIN
        scaled[0] = (outputs[0] - self.start.outputs[0]) / self._scale[0]
        if not self._movable.all():  # a constraint that no move changes must not make every step look impossible
            scaled[1:][~self._movable[1:] & (outputs[1:] <= np.maximum(self.start.outputs[1:], 0))] = -1.0
        return np.maximum(np.minimum(scaled, _UNDEFINED), -_UNDEFINED)

    def _outputs(self, move: Array) -> Array:
        return self._visit(move)[1]

    def _gradients(self, move: Array) -> Array:
        if self._differenced != move.tobytes():  # a new iteration
            trial, outputs = self._visit(move)
            if not trial.defined:
                raise _Stop
            moved = not self._history or self._differs(trial, self.last)
            self.last, self._tries = trial, 0
            self._check_progress(float(outputs[1:].max(initial=0.0)), float(outputs[0]), moved)
            self._slopes, self._differenced = self._measure_slopes(trial), move.tobytes()
            if self._first_slope:
                self.steepening = float(np.hypot.reduce(self._slopes[0], initial=0.0) / self._first_slope)
            if self.needs_rescaling:
                raise _Stop
        gradients = self._slopes / self._scale[:, None]
        if not np.isfinite(gradients).all():
            raise _Stop
        return gradients

    def _differs(self, this: Trial, that: Trial) -> bool:
        """Whether a step counts. Near an optimum of zero, the value can go on falling by steps that do not."""
        change = np.abs(this.x - that.x)[self.free]
        if self._relaxed:
            return bool(change[self._steps > 0].any())
        return not that.feasible or bool((change > ACCURACY * self._width).any())

    def _check_progress(self, violation: float, value: float, moved: bool) -> None:
        """Stops a descent that has stalled, or that improves slowly while far above the incumbent."""
        gain = ACCURACY + 1e-3 * min(violation, 1e-2)
        progress = all(value < before - gain or violation < 0.9 * broken - ACCURACY for broken, before in self._history)
        self._idle = 0 if progress and moved else self._idle + 1
        self._history.append((violation, value))
        if self.incumbent[0] == 0 and len(self._history) > 2 and violation < _NEARLY_FEASIBLE:
            gap = value - (self.incumbent[1] - self.start.outputs[0]) / self._scale[0]
            earlier, latest = (abs(self._history[index][1] - self._history[index + 1][1]) for index in (-3, -2))
            self.gave_up = latest <= earlier and latest + earlier < 0.01 * gap
        if self.gave_up or self._idle >= (2 if self._relaxed and self._constrained else _PATIENCE):
            raise _Stop

    def _repair(self) -> None:
        """Takes the shortest steps to the inside of the linearised constraints, since SLSQP often ends just outside."""
        trial = self.last if self._read is None or not self._read[1].defined else self._read[1]
        for attempt in range(_MAX_REPAIRS):
            if trial.feasible or (self.best.feasible and self.best.score[1] <= trial.score[1]):
                return
            outputs = self._scaled(trial.outputs, True)
            distance = outputs[1:].max()
            if distance <= 0:
                return
            if distance > _NEARLY_FEASIBLE:
                self._slopes = self._measure_slopes(trial)
            outputs += min(distance, _MARGIN * 10**attempt)
            move = shortest_move(outputs, self._slopes / self._scale[:, None], self._move_bounds(trial), self._pairs)
            x = trial.x.copy()
            x[self.free] += move * self._unit
            trial = self._try(x)
            if not trial.defined or self._scaled(trial.outputs, True)[1:].max() > max(distance / 2, 1e-8):
                return

    def _move_bounds(self, trial: Trial) -> Array:
        """The bounds on a scaled move."""
        return (np.array([self.local.lower, self.local.upper]) - trial.x).T[self.free] / self._unit[:, None]

    def _sizes(self, trial: Trial, least: float) -> Array:
        return np.minimum(
            np.maximum(np.abs(trial.x[self.free]), np.maximum(least * self._width, self._steps)), self._width
        )

    def _measure_slopes(self, trial: Trial) -> Array:
        reach = self._sizes(trial, 1e-3) * (1e-5 if self.central else 3e-8)
        reach = np.maximum(np.maximum(reach, self._steps), 16 * np.spacing(np.abs(trial.x[self.free])))
        return self.local.slopes(trial, self.free, reach, self.central) * self._unit
