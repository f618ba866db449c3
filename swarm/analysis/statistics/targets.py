"""How good a result must be to count as a success."""

import math
import numbers
from collections.abc import Mapping

import numpy as np
import pandas as pd

from swarm.analysis.data.combined import CombinedRuns
from swarm.core.errors import InputError, suggest
from swarm.core.text import listed, number

NEAR_ZERO = 1e-6  # the absolute tolerance at an optimum of 0, where a relative one allows nothing

Target = float | Mapping[str, float] | None


class _Usual(float):
    """The default tolerance, which gives way to a suite's own rule, and to NEAR_ZERO at an optimum of 0."""


USUAL = _Usual(1e-3)


def target_gap(optimum: np.ndarray, tolerance: float, accuracy: np.ndarray, absolute: bool = False) -> np.ndarray:
    """How far from each optimum a result may be and still count as a success."""
    if not isinstance(tolerance, numbers.Real) or not 0 <= tolerance < np.inf:
        raise InputError(f"tolerance cannot be {tolerance!r}. Give a number of at least 0, such as 1e-3.")
    if absolute:
        return np.full(len(optimum), float(tolerance))
    if tolerance is not USUAL:
        return tolerance * np.where(optimum == 0, 1, np.abs(optimum))
    return np.where(np.isnan(accuracy), np.where(optimum == 0, NEAR_ZERO, tolerance * np.abs(optimum)), accuracy)


def tolerance_for(data: CombinedRuns, tolerance: float = USUAL) -> float:
    return data.tolerance if tolerance is USUAL and data.tolerance is not None else tolerance


def target_losses(
    data: CombinedRuns, tolerance: float, absolute: bool, target: Target
) -> tuple[np.ndarray, np.ndarray]:
    """For each setting, the highest loss that is a success (NaN if unknown), and where that target comes from."""
    optimum = data.settings["optimum"].to_numpy() * data.sign
    found = pd.Series(np.where(np.isfinite(data.loss), data.loss, np.nan)).groupby(data.problem[data.setting]).min()
    reference = np.where(np.isnan(optimum), found.to_numpy()[data.problem], optimum)
    given = _given(data, target) * data.sign
    gap = target_gap(reference, tolerance_for(data, tolerance), data.accuracy, absolute)
    losses = np.where(np.isnan(given), reference + gap, given)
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


def target_text(data: CombinedRuns, setting: int) -> str:
    """The target on a setting's problem, in words."""
    optimum, tolerance = data.settings["optimum"].iloc[setting], tolerance_for(data)
    if math.isnan(optimum):
        return f"within {100 * tolerance:g}% of the best value found"
    if optimum == 0 or (tolerance is USUAL and not math.isnan(data.accuracy[setting])):
        gap = target_gap(np.array([optimum]), tolerance, data.accuracy[[setting]])[0]
        return f"within {number(gap)} of the optimum"
    return f"within {100 * tolerance:g}% of the optimum"


def idle_threshold_note(data: CombinedRuns, success: pd.Series) -> str:
    """A warning if every run on a user's problem passes the default threshold at 0, which knows nothing of its unit."""
    is_own = np.array([kind is None for kind in data.kinds], dtype=bool) & (data.settings["optimum"] == 0).to_numpy()
    all_pass = success.groupby(data.problem).transform("min").to_numpy() == 1
    if data.tolerance is not None or not len(labels := data.settings["problem_label"][is_own & all_pass].unique()):
        return ""
    return (
        f"Every run on {listed(labels)} is within 1e-6 of 0, the default threshold, which may be large in its unit. "
        "Set your own with `swarm report --tolerance`, or tolerance= in Python."
    )
