"""Warnings that are raised on a worker, shown on the driver: a worker's own output goes nowhere."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

MAX_WARNINGS = 10  # places in the code, for a task and for a sweep


class WorkerWarning(NamedTuple):
    text: str
    category: type[Warning]
    file: str
    line: int


@contextlib.contextmanager
def collecting(on_a_worker: bool) -> Iterator[dict[tuple[str, int], WorkerWarning]]:
    """The first warning from each place. In the driver's own process, warnings take their usual course."""
    caught: dict[tuple[str, int], WorkerWarning] = {}

    def keep(message: Any, category: type[Warning], file: str, line: int, *rest: Any) -> None:
        if len(caught) < MAX_WARNINGS:
            known = next(kind for kind in category.__mro__ if kind.__module__ in ("builtins", "numpy.exceptions"))
            caught.setdefault((file, line), WorkerWarning(str(message)[:1000], known, file, line))

    with warnings.catch_warnings() if on_a_worker else contextlib.nullcontext():
        if on_a_worker:
            warnings.showwarning = keep  # type: ignore[assignment]
        yield caught


class WarningPrinter:
    def __init__(self) -> None:
        self._shown: set[tuple[str, int]] = set()

    def show(self, warning: WorkerWarning) -> None:
        if len(self._shown) < MAX_WARNINGS and (warning.file, warning.line) not in self._shown:
            self._shown.add((warning.file, warning.line))
            try:
                warnings.warn_explicit(*warning)
            except Warning:  # a filter has made it an error, but the runs are done and must be saved
                warnings.showwarning(*warning)
