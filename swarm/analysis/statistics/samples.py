"""Order statistics and moments of many samples at once."""

import numpy as np


class Samples:
    """Values in numbered groups, none of them empty. Lower is better, and infinity stands for a run with no result."""

    def __init__(self, values: np.ndarray, group: np.ndarray) -> None:
        order = np.lexsort((values, group))
        self._values, self._group = values[order], group[order]
        self.size = np.bincount(group)
        self._start = np.cumsum(self.size) - self.size
        self.finite = np.bincount(group, np.isfinite(values)).astype(np.int64)

    def at(self, position: np.ndarray | int) -> np.ndarray:
        """Each group's value at this position in sorted order, counted from 0."""
        return self._values[self._start + position]

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        """Each group's quantile, interpolated as in NumPy. It is infinite if an infinite value takes part."""
        position = level * (self.size - 1)
        low, high = self.at(np.floor(position).astype(np.int64)), self.at(np.ceil(position).astype(np.int64))
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(high) | (low == high), high, low * (1 - position % 1) + high * (position % 1))

    def mean(self) -> np.ndarray:
        return np.where(self.finite == self.size, self.finite_moments()[0], self.quantile(1))

    def finite_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the sample standard deviation of the finite values; NaN where there are too few."""
        is_finite = np.isfinite(self._values)
        with np.errstate(all="ignore"):
            # Measured from the lowest value in units of the range: equal values give exactly 0, and none overflows.
            lowest = self.at(0)
            span = self.at(np.maximum(self.finite - 1, 0)) - lowest
            unit = np.where(span > 0, span, 1)
            scaled = np.where(is_finite, (self._values - lowest[self._group]) / unit[self._group], 0)
            centre = np.bincount(self._group, scaled) / self.finite
            squares = np.bincount(self._group, np.where(is_finite, scaled - centre[self._group], 0) ** 2)
            return lowest + unit * centre, np.where(
                self.finite > 1, unit * np.sqrt(squares / (self.finite - 1)), np.nan
            )
