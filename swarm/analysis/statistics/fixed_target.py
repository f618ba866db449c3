"""Fixed-target measures: whether and when runs reach a target."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd

from swarm.analysis.data.combined import CombinedRuns, RunSources, combine
from swarm.analysis.statistics.intervals import proportion_interval
from swarm.analysis.statistics.samples import Samples
from swarm.analysis.statistics.targets import USUAL, Target, target_losses
from swarm.core.errors import InputError


def expected_evaluations(
    data: RunSources, tolerance: float = USUAL, *, absolute: bool = False, target: Target = None
) -> pd.DataFrame:
    """Each setting's success rate, and the evaluations that a success costs if runs that miss are started afresh.

    The target is `target`, an objective value or a dict of them by problem_label. Without it, it is `tolerance` from
    the optimum, or from the best value that any run found where the optimum is unknown. A failed run costs its budget.
    `tolerance` is as in `summary`, or with `absolute` in the objective's own unit. `data` is as for `combine`.

    >>> analysis.expected_evaluations(results, target=1e9)["success"].tolist()
    [1.0, 1.0]
    """
    data = combine(data)
    threshold, basis = target_losses(data, tolerance, absolute, target)
    runs, successes = data.run_counts, data.total(_succeeded(data, threshold))
    hit, is_known = _hitting_times(data, threshold), data.is_traced()
    budget = data.budget[data.setting]
    spent = np.where(np.isfinite(hit), hit, np.where(data.rows["failed"], budget, data.rows["evaluations"]))
    expected = np.where(successes > 0, data.total(spent) / np.maximum(successes, 1), np.inf)
    low, high = proportion_interval(successes, runs)
    return data.table(
        target=threshold * data.sign,
        target_from=basis,
        runs=runs,
        successes=successes.astype(np.int64),
        success=successes / runs,
        success_low=low,
        success_high=high,
        expected_evaluations=np.where(is_known, expected, np.nan),
        median_evaluations=np.where(is_known, Samples(hit, data.setting).quantile(0.5), np.nan),
    )


def ecdf(
    data: RunSources, tolerance: float | Sequence[float] = USUAL, *, absolute: bool = False, target: Target = None
) -> pd.DataFrame:
    """The `share` of each setting's runs that had reached the target by `evaluations`: each step, then the budget.

    Targets are as in `expected_evaluations`. With several tolerances, the share is of all pairs of a run and a target.
    Another tool's runs have no traces, and are left out. `data`, `tolerance`, `absolute` and `target` are as there.

    >>> analysis.ecdf(results, target=1e9).groupby("label")["share"].max().tolist()
    [1.0, 1.0]
    """
    whole = combine(data)
    data, tolerances = whole.traced(), [tolerance] if tolerance is USUAL else np.ravel(tolerance).tolist()
    if not tolerances:
        raise InputError("tolerance is empty. Give at least one number, such as 1e-3.")
    kept, count = whole.is_traced(), len(data.settings)
    steps = [pd.DataFrame({"setting": np.arange(count), "evaluations": data.settings["budget"].astype(int), "hits": 0})]
    for each in cast(list[float], tolerances):
        threshold, basis = target_losses(whole, each, absolute, target)
        hit = _hitting_times(data, threshold[kept])
        reached = np.isfinite(hit)
        steps.append(
            pd.DataFrame({"setting": data.setting[reached], "evaluations": hit[reached].astype(int), "hits": 1})
        )
    hits = pd.concat(steps).groupby(["setting", "evaluations"])["hits"].sum().groupby("setting").cumsum()
    setting, evaluations = (hits.index.get_level_values(level).to_numpy() for level in (0, 1))
    pairs = data.run_counts[setting] * len(tolerances)
    return data.table(setting, evaluations=evaluations, share=hits.to_numpy() / pairs, target_from=basis[kept][setting])


def _succeeded(data: CombinedRuns, threshold: np.ndarray) -> np.ndarray:
    return np.isfinite(data.loss) & (data.loss <= threshold[data.setting])


def _hitting_times(data: CombinedRuns, threshold: np.ndarray) -> np.ndarray:
    """For each run, the evaluations of its first trace row that meets the target; infinite if it never does."""
    run, losses = data.traces["run"].to_numpy(), data.trace_losses()
    meets = np.isfinite(losses) & (losses <= threshold[data.setting][run])
    times = np.full(len(data.rows), np.inf)
    np.minimum.at(times, run[meets], data.traces["evaluations"].to_numpy()[meets].astype(float))
    return np.where(_succeeded(data, threshold), times, np.inf)
