"""A file as rows of cells, before anything is known of what they mean."""

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from swarm.errors import InputError
from swarm.text import decode

MAX_BYTES = 2_000_000
MAX_ROWS = 5_000
MAX_COLUMNS = 2_000

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", "&", SPACES)
# Where spaces part the columns, "Best cost" and "R (in)" are still one heading each.
_WORD = re.compile(r"(?:(?:best|optimum|optimal|minimum|total) (?=cost|weight|value))?\S+(?: [(\[]\S+)*", re.IGNORECASE)
_DECLARED_SEPARATOR = re.compile(r'\s*"?sep=([^"\n])"?[,;\t ]*(?=\n)', re.IGNORECASE)

Cell = str | Decimal  # a workbook's numbers need no parsing


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Table(NamedTuple):
    """One sheet of a workbook, or a text split at one separator. It has no blank rows."""

    rows: list[Row]
    separator: str = ""
    sheet: str = ""

    def place(self, row: Row) -> str:
        return f"sheet {self.sheet!r}, row {row.line}" if self.sheet else f"line {row.line}"


def read_bytes(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({reason}). Give the path of a CSV, TSV or xlsx file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it is over the limit of {MAX_BYTES // 10**6} MB. Split the table.")
    return data


def text_tables(data: bytes) -> Iterator[Table]:
    """The text split at each separator that it might use, the likeliest first."""
    text = decode(data).rstrip("\0")
    if "\0" in text or text.startswith("%PDF"):
        raise InputError("it is neither text nor an xlsx workbook. Save the table as CSV or xlsx.")
    separators = [separator for separator in _SEPARATORS if separator in text]
    if declared := _DECLARED_SEPARATOR.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
        separators = [declared[1], *separators]
    for separator in separators:
        rows: list[Row] = []
        for line, cells in _split(text, separator):
            add_row(rows, line, [cell.strip() for cell in cells])
        yield Table(rows, separator)


def add_row(rows: list[Row], line: int, cells: list[Cell]) -> None:
    if cells.count("") == len(cells):
        return
    if len(rows) == MAX_ROWS:
        raise InputError(f"it is over the limit of {MAX_ROWS:,} rows. Split the table.")
    if len(cells) > MAX_COLUMNS:
        raise InputError(f"line {line} is over the limit of {MAX_COLUMNS:,} columns. Delete the spare ones.")
    rows.append(Row(line, cells))


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == "&":  # the body of a LaTeX table
        text = re.sub(r"\\\\.*|\\(hline|toprule|midrule|bottomrule)", "", text)
    if separator == SPACES:
        yield from ((line, _WORD.findall(words)) for line, words in enumerate(text.split("\n"), 1) if words)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} starts a cell that is too long. Close its quotation mark.") from None
