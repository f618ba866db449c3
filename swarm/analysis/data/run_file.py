"""Reading a file of runs, as another tool wrote it or a spreadsheet saved it."""

import contextlib
import re
import reprlib
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarm.analysis.data.external import REQUIRED_COLUMNS, is_setting_column, normalised_name, parse_value
from swarm.analysis.data.printed_numbers import Notation, readings
from swarm.analysis.data.tables import MAX_ROWS_BEFORE_HEADER, ReadOptions, Row, read_tables
from swarm.core.errors import InputError
from swarm.planning.setting import SECTIONS

_COUNTS = ("seed", "budget", "evaluations", "invalid_evaluations")
_MEASURES = ("best_value", "optimum", "seconds", "distance_to_optimum")
_FLAGS = ("feasible", "maximize")
_TEXTS = ("algorithm", "problem", "setting_id", "run_id", "config")
_KNOWN = {re.sub("_", "", name): name for name in (*_COUNTS, *_MEASURES, *_FLAGS, *_TEXTS, "status")}
_KNOWN["maximise"] = "maximize"
_BLANK = {"", "-", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_YES = {"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"}
_NO = {"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"}
_OPTIONS = ReadOptions(separators=",;\t| ", as_printed=False)


def read_runs(path: Path) -> pd.DataFrame:
    """The file's runs, one to a row, under the standard names of the columns."""
    try:
        for table in read_tables(path, _OPTIONS):
            if names := _header(rows := iter(table)):
                return _parsed(_cells(names, rows), table.separator)
        raise InputError(f"no header was found. Put {', '.join(REQUIRED_COLUMNS)} above the runs, one run to a row.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _header(rows: Iterator[Row]) -> list[str]:
    """The columns' names, or none if the text was split at the wrong separator."""
    with contextlib.suppress(InputError):
        for row in islice(rows, MAX_ROWS_BEFORE_HEADER):
            if set(REQUIRED_COLUMNS) <= set(names := [_name(cell) for cell in row.texts]):
                return names
    return []


def _name(heading: str) -> str:
    """The column's standard name; empty for one that is not used."""
    heading = heading.strip().casefold()
    return _KNOWN.get(re.sub(r"[\W_]", "", heading)) or (heading if is_setting_column(heading) else "")


def _cells(names: list[str], rows: Iterator[Row]) -> pd.DataFrame:
    """The used columns as text, indexed by line."""
    used = [column for column, name in enumerate(names) if name]
    for name in (name for name in names if name and names.count(name) > 1):
        raise InputError(f"two columns are headed {name}. Rename one.")
    needed = [names.index(name) for name in REQUIRED_COLUMNS]
    found = {}
    for row in rows:
        line, cells = row.line, row.texts
        if row.unclosed_quote:
            raise InputError(f"line {line} opens a quotation mark that is never closed. Close it.")
        cells += [""] * (len(names) - len(cells))
        algorithm, problem, value = (cells[column] for column in needed)
        is_remark = cells[0].startswith("#") or set("".join(cells)) <= set("-=:+`")
        if is_remark or _name(value) == "best_value":  # the header comes again where files were joined
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has {len(row.cells)} cells under {len(names)} headings. Put a value that holds the "
                "separator in quotation marks, and give each column a heading."
            )
        if not algorithm or not problem or any("\n" in cells[column] for column in needed):
            raise InputError(f"line {line} lacks an algorithm or a problem. Name both, or delete the line.")
        found[line] = [cells[column] for column in used]
    if not found:
        raise InputError("no run follows the header. Add a row for each.")
    return pd.DataFrame(list(found.values()), list(found), [names[column] for column in used], dtype=object)


def _parsed(cells: pd.DataFrame, separator: str) -> pd.DataFrame:
    numeric = [name for name in cells if name in (*_COUNTS, *_MEASURES)]
    texts = set(cells[numeric].to_numpy().ravel())
    is_plain = separator != ";" and not any("," in text for text in texts)
    notation = Notation(() if is_plain else texts, point_by_default=separator != ";")
    for name in ("algorithm", "problem"):  # SPRING is spring, and the first spelling is kept
        first: dict[str, str] = {}
        cells[name] = cells[name].map(
            {text: first.setdefault(normalised_name(text), text) for text in cells[name].unique()}
        )
    table = {}
    for name in cells:
        codes, distinct = pd.factorize(cells[name])
        table[name] = pd.Series(list(_values(cells[name], distinct, notation, is_plain)), dtype=object).take(codes)
    return pd.DataFrame({name: values.to_numpy() for name, values in table.items()}).infer_objects()


def _values(column: pd.Series, distinct: Iterable[str], notation: Notation, is_plain: bool) -> Iterator[Any]:
    for text in distinct:
        try:
            yield _value(column.name, text, notation, is_plain)
        except InputError as error:
            raise InputError(
                f"line {column.eq(text).idxmax()}: {column.name} is {reprlib.repr(text)}, {error}"
            ) from None


def _value(name: str, text: str, notation: Notation, is_plain: bool) -> Any:
    word = text.casefold()
    if name in (*_TEXTS, *SECTIONS):
        return " ".join(text.split()) or None
    if word in _BLANK:
        return None
    if name in _FLAGS:
        if word not in _YES | _NO:
            raise InputError("which is neither true nor false. Write one of those.")
        return word in _YES
    if name == "status":
        return "failed" if word in ("failed", "fail", "error", "crashed") else "ok"
    if name in _MEASURES:
        return _measure(text, notation, is_plain)
    if name in _COUNTS or name == "dimension":
        return _count(text)
    return parse_value(text)


def _measure(text: str, notation: Notation, is_plain: bool) -> float:
    if is_plain or not readings(text):
        try:
            return float(text)
        except ValueError:
            pass
    if (number := notation.parse(text)) is None:
        raise InputError("which is not a number. Write one such as 0.25 or 5.89e3, or leave it empty.")
    return float(number)


def _count(text: str) -> int:
    """A whole number, so 5,050 and 5.050 are both 5050."""
    whole = [number for number in readings(text).values() if number == number.to_integral_value()]
    if not whole or abs(max(whole)) > np.iinfo(np.int64).max:
        raise InputError("which is not a whole number. Write one such as 5050.")
    if len(set(whole)) > 1 and "." in text:
        raise InputError(f"which could be {int(min(whole))} or {int(max(whole))}. Write it with digits alone.")
    return int(max(whole))
