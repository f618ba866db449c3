"""Is the control better? The opening of a report that names one."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from swarm.analysis.report.blocks import Paragraph, Section, Table
from swarm.analysis.report.report_data import ReportData
from swarm.core.text import counted, listed, percent


def control(report: ReportData) -> Iterator[Section]:
    if report.data.control:
        yield Section(f"Is {report.data.control} better?", [*control_findings(report), _table(report)])


def control_findings(report: ReportData) -> list[Paragraph]:
    name = report.data.control
    if not name:
        return []
    totals, ranks = _totals(report), _mean_ranks(report)
    if totals.empty:
        return [Paragraph("No other setting was run on its problems, so nothing can be said.", f"Is {name} better?")]
    lead = totals["+"] - totals["-"]
    groups = {"It wins more problems than it loses against": lead > 0, "It loses more than it wins against": lead < 0}
    groups["It is level with"] = lead == 0
    scores = totals.apply(lambda row: f"{row.name} ({row['+']}/{row['=']}/{row['-']})", axis=1)
    sentences = [f"{words} {listed(scores[chosen].tolist(), 12)}." for words, chosen in groups.items() if chosen.any()]
    sentences.append("In brackets: the problems on which it is significantly better, no different, and worse.")
    if name in ranks:
        place = f"place {1 + (ranks < ranks[name]).sum()} of {len(ranks)}"
        sentences.append(f"Its mean rank is {ranks[name]:.2f}, in {place}.")
    if (totals["-"] == 0).all() and (totals["+"] > 0).all():
        answer = "Yes" if (totals["="] == 0).all() else "On some problems, and nowhere worse"
    else:
        answer = "Not shown" if (totals[["+", "-"]] == 0).all(axis=None) else "In part" if totals["+"].any() else "No"
    return [Paragraph(" ".join(sentences), f"Is {name} better? {answer}.")]


def _totals(report: ReportData) -> pd.DataFrame:
    tested = report.comparison.dropna(subset="p_value")
    counts = pd.crosstab(tested["label"], tested["sign"])
    return counts.reindex(index=tested["label"].unique(), columns=["+", "=", "-"], fill_value=0)


def _mean_ranks(report: ReportData) -> pd.Series:
    """Over the problems on which every setting was run."""
    return report.comparison.pivot(index="problem_label", columns="label", values="rank").dropna().mean().dropna()


def _table(report: ReportData) -> Table:
    rows, name = report.comparison, report.data.control
    labels = [name, *(label for label in rows["label"].unique() if label != name)]
    as_errors = bool((report.data.accuracy > 0).all() and rows["mean_error"].notna().all())
    cells, bold = [], []
    for place, (problem, own) in enumerate(rows.groupby("problem_label", sort=False)):
        means = own["mean_error" if as_errors else "mean"]
        digits = next((n for n in range(2, 7) if means.map(f"{{:.{n}e}}".format).nunique() >= own["rank"].nunique()), 6)
        texts = {
            row.label: _cell(row, mean, 2 if as_errors else digits)
            for row, mean in zip(own.itertuples(), means, strict=True)
        }
        cells.append([problem, *(texts.get(label, "") for label in labels)])
        best = own["label"][(own["rank"] == own["rank"].min()) & (own["feasible"] > 0)]
        bold += [(place, 1 + labels.index(label)) for label in best]
    totals, ranks = _totals(report), _mean_ranks(report)
    cells.append(
        ["+/=/-", *("/".join(map(str, totals.loc[label])) if label in totals.index else "" for label in labels)]
    )
    cells.append(["mean rank", *(f"{ranks[label]:.2f}" if label in ranks else "" for label in labels)])
    test = {"mann-whitney": "Mann-Whitney's test", "wilcoxon": "Wilcoxon's signed-rank test"}[report.test]
    test += ", with Holm's correction" if report.correction else ""
    runs = f" over {counted(rows['runs'].iloc[0], 'run')}" if rows["runs"].nunique() == 1 else ""
    caption = (
        f"Mean {'error' if as_errors else 'result'} (standard deviation){runs}, the best in bold. +: {name} is better "
        f"at 5% by {test}; -: it is worse; =: "
        "no difference is shown. Ranks are by the mean."
    )
    return Table("comparison", caption, pd.DataFrame(cells, columns=["problem", *labels]), bold=bold)


def _cell(row: Any, mean: float, digits: int) -> str:
    result = f"{mean + 0.0:.{digits}e}" + ("" if math.isnan(row.std) else f" ({row.std:.1e})")
    result = result if row.feasible == 1 else f"({percent(row.feasible)} feasible)"
    return result if math.isnan(row.p_value) else f"{result} {row.sign}"
