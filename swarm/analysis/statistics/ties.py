"""Treating results that differ only by rounding as equal."""

import numpy as np

from swarm.analysis.data.combined import CombinedRuns

ROUNDING = 1e-12


def rounded_losses(data: CombinedRuns) -> np.ndarray:
    return round_to_optimum(data.loss, (data.settings["optimum"].to_numpy() * data.sign)[data.setting])


def round_to_optimum(loss: np.ndarray, optimum: np.ndarray) -> np.ndarray:
    """Each loss, set to the optimum where they differ only by rounding. This matters at an optimum of 0."""
    is_optimal = np.abs(loss - optimum) <= ROUNDING * np.where(optimum == 0, 1, np.abs(optimum))
    return np.where(is_optimal, optimum, loss)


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
