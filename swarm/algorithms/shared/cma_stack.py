"""Active CMA-ES for many runs at once (Hansen, arXiv:1604.00772, with the negative weights of its equations 46 to 53).

    y = A z,   x = m + sigma y,   with A A' = C and z standard normal
    m += sigma <y>;   the paths p_sigma and p_c follow <z> and <y>;   sigma *= exp(c_s / d_s (|p_sigma| / chi - 1))
    C = (1 - c_1 - c_mu sum w) C + c_1 p_c p_c' + c_mu sum w y y'

A is the Cholesky factor, as in Krause, Arbonès and Igel (2016), and is renewed only as often as C can have changed.
The box is the unit cube; samples are folded into it by a map that is smooth at its faces. Runs with one population
step as one stack, in which each matrix is handled as it would be alone.
"""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from swarm.algorithms.shared.base import Search
from swarm.core.blas import unthreaded
from swarm.core.errors import InputError
from swarm.core.parameters import Array
from swarm.core.points import Points

MAX_VARIABLES = 1000
_EDGE = 0.03  # of the cube: the part at each face where the fold bends
_CLOSED_IN = 0.01  # of the cube: how near a known minimum, and how narrow
_CHECK_EVERY = 4  # generations, for a stall


def usual_population(dimension: int) -> int:
    if dimension > MAX_VARIABLES:
        raise InputError(f"A full covariance is limited to {MAX_VARIABLES:,} variables. Use algorithm=cmaes or lshade.")
    return 4 + int(3 * math.log(dimension))


class _Rates(NamedTuple):
    weights: Array
    parents: int  # mu
    mass: float  # mu_eff
    path: float  # c_c
    step: float  # c_sigma
    damping: float
    rank_one: float  # c_1
    rank_mu: float
    lag: int  # generations between decompositions


@functools.cache
def _rates(n: int, size: int) -> _Rates:
    raw, parents = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), size // 2
    mass, negative_mass = (part.sum() ** 2 / (part**2).sum() for part in (raw[:parents], raw[parents:]))
    rank_one = 2 / ((n + 1.3) ** 2 + mass)
    rank_mu = min(1 - rank_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    scale = min(1 + rank_one / rank_mu, 1 + 2 * negative_mass / (mass + 2), (1 - rank_one - rank_mu) / (n * rank_mu))
    weights = np.concatenate([raw[:parents] / raw[:parents].sum(), scale * raw[parents:] / -raw[parents:].sum()])
    step = (mass + 2) / (n + mass + 3)
    damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1) + step
    lag = max(1, int(0.5 / (n * (rank_one + rank_mu))))
    return _Rates(
        weights, parents, mass, (4 + mass / n) / (n + 4 + 2 * mass / n), step, damping, rank_one, rank_mu, lag
    )


