"""swarm report: one page that says what the runs show."""

import argparse

from rich.console import Console
from rich.text import Text

from swarm.analysis.data.ioh_export import export_ioh
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.report.tuning import tuning_findings
from swarm.analysis.report.verdict import findings
from swarm.analysis.report.writing import publish
from swarm.cli.terminal import printable


def run(arguments: argparse.Namespace) -> int:
    console = Console(highlight=False)
    report = ReportData(list(arguments.outputs), arguments.claims)
    for finding in (*tuning_findings(report), *findings(report)):
        style = "bold yellow" if finding.warning else "bold"
        console.print(Text.assemble((printable(finding.lead), style), " ", printable(finding.text)), end="\n\n")
    page = publish(report, arguments.to)
    console.print(Text(printable(f"Report: {page}")), soft_wrap=True)
    if arguments.ioh:
        export_ioh(report.data, page.parent / "ioh")
        console.print(Text(printable(f"For IOHanalyzer: {page.parent / 'ioh'}")), soft_wrap=True)
    return 0
