"""The sheets of an xlsx workbook, with each number as its cell shows it."""

import io
import re
import warnings
import zipfile
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

from swarm.analysis.data.tables import Cell, Row, Table, add_row
from swarm.errors import InputError

MAX_UNPACKED_BYTES = 10_000_000
_MAX_CELLS = 2_000_000  # blank ones too: one stray cell can make a row 16,384 wide

_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_DECIMALS = re.compile(r"\.(0*)([#?]*)")
_ROUNDING = Context(prec=1000, rounding=ROUND_HALF_UP)


def workbook_tables(data: bytes) -> list[Table]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"unpacked, it is over the limit of {MAX_UNPACKED_BYTES // 10**6} MB. Save the table on its own."
                )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not use
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_table(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception:  # a damaged workbook makes zipfile, the XML parser or openpyxl raise nearly anything
        raise InputError("it is damaged, or not an xlsx workbook. Save the table again as xlsx or CSV.") from None


def _table(sheet: Any) -> Table:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows: list[Row] = []
    seen = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row) + 1
        if seen > _MAX_CELLS:
            raise InputError(f"sheet {sheet.title!r} is over the limit of {_MAX_CELLS:,} cells. Copy the table out.")
        cells = [_cell(cell) for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        add_row(rows, line, cells)
    return Table(rows, sheet=sheet.title or "untitled")


def _cell(cell: Any) -> Cell:
    if type(cell.value) in (int, float) and abs(cell.value) < 1e308:
        return _as_shown(cell.value, cell.number_format or "")
    return "" if cell.value is None else str(cell.value).strip()


def _as_shown(value: float, number_format: str) -> Decimal:
    stored = Decimal(f"{value:.15g}")  # a spreadsheet keeps 15 digits
    pattern = _LITERALS.sub("", number_format).split(";")[0].upper()
    if not re.search("[0#]", pattern) or "/" in pattern:  # General, text or a fraction
        return stored
    decimals = _DECIMALS.search(pattern)
    always, optional = (len(decimals[1]), len(decimals[2])) if decimals else (0, 0)
    shift = stored.adjusted() if "E" in pattern else -2 * pattern.count("%")
    shown = _ROUNDING.quantize(stored, Decimal(1).scaleb(shift - always - optional))
    last_place = min(shift - always, int(shown.normalize().as_tuple().exponent))
    return _ROUNDING.quantize(shown, Decimal(1).scaleb(last_place))
