"""From another tool's table to a row for each run. No sign of a bad run, and no telling column, is passed over."""

import re
import warnings

import numpy as np
import pandas as pd

from swarm.analysis.data import run_columns
from swarm.analysis.data.run_columns import is_setting_column, squeezed
from swarm.core.errors import InputError
from swarm.core.text import listed

_OK = re.compile(
    r"ok|success(ful)?|succeeded|done|finished|completed?|converged|optimal|feasible|solved|valid|good|true|stopped|"
    r"budget(spent|exhausted)?|max(iter|iters|iterations|evals|fes)(reached)?|"
)
_INFEASIBLE = re.compile(r"(infeasible|notfeasible|unfeasible|invalid|violated)")
_FAILED = re.compile(
    r"fail(ed|ure)?|error|crash(ed)?|timeout|timedout|killed|aborted|diverged|exception|cancell?ed|oom"
)
_USED = {"run", "status", "error", "exit_code", "is_error", *run_columns.COUNTS, *run_columns.MEASURES}
_USED |= {*run_columns.FLAGS, *run_columns.TEXTS}
_DOUBTS = ("success", "converged", "ok", "solved")


def as_runs(table: pd.DataFrame, origin: str) -> pd.DataFrame:
    """A table whose columns have their standard names, with `status` and `feasible` set from all that it says."""
    if "best_value" not in table and "error" in table and pd.api.types.is_numeric_dtype(table["error"]):
        table = table.rename(columns={"error": "best_value"}).assign(is_error=True)
    if "problem" not in table and "function" in table:
        table = table.assign(problem="F" + table["function"].astype(str)).drop(columns="function")
    elif "function" in table and table.groupby("problem")["function"].nunique().max() == 1 < table["problem"].nunique():
        table = table.drop(columns="function")  # it only numbers the names
    if "run" in table:
        table = table[
            ~table["run"].map(lambda run: run_columns.is_statistic(run) or squeezed(run) in ("best", "min", "max"))
        ]
    if missing := [name for name in ("algorithm", "problem", "best_value") if name not in table]:
        raise InputError(
            f"{origin} lacks {listed(missing)}. Give a row for each run, with algorithm, problem and best_value."
        )
    if not {"run", "seed"} & {*table} and (statistics := list(filter(run_columns.is_statistic, table))):
        raise InputError(
            f"{origin} has a column {statistics[0]!r}, so its rows seem to be statistics and not runs. Give a row for "
            "each run; if it has, add a column `run`."
        )
    return _with_telling_columns(_with_status(table, origin), origin)


def _with_status(table: pd.DataFrame, origin: str) -> pd.DataFrame:
    def flag(name: str, default: bool) -> np.ndarray:
        return (
            table[name].astype("boolean").to_numpy(bool, na_value=default)
            if name in table
            else np.full(len(table), default)
        )

    failed, feasible = flag("failed", False), flag("feasible", True) & ~flag("infeasible", False)
    if "status" in table:
        words = table["status"].fillna("").astype(str)
        for word in words.unique():
            if _INFEASIBLE.fullmatch(squeezed(word)):
                feasible = feasible & (words != word)
            elif _FAILED.fullmatch(squeezed(word)):
                failed = failed | (words == word)
            elif not _OK.fullmatch(squeezed(word)):
                raise InputError(
                    f"{origin} has the status {word!r:.40}, which could be good or bad. Write ok, infeasible or failed."
                )
    if "violation" in table:
        broken = table["violation"].astype(float).gt(0).to_numpy()
        if "feasible" not in table:
            feasible = feasible & ~broken
        elif (broken & feasible).any():
            warnings.warn(
                f"{origin} marks some runs feasible that have a violation. They count as feasible.", stacklevel=1
            )
    if "exit_code" in table:
        failed = failed | table["exit_code"].fillna(0).ne(0)
    if "error" in table and not pd.api.types.is_numeric_dtype(table["error"]):
        texts = table["error"].fillna("").astype(str).str.casefold()
        failed = failed | ~(texts.isin(["", "false", "no", "none"]) | pd.to_numeric(texts, errors="coerce").notna())
    for name in (name for name in table if squeezed(name) in _DOUBTS):
        if table[name].astype(str).str.casefold().isin(["false", "no", "0", "0.0"]).any():
            warnings.warn(
                f"{origin} has runs whose {name} is false. They count with their values. If they are infeasible or "
                "failed, rename the column to feasible, or add a column status.",
                stacklevel=1,
            )
    return table.assign(status=np.where(failed, "failed", "ok"), feasible=feasible)


def _with_telling_columns(table: pd.DataFrame, origin: str) -> pd.DataFrame:
    """An unknown column becomes a key if runs repeat without it, or if its values sort the runs into groups."""
    unknown = [name for name in table if name not in _USED and not is_setting_column(name)]
    keys = {name: key for name in unknown if squeezed(name) not in _DOUBTS and (key := run_columns.key_for(str(name)))}
    if not keys or table.empty:
        return table
    setting = _codes(table, [name for name in table if is_setting_column(name)])
    identity = [name for name in ("run", "seed") if name in table and table[name].notna().all()]
    run = _codes(table, identity) if identity else np.arange(len(table))
    taken, ignored = {}, []
    for name, key in sorted(keys.items(), key=lambda pair: table[pair[0]].astype(str).nunique()):
        finer = _paired(setting, own := _codes(table, [name]))
        if finer.max() == setting.max():
            continue
        is_a_factor = np.bincount(finer).min() > 1 and _paired(finer, run).max() + 1 > 1.5 * (finer.max() + 1)
        if is_a_factor or (_paired(finer, run).max() > _paired(setting, run).max() and 2 * own.max() < len(table)):
            taken[name], setting = key, finer
        else:
            ignored.append(str(name))
    if taken:
        warnings.warn(
            f"In {origin}, runs are told apart by {listed(list(map(str, taken)))}, read as "
            f"{listed(list(taken.values()))}. Head it algorithm.NAME or problem.NAME to say which it belongs to, or "
            "drop it to pool the runs.",
            stacklevel=1,
        )
    if ignored:
        warnings.warn(
            f"In {origin}, runs differ in {listed(ignored, 6)}, which is not used. If it is a setting, head it "
            "algorithm.NAME or problem.NAME; if it shows bad runs, add a column feasible or status.",
            stacklevel=1,
        )
    return table.rename(columns=taken)


def _codes(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    codes = np.zeros(len(table), dtype=np.int64)
    for name in names:
        codes = _paired(codes, pd.factorize(table[name].astype(str), use_na_sentinel=False)[0])
    return codes


def _paired(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return pd.factorize(these * (those.max() + 1) + those)[0]
