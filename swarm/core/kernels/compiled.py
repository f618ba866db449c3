"""NumPy's operations in the hottest steps, and its SFC64, as loops that Numba compiles on the first import.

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
_COUNTS = numba.int64[::1]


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


@numba.njit(inline="always")
def _fill(states: Array, run: int, numbers: Array) -> None:
    state = states[run, 0], states[run, 1], states[run, 2], states[run, 3]
    for place in range(len(numbers)):
        numbers[place], state = _draw(state)
    states[run, 0], states[run, 1], states[run, 2], states[run, 3] = state


@_kernel((_STATES, numba.intp))
def uniform(states: Array, count: int) -> Array:
    """The next `count` numbers of each run."""
    numbers = np.empty((len(states), count))
    for run in range(len(states)):
        _fill(states, run, numbers[run])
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
            factor = weight[run, 0]
            _fill(states, run, numbers)  # apart from the arithmetic, which can then use vector instructions
            if target.shape[2] == 1:
                goal = target[axis, run, 0]
                for point in range(points):
                    velocity[axis, run, point] += (goal - x[axis, run, point]) * numbers[point] * factor
            else:
                for point in range(points):
                    gap = target[axis, run, point] - x[axis, run, point]
                    velocity[axis, run, point] += gap * numbers[point] * factor


@_kernel(*((keys, numba.intp) for keys in _KEYS))
def lowest(keys: Array, count: int) -> Array:
    runs, points = keys.shape
    if not 0 < count <= min(points, 128):
        raise TypeError
    places = np.empty((runs, count), np.intp)
    for run in range(runs):
        for point in range(points):
            key, rank = keys[run, point], min(point, count)
            if rank == count and not _less(key, keys[run, places[run, count - 1]]):
                continue
            rank = min(rank, count - 1)
            while rank and _less(key, keys[run, places[run, rank - 1]]):
                places[run, rank] = places[run, rank - 1]
                rank -= 1
            places[run, rank] = point
    return places


@_kernel(*((_POINTS, keys, _POINTS, keys, _COUNTS, _COUNTS, numba.int64[:, ::1], keys) for keys in _KEYS))
def keep_best(
    x: Array, score: Array, best_x: Array, best_score: Array, spent: Array, grid: Array, found_at: Array, scores: Array
) -> None:
    dimension, runs, points = x.shape
    if score.shape != (runs, points) or best_x.shape != (dimension, runs, 1) or found_at.shape != (runs, len(grid)):
        raise TypeError
    for run in range(runs):
        best, place = best_score[run, 0], -1
        for point in range(points):
            if _less(score[run, point], best):
                best, place = score[run, point], point
        if place >= 0:
            for axis in range(dimension):
                best_x[axis, run, 0] = x[axis, run, place]
            slot = 0
            while slot < len(grid) - 1 and grid[slot] < spent[run] + place + 1:
                slot += 1
            best_score[run, 0], scores[run, slot], found_at[run, slot] = best, best, spent[run] + place + 1


@_kernel((_read_only(2, "C"),))
def rosenbrock_sum(x: Array) -> Array:
    valley, slope = np.zeros(x.shape[1]), np.zeros(x.shape[1])
    for axis in range(len(x) - 1):
        for point in range(x.shape[1]):
            bend, gap = x[axis, point] * x[axis, point] - x[axis + 1, point], x[axis, point] - 1
            valley[point] += bend * bend
            slope[point] += gap * gap
    for point in range(x.shape[1]):
        valley[point] = 100 * valley[point] + slope[point]
    return valley


@_kernel((_STATES, _POINTS, _POINTS, _read_only(2), _read_only(2), _read_only(3), _read_only(3)))
def rand_1_bin(states: Array, trial: Array, x: Array, scale: Array, rate: Array, lower: Array, upper: Array) -> None:
    dimension, runs, points = x.shape
    if len(states) != runs or trial.shape != x.shape or not scale.shape == rate.shape == (runs, 1) or points < 4:
        raise TypeError
    numbers, chosen = np.empty(points), np.empty((4, points), np.uintp)
    for run in range(runs):
        for turn in range(4):  # three other members, each skipping those taken before; and the coordinate that is sure
            _fill(states, run, numbers)
            for point in range(points):
                index = int(numbers[point] * (dimension if turn == 3 else points - 1 - turn))
                if turn < 3:
                    first = int(chosen[0, point]) if turn else points
                    second = int(chosen[1, point]) if turn == 2 else points
                    least, most = min(point, first, second), max(point, first, second)
                    index += index >= least
                    index += index >= point + first + second - least - most
                    index += index >= most
                chosen[turn, point] = index
        factor, chance = scale[run, 0], rate[run, 0]
        for axis in range(dimension):
            _fill(states, run, numbers)
            row, new = x[axis, run], trial[axis, run]
            for point in range(points):
                new[point] = (row[chosen[1, point]] - row[chosen[2, point]]) * factor + row[chosen[0, point]]
            for point in range(points):
                crossed = (numbers[point] < chance) | (chosen[3, point] == np.uintp(axis))
                new[point] = new[point] if crossed else row[point]
        for axis in range(dimension):
            _fill(states, run, numbers)
            low, high, new = lower[axis, 0, 0], upper[axis, 0, 0], trial[axis, run]
            for point in range(points):
                inside = (new[point] >= low) & (new[point] <= high)
                new[point] = new[point] if inside else low + (high - low) * numbers[point]


@_kernel((_STATES, _POINTS, _POINTS, _POINTS, _read_only(2)))
def encircle(states: Array, total: Array, x: Array, leaders: Array, reach: Array) -> None:
    dimension, runs, points = x.shape
    if len(states) != runs or total.shape != x.shape or leaders.shape[:2] != x.shape[:2] or reach.shape != (runs, 1):
        raise TypeError
    numbers = np.empty(2 * dimension * points)
    for run in range(runs):
        for rank in range(leaders.shape[2]):
            _fill(states, run, numbers)
            for axis in range(dimension):
                leader, twice, row, sums = leaders[axis, run, rank], 2 * reach[run, 0], x[axis, run], total[axis, run]
                strides, weights = numbers[axis * points :], numbers[(dimension + axis) * points :]
                for point in range(points):
                    stride = (strides[point] - 0.5) * twice * abs(weights[point] * (2 * leader) - row[point])
                    sums[point] += leader - stride


@_kernel((_read_only(3, "C"), _read_only(2)))
def below(numbers: Array, rate: Array) -> tuple[Array, ...]:
    runs, rows, points = numbers.shape
    if rate.shape != (runs, 1):
        raise TypeError
    count = 0
    for run in range(runs):
        chance, own = rate[run, 0], numbers[run].ravel()
        for place in range(len(own)):
            count += own[place] < chance
    found, count = np.empty((3, count + 1), np.intp), 0
    for run in range(runs):
        chance = rate[run, 0]
        for row in range(rows):
            for point in range(points):
                if numbers[run, row, point] < chance:
                    found[0, count], found[1, count], found[2, count] = run, row, point
                    count += 1
    return found[0, :count], found[1, :count], found[2, :count]


@_kernel((_read_only(3),))
def tails(numbers: Array) -> tuple[Array, Array]:
    side, twice = np.empty(numbers.shape), np.empty(numbers.shape)
    for row in range(numbers.shape[0]):
        for run in range(numbers.shape[1]):
            for point in range(numbers.shape[2]):
                number = numbers[row, run, point]
                side[row, run, point] = -1.0 if number < 0.5 else 1.0
                twice[row, run, point] = 2 * min(number, 1 - number)
    return side, twice


@_kernel((_POINTS, _POINTS, _POINTS, _read_only(3), boolean[:, ::1], numba.intp))
def blend(mothers: Array, fathers: Array, beta: Array, coin: Array, crossed: Array, count: int) -> Array:
    dimension, runs, pairs = mothers.shape
    if not mothers.shape == fathers.shape == beta.shape == coin.shape or crossed.shape != (runs, pairs):
        raise TypeError
    if count != 2 * pairs:
        raise TypeError
    children = np.empty((dimension, runs, count))
    for axis in range(dimension):
        for run in range(runs):
            for pair in range(pairs):
                mother, father, toss = mothers[axis, run, pair], fathers[axis, run, pair], coin[axis, run, pair]
                signed = np.copysign(beta[axis, run, pair], toss - 0.25)
                move = (1 - signed) / 2 * (father - mother) * (crossed[run, pair] & (toss < 0.5))
                children[axis, run, pair], children[axis, run, pairs + pair] = mother + move, father - move
    return children


@_kernel((_POINTS, numba.intp[:, ::1]))
def pick(array: Array, index: Array) -> Array:
    rows, runs, points = array.shape
    if len(index) != runs or not index.size or index.min() < 0 or index.max() >= points:
        raise TypeError
    picked = np.empty((rows, runs, index.shape[1]))
    for row in range(rows):
        for run in range(runs):
            for place in range(index.shape[1]):
                picked[row, run, place] = array[row, run, np.uintp(index[run, place])]
    return picked
