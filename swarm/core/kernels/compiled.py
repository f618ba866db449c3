"""The operations of reference.py, and NumPy's SFC64, as loops that Numba compiles when this module is first imported.

Each does NumPy's operations in NumPy's order, so never allow `fastmath`. Numba checks no index, so each checks shapes.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import boolean, complex128, float64, uint64

from swarm.core.parameters import Array

State = tuple[Any, Any, Any, Any]  # SFC64's three words and its counter

_POINTS = float64[:, :, ::1]
_KEYS = float64[:, ::1], complex128[:, ::1]
_STATES = uint64[:, ::1]


def _read_only(axes: int, layout: str = "A") -> Any:
    return numba.types.Array(float64, axes, layout, readonly=True)


def _kernel(*signatures: tuple[Any, ...]) -> Callable[[Callable[..., Any]], Any]:
    return numba.njit(list(signatures), cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


@numba.njit(inline="always")
def _less(this: complex, that: complex) -> bool:
    return (this.real < that.real) | ((this.real == that.real) & (this.imag < that.imag))


@_kernel((_POINTS, _read_only(3), _read_only(3)))
def clip(x: Array, lower: Array, upper: Array) -> None:
    dimension, runs, points = x.shape
    if not lower.shape == upper.shape == (dimension, 1, 1):
        raise TypeError
    rows = x.reshape(dimension, runs * points)
    for axis in range(dimension):
        low, high = lower[axis, 0, 0], upper[axis, 0, 0]
        middle = low + (high - low) / 2
        for place in range(runs * points):
            value = low if rows[axis, place] < low else rows[axis, place]
            value = high if value > high else value
            rows[axis, place] = middle if np.isnan(value) else value


@_kernel((_read_only(1, "C"), _read_only(2, "C"), _read_only(1)))
def score_points(value: Array, constraints: Array, scales: Array) -> tuple[Array, Array]:
    rows, points = len(scales), len(value)
    if constraints.shape != (rows, points):
        raise TypeError
    score, excess = np.empty(points, np.complex128), np.empty((rows, points))
    total = np.zeros(points)
    for row in range(rows):
        scale = scales[row]
        for point in range(points):
            over = 0.0 if constraints[row, point] <= 0 else constraints[row, point]
            excess[row, point] = over
            total[point] += over if scale == 1 else over / scale
    for point in range(points):
        score[point] = complex(total[point], value[point])
    return score, excess


@_kernel(*((part, part, boolean[:, ::1]) for part in (_POINTS, *_KEYS)))
def overwrite(target: Array, source: Array, where: Array) -> None:
    if target.shape != source.shape or target.shape[-2:] != where.shape or not where.size:
        raise TypeError
    changed, count = np.empty(where.size, np.uintp), 0
    for place in range(where.size):
        changed[count] = place
        count += where.flat[place]
    for start in range(0, target.size, where.size):
        for entry in range(count):
            at = np.uintp(start) + changed[entry]
            target.flat[at] = source.flat[at]


@_kernel(*((keys, keys) for keys in _KEYS))
def precedes(these: Array, those: Array) -> Array:
    if these.shape != those.shape:
        raise TypeError
    less = np.empty(these.shape, np.bool_)
    for place in range(less.size):
        less.flat[place] = _less(these.flat[place], those.flat[place])
    return less


@_kernel(*((keys,) for keys in _KEYS))
def argmin(keys: Array) -> Array:
    runs, points = keys.shape
    if not points:
        raise TypeError
    places = np.empty(runs, np.intp)
    for run in range(runs):
        lowest = keys[run, 0].real
        for point in range(points):
            lowest = min(lowest, keys[run, point].real)
        place, least = points, np.inf
        for point in range(points - 1, -1, -1):  # two loops without a branch are faster than one with a branch
            wins = (keys[run, point].real == lowest) & (keys[run, point].imag <= least)
            place, least = point if wins else place, keys[run, point].imag if wins else least
        places[run] = place if place < points else 0
    return places


@numba.njit(inline="always")
def _draw(state: State) -> tuple[float, State]:
    """One step of Doty-Humphrey's Small Fast Chaotic generator. The number is made of its word's top 53 bits."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    state = b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1)
    return np.int64(word >> uint64(11)) * 2.0**-53, state


@_kernel((_STATES, numba.intp))
def uniform(states: Array, count: int) -> Array:
    """The next `count` numbers of each run."""
    numbers = np.empty((len(states), count))
    for run in range(len(states)):
        state = states[run, 0], states[run, 1], states[run, 2], states[run, 3]
        for place in range(count):
            numbers[run, place], state = _draw(state)
        states[run, 0], states[run, 1], states[run, 2], states[run, 3] = state
    return numbers


@_kernel((_STATES, _POINTS, _POINTS, _POINTS, _read_only(2)))
def attract(states: Array, velocity: Array, x: Array, target: Array, weight: Array) -> None:
    """velocity += (target - x) U weight, drawing each row of U as it is used."""
    dimension, runs, points = x.shape
    if len(states) != runs or velocity.shape != x.shape or weight.shape != (runs, 1):
        raise TypeError
    if target.shape != x.shape and target.shape != (dimension, runs, 1):
        raise TypeError
    numbers = np.empty(points)
    for axis in range(dimension):  # in the order of memory
        for run in range(runs):
            state, factor = (states[run, 0], states[run, 1], states[run, 2], states[run, 3]), weight[run, 0]
            for point in range(points):  # apart from the arithmetic, which can then use vector instructions
                numbers[point], state = _draw(state)
            states[run, 0], states[run, 1], states[run, 2], states[run, 3] = state
            if target.shape[2] == 1:
                goal = target[axis, run, 0]
                for point in range(points):
                    velocity[axis, run, point] += (goal - x[axis, run, point]) * numbers[point] * factor
            else:
                for point in range(points):
                    gap = target[axis, run, point] - x[axis, run, point]
                    velocity[axis, run, point] += gap * numbers[point] * factor