class CmaStack:
    """A distribution for each run. `restart` begins one, and `step` returns the runs that have stalled."""

    def __init__(self, search: Search, give_up: float = 0.0) -> None:
        """With `give_up`, a run also stalls once its values differ by less than this times their gap to its best."""
        width, runs = search.width[:, 0, 0], search.runs
        self.free = np.flatnonzero(width) if width.any() else np.arange(1)
        n, self.give_up = len(self.free), give_up
        self.random = search.random.generators("cma")
        self.size, self.generation = np.zeros(runs, dtype=int), np.zeros(runs, dtype=int)
        self.sigma, self.mean = np.ones(runs), np.zeros((runs, n))
        self.step_path, self.path = np.zeros((runs, n)), np.zeros((runs, n))
        self.covariance, self.factor = np.zeros((runs, n, n)), np.zeros((runs, n, n))
        self.records = np.zeros((runs, 2), dtype=complex)  # the best first and median keys of any generation
        self.improved_at, self.flat_checks = np.zeros(runs, dtype=int), np.zeros(runs, dtype=int)
        self.avoided = np.full((runs, n), np.inf)

    def restart(self, search: Search, run: int, x: Array | None, sigma: float, size: int) -> None:
        """Begins at the point `x`, or else at a random one."""
        self.size[run], self.sigma[run], self.records[run] = size, sigma, complex(np.inf, np.inf)
        self.generation[run] = self.improved_at[run] = self.flat_checks[run] = 0
        self.step_path[run] = self.path[run] = 0.0
        self.covariance[run] = self.factor[run] = np.eye(len(self.free))
        self.mean[run] = self.random[run].uniform(0.1, 0.9, len(self.free)) if x is None else self._unfolded(search, x)

    def reshape(self, run: int, covariance: Array) -> None:
        """Takes a known shape for the distribution, and keeps its longest axis."""
        with unthreaded(), contextlib.suppress(np.linalg.LinAlgError):
            covariance = covariance / np.linalg.eigvalsh(covariance)[-1] + 1e-10 * np.eye(len(covariance))
            self.factor[run], self.covariance[run] = np.linalg.cholesky(covariance), covariance

    def avoid(self, search: Search, run: int, x: Array) -> None:
        """With `give_up`, the run stalls from now on if it closes in on `x`, a minimum that is known already."""
        self.avoided[run] = _folded(self._unfolded(search, x))

    def move_to(self, search: Search, run: int, x: Array) -> None:
        """Moves the mean. It stays in its mirror image of the cube, which keeps the learned shape valid."""
        side = 1 + 2 * _EDGE
        image, inside = np.floor((self.mean[run] + _EDGE) / side), self._unfolded(search, x)
        self.mean[run] = image * side + np.where(image % 2, 1 - inside, inside)

    def step(self, search: Search, running: Array) -> tuple[Points, list[int]]:
        """One generation of each run that `running` marks."""
        groups = list(self._groups(running))
        cube = np.zeros((search.dimension, search.runs, max(size for _, _, size in groups)))
        drawn = []
        with unthreaded():
            for runs, rows, size in groups:
                z = np.empty((len(runs), size, len(self.free)))
                for run, numbers in zip(runs, z, strict=True):
                    self.random[run].standard_normal(out=numbers)
                y = z @ self.factor[rows].transpose(0, 2, 1)
                samples = _folded(self.mean[rows, None] + self.sigma[rows, None, None] * y).transpose(2, 0, 1)
                if isinstance(rows, slice):
                    cube[self.free] = samples
                else:
                    cube[self.free[:, None], rows, :size] = samples
                drawn.append((z, y))
        cube *= search.width
        cube += search.lower
        live = None if isinstance(groups[0][1], slice) else np.arange(cube.shape[2]) < (self.size * running)[:, None]
        found = search.evaluate(cube, live)
        keys, stalled = search.rank(found), []
        with unthreaded():
            for (runs, rows, size), (z, y) in zip(groups, drawn, strict=True):
                order = keys[rows, :size].argsort(axis=1, kind="stable")
                self._adapt(rows, z, y, order)
                stalled += self._decompose(runs, size) + self._stalled(search, runs, keys[rows, :size], order)
        return found, sorted(set(stalled))

    def _groups(self, running: Array) -> Iterator[tuple[Array, Any, int]]:
        for size in sorted(set(self.size[running].tolist())):
            runs = np.flatnonzero(running & (self.size == size))
            yield runs, slice(None) if len(runs) == len(running) else runs, size

    def _adapt(self, rows: Any, z: Array, y: Array, order: Array) -> None:
        n, rates = z.shape[2], _rates(z.shape[2], z.shape[1])
        weights = rates.weights[order.argsort(axis=1)]
        positive = np.maximum(weights, 0)[:, None]
        mean_y, mean_z = (positive @ y)[:, 0], (positive @ z)[:, 0]
        self.generation[rows] += 1
        self.mean[rows] += self.sigma[rows, None] * mean_y

        step_path = (1 - rates.step) * self.step_path[rows] + math.sqrt(
            rates.step * (2 - rates.step) * rates.mass
        ) * mean_z
        length = np.sqrt((step_path * step_path).sum(axis=1)) / (math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)))
        warmed_up = np.sqrt(-np.expm1(2 * math.log1p(-rates.step) * self.generation[rows]))
        steady = length < (1.4 + 2 / (n + 1)) * warmed_up  # h_sigma
        gain = rates.path * (2 - rates.path)
        path = (1 - rates.path) * self.path[rows] + (steady * math.sqrt(gain * rates.mass))[:, None] * mean_y
        self.step_path[rows], self.path[rows] = step_path, path
        self.sigma[rows] *= np.exp(np.minimum(rates.step / rates.damping * (length - 1), 1))

        weights = rates.rank_mu * np.where(weights < 0, weights * n / (z * z).sum(axis=2), weights)
        steps = np.concatenate([y, path[:, None]], axis=1)
        weights = np.concatenate([weights, np.full((len(y), 1), rates.rank_one)], axis=1)
        kept = 1 - rates.rank_one * (1 - gain * ~steady) - rates.rank_mu * rates.weights.sum()
        self.covariance[rows] *= kept[:, None, None]
        self.covariance[rows] += (steps * weights[:, :, None]).transpose(0, 2, 1) @ steps

    def _decompose(self, runs: Array, size: int) -> list[int]:
        """Renews the factors that are due, and returns the runs whose covariance has broken down."""
        due = runs[self.generation[runs] % _rates(len(self.free), size).lag == 0]
        try:
            self.factor[due] = np.linalg.cholesky(self.covariance[due])
        except np.linalg.LinAlgError:
            return due.tolist() if len(due) == 1 else [each for run in due for each in self._decompose(run[None], size)]
        return []

    def _stalled(self, search: Search, runs: Array, keys: Array, order: Array) -> list[int]:
        due = np.flatnonzero(self.generation[runs] % _CHECK_EVERY == 0)
        if not len(due):
            return []
        (_, size), n, runs = keys.shape, len(self.free), runs[due]
        ranked = _as_complex(keys[due[:, None], order[due][:, [0, size // 2, (7 * size) // 10]]])
        is_record = ranked[:, :2] < self.records[runs]
        self.records[runs] = np.where(is_record, ranked[:, :2], self.records[runs])
        self.improved_at[runs] = np.where(is_record.any(axis=1), self.generation[runs], self.improved_at[runs])

        first, spread = ranked[:, 0], ranked[:, 2] - ranked[:, 0]
        is_flat = (np.abs(spread.real) <= 1e-13 * first.real) & (np.abs(spread.imag) <= 1e-13 * np.abs(first.imag))
        if self.give_up:
            gap = first - _as_complex(search.rank(search.global_best)[runs, 0])
            is_flat |= (spread.real == 0) & (gap.real == 0) & (spread.imag < self.give_up * gap.imag)
        self.flat_checks[runs] = (self.flat_checks[runs] + 1) * is_flat
        scales = self.sigma[runs, None] * self.factor[runs].diagonal(axis1=1, axis2=2)
        widest = scales.max(axis=1)
        is_sound = (widest > 1e-13) & (widest < 1e3) & (scales.min(axis=1) > 1e-8 * widest)
        is_stagnant = self.generation[runs] - self.improved_at[runs] > 40 + 30 * n / math.sqrt(size)
        if self.give_up:
            distance = np.abs(_folded(self.mean[runs]) - self.avoided[runs]).max(axis=1)
            is_sound &= np.maximum(distance, widest) > _CLOSED_IN
        return runs[~is_sound | is_stagnant | (self.flat_checks[runs] >= 2)].tolist()

    def _unfolded(self, search: Search, x: Array) -> Array:
        width = search.width[:, 0, 0]
        u = ((x - search.lower[:, 0, 0]) / np.where(width > 0, width, 1))[self.free].clip(0, 1)
        from_face = np.minimum(u, 1 - u)
        from_face = np.where(from_face < _EDGE, 2 * np.sqrt(_EDGE * from_face) - _EDGE, from_face)
        return np.where(u < 0.5, from_face, 1 - from_face)


def _as_complex(keys: Array) -> Array:
    if keys.dtype.kind == "c":
        return keys
    result = np.zeros(keys.shape, dtype=complex)
    result.imag = keys
    return result


def _folded(samples: Array) -> Array:
    """Mirrors samples into the cube, in place. Near a face the map is a parabola, so an optimum there stays smooth."""
    flat = samples.reshape(-1)
    outer = np.flatnonzero(np.abs(flat - 0.5) > 0.5 - _EDGE)
    if len(outer):
        side = 1 + 2 * _EDGE
        u = np.abs((flat[outer] + _EDGE + side) % (2 * side) - side)  # from 0 to side
        from_face = np.minimum(u, side - u)
        from_face = np.where(from_face < 2 * _EDGE, from_face * from_face / (4 * _EDGE), from_face - _EDGE)
        flat[outer] = np.where(u < side / 2, from_face, 1 - from_face)
    return samples
