"""Which problem, settings and run a plot shows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swarm.analysis.data.combined import CombinedRuns, RunSources, combine
from swarm.analysis.statistics.summaries import best_first, infeasible_runs, summary
from swarm.core.errors import InputError, suggest
from swarm.core.text import counted
from swarm.problems.problem import Problem

_MAX_SHOWN_IN_FULL = 30  # settings; of more than this, a plot shows just the best few
_SHOWN_OF_MANY = 10

Chosen = Problem | str | None  # a problem's label, or a user's own Problem; None where the runs cover only one


class Run(NamedTuple):
    run_id: str
    seed: int
    best_value: float
    setting: pd.Series
    store: Any
    words: str  # which run this is, for a caption


def on_problem(data: RunSources, problem: Chosen) -> CombinedRuns:
    data = combine(data)
    labels, names = data.settings["problem_label"], data.settings["problem"]
    if not len(labels):
        raise InputError("There are no runs to plot. Run the sweep first.")
    name = problem.name if isinstance(problem, Problem) else problem
    if labels.nunique() == 1 and not isinstance(problem, str):
        return data
    if name is None:
        raise InputError(f"The runs cover several problems. Choose one, as in problem={labels.iloc[0]!r}.")
    chosen = labels == name if (labels == name).any() else names == name
    if labels[chosen].nunique() != 1:
        known = set(labels[chosen] if chosen.any() else labels)
        raise InputError(f"problem={name!r} does not name one problem of the runs. {suggest(str(name), known)}")
    return data if chosen.all() else data.subset(data.settings["setting_id"][chosen])


def standings(data: CombinedRuns) -> pd.DataFrame:
    """The summary, best first, with a `remark` on the runs that have no result. The index is the row in `settings`."""
    table = best_first(summary(data, intervals=False))
    return table.assign(remark=list(map(_remark, table["runs"], infeasible_runs(table), table["failed"])))


def count_shown(settings: int, most: int | None) -> int:
    if most is None:
        return settings if settings <= _MAX_SHOWN_IN_FULL else _SHOWN_OF_MANY
    if not isinstance(most, int) or most < 1:
        raise InputError(f"most cannot be {most!r}. Give a number of settings, at least 1.")
    return most


def best_settings(table: pd.DataFrame, most: int | None, control: str | None = None) -> tuple[pd.DataFrame, str]:
    """The first rows of `standings` with the control's, and a sentence about the others."""
    most = count_shown(len(table), most)
    if len(table) <= most:
        return table, ""
    is_shown = (np.arange(len(table)) < most) | (table["label"] == control).to_numpy()
    rest = table[~is_shown]
    lacking = round((rest["runs"] * (1 - rest["feasible"])).sum())
    also = f"; the others have {counted(lacking, 'infeasible or failed run')}" if lacking else ""
    return table[is_shown], f"The best {most} of {len(table):,} settings{also}."


def labels_with_remarks(table: pd.DataFrame) -> list[str]:
    return [f"{label} ({remark})" if remark else label for label, remark in table[["label", "remark"]].to_numpy()]


def choose_run(data: CombinedRuns, eligible: np.ndarray, run_id: str | None) -> Run | None:
    """The run with this id, or else the median run of the best of the `eligible` settings. It has not failed."""
    rows = data.rows[eligible[data.setting] & ~data.rows["failed"].to_numpy()]
    if run_id is not None:
        rows = rows[rows["run_id"].str.startswith(run_id)]
        if len(rows) != 1:
            raise InputError(f"run_id={run_id!r} does not name one run that this plot can show. Copy an id from .runs.")
    if not len(rows):
        return None
    order = standings(data).index
    best = order[order.isin(rows["setting"])][0]
    own = rows.index[rows["setting"] == best]
    row = rows.loc[own[np.argsort(data.loss[own], kind="stable")[(len(own) - 1) // 2]]]
    setting = data.settings.iloc[best]
    words = f"{setting['label']}, seed {row['seed']}{', its median run' if len(own) > 1 else ''}"
    words += "." if row["feasible"] else " (infeasible)."
    return Run(row["run_id"], int(row["seed"]), row["best_value"], setting, data.stores[row["store"]], words)


def _remark(runs: int, infeasible: int, failed: int) -> str:
    kinds = (("infeasible", infeasible), ("failed", failed))
    return ", ".join(f"{amount:,} of {runs:,} {kind}" for kind, amount in kinds if amount)
