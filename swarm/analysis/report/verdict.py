"""The opening of the report: what the runs show, and what they do not."""

from collections import Counter
from collections.abc import Iterable, Iterator

from swarm.analysis.data.code_versions import code_versions
from swarm.analysis.report.blocks import Paragraph, Section
from swarm.analysis.report.literature import published_findings, reported_findings
from swarm.analysis.report.problem_comparison import ProblemComparison, compare_on_problem, conclusion, p_value_text
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.report.settings import migration_findings
from swarm.analysis.statistics.pairwise import MAX_FOR_ALL_PAIRS
from swarm.analysis.statistics.summaries import infeasible_runs
from swarm.analysis.statistics.targets import idle_threshold_note
from swarm.core.text import counted, listed, number


def verdict(report: ReportData) -> Iterator[Section]:
    yield Section("Verdict", list(findings(report)))


def findings(report: ReportData) -> list[Paragraph]:
    comparisons = {problem: compare_on_problem(report, problem) for problem in report.problems}
    if report.in_detail:
        results = [Paragraph(conclusion(comparison), f"{problem}.") for problem, comparison in comparisons.items()]
    else:
        results = [Paragraph(_tally(comparisons), f"{len(report.problems):,} problems.")]
    literature = [*published_findings(report), *reported_findings(report)]
    return [
        *results,
        *_overall(report),
        *migration_findings(report),
        *literature,
        *_warnings(report, comparisons.values()),
    ]


def _tally(comparisons: dict[str, ProblemComparison]) -> str:
    won = {problem: each.leader["label"] for problem, each in comparisons.items() if each.has_winner}
    alone = [problem for problem, each in comparisons.items() if len(each.table) == 1]
    undecided = [problem for problem in comparisons if problem not in won and problem not in alone]
    sentences = []
    winners = Counter(won.values())
    for label, _ in winners.most_common(3):
        problems = [problem for problem, winner in won.items() if winner == label]
        sentences.append(f"{label} beats every other setting on {listed(problems, 8)}.")
    if rest := sum(wins for _, wins in winners.most_common()[3:]):
        sentences.append(f"Other settings win on {rest:,} more.")
    if undecided:
        sentences.append(f"There is no clear winner on {listed(undecided, 8)}.")
    if alone:
        where = "each" if len(alone) == len(comparisons) else listed(alone)
        sentences.append(f"Only one setting was run on {where}, so there is nothing to compare.")
        rates = {problem: comparisons[problem].leader["success"] for problem in alone}
        if len(alone) == len(comparisons) and all(rate >= 0 for rate in rates.values()):
            solved = [problem for problem, rate in rates.items() if rate > 0.5]
            sentences.append(f"Most runs reach the optimum on {listed(solved, 6) or 'none of them'}.")
    return " ".join(sentences)


def _overall(report: ReportData) -> Iterator[Paragraph]:
    ranks = report.ranks
    if ranks.empty:
        return
    first = ranks.iloc[0]
    leaders = ranks["label"][ranks["mean_rank"] == first["mean_rank"]].tolist()
    text = (
        f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank over {first['problems']:,} "
        f"problems: {first['mean_rank']:.2f}, among {len(ranks):,} settings."
    )
    test = f"Friedman's p {p_value_text(first['p_value'])}"
    near = ranks["label"][ranks["mean_rank"] - first["mean_rank"] < first["critical_difference"]].tolist()[1:]
    if first["p_value"] >= 0.05:
        text += f" The ranks do not show that any setting is better in general ({test})."
    elif near:
        text += (
            f" The ranks differ ({test}), but these problems are too few to show that {first['label']} would also be "
            f"ahead of {listed(near)} on others."
        )
    else:
        text += f" It is ahead of all others by more than the critical difference ({test})."
    yield Paragraph(text, "Overall.")


def _warnings(report: ReportData, comparisons: Iterable[ProblemComparison]) -> Iterator[Paragraph]:
    table = report.summary
    runs, failed = table["runs"].sum(), table["failed"].sum()
    budgets = table.groupby("problem_label", sort=False)["budget"].agg(["min", "max", "count", "size"])
    if len(unequal := budgets[(budgets["min"] != budgets["max"]).fillna(False)]):
        text = (
            f"On {listed(unequal.index)}, settings had from {unequal['min'].min():,} to {unequal['max'].max():,} "
            "evaluations per run, so a lead may come from the budget alone."
        )
        yield Paragraph(text, "Unequal budgets.", warning=True)
    if len(unknown := table["label"][table["budget"].isna()].unique()):
        text = f"The evaluations spent by {listed(unknown)} are not recorded, so the comparison may be unfair."
        yield Paragraph(text, "Unknown budgets.", warning=True)
    if failed:
        whose = listed(table["label"][table["failed"] > 0].unique())
        yield Paragraph(
            f"{failed:,} of {counted(runs, 'run')} failed ({whose}). They count as worst.", "Failed runs.", True
        )
    infeasible = infeasible_runs(table)
    if total := infeasible.sum():
        whose = listed(table["label"][infeasible > 0].unique())
        text = f"{total:,} of {counted(runs, 'run')} found no feasible point ({whose}). They count as worst."
        yield Paragraph(text, "Infeasible runs.", warning=True)
    if invalid := table["invalid_evaluations"].sum():
        where = listed(table["problem_label"][table["invalid_evaluations"] > 0].unique())
        text = f"{counted(invalid, 'evaluation')} failed, or gave NaN or an infinite value, on {where}."
        yield Paragraph(text, "Invalid values.", warning=True)
    if text := idle_threshold_note(report.data, table["success"]):
        yield Paragraph(text, "Threshold.", warning=True)
    for text in code_versions(report.data.settings, report.datasets):
        yield Paragraph(text, "One name.", warning=True)
    gap = (table["optimum"] - table["best"]).mask(table["maximize"], table["best"] - table["optimum"])
    if len(
        beyond := table[
            gap > 1e-6 * table["optimum"].abs().mask(table["optimum"] == 0, table["worst"].abs().clip(upper=1))
        ]
    ):
        row = beyond.iloc[0]
        text = f"{row['label']} reached {number(row['best'])} on {row['problem_label']}."
        yield Paragraph(f"{text} Check the problem and its stated optimum.", "Beyond the optimum.", warning=True)
    if lacking := [comparison for comparison in comparisons if comparison.lacks_runs]:
        worst = max(lacking, key=lambda comparison: comparison.runs_needed)
        text = f"A paired test among {len(worst.table):,} settings needs at least {worst.runs_needed} runs of each."
        yield Paragraph(text, "Too few runs.", warning=True)
    if (most := table.groupby("problem_label").size().max()) > MAX_FOR_ALL_PAIRS:
        text = (
            f"The best of {most:,} settings looks better than it is. Run it again on other seeds before you quote it."
        )
        yield Paragraph(text, "Many settings.", warning=True)
    if len(report.problems) == 1 and len(table) > 1 and table["feasible"].any():
        yield Paragraph("These runs cover one problem, and say nothing of how the settings do on others.", "Scope.")
