"""Printing: users' text stays text, and numbers keep their digits."""

import sys
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swarm.core import text as formatting

number = partial(formatting.number, missing="-", infinite=None)
percent = partial(formatting.percent, missing="-")


def console(stderr: bool = False) -> Console:
    """A Rich console without markup. Into a file or a pipe, lines are as long as they need to be."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 400
    return made


def printable(text: str) -> str:
    """`text` on one line, with what standard output cannot encode spelt out."""
    encoding = sys.stdout.encoding or "utf-8"
    return formatting.terminal_text(text).encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str = "", on: Console | None = None) -> None:
    (on or console()).print(Text("\n".join(map(formatting.terminal_text, text.split("\n"))), style), soft_wrap=True)


def show_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[Any]],
    text_columns: Sequence[int] = (0,),
    styles: Sequence[str] = (),
) -> None:
    """Prints a table. Columns of text wrap where the terminal is narrow; the others never lose a digit."""
    cells = [[Text(formatting.terminal_text(str(cell))) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, show_header=any(headers))
    columns = [[Text(header), *(row[index] for row in cells)] for index, header in enumerate(headers)]
    widths = {index: max(map(len, column)) for index, column in enumerate(columns) if index not in text_columns}
    room = (console().width - sum(widths.values()) - 2 * (len(headers) - 1)) // len(text_columns)
    for index, column in enumerate(columns):
        if index in widths:
            table.add_column(column[0], justify="right", no_wrap=True, min_width=widths[index])
        else:
            longest_word = max((len(word) for cell in column for word in cell.plain.split()), default=0)
            table.add_column(column[0], overflow="fold", min_width=min(longest_word, max(room, 7)))
    for index, row in enumerate(cells):
        table.add_row(*row, style=styles[index] if styles else None)
    console().print(table, crop=False)
