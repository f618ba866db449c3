import csv
import html
import io

import pandas as pd
from markdown_it import MarkdownIt

from swarm.analysis.report.blocks import Table
from swarm.analysis.report.formats import as_csv, as_markdown
from swarm.analysis.report.latex import as_latex
from tests.analysis.plots.runs import HOSTILE


def table(labels):
    return Table("name", "caption", pd.DataFrame({"=heading": labels, "value": "-1.5"}))


def test_markdown_renders_each_label_as_it_is():
    labels = [*HOSTILE, "a|b", "*x*", "[a](b)", "`c`", "&amp;"]
    rendered = MarkdownIt().enable("table").render(as_markdown(table(labels)))
    assert [label for label in labels if f"<td>{html.escape(label)}</td>" not in rendered] == []


def test_csv_holds_no_formula_and_keeps_numbers():
    rows = list(csv.reader(io.StringIO(as_csv(table(["=1+1", "@a", 'b,"c"'])))))
    assert rows == [["'=heading", "value"], ["'=1+1", "-1.5"], ["'@a", "-1.5"], ['b,"c"', "-1.5"]]


def test_latex_holds_no_command():
    lines = as_latex(table(["a_b & 50%", "$x", r"\input{f}", "[1] <a--b>"])).splitlines()
    assert lines[1] == r"\begin{tabular}{lr}"
    assert [line.removesuffix(r" & $-$1.5 \\") for line in lines[5:9]] == [
        r"a\_b \& 50\%",
        r"\$x",
        r"\textbackslash{}input\{f\}",
        r"{[}1{]} \textless{}a-{}-b\textgreater{}",
    ]
