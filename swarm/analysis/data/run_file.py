"""Reading a file of runs, as another tool wrote it or a spreadsheet saved it."""

import contextlib
import os
import re
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarm.analysis.data import run_columns, run_logs
from swarm.analysis.data.external import UNNAMED, normalised_name, parse_value, split_name
from swarm.analysis.data.printed_numbers import Notation, readings
from swarm.analysis.data.run_columns import COUNTS, FLAGS, MEASURES, TEXTS, standard_names
from swarm.analysis.data.run_table import as_runs
from swarm.analysis.data.tables import MAX_ROWS_BEFORE_HEADER, ReadOptions, Row, Table, read_bytes, tables_of
from swarm.core.errors import InputError
from swarm.core.text import decode, listed
from swarm.planning.search_path import ConfigSearchPath
from swarm.planning.setting import SECTIONS

ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".dat")
MAX_RUNS = 1_000_000

_BLANK = {"", "-", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_YES = {"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero"}
_NO = {"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"}
_OPTIONS = ReadOptions(",;\t| ", False, 100_000_000, 100_000_000, MAX_RUNS, 2_000, max_cells=500_000_000)
_BESIDE_RESULTS = {"run", "seed", "algorithm", "problem", "budget", "evaluations", *run_columns.PROBLEM_COLUMNS}
_NO_HEADER = "no header was found{}. Put algorithm, problem, best_value above the runs, one run to a row."


class RunsFile(os.PathLike[str]):
    """Another tool's runs, with what their file leaves out. Pass it wherever a path of runs is taken.

    path   a CSV, TSV or xlsx file, a CEC submission, an IOHprofiler log, or a folder of such files
    facts  columns that hold for all its runs: algorithm, problem, dimension, budget, maximize, optimum, ...

    >>> _ = Path("de.csv").write_text("run,best\\n1,0.0131\\n2,0.0127\\n")
    >>> analysis.summary(analysis.RunsFile("de.csv", algorithm="DE", problem="spring"))[["label", "best"]]
      label    best
    0    DE  0.0127
    """

    def __init__(self, path: str | os.PathLike[str], **facts: Any) -> None:
        self._path = os.path.expanduser(path)
        self.facts = dict(zip(standard_names(list(facts)), facts.values(), strict=True))
        known = (*COUNTS, *MEASURES, *FLAGS, *TEXTS, "is_error")
        for name in self.facts:
            if name not in known and not run_columns.is_setting_column(name):
                raise InputError(
                    f"{name} is no column of runs. Give algorithm, problem, dimension, budget or the like."
                )

    def __fspath__(self) -> str:
        return self._path


class _Rows(Iterator[Row]):
    """A table's rows, with a look at the next."""

    def __init__(self, table: Table) -> None:
        self._rows, self._next = iter(table), list[Row]()

    def __next__(self) -> Row:
        return self._next.pop() if self._next else next(self._rows)

    def peek(self) -> Row | None:
        self._next = self._next or list(islice(self._rows, 1))
        return next(iter(self._next), None)


def files_in(folder: Path) -> list[Path]:
    """The files of runs in a folder, without those of a report that was written there."""
    paths = (path for path in sorted(folder.rglob("*")) if path.suffix.lower() in ENDINGS and path.is_file())
    skipped = re.compile(r"[.~].*|.*-?report|convergence|readme.*|licen[cs]e.*", re.IGNORECASE)
    return [path for path in paths if not any(map(skipped.fullmatch, path.relative_to(folder).parts))]


def read_runs(path: Path, facts: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The runs of a file, or of a folder of files, one to a row, under the standard names of the columns."""
    parts = []
    for file in files_in(path) if path.is_dir() else [path]:
        try:
            tables = list(_read(file))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        for table, name in tables:
            parts.append(as_runs(_named(_with_facts(table, facts or {}), name, file), file.name))
    runs = pd.concat(parts, ignore_index=True)
    if len(runs) > MAX_RUNS:
        raise InputError(f"{path} is over the limit of {MAX_RUNS:,} runs. Split it.")
    for column in ("algorithm", "problem"):  # SPRING is spring, and the first spelling is kept
        first: dict[str, str] = {}
        spellings = {text: first.setdefault(normalised_name(str(text)), text) for text in runs[column].unique()}
        runs[column] = runs[column].map(spellings)
    return runs


def _read(path: Path) -> Iterator[tuple[pd.DataFrame, str | None]]:
    """Each table of runs in a file, with the name of its sheet if there are several."""
    data = read_bytes(path, _OPTIONS)
    if run_logs.is_ioh_log(decode(data[:200])):
        yield run_logs.ioh_log(path, decode(data)), None
        return
    if run_logs.SUBMISSION.fullmatch(path.stem) and (runs := run_logs.cec_submission(path, decode(data))) is not None:
        yield runs, None
        return
    tables = tables_of(data, _OPTIONS)
    headers = [(table, rows := _Rows(table), _header(rows)) for table in tables]
    found = [(table, rows, names) for table, rows, (names, _) in headers if names]
    if not found:
        lacking = next((f" ({lacks})" for *_, (_, lacks) in headers if lacks), "")
        raise InputError(_NO_HEADER.format(lacking))
    if not found[0][0].sheet:  # the wrong separator may give a header too, but a poorer one
        found = [max(found, key=lambda each: len({*each[2]} & {*_BESIDE_RESULTS, "best_value"}))]
    elif unread := [table.sheet for table, _, (names, _) in headers if not names and table.rows]:
        warnings.warn(f"In {path.name}, no runs were found on the sheet {listed(unread)}.", stacklevel=1)
    for table, rows, names in found:
        try:
            cells = _cells(names, rows)
            yield _parsed(_long(cells, path), table.separator), table.sheet if len(found) > 1 else None
        except InputError as error:
            raise InputError(f"sheet {table.sheet!r}, {error}" if table.sheet else str(error)) from None


def _with_facts(table: pd.DataFrame, facts: Mapping[str, Any]) -> pd.DataFrame:
    """Where the file only numbers its problems, a given problem is their suite."""
    if "problem" in facts and "problem" in table and table["problem"].str.fullmatch(r"[fFgG]?\d+").all():
        table = table.assign(function=table["problem"].str.lstrip("fFgG").astype(int))
    return table.assign(**facts)


def _named(table: pd.DataFrame, sheet: str | None, path: Path) -> pd.DataFrame:
    """The table with an algorithm and a problem. Where it has none, its sheet's or its file's name stands in."""
    if sheet and "problem" not in table and ("algorithm" in table or _is_a_problem(sheet)):
        table, sheet = table.assign(problem=sheet), None
    if "algorithm" not in table:
        name = sheet or path.stem.removesuffix("_best_fit")  # as mealpy's Multitask names its files
        if name == path.stem:
            warnings.warn(
                f"{path.name} names no algorithm, so its runs are called {name!r}. To name it, write algorithm=NAME "
                "after the file in `swarm report`, or pass analysis.RunsFile(path, algorithm=NAME).",
                stacklevel=1,
            )
        table, sheet = table.assign(algorithm=name), None
    table = table if "problem" in table or "function" in table else table.assign(problem=UNNAMED)
    return table.assign(sheet=sheet) if sheet else table


def _header(rows: "_Rows") -> tuple[list[str], str]:
    """The columns' names, leaving `rows` at the first run. Without a header: none, and what the nearest one lacks."""
    lacks = ""
    with contextlib.suppress(InputError):  # the text was split at the wrong separator
        for row in islice(rows, MAX_ROWS_BEFORE_HEADER):
            names = standard_names(row.texts)
            own = {*names} & _BESIDE_RESULTS
            if {"best_value", "error"} & {*names} and (own or len(names) == 1):
                return names, ""
            if {"algorithm", "problem"} <= own and not any(map(run_columns.is_numbered_run, names)):
                lacks = lacks or f"line {row.line} lacks best_value"
            elif _heads_results(names, row, rows):
                return names, ""
    return [], lacks


def _heads_results(names: list[str], row: Row, rows: "_Rows") -> bool:
    """Whether a row heads a wide table, with a column for each algorithm, problem or run."""
    results = [column for column, name in enumerate(names) if name and name not in _BESIDE_RESULTS]
    below = rows.peek()
    if len(results) < 2 or below is None or row.texts[0].startswith("# ") or len(below.cells) < results[-1] + 1:
        return False
    if not {"algorithm", "problem"} & {*names} and any(readings(names[column]) for column in results):
        return False
    cells = [below.texts[column] for column in results]
    return any(map(readings, cells)) and all(readings(cell) or cell.casefold() in (*_BLANK, "inf") for cell in cells)


def _cells(names: list[str], rows: Iterator[Row]) -> pd.DataFrame:
    """The headed columns as text, indexed by line."""
    used = [column for column, name in enumerate(names) if name]
    for name in (name for name in names if name and names.count(name) > 1):
        raise InputError(f"two columns are headed {name}. Rename one.")
    needed = [names.index(name) for name in ("algorithm", "problem") if name in names]
    lines, found, comments = [], [], 0
    for row in rows:
        line, cells = row.line, row.texts
        if row.unclosed_quote:
            raise InputError(f"line {line} opens a quotation mark that is never closed. Close it.")
        cells += [""] * (len(names) - len(cells))
        if cells[0].startswith("#") and not cells[0][1:2].isdigit():
            comments += len(row.cells) == len(names) > 1 and standard_names(cells) != names
            continue
        if not "".join(cells).strip("-=:+`") or (not any(map(_has_digit, cells)) and standard_names(cells) == names):
            continue  # a rule; or the header again, where files were joined
        if any(cells[len(names) :]):
            raise InputError(
                f"line {line} has {len(row.cells)} cells under {len(names)} headings. Put a value that holds the "
                "separator in quotation marks, and give each column a heading."
            )
        if any(not cells[column] or "\n" in cells[column] for column in needed):
            raise InputError(f"line {line} lacks an algorithm or a problem. Name both, or delete the line.")
        lines.append(line)
        found.append(cells)
    if comments:
        warnings.warn(
            f"Lines that start with # are comments, so {comments:,} that look like runs are skipped.", stacklevel=1
        )
    if not found:
        raise InputError("no run follows the header. Add a row for each.")
    return pd.DataFrame({names[column]: [cells[column] for cells in found] for column in used}, lines, dtype=object)


def _has_digit(text: str) -> bool:
    return text[-1:].isdigit() and not text[:1].isalpha()


def _long(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A wide table, with a row for each of its results."""
    if "best_value" in cells or "error" in cells:
        return cells
    kept = [name for name in cells if name in _BESIDE_RESULTS]
    results = [name for name in cells if name not in kept]
    if statistics := list(filter(run_columns.is_statistic, results)):
        raise InputError(f"its column {statistics[0]!r} holds a statistic and not runs. Give each run's own result.")
    if all(map(run_columns.is_numbered_run, results)):
        role = "run"
    elif "problem" in cells or "algorithm" in cells:
        role = "algorithm" if "problem" in cells else "problem"
    else:
        role = "problem" if path.stem.endswith("_best_fit") or all(map(_is_a_problem, results)) else "algorithm"
    if role in cells:
        raise InputError(_NO_HEADER.format(" (it lacks best_value)"))
    columns = []
    for name in results:  # a column may be shorter than the others; a gap inside it is a run with no result
        filled = np.flatnonzero(cells[name].to_numpy() != "")
        part = cells.iloc[: filled[-1] + 1 if len(filled) else 0]
        columns.append(part[kept].assign(**{role: name, "best_value": part[name]}))
    return pd.concat(columns)


def _is_a_problem(name: str) -> bool:
    known = ConfigSearchPath().choices("problem")
    return (
        bool(re.match(r"(?i)(cec\W*\d+\W*)?[fg]_?\d+(?![^\W_])", name)) or normalised_name(split_name(name)[0]) in known
    )


def _parsed(cells: pd.DataFrame, separator: str) -> pd.DataFrame:
    if "best_value" not in cells:
        cells = cells.rename(columns={"error": "best_value"}).assign(is_error="true")
    numeric = [name for name in cells if name in (*COUNTS, *MEASURES)]
    texts = set(cells[numeric].to_numpy().ravel())
    is_plain = separator != ";" and not any("," in text for text in texts)
    notation = Notation(() if is_plain else texts, point_by_default=separator != ";")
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
    if name in (*TEXTS, *SECTIONS, "run", "status"):
        return " ".join(text.split()) or None
    if word in _BLANK:
        return None
    if name in (*FLAGS, "is_error"):
        if word not in _YES | _NO:
            raise InputError("which is neither true nor false. Write one of those.")
        return word in _YES
    if name in MEASURES:
        return _measure(text, notation, is_plain)
    if name in COUNTS:
        return _count(text.strip("dD=") if name == "dimension" else text.removeprefix("#"))
    return parse_value(text.lstrip("fFgG") if name == "function" and text[1:].isdigit() else text)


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
