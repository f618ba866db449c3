"""Treating results that differ only by rounding as equal."""

import numpy as np

from swarm.analysis.data.combined import CombinedRuns

ROUNDING = 1e-12


def rounded_losses(data: CombinedRuns) -> np.ndarray:
    optimum = data.settings["optimum"].to_numpy() * data.sign
    margin = optimum_margin(optimum, np.array([kind is not None for kind in data.kinds], dtype=bool), data.accuracy)
    return round_to_optimum(data.loss, optimum[data.setting], margin[data.setting])


def optimum_margin(optimum: np.ndarray, is_built_in: np.ndarray, accuracy: np.ndarray) -> np.ndarray:
    """How near each optimum a result is the optimum. Only a built-in problem's unit is known, for an optimum of 0."""
    return np.fmax(ROUNDING * np.where(optimum == 0, is_built_in, np.abs(optimum)), accuracy)


def round_to_optimum(loss: np.ndarray, optimum: np.ndarray, margin: np.ndarray) -> np.ndarray:
    return np.where(np.abs(loss - optimum) <= margin, optimum, loss)


def merge_ties(values: np.ndarray) -> np.ndarray:
    """Along the last axis, values that differ only in their last bits all become the lowest of them."""
    order = np.argsort(values, axis=-1)
    rising = np.take_along_axis(values, order, axis=-1)
    below, above = rising[..., :-1], rising[..., 1:]
    with np.errstate(invalid="ignore", over="ignore"):
        is_tied = above - below <= ROUNDING * np.minimum(np.abs(below), np.abs(above))
    np.copyto(above, -np.inf, where=is_tied)
    merged = np.empty_like(values)
    np.put_along_axis(merged, order, np.maximum.accumulate(rising, axis=-1), axis=-1)
    return merged
