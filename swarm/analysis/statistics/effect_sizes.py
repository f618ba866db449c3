"""How much of the variance in the ranks of results one hyperparameter explains, and whether chance would do as much."""

from typing import NamedTuple

import numpy as np
from scipy import stats

_MAX_LEVELS = 4  # a number with more values than this is fitted by a curve
_MAX_DEGREE = 3


class Effect(NamedTuple):
    explained: float
    p_value: float


def matched_effect(ranks: np.ndarray, stratum: np.ndarray, cell: np.ndarray) -> Effect:
    """A key's effect in a grid, from the sum of Kruskal-Wallis tests in strata whose cells differ only in it."""
    strata, cells = stratum.max() + 1, cell.max() + 1
    if np.ptp(ranks) == 0:
        return Effect(0, 1)
    between = ((_means(ranks, cell) - _means(ranks, stratum)) ** 2).sum()
    noise = ((ranks - _means(ranks, cell)) ** 2).sum() / max(len(ranks) - cells, 1)
    explained = max(between - (cells - strata) * noise, 0) / (len(ranks) * ranks.var())

    local = stats.rankdata(stratum * (ranks.max() + 1) + ranks)
    local -= _means(local, stratum)
    squares = np.bincount(stratum, local**2)
    varies = squares > 0
    statistic = ((np.bincount(stratum) - 1) * np.bincount(stratum, _means(local, cell) ** 2))[varies] / squares[varies]
    degrees_of_freedom = len(np.unique(cell[varies[stratum]])) - varies.sum()
    return Effect(explained, stats.chi2.sf(statistic.sum(), degrees_of_freedom) if degrees_of_freedom else 1)


def fitted_effect(ranks: np.ndarray, setting: np.ndarray, own: np.ndarray, others: list[np.ndarray]) -> Effect:
    """What the terms `own` add to an additive model of the settings' mean ranks, by an F-test over settings.

    Runs cannot be the units here: those of one setting share whatever the model leaves out.
    """
    if np.ptp(ranks) == 0:
        return Effect(0, 1)
    means = np.bincount(setting, ranks) / np.bincount(setting)
    without = np.column_stack([np.ones(len(means)), *others])
    (before, used), (after, all_used) = _fit(without, means), _fit(np.hstack([without, own]), means)
    added, left = all_used - used, len(means) - all_used
    if not added or not left:
        return Effect(np.nan, np.nan)
    total = len(means) * ranks.var()
    gain, noise = before - after, max(after / left, 1e-12 * total)
    return Effect(min(max(gain - added * noise, 0) / total, 1), stats.f.sf(gain / added / noise, added, left))


def terms(level: np.ndarray, is_number: bool, max_degree: int) -> np.ndarray:
    """A key's columns in the model. `level` numbers its values in increasing order, with -1 for null."""
    levels = np.unique(level)
    if not is_number or len(levels) <= _MAX_LEVELS:
        return (level[:, None] == levels[1:]).astype(float)
    position = 2 * stats.rankdata(level) / len(level) - 1
    curve = np.polynomial.legendre.legvander(position, min(max(max_degree, 1), _MAX_DEGREE))[:, 1:]
    return np.column_stack([curve, level < 0])


def _means(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    return (np.bincount(group, values) / np.bincount(group))[group]


def _fit(model: np.ndarray, values: np.ndarray) -> tuple[float, int]:
    coefficients, _, rank, _ = np.linalg.lstsq(model, values, rcond=1e-9)
    return float(((values - model @ coefficients) ** 2).sum()), int(rank)
