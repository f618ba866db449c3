"""What each pass does. Points are shaped (dimension, runs, points), and keys (runs, points); keys are never NaN."""

import numpy as np

from swarm.core.kernels.loading import or_kernel
from swarm.core.parameters import Array


@or_kernel
def clip(x: Array, lower: Array, upper: Array) -> None:
    """Clips `x` in place. A NaN, from a velocity that overflowed say, goes to the middle."""
    np.copyto(x, lower, where=x < lower)  # np.clip keeps or drops the sign of a zero by the size of the array
    np.copyto(x, upper, where=x > upper)
    if np.isnan(x.min()):
        np.copyto(x, lower + (upper - lower) / 2, where=np.isnan(x))


def scaled_total(excess: Array, scales: Array) -> Array:
    total = np.zeros(excess.shape[1:])
    for row, scale in zip(excess, scales.tolist(), strict=True):
        total += row if scale == 1 else row / scale
    return total


@or_kernel
def score_points(value: Array, limits: Array, scales: Array) -> tuple[Array, Array]:
    """The complex scores of a flat list of points, and the excess of `limits`, shaped (constraints, points), over 0."""
    excess = np.maximum(limits, 0.0)
    score = np.empty(len(value), dtype=complex)
    score.real, score.imag = scaled_total(excess, scales), value
    return score, excess


@or_kernel
def overwrite(mine: Array, theirs: Array, where: Array) -> None:
    """Copies the points, or their keys, that `where` marks."""
    if mine.flags.c_contiguous:
        changed = np.flatnonzero(where)  # indexing beats a masked copy, which stumbles at every change of the mask
        flat = changed if mine.ndim == 2 else (np.arange(0, mine.size, where.size)[:, None] + changed).ravel()
        mine.ravel()[flat] = theirs.ravel().take(flat)
    else:
        np.copyto(mine, theirs, where=where)


@or_kernel
def precedes(these: Array, those: Array) -> Array:
    return these < those


@or_kernel
def argmin(keys: Array) -> Array:
    return keys.argmin(axis=1)
