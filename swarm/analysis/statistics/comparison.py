"""One setting against all the others, on each problem: the table that journals ask for."""

import numpy as np
import pandas as pd
from scipy import stats

from swarm.analysis.data.combined import CombinedRuns, RunSources, combine
from swarm.analysis.statistics.multiple_testing import check_alpha, holm
from swarm.analysis.statistics.samples import Samples
from swarm.analysis.statistics.ties import merge_ties, rounded_losses
from swarm.analysis.statistics.two_sample_tests import compare
from swarm.core.errors import InputError, suggest

_MAX_PERMUTED = 13


def comparison(
    data: RunSources, control: str, test: str = "mann-whitney", correction: str | None = None, alpha: float = 0.05
) -> pd.DataFrame:
    """Is the control better? A row for each problem and label, with its mean, deviation, p-value and sign.

    data        anything that `combine` takes
    control     the label of the setting to test the others against
    test        "mann-whitney" (Wilcoxon's rank-sum test), or "wilcoxon" (the signed-rank test, on equal seeds)
    correction  None, or "holm" for Holm's correction within each problem
    alpha       the level of the two-sided tests

    `sign` is + where the control is significantly better, - where it is worse, and else =. `rank` is by the mean, on
    each problem. An infeasible or failed run ranks worst, and makes its setting's mean infinite.

    >>> analysis.comparison(results, control="de")[["label", "sign", "rank"]]
               label sign  rank
    0             de    =   1.0
    1  random_search    +   2.0
    """
    check_alpha(alpha)
    if test not in ("mann-whitney", "wilcoxon"):
        raise InputError(f"test cannot be {test!r}. {suggest(str(test), ('mann-whitney', 'wilcoxon'))}")
    if correction not in (None, "holm"):
        raise InputError(f"correction cannot be {correction!r}. Give None or 'holm'.")
    data = combine(data)
    labels = data.settings["label"].to_numpy(dtype=object)
    check_control(data, control)
    losses = rounded_losses(data)
    samples, runs = Samples(losses, data.setting), np.split(losses, np.cumsum(data.run_counts)[:-1])
    mean, (feasible_mean, std) = samples.mean(), samples.finite_moments()
    p_value, is_better, rank = np.full(len(labels), np.nan), np.zeros(len(labels), bool), np.empty(len(labels))
    for settings in np.split(np.arange(len(labels)), np.cumsum(np.bincount(data.problem))[:-1]):
        rank[settings] = _ranks(samples.finite[settings] / samples.size[settings], feasible_mean[settings])
        for ours in settings[labels[settings] == control]:
            others = settings[settings != ours]
            for other in others:
                if test == "wilcoxon":
                    _check_seeds(data, ours, other)
                p_value[other], is_better[other] = _tested(runs[ours], runs[other], test)
            if correction:
                p_value[others] = holm(p_value[others])
    return data.table(
        runs=data.run_counts,
        feasible=samples.finite / samples.size,
        mean=data.sign * mean,
        std=np.where(samples.finite == samples.size, std, np.nan),
        mean_error=Samples(
            losses - (data.sign * data.settings["optimum"].to_numpy())[data.setting], data.setting
        ).mean(),
        p_value=p_value,
        sign=np.where(p_value < alpha, np.where(is_better, "+", "-"), "="),
        rank=rank,
    )


def check_control(data: CombinedRuns, control: str) -> None:
    if control not in (labels := set(data.settings["label"])):
        raise InputError(f"control is {control!r}, but no setting has that label. {suggest(str(control), labels)}")


def _ranks(feasible: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """By the fraction of feasible runs, and then by the mean of those."""
    by_mean = stats.rankdata(merge_ties(np.nan_to_num(mean, nan=np.inf, posinf=np.inf)))
    return stats.rankdata(stats.rankdata(-feasible, "dense") * (len(mean) + 1) + by_mean)


def _tested(ours: np.ndarray, theirs: np.ndarray, test: str) -> tuple[float, bool]:
    if test == "mann-whitney":
        found = compare(ours[None], theirs[None], paired=False)
        return found.p_value[0], found.first_is_better[0]
    ours, theirs = np.split(merge_ties(np.concatenate([ours, theirs])), 2)
    with np.errstate(invalid="ignore"):
        gains = np.where(ours == theirs, 0.0, theirs - ours)
    if not gains.any():
        return 1.0, False
    signed = np.zeros(len(gains))  # the test needs only the order, and these are finite
    signed[gains != 0] = stats.rankdata(np.abs(gains[gains != 0])) * np.sign(gains[gains != 0])
    if len(gains) <= _MAX_PERMUTED:  # SciPy's permutation test gives the same, but slowly
        return compare(np.zeros((1, len(gains))), signed[None], paired=True).p_value[0], signed.sum() > 0
    return stats.wilcoxon(signed).pvalue, signed.sum() > 0


def _check_seeds(data: CombinedRuns, ours: int, other: int) -> None:
    these, those = (data.rows["seed"][data.setting == setting] for setting in (ours, other))
    if these.isna().any() or those.isna().any() or these.tolist() != those.tolist():
        one, another = data.settings.iloc[ours], data.settings.iloc[other]
        raise InputError(
            f"test='wilcoxon' pairs runs by their seeds, but {one['label']} and {another['label']} do not have the "
            f"same ones on {one['problem_label']}. Use test='mann-whitney'."
        )
