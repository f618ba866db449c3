"""A table as CSV, Markdown and LaTeX, with labels escaped so that they stay text."""

import html
import re

import pandas as pd

from swarm.analysis.report.blocks import Table
from swarm.core.text import spreadsheet_text, terminal_text

_NUMERIC = re.compile(r"[<>]?-?[0-9][0-9,.]*(e[+-]?[0-9]+)?%?( of [0-9,]+)?|none|never|unknown|")
_MARKDOWN = re.compile(r"[\\`*_\[\]|$~]")
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # or they would join the \\ that ends the row before
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)


def rows_of(shown: pd.DataFrame) -> list[list[str]]:
    """The headings, and then the rows."""
    return [[terminal_text(str(cell)) for cell in row] for row in [shown.columns, *shown.to_numpy(dtype=object)]]


def numeric_columns(rows: list[list[str]]) -> list[bool]:
    return [all(map(_NUMERIC.fullmatch, column[1:])) for column in zip(*rows, strict=True)]


def as_csv(table: Table) -> str:
    frame = table.shown if table.exact is None else table.exact
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns.unique()
    frame = frame.copy()
    frame[texts] = frame[texts].map(_csv_cell)
    return frame.to_csv(index=False, header=list(map(_csv_cell, frame.columns)), lineterminator="\n")


def as_markdown(table: Table) -> str:
    rows = rows_of(table.shown)
    headings, *body = ([_MARKDOWN.sub(r"\\\g<0>", html.escape(cell, quote=False)) for cell in row] for row in rows)
    rule = ["--:" if is_numeric else "---" for is_numeric in numeric_columns(rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, rule, *body])


def as_latex(table: Table) -> str:
    rows = rows_of(table.shown)
    headings, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in rows)
    columns = "".join("r" if is_numeric else "l" for is_numeric in numeric_columns(rows))
    opening = [r"% TaskResources \usepackage{booktabs}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*opening, headings, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])


FORMATS = {"csv": ("CSV", as_csv), "md": ("Markdown", as_markdown), "tex": ("LaTeX", as_latex)}


def _csv_cell(cell: object) -> object:
    return spreadsheet_text(terminal_text(cell)) if isinstance(cell, str) else cell


def _latex_cell(cell: str) -> str:
    if cell.startswith("-") and _NUMERIC.fullmatch(cell):
        return f"$-${cell[1:].translate(_LATEX)}"
    return re.sub("-(?=-)", "-{}", cell.translate(_LATEX))
