"""Who is next to whom: for the particles of a swarm and for islands alike."""

import math

import numpy as np

from swarm.core.parameters import Array


def ring_neighbours(count: int) -> Array:
    """Shape (count, 2): the one before and the one after."""
    return (np.arange(count)[:, None] + [-1, 1]) % count


def torus_neighbours(count: int) -> Array:
    """Shape (count, 4), on the squarest grid that `count` fills; a prime count makes one row."""
    rows = max(rows for rows in range(1, math.isqrt(count) + 1) if count % rows == 0)
    grid = np.arange(count).reshape(rows, -1)
    return np.column_stack([np.roll(grid, shift, axis).ravel() for axis in (0, 1) for shift in (1, -1)])
