"""Friedman's test on ranks over many problems, as in Demšar (2006), Journal of Machine Learning Research 7."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats

from swarm.analysis.data.combined import RunSources, combine
from swarm.analysis.statistics.multiple_testing import check_alpha
from swarm.analysis.statistics.samples import Samples
from swarm.analysis.statistics.ties import merge_ties, rounded_losses


def friedman(data: RunSources, alpha: float = 0.05) -> pd.DataFrame:
    """Each label's mean rank by median over the problems, best first, with Friedman's test and Nemenyi's difference.

    Ranks need a full table, so they cover the largest one that is found; a label outside it has no `mean_rank`. With
    fewer than two problems or labels there is no test. The last four columns are the same in every row.
    `alpha` is the level of the critical difference, and `data` anything that `combine` takes.

    >>> analysis.friedman(results)[["label", "mean_rank"]]
               label  mean_rank
    0             de        1.0
    1  random_search        2.0
    """
    check_alpha(alpha)
    data = combine(data)
    settings = data.table(median=Samples(rounded_losses(data), data.setting).quantile(0.5))
    ranked = _full_table(settings)
    medians = ranked.pivot(index="problem_label", columns="label", values="median")
    problems, labels = medians.shape
    ranks = stats.rankdata(merge_ties(medians.to_numpy(dtype=float)), axis=1)
    statistic = p_value = difference = np.nan
    if problems > 1 and labels > 1:
        centred = ranks - (labels + 1) / 2  # in this form the statistic allows for ties
        statistic = (labels - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum() if centred.any() else 0.0
        p_value = stats.chi2.sf(statistic, labels - 1)
        quantile = stats.studentized_range.ppf(1 - alpha, labels, np.inf)
        difference = quantile * np.sqrt(labels * (labels + 1) / (12 * problems))
    budgets = ranked.groupby("problem_label")["budget"].nunique()
    table = pd.DataFrame({"label": settings["label"].unique()})
    table["mean_rank"] = table["label"].map(pd.DataFrame(ranks, columns=medians.columns).mean())
    table["problems"] = np.where(table["mean_rank"].notna(), problems, 0)
    return table.sort_values("mean_rank", kind="stable", ignore_index=True).assign(
        statistic=statistic,
        p_value=p_value,
        critical_difference=difference,
        equal_budgets=bool((budgets == 1).all() and ranked["budget"].notna().all()),
    )


def _full_table(settings: pd.DataFrame) -> pd.DataFrame:
    """The largest complete table of labels by problems that can be tested.

    The candidates are the labels that all problems have, and those of each single problem.
    """
    sets = Counter(frozenset(labels) for _, labels in settings.groupby("problem_label", sort=False)["label"])
    if not sets:
        return settings

    def coverage(labels: frozenset[str]) -> tuple[bool, bool, int]:
        problems = sum(count for others, count in sets.items() if labels <= others)
        return len(labels) > 1, problems > 1, len(labels) * problems

    chosen = max([frozenset.intersection(*sets), *(labels for labels, _ in sets.most_common(20))], key=coverage)
    cells = settings[settings["label"].isin(chosen)]
    return cells[cells.groupby("problem_label")["label"].transform("size") == len(chosen)]
