"""swarm report: one page that says what the runs show."""

import argparse
import os
import re
from typing import Any

from rich.console import Console
from rich.text import Text

from swarm.analysis.data.external import parse_value
from swarm.analysis.data.ioh_export import export_ioh
from swarm.analysis.data.run_file import RunsFile
from swarm.analysis.report.control import control_findings
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.report.tuning import tuning_findings
from swarm.analysis.report.verdict import findings
from swarm.analysis.report.writing import publish
from swarm.cli.terminal import printable


def run(arguments: argparse.Namespace) -> int:
    console = Console(highlight=False)
    options = arguments.control, arguments.tolerance, arguments.test, arguments.correction
    report = ReportData(_sources(arguments.outputs), arguments.claims, *options)
    for finding in (*control_findings(report), *tuning_findings(report), *findings(report)):
        style = "bold yellow" if finding.warning else "bold"
        console.print(Text.assemble((printable(finding.lead), style), " ", printable(finding.text)), end="\n\n")
    page = publish(report, arguments.to)
    console.print(Text(printable(f"Report: {page}")), soft_wrap=True)
    if arguments.ioh:
        export_ioh(report.data, page.parent / "ioh")
        console.print(Text(printable(f"For IOHanalyzer: {page.parent / 'ioh'}")), soft_wrap=True)
    return 0


def _sources(words: list[str]) -> list[Any]:
    """The paths. Each key=value says something that the file before it leaves out."""
    found: list[tuple[str, dict[str, Any]]] = []
    for word in words:
        if found and (fact := re.fullmatch(r"([\w.]+)=(.+)", word)) and not os.path.exists(word):
            found[-1][1][fact[1]] = fact[2] if fact[1] in ("algorithm", "problem") else parse_value(fact[2])
        else:
            found.append((word, {}))
    return [RunsFile(path, **facts) if facts else path for path, facts in found]
