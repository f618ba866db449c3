"""Searching the designs that a printed row can stand for."""

import warnings
from collections.abc import Callable

import numpy as np

from swarm.parameters import Array

_SAMPLES = 200
_STARTS = 6
_SLACK = 1e-9  # the share of a condition's spread over the range by which it may be missed

Conditions = Callable[[Array], Array]  # points (dimension, n) -> values (conditions, n), each to be <= 0


class Range:
    """A box of designs, with conditions on them. Positions in it run from 0 to 1 along each side that has a length."""

    def __init__(self, conditions: Conditions, lower: Array, upper: Array) -> None:
        self.conditions, self.lower, self.upper = conditions, lower, upper
        self.free = np.flatnonzero(upper > lower)
        # The middle, then random positions, some of them on the faces and corners.
        spread = np.random.default_rng(0).uniform(-0.15, 1.15, (len(self.free), _SAMPLES if len(self.free) else 1))
        self.samples = np.clip(spread, 0, 1)
        self.samples[:, 0] = 0.5
        self.values = self._at(self.samples)
        self.spread = np.array([_spread(row) for row in self.values])

    def allows(self, count: int) -> bool:
        """Whether some design meets the first `count` conditions. Yes is shown by a design; no is a failed search."""
        values, spread = self.values[:count], self.spread[:count, None]
        scale = np.where(spread > 0, spread, 1.0)

        def misses(values: Array) -> Array:
            return np.nan_to_num((values[:count] - _SLACK * spread) / scale, nan=1e30, posinf=1e30).clip(-1e6, 1e30)

        worst = misses(values).max(axis=0, initial=-1.0)
        if worst.min() <= 0:
            return True
        # No search helps a condition that is missed by a thousand times more than it varies.
        if not len(self.free) or worst.min() == 1e30 or (values.min(axis=1) > 1e3 * np.ptp(values, axis=1)).any():
            return False
        if count > 1 and self._bisect(lambda positions: misses(self._at(positions)), misses(values) > 0):
            return True
        narrow = (self.upper - self.lower <= 1e-3 * abs(self.upper)).all()  # so all is nearly linear, with one valley
        starts = self.samples[:, np.argsort(worst, kind="stable")[: 2 if narrow else _STARTS]].T
        return any(self._descend(lambda positions: misses(self._at(positions)), start) for start in starts)

    def _bisect(self, misses: Conditions, missed: Array) -> bool:
        """Looks between two samples that each miss just one of the last two conditions: one too dear, one too cheap."""
        ends = [np.flatnonzero(row & (missed.sum(axis=0) == 1)) for row in missed[-2:]]
        if not all(map(len, ends)):
            return False
        dear, cheap = (self.samples[:, indices[:1]] for indices in ends)
        for _ in range(60):
            middle = (dear + cheap) / 2
            still = misses(middle)[:, 0] > 0
            if not still[-2:].any():
                return not still.any()
            dear, cheap = (middle, cheap) if still[-2] else (dear, middle)
        return False

    def _descend(self, misses: Conditions, start: Array) -> bool:
        """Minimises the worst miss by linearising it again and again. A narrow range needs only the first step."""
        from scipy.optimize import minimize

        width = (self.upper - self.lower)[self.free]
        size = np.maximum(abs(self.lower), abs(self.upper))[self.free]
        step = np.clip(1e-8 * size / width, 1e-8, 0.5)
        noise = max(1e-13, 1e-15 * (size / width).min())  # rounding error, as a share of the range

        # The solver's unknowns are the position and, last, a ceiling over all the misses.
        def room(unknowns: Array) -> Array:
            missed = misses(unknowns[:-1, None])[:, 0]
            if missed.max() <= 0:
                raise StopIteration
            return unknowns[-1] - missed

        def room_slopes(unknowns: Array) -> Array:
            position = unknowns[:-1, None]
            inward = np.where(unknowns[:-1] > 0.5, -step, step)
            missed = misses(np.hstack([position, position + np.diag(inward)]))
            return np.hstack([(missed[:, :1] - missed[:, 1:]) / inward, np.ones((len(missed), 1))])

        try:
            with warnings.catch_warnings(action="ignore"):  # about steps just outside the box, which _at clips
                minimize(
                    lambda unknowns: unknowns[-1],
                    np.append(start, misses(start[:, None]).max()),
                    jac=lambda _: np.append(np.zeros_like(start), 1.0),
                    method="SLSQP",
                    bounds=[(0, 1)] * len(start) + [(-1, None)],
                    constraints={"type": "ineq", "fun": room, "jac": room_slopes},
                    options={"ftol": noise, "maxiter": 60},
                )
        except StopIteration:
            return True
        return False

    def _at(self, positions: Array) -> Array:
        points = np.repeat(self.lower[:, None], positions.shape[1], axis=1)
        points[self.free] += np.nan_to_num(positions) * (self.upper - self.lower)[self.free, None]
        return self.conditions(np.clip(points, self.lower[:, None], self.upper[:, None]))


def _spread(values: Array) -> float:
    """The distance between the quartiles, which a pole at the edge of the range does not inflate."""
    values = np.sort(values[np.isfinite(values)])
    return float(values[3 * len(values) // 4] - values[len(values) // 4]) if len(values) else 0.0
