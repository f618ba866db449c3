"""How good a result must be to count as a success."""

import math
import numbers
from collections.abc import Mapping

import numpy as np
import pandas as pd

from swarm.analysis.data.combined import CombinedRuns
from swarm.core.errors import InputError, suggest

NEAR_ZERO = 1e-6  # the absolute tolerance at an optimum of 0, where a relative one allows nothing

Target = float | Mapping[str, float] | None


def target_gap(optimum: np.ndarray, tolerance: float, absolute: bool = False) -> np.ndarray:
    """How far from each optimum a result may be and still count as a success."""
    if not isinstance(tolerance, numbers.Real) or not 0 <= tolerance < np.inf:
        raise InputError(f"tolerance cannot be {tolerance!r}. Give a number of at least 0, such as 1e-3.")
    if absolute:
        return np.full(len(optimum), float(tolerance))
    return np.where(optimum == 0, NEAR_ZERO, tolerance * np.abs(optimum))


def target_losses(
    data: CombinedRuns, tolerance: float, absolute: bool, target: Target
) -> tuple[np.ndarray, np.ndarray]:
    """For each setting, the highest loss that is a success (NaN if unknown), and where that target comes from."""
    optimum = data.settings["optimum"].to_numpy() * data.sign
    found = pd.Series(np.where(np.isfinite(data.loss), data.loss, np.nan)).groupby(data.problem[data.setting]).min()
    reference = np.where(np.isnan(optimum), found.to_numpy()[data.problem], optimum)
    given = _given(data, target) * data.sign
    losses = np.where(np.isnan(given), reference + target_gap(reference, tolerance, absolute), given)
    return losses, np.select([~np.isnan(given), ~np.isnan(optimum)], ["given", "optimum"], "best found")


def _given(data: CombinedRuns, target: Target) -> np.ndarray:
    labels = data.settings["problem_label"]
    values = list(target.values()) if isinstance(target, Mapping) else [np.nan if target is None else target]
    if not all(isinstance(value, numbers.Real) for value in values):
        raise InputError(f"target cannot be {target!r}. Give an objective value, or a dict of them by problem_label.")
    if not isinstance(target, Mapping):
        return np.full(len(labels), values[0], dtype=float)
    for unknown in target.keys() - set(labels):
        raise InputError(
            f"target names {unknown!r}, which is not among the problems. {suggest(str(unknown), set(labels))}"
        )
    return labels.map(dict(target)).to_numpy(dtype=float)


def target_text(optimum: float) -> str:
    """The default target on a problem with this optimum, in words."""
    if math.isnan(optimum):
        return "within 0.1% of the best value found"
    return f"within {'1e-6' if optimum == 0 else '0.1%'} of the optimum"
