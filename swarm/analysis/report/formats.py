"""A table as CSV and Markdown, with labels escaped so that they stay text."""

import html
import re

import pandas as pd

from swarm.analysis.report.blocks import Table
from swarm.core.text import spreadsheet_text, terminal_text

NUMERIC = re.compile(r"[<>]?-?[0-9][0-9,.]*(e[+-]?[0-9]+)?%?( of [0-9,]+)?|none|never|unknown|")
_MARKDOWN = re.compile(r"[\\`*_\[\]|$~]")


def rows_of(shown: pd.DataFrame) -> list[list[str]]:
    """The headings, and then the rows."""
    return [[terminal_text(str(cell)) for cell in row] for row in [shown.columns, *shown.to_numpy(dtype=object)]]


def numeric_columns(rows: list[list[str]]) -> list[bool]:
    return [all(map(NUMERIC.fullmatch, column[1:])) for column in zip(*rows, strict=True)]


def as_csv(table: Table) -> str:
    frame = table.shown if table.exact is None else table.exact
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns.unique()
    frame = frame.copy()
    frame[texts] = frame[texts].map(_csv_cell)
    return frame.to_csv(index=False, header=list(map(_csv_cell, frame.columns)), lineterminator="\n")


def as_markdown(table: Table) -> str:
    rows = rows_of(table.shown)
    headings, *body = ([_MARKDOWN.sub(r"\\\g<0>", html.escape(cell, quote=False)) for cell in row] for row in rows)
    for row, column in table.bold:
        body[row][column] = f"**{body[row][column]}**"
    rule = ["--:" if is_numeric else "---" for is_numeric in numeric_columns(rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, rule, *body])


def _csv_cell(cell: object) -> object:
    return spreadsheet_text(terminal_text(cell)) if isinstance(cell, str) else cell
