"""swarm audit: do published designs do what is claimed for them?"""

import argparse
import csv
import math
import sys
from collections import Counter
from decimal import Decimal

from rich.console import Console
from rich.table import Table
from rich.text import Text

from swarm.analysis.data.printed_numbers import printed_text
from swarm.analysis.published.auditing import Finding, audit_claims, finding_columns
from swarm.analysis.published.verdicts import COST_MISMATCH, HOLDS, INFEASIBLE, NOT_CHECKABLE
from swarm.cli.terminal import printable
from swarm.core.text import spreadsheet_text
from swarm.planning.lookup import find_problem

_STYLES = {HOLDS: "green", INFEASIBLE: "red", COST_MISMATCH: "yellow", NOT_CHECKABLE: "dim"}


def run(arguments: argparse.Namespace) -> int:
    problem = find_problem(arguments.problem, arguments.overrides)
    findings = audit_claims(arguments.file, problem)
    if arguments.format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        for cells in [finding_columns(problem), *(finding.cells() for finding in findings)]:
            writer.writerow(map(_csv_cell, cells))
    else:
        _show(findings)
    return 0


def _csv_cell(cell: str | Decimal | float) -> str:
    if isinstance(cell, str):
        return spreadsheet_text(printable(cell))
    return printed_text(cell) if isinstance(cell, Decimal) else "" if math.isnan(cell) else repr(cell)


def _show(findings: list[Finding]) -> None:
    console = Console(highlight=False)
    for variant in dict.fromkeys(finding.variant for finding in findings):
        console.print(Text(f"Designs for {printable(variant)}", style="bold"))
        console.print(_table([finding for finding in findings if finding.variant == variant]))
        console.print()
    counts = Counter(finding.judgement.verdict for finding in findings)
    console.print(
        "Verdicts: "
        + ", ".join(
            f"{counts[verdict]} {verdict}" for verdict in _STYLES if counts[verdict] or verdict != NOT_CHECKABLE
        )
        + "."
    )
    console.print("A printed number stands for anything within one unit of its last digit, so a")
    console.print("row can hold although, exactly as printed, it breaks a constraint slightly.")


def _table(findings: list[Finding]) -> Table:
    rows = [
        [
            printable(claim.label),
            printed_text(claim.cost),
            _to_digits_of(claim.cost, judgement.recomputed_cost) if claim.has_design else "",
            printable(judgement.worst_constraint) or "none" * claim.has_design,
            f"{judgement.violation:.1e}" if judgement.violation and claim.has_design else "",
            judgement.verdict,
        ]
        for claim, judgement, _ in findings
    ]
    table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="dim")
    for index, heading in enumerate(("label", "printed", "recomputed", "worst broken", "by", "verdict")):
        # Only the names shrink when space is short, and they wrap instead of being cut.
        justify_right = index in (1, 2, 4)
        table.add_column(heading, justify="right" if justify_right else "left", overflow="fold", no_wrap=index % 3 > 0)
    for *cells, verdict in rows:
        table.add_row(*map(Text, cells), Text(verdict, style=_STYLES[verdict]))
    return table


def _to_digits_of(printed: Decimal, value: float) -> str:
    """`value` with as many digits as the printed cost, but from 7 to 12."""
    return f"{value:#.{min(max(len(printed.as_tuple().digits), 7), 12)}g}".rstrip(".")
