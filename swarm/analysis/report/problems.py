"""The results: over all problems, and then on each."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from swarm.analysis import plots
from swarm.analysis.data.combined import CombinedRuns
from swarm.analysis.data.labels import override_text, problem_keys
from swarm.analysis.plots.replay import plane_problem, replayable
from swarm.analysis.report.blocks import Block, Paragraph, Plot, Section, Table
from swarm.analysis.report.problem_comparison import ProblemComparison, compare_on_problem, conclusion
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.statistics.best_runs import best_runs
from swarm.core.errors import InputError
from swarm.core.text import number, percent, result

_MAX_REPLAYED = 200_000  # evaluations


def overview(report: ReportData) -> Iterator[Section]:
    if len(report.problems) < 2:
        return
    rows = []
    for problem in report.problems:
        comparison = compare_on_problem(report, problem)
        leader, rivals = comparison.leader, len(comparison.against)
        beaten = f"{rivals - len(comparison.unbeaten):,} of {rivals:,}" if rivals else ""
        label = leader["label"] if leader["feasible"] else "none"
        cells = [
            result(leader["median"], leader["optimum"]),
            number(leader["optimum"]),
            percent(leader["success"]),
            beaten,
        ]
        rows.append([problem, label, *cells])
    shown = pd.DataFrame(rows, columns=["problem", "first by median", "median", "optimum", "success", "others beaten"])
    blocks: list[Block] = [Table("leaders", "The leading setting on each problem", shown)]
    if len(ranks := report.ranks):
        draw = partial(plots.critical_difference, report.data)
        blocks.append(Plot("ranks", "Mean ranks over the problems, by median result.", draw))
        shown = pd.DataFrame({"setting": ranks["label"], "mean rank": ranks["mean_rank"].map("{:.2f}".format)})
        blocks.append(Table("ranks", "Mean ranks", shown, ranks, folded=True))
    if len(report.drawn) < len(report.problems):
        text = (
            f"Only the first {len(report.drawn)} of the {len(report.problems):,} problems have a section below. "
            "The full tables cover them all, and swarm.analysis.plots draws any of them."
        )
        blocks.append(Paragraph(text))
    yield Section("All problems", blocks)


def each_problem(report: ReportData) -> Iterator[Section]:
    best = best_runs(report.data, report.drawn)
    for problem in report.drawn:
        comparison = compare_on_problem(report, problem)
        opening = [] if report.in_detail else [Paragraph(conclusion(comparison))]  # otherwise it is in the verdict
        results = _results(problem, comparison, _unlabelled_keys(report, problem))
        design = [Paragraph(best[problem], "Best run.")] if problem in best else []
        yield Section(problem, [*opening, results, *design, *_pictures(report, problem)])


def _unlabelled_keys(report: ReportData, problem: str) -> str:
    """The problem's keys that its label leaves out, such as a dimension that all the runs share."""
    keys = report.data.keys
    values = keys.loc[report.standings[problem].index[0], problem_keys(keys)].dropna()
    pairs = [
        f"{key.partition('.')[2]}={override_text(value)}" for key, value in values.items() if "fingerprint" not in key
    ]
    unsaid = [pair for pair in pairs if pair not in problem]
    return f" ({', '.join(unsaid)})" if unsaid else ""


def _results(problem: str, comparison: ProblemComparison, particulars: str) -> Table:
    table, leader = comparison.table, comparison.leader
    columns = {"setting": table["label"], "runs": table["runs"].map("{:,}".format)}
    if table["budget"].nunique(dropna=False) > 1:
        columns["budget"] = table["budget"].map(lambda budget: "unknown" if pd.isna(budget) else f"{budget:,.0f}")
    columns |= {
        name: table[name].apply(result, args=(leader["optimum"],)) for name in ("best", "median", "mean", "worst")
    }
    columns["std"] = table["std"].map(partial(number, digits=3))
    caption = f"Final results on {problem}{particulars}, {'highest' if leader['maximize'] else 'lowest'} median first."
    if (table["feasible"] < 1).any():
        columns["feasible"] = table["feasible"].map(percent)
        caption += " An infeasible or failed run has no value, so a statistic that rests on it is “none”."
    if table["failed"].any():
        columns["failed"] = table["failed"].map("{:,}".format)
    if table["success"].notna().any():
        columns["success"] = table["success"].map(percent)
        caption += f" A success ends {comparison.target}."
    if len(table) > 1:
        columns["p"] = table["label"].map(comparison.against["p_holm"]).astype(float).map(partial(number, digits=2))
        caption += " p is against the first row, with Holm's correction."
    return Table(f"results-{problem}", caption, pd.DataFrame(columns), table)


def _pictures(report: ReportData, problem: str) -> Iterator[Plot]:
    table, part = report.standings[problem], report.part(problem)
    if not table["feasible"].any():
        return
    traced = part.is_traced().any()
    if traced:
        draw = partial(plots.convergence, report.data, problem=problem)
        yield Plot(f"convergence-{problem}", "The best value so far, against evaluations.", draw)
    if report.in_detail and traced and not (table["success"] == 0).all():
        caption = f"How soon runs come {report.target_text(problem)}."
        yield Plot(f"ecdf-{problem}", caption, partial(plots.ecdf, report.data, problem=problem))
    if report.in_detail or len(table) > 1:
        yield Plot(f"boxes-{problem}", "Where the runs end.", partial(plots.boxes, part))
    if report.in_detail and part.rows["seconds"].notna().any():
        yield Plot(f"times-{problem}", "The time that a run takes.", partial(plots.run_times, part))
    if (report.in_detail or len(table) == 1) and (mapped := _mappable(part)):
        yield Plot(
            f"path-{problem}", "The path of the best point in one run, replayed.", partial(plots.contour, mapped)
        )
        if len(report.problems) == 1:
            yield Plot(f"surface-{problem}", "The objective.", partial(plots.surface, part), "3d")


def _mappable(part: CombinedRuns) -> CombinedRuns | None:
    """The settings whose runs are quick and safe to repeat, if the problem is a built-in one of two variables."""
    try:
        plane_problem(part, None)
    except InputError:
        return None
    chosen = replayable(part) & (part.budget <= _MAX_REPLAYED) & (part.total(~part.rows["failed"]) > 0)
    return part.subset(part.settings["setting_id"][chosen]) if chosen.any() else None
