"""The NumPy form of each kernel. Points are (dimension, runs, points), and keys (runs, points) and never NaN."""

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
def score_points(value: Array, constraints: Array, scales: Array) -> tuple[Array, Array]:
    """The complex scores of a flat list of points, and the excess over 0 of `constraints`, a row for each."""
    excess = np.maximum(constraints, 0.0)
    score = np.empty(len(value), dtype=complex)
    score.real, score.imag = scaled_total(excess, scales), value
    return score, excess


@or_kernel
def overwrite(target: Array, source: Array, where: Array) -> None:
    """Copies the points, or their keys, that `where` marks."""
    if target.flags.c_contiguous:
        changed = np.flatnonzero(where)  # indexing beats a masked copy, which is slow where the mask often changes
        flat = changed if target.ndim == 2 else (np.arange(0, target.size, where.size)[:, None] + changed).ravel()
        target.ravel()[flat] = source.ravel().take(flat)
    else:
        np.copyto(target, source, where=where)


@or_kernel
def precedes(these: Array, those: Array) -> Array:
    return these < those


@or_kernel
def argmin(keys: Array) -> Array:
    return keys.argmin(axis=1)


@or_kernel
def lowest(keys: Array, count: int) -> Array:
    """The places of each run's `count` lowest keys, in order; ties keep theirs."""
    return keys.argsort(axis=1, kind="stable")[:, :count]


@or_kernel
def below(numbers: Array, rate: Array) -> tuple[Array, ...]:
    """The indices at which `numbers`, whose first axis is the runs, are below their run's rate."""
    return np.unravel_index(np.flatnonzero(numbers < rate[:, :, None]), numbers.shape)


@or_kernel
def tails(numbers: Array) -> tuple[Array, Array]:
    """-1 and 2 U where U < 1/2; elsewhere 1 and 2 - 2 U."""
    return np.copysign(1.0, numbers - 0.5), 2 * np.minimum(numbers, 1 - numbers)


@or_kernel
def blend(mothers: Array, fathers: Array, beta: Array, coin: Array, crossed: Array, count: int) -> Array:
    """`count` children (p + q) / 2 +- beta (p - q) / 2. A coin below 1/2 mixes, and below 1/4 also swaps."""
    move = (1 - np.copysign(beta, coin - 0.25)) / 2 * (fathers - mothers) * (crossed & (coin < 0.5))
    return np.concatenate([mothers + move, (fathers - move)[..., : count - mothers.shape[2]]], axis=2)
