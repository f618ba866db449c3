"""Sections as one HTML page, and as the files that go beside it."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from itertools import count, groupby, zip_longest
from pathlib import Path

import matplotlib

from swarm.analysis.report.blocks import Block, Listing, Paragraph, Plot, Section, Table
from swarm.analysis.report.formats import as_csv, as_markdown, numeric_columns, rows_of
from swarm.analysis.report.latex import as_document, as_latex
from swarm.core.text import terminal_text
from swarm.version import __version__

MARK = '<meta name="generator" content="swarm-sweeps'
OWN_FILE = re.compile(r'href="((?:figures|tables)/[\w-]+\.(?:png|pdf|csv|md|tex))"')

_MAX_ROWS = 32  # a CEC suite with its totals
FORMATS = {"csv": ("CSV", as_csv), "md": ("Markdown", as_markdown), "tex": ("LaTeX", as_latex)}
_DPI = 170


class Page:
    """The rendered report. `files` maps each name in the report's folder to its contents."""

    def __init__(self, title: str, subtitle: str, sections: Sequence[Section]) -> None:
        self.files: dict[str, bytes] = {}
        self._captions: list[tuple[str, str]] = []
        links = "".join(f'<a href="#s{place}">{_text(each.title)}</a>' for place, each in enumerate(sections))
        body = "\n".join(
            f'<section id="s{place}"><h2>{_text(each.title)}</h2>\n{self._blocks(each.blocks)}</section>'
            for place, each in enumerate(sections)
        )
        self.files["tables.tex"] = as_document(self._captions).encode()
        self.files["index.html"] = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
{MARK} {__version__}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{_text(title)}</title>
<style>{Path(__file__).with_name("page.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<nav aria-label="Sections">{links}</nav>
<main>
<header><h1>{_text(title)}</h1><p>{_text(subtitle)}</p></header>
{body}
</main>
</body>
</html>
""".encode()

    def _blocks(self, blocks: Iterable[Block]) -> str:
        parts = []
        for are_pictures, group in groupby(blocks, lambda block: isinstance(block, Plot)):
            joined = "\n".join(map(self._block, group))
            parts.append(f'<div class="figures">{joined}</div>' if are_pictures else joined)
        return "\n".join(parts)

    def _block(self, block: Block) -> str:
        if isinstance(block, Paragraph):
            lead = f"<strong>{_text(block.lead)}</strong> " if block.lead else ""
            return f'<p class="{"warning" if block.warning else "text"}">{lead}{_text(block.text)}</p>'
        if isinstance(block, Listing):
            return "<pre>" + "\n".join(map(_text, block.text.split("\n"))) + "</pre>"
        return self._table(block) if isinstance(block, Table) else self._picture(block)

    def _table(self, table: Table) -> str:
        stem = self._free_stem("tables", table.name, "csv")
        self.files |= {f"{stem}.{ending}": write(table).encode() for ending, (_, write) in FORMATS.items()}
        self._captions.append((f"{stem}.tex", terminal_text(table.caption)))
        rows = rows_of(table.shown.iloc[:_MAX_ROWS])
        kinds = [' class="number"' if is_numeric else "" for is_numeric in numeric_columns(rows)]

        texts = [list(map(_text, row)) for row in rows]
        for row, column in table.bold:
            if row < _MAX_ROWS:
                texts[row + 1][column] = f"<strong>{texts[row + 1][column]}</strong>"

        def line(cells: list[str], tag: str, marked: bool) -> str:
            inner = "".join(f"<{tag}{kind}>{cell}</{tag}>" for cell, kind in zip(cells, kinds, strict=True))
            return f'<tr class="marked">{inner}</tr>' if marked else f"<tr>{inner}</tr>"

        body = "\n".join(line(row, "td", marked) for row, marked in zip_longest(texts[1:], table.marked[:_MAX_ROWS]))
        head = line(texts[0], "th", False)
        grid = f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
        cut = f"The first {_MAX_ROWS} of {len(table.shown):,} rows; the files have all. " * (
            len(table.shown) > _MAX_ROWS
        )
        links = _links(stem, {ending: name for ending, (name, _) in FORMATS.items()})
        if table.folded:
            return (
                f'<details><summary>{_text(table.caption)}</summary>{grid}<p class="caption">{cut}{links}</p></details>'
            )
        return f'{grid}<p class="caption">{_text(table.caption.rstrip("."))}. {cut}{links}</p>'

    def _picture(self, picture: Plot) -> str:
        stem = self._free_stem("figures", picture.name, "png")
        with matplotlib.rc_context({"savefig.bbox": None, "text.usetex": False}):
            figure = picture.figure()
            for ending, details in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
                figure.savefig(buffer := io.BytesIO(), format=ending, dpi=_DPI, metadata=details)
                self.files[f"{stem}.{ending}"] = buffer.getvalue()
                figure.set_layout_engine("none")  # once is enough
        source = base64.b64encode(self.files[f"{stem}.png"]).decode()
        width, height = (round(100 * inches) for inches in figure.get_size_inches())
        return (
            f'<figure style="flex-basis:{0.8 * width:.0f}px;max-width:{1.15 * width:.0f}px">'
            f'<img alt="{_text(picture.caption)}" width="{width}" height="{height}" '
            f'src="data:image/png;base64,{source}">'
            f'<figcaption class="caption">{_text(picture.caption)} {_links(stem, {"png": "PNG", "pdf": "PDF"})}'
            "</figcaption></figure>"
        )

    def _free_stem(self, folder: str, name: str, ending: str) -> str:
        stem = f"{folder}/{re.sub(r'[^a-z0-9_]+', '-', name.lower()).strip('-')[:80]}"
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        return next(each for each in stems if f"{each}.{ending}" not in self.files)


def _links(stem: str, names: dict[str, str]) -> str:
    return " ".join(f'<a href="{stem}.{ending}">{name}</a>' for ending, name in names.items())


def _text(text: str) -> str:
    return html.escape(terminal_text(text))
