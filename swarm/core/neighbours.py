"""Ring and torus neighbourhoods, for particles and for islands."""

import math

import numpy as np

from swarm.core.parameters import Array


def ring_neighbours(count: int) -> Array:
    """The index before and the index after each one, shaped (count, 2)."""
    return (np.arange(count)[:, None] + [-1, 1]) % count


def torus_neighbours(count: int) -> Array:
    """The four neighbours of each index on the squarest grid that `count` fills; a prime count makes one row."""
    rows = max(rows for rows in range(1, math.isqrt(count) + 1) if count % rows == 0)
    grid = np.arange(count).reshape(rows, -1)
    return np.column_stack([np.roll(grid, shift, axis).ravel() for axis in (0, 1) for shift in (1, -1)])
