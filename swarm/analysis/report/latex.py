"""A table as LaTeX that fits the page of a plain article, and needs only booktabs. Labels stay text.

A table that is too wide is set smaller, and then split by columns; one that is too long is split by rows. Each part
has the headings, and the columns that name the rows.
"""

import math
import re
from collections.abc import Iterable, Iterator

from swarm.analysis.report.blocks import Table
from swarm.analysis.report.formats import NUMERIC, numeric_columns, rows_of

PAGE_WIDTH = 340.0  # points; the article class has 345
_MAX_LINES = 44
_SMALL_EM, _SMALL_GAP, _WIDEST_CELL = 8.5, 8.0, 104.0  # points, at \footnotesize
_NAMING = ("problem", "setting", "label", "against")
_WIDTHS = dict.fromkeys("ijl.,:;'!|[] ", 0.34) | dict.fromkeys("frst()-", 0.4) | dict.fromkeys("0123456789", 0.5)
_WIDTHS |= dict.fromkeys("mw%#&+=<>@", 0.84) | dict.fromkeys("MW", 1.03)
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # or they would join the \\ that ends the row before
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)


def as_latex(table: Table) -> str:
    rows = rows_of(table.shown)
    numeric, bold = numeric_columns(rows), {(row + 1, column) for row, column in table.bold}
    ems = [[_ems(cell) * (1.16 if (r, c) in bold else 1) for c, cell in enumerate(row)] for r, row in enumerate(rows)]
    natural = [max(column) for column in zip(*ems, strict=True)]
    fits = sum(10 * width + 12 for width in natural) <= PAGE_WIDTH and len(rows) <= _MAX_LINES - 6
    widths = [math.inf] * len(natural) if fits else _narrow_widths(rows, ems)

    def cell(row: int, column: int) -> str:
        is_wrapped = _SMALL_EM * ems[row][column] > widths[column]
        text = _breakable(rows[row][column]) if is_wrapped else escaped(rows[row][column])
        text = rf"\textbf{{{text}}}" if (row, column) in bold else text
        side = "raggedleft" if numeric[column] else "raggedright"
        return (
            rf"\parbox[{'t' if row else 'b'}]{{{widths[column]:.0f}pt}}{{\{side} {text}\strut}}" if is_wrapped else text
        )

    parts = []
    for columns in [list(range(len(natural)))] if fits else _split_columns(rows[0], widths):
        lines = [max(1, *(math.ceil(1.25 * _SMALL_EM * row[c] / widths[c] - 0.26) for c in columns)) for row in ems]
        for span in _split_rows(lines):
            headings, *body = (" & ".join(cell(row, column) for column in columns) + r" \\" for row in (0, *span))
            opening = rf"\begin{{tabular}}{{{''.join('r' if numeric[column] else 'l' for column in columns)}}}"
            parts.append(
                "\n".join([opening, r"\toprule", headings, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"])
            )
    text = "\\par\\medskip\\noindent\n".join(parts)
    if not fits:
        text = f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{_SMALL_GAP / 2:g}pt}}\\noindent\n{text}\\par}}"
    return f"% Needs \\usepackage{{booktabs}}\n{text}\n"


def as_document(tables: Iterable[tuple[str, str]]) -> str:
    """A whole document, from the file and the caption of each table."""
    opening = [r"\documentclass{article}", r"\usepackage{booktabs}", r"\setlength{\parindent}{0pt}\raggedright"]
    items = [
        f"{_breakable(caption)}\\par\\nobreak\\medskip\n\\input{{{file}}}\\par\\bigskip" for file, caption in tables
    ]
    return "\n".join([*opening, r"\begin{document}", *items, r"\end{document}", ""])


def escaped(text: str) -> str:
    if text.startswith("-") and NUMERIC.fullmatch(text):
        return f"$-${text[1:].translate(_ESCAPES)}"
    return re.sub(r"(?<=\) )-$", "$-$", re.sub("-(?=-)", "-{}", text.translate(_ESCAPES)))


def _breakable(text: str) -> str:
    """The text, with places to break inside its long words."""
    words = (
        [word[start : start + 6] for start in range(0, len(word), 6)] if _ems(word) > 10 else [word]
        for word in text.split(" ")
    )
    return " ".join(r"\allowbreak{}".join(map(escaped, pieces)) for pieces in words)


def _ems(text: str) -> float:
    return sum(_WIDTHS.get(each) or (0.8 if each.isupper() else 0.56 if each.isascii() else 1.0) for each in text)


def _narrow_widths(rows: list[list[str]], ems: list[list[float]]) -> list[float]:
    """Each column's width in points. A heading wraps at its spaces, so as to be no wider than its cells."""
    widths = []
    for column, heading in enumerate(rows[0]):
        needed = [*(row[column] for row in ems[1:]), *map(_ems, heading.split()), 1.0]
        widths.append(math.ceil(min(_SMALL_EM * max(needed), _WIDEST_CELL)))
    return list(map(float, widths))


def _split_columns(headings: list[str], widths: list[float]) -> Iterator[list[int]]:
    naming = [0, 1] if len(headings) > 2 and headings[1] in _NAMING else [0]
    part = list(naming)
    for column in range(len(naming), len(widths)):
        if part != naming and sum(widths[each] + _SMALL_GAP for each in (*part, column)) > PAGE_WIDTH:
            yield part
            part = list(naming)
        part.append(column)
    yield part


def _split_rows(lines: list[int]) -> Iterator[range]:
    start, used = 1, lines[0]
    for row in range(1, len(lines)):
        if used + lines[row] > _MAX_LINES and row > start:
            yield range(start, row)
            start, used = row, lines[0]
        used += lines[row]
    yield range(start, len(lines))
