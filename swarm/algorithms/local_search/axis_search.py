"""A global search along each axis, for a separable function (Brent-STEP: Baudiš and Pošík 2015).

An axis gets its next point at the vertex of a parabola that promises a new best value. Failing that, it halves the
interval in which the least curvature would allow one.
"""

import numpy as np

from swarm.algorithms.local_search.local_problem import LocalProblem, Trial
from swarm.core.parameters import Array

_MAX_ROUNDS, _IDLE_ROUNDS = 450, 120


def search_axes(local: LocalProblem, base: Trial) -> None:
    """Moves one variable of `base` at a time, and evaluates the point that has the best of each whenever it changes."""
    axes = np.flatnonzero(local.upper > local.lower)
    places = [np.array([base.x[axis]]) for axis in axes]
    values = [base.outputs[:1] for _ in axes]
    best, improved_at = base.x.copy(), np.zeros(len(axes))
    for turn in range(_MAX_ROUNDS):
        open_axes = np.flatnonzero(turn - improved_at < _IDLE_ROUNDS)
        if not len(open_axes):
            break
        rows = base.x[None].repeat(len(open_axes), axis=0)
        for row, each in zip(rows, open_axes, strict=True):
            ends = local.lower[axes[each]], local.upper[axes[each]]
            row[axes[each]] = ends[turn] if turn < 2 else _next_place(places[each], values[each], turn)
        for trial, each in zip(local.at_each(rows), open_axes, strict=True):
            place, value = trial.x[axes[each]], trial.outputs[0] if trial.defined else values[each].max()
            if place in places[each]:
                continue
            if value < values[each].min():
                if abs(place - best[axes[each]]) > 1e-3 * np.ptp(places[each]):
                    improved_at[each] = turn
                best[axes[each]] = place
            at = places[each].searchsorted(place)
            places[each], values[each] = np.insert(places[each], at, place), np.insert(values[each], at, value)
        local.at(best)


def _next_place(x: Array, f: Array, turn: int) -> float:
    gaps, above = np.diff(x), f - f.min()
    if turn % 4 == 2:  # parabolas only creep toward a kink, so also narrow the best point's bracket
        best = f.argmin()
        wider = max((each for each in (best - 1, best) if 0 <= each < len(gaps)), key=gaps.__getitem__)
        if gaps[wider] > 1e-8 * (x[-1] - x[0]):
            return float(x[wider] + gaps[wider] * (0.25 if wider == best else 0.75))
    if len(x) > 2 and turn % 4:
        slopes = np.diff(f) / gaps
        curvature = np.diff(slopes) / (gaps[:-1] + gaps[1:])
        vertex = (x[:-2] + x[1:-1]) / 2 - slopes[:-1] / (2 * curvature)
        lowest = above[1:-1] - curvature * (vertex - x[1:-1]) ** 2
        is_dip = (slopes[:-1] < 0) & (slopes[1:] > 0) & (np.abs(vertex - x[1:-1]) > 1e-8 * (x[-1] - x[0]))
        lowest = np.where(is_dip, lowest, 0)
        if lowest.min() < -1e-13 * np.abs(f).min():
            return float(vertex[lowest.argmin()])
    depth = np.sqrt(above + 1e-2 * np.median(above) + 1e-300)
    easiest = ((depth[:-1] + depth[1:]) / gaps).argmin()
    return float(x[easiest] + gaps[easiest] / 2)
