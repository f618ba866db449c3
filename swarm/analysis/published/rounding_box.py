"""Searching the box of designs that round to a printed row."""

import warnings
from collections.abc import Callable

import numpy as np

from swarm.core.parameters import Array

_SAMPLES = 200
_STARTS = 6
_TOLERANCE = 1e-9  # by which a condition may be violated, as a fraction of its interquartile range

Conditions = Callable[[Array], Array]  # points (dimension, n) -> values (conditions, n), each to be <= 0


class RoundingBox:
    """A box of designs, with conditions on them. Positions in it run from 0 to 1 along each side that has a length."""

    def __init__(self, conditions: Conditions, lower: Array, upper: Array) -> None:
        self.conditions, self.lower, self.upper = conditions, lower, upper
        self.free = np.flatnonzero(upper > lower)
        # The middle, then random positions, some of them on the faces and corners.
        drawn = np.random.default_rng(0).uniform(-0.15, 1.15, (len(self.free), _SAMPLES if len(self.free) else 1))
        self.samples = np.clip(drawn, 0, 1)
        self.samples[:, 0] = 0.5
        self.values = self._at(self.samples)
        self.iqr = np.array([_interquartile_range(row) for row in self.values])

    def is_satisfiable(self, count: int) -> bool:
        """Whether some design meets the first `count` conditions. False means only that the search found none."""
        values, iqr = self.values[:count], self.iqr[:count, None]
        scale = np.where(iqr > 0, iqr, 1.0)

        def violations(values: Array) -> Array:
            return np.nan_to_num((values[:count] - _TOLERANCE * iqr) / scale, nan=1e30, posinf=1e30).clip(-1e6, 1e30)

        worst = violations(values).max(axis=0, initial=-1.0)
        if worst.min() <= 0:
            return True
        # No search helps a condition that is violated by a thousand times more than it varies.
        if not len(self.free) or worst.min() == 1e30 or (values.min(axis=1) > 1e3 * np.ptp(values, axis=1)).any():
            return False
        if count > 1 and self._bisect(lambda positions: violations(self._at(positions)), violations(values) > 0):
            return True
        narrow = (self.upper - self.lower <= 1e-3 * abs(self.upper)).all()  # so all is nearly linear, with one valley
        starts = self.samples[:, np.argsort(worst, kind="stable")[: 2 if narrow else _STARTS]].T
        return any(self._descend(lambda positions: violations(self._at(positions)), start) for start in starts)

    def _bisect(self, violations: Conditions, violated: Array) -> bool:
        """Bisect between two samples that each violate just one of the last two conditions: cost too high, too low."""
        ends = [np.flatnonzero(row & (violated.sum(axis=0) == 1)) for row in violated[-2:]]
        if not all(map(len, ends)):
            return False
        too_high, too_low = (self.samples[:, indices[:1]] for indices in ends)
        for _ in range(60):
            middle = (too_high + too_low) / 2
            still = violations(middle)[:, 0] > 0
            if not still[-2:].any():
                return not still.any()
            too_high, too_low = (middle, too_low) if still[-2] else (too_high, middle)
        return False

    def _descend(self, violations: Conditions, start: Array) -> bool:
        """Minimise the worst violation by repeated linearisation. A narrow box needs only the first step."""
        from scipy.optimize import minimize

        width = (self.upper - self.lower)[self.free]
        size = np.maximum(abs(self.lower), abs(self.upper))[self.free]
        step = np.clip(1e-8 * size / width, 1e-8, 0.5)
        noise = max(1e-13, 1e-15 * (size / width).min())  # rounding error, as a fraction of the box

        # The solver's unknowns are the position and, last, a ceiling over all the violations.
        def slack(unknowns: Array) -> Array:
            violated = violations(unknowns[:-1, None])[:, 0]
            if violated.max() <= 0:
                raise StopIteration
            return unknowns[-1] - violated

        def slack_jacobian(unknowns: Array) -> Array:
            position = unknowns[:-1, None]
            inward = np.where(unknowns[:-1] > 0.5, -step, step)
            violated = violations(np.hstack([position, position + np.diag(inward)]))
            return np.hstack([(violated[:, :1] - violated[:, 1:]) / inward, np.ones((len(violated), 1))])

        try:
            with warnings.catch_warnings(action="ignore"):  # about steps just outside the box, which _at clips
                minimize(
                    lambda unknowns: unknowns[-1],
                    np.append(start, violations(start[:, None]).max()),
                    jac=lambda _: np.append(np.zeros_like(start), 1.0),
                    method="SLSQP",
                    bounds=[(0, 1)] * len(start) + [(-1, None)],
                    constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
                    options={"ftol": noise, "maxiter": 60},
                )
        except StopIteration:
            return True
        return False

    def _at(self, positions: Array) -> Array:
        points = np.repeat(self.lower[:, None], positions.shape[1], axis=1)
        points[self.free] += np.nan_to_num(positions) * (self.upper - self.lower)[self.free, None]
        return self.conditions(np.clip(points, self.lower[:, None], self.upper[:, None]))


def _interquartile_range(values: Array) -> float:
    """A measure of variation that a pole at the edge of the box does not inflate."""
    values = np.sort(values[np.isfinite(values)])
    return float(values[3 * len(values) // 4] - values[len(values) // 4]) if len(values) else 0.0
