"""Runs whose evaluations were logged: the best design, progress call by call, and where calls failed."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from swarm.analysis.plots.evaluations import failure_map, progress_by_call
from swarm.analysis.report.appendix import last_line
from swarm.analysis.report.blocks import Block, Paragraph, Plot, Section, Table
from swarm.analysis.report.report_data import ReportData
from swarm.core.text import counted, duration, number, value_text
from swarm.dataset.results import Results

_MAX_SHOWN = 3  # problems


def logged_runs(report: ReportData) -> Iterator[Section]:
    data = report.data
    for problem in report.problems[:_MAX_SHOWN]:
        own = data.rows[(data.settings["problem_label"] == problem).to_numpy()[data.setting] & data.in_folder]
        for run in own.index[data.loss[own.index].argsort(kind="stable")[:1]]:
            row, setting = data.rows.loc[run], data.settings.iloc[data.setting[run]]
            calls = Results(data.stores[row["store"]], {setting["setting_id"]: [row["seed"]]}).evaluations
            if len(calls):
                which = f"{setting['label']} with seed {row['seed']}{', the best run' if len(own) > 1 else ''}"
                yield Section(f"Calls on {problem}", list(_blocks(problem, which, calls, setting["maximize"])))


def _blocks(problem: str, which: str, calls: pd.DataFrame, maximize: bool) -> Iterator[Block]:
    failed = calls[calls["status"] != "ok"]
    yield Paragraph(
        f"{which}: {counted(len(calls), 'evaluation')}, of which {calls['feasible'].sum():,} were feasible and "
        f"{len(failed):,} failed. A call typically took {duration(calls['seconds'].median())}."
    )
    if len(feasible := calls[calls["feasible"]]):
        best = feasible.loc[feasible["value"].idxmax() if maximize else feasible["value"].idxmin()]
        design = best.get("design") or {f"x{index}": value for index, value in enumerate(best["x"].tolist(), 1)}
        shown = pd.DataFrame({"variable": list(design), "value": list(map(value_text, design.values()))})
        caption = f"The best design, with the value {number(best['value'], 10)}, from evaluation {best['evaluation']:,}"
        yield Table(f"design-{problem}", caption, shown)
    yield Plot(
        f"calls-{problem}", "Each evaluation, and the best so far.", partial(progress_by_call, calls, problem, maximize)
    )
    if len(failed):
        yield Plot(f"failed-calls-{problem}", "Where calls failed.", partial(failure_map, calls, problem))
        errors = failed.assign(error=failed["error"].map(last_line)).groupby(["status", "error"], sort=False)
        shown = errors["evaluation"].agg(["size", "first"]).sort_values("size", ascending=False).reset_index()
        shown = shown.astype(str).set_axis(["status", "error", "calls", "first at"], axis=1)
        yield Table(f"call-errors-{problem}", "The log's error and output columns have the whole text", shown)
