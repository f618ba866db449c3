"""Progress for Python callers: a live bar in a notebook, and a line in a terminal."""

import contextlib
import html
import sys
import time
from collections.abc import Iterator
from typing import Any

from swarm.core.text import counted, duration, number
from swarm.execution.observer import Observer

_QUIET_SECONDS = 0.5  # quicker work shows nothing
_REDRAW_SECONDS = 0.2


class Progress(Observer):
    """Keeps the figures of a sweep's progress. With `budget`, it is one run, and counts evaluations."""

    def __init__(self, budget: int | None = None) -> None:
        self._scale, self.unit = budget or 1, "evaluations" if budget else "runs"
        self.total = self.saved = 0
        self.done = 0.0
        self.detail = ""
        self.started = time.monotonic()
        self._paced_from: tuple[float, float] | None = None

    def began(self, runs: int, saved: int) -> None:
        self.total, self.saved, self.done = runs * self._scale, saved, saved * self._scale

    def advanced(self, runs_done: float) -> None:
        self.done = (self.saved + runs_done) * self._scale
        if self._paced_from is None and runs_done:  # what came before, such as Ray's start or a replay, is not typical
            self._paced_from = time.monotonic(), self.done

    def evaluated(self, count: int, failures: int, best: float | None) -> None:
        facts = [] if self._scale > 1 else [counted(count, "evaluation")]
        facts += [f"{failures:,} failed"] if failures else []
        self.detail = ", ".join(facts + ([] if best is None else [f"best {number(best)}"]))

    def line(self) -> str:
        left = ""
        if self._paced_from and self._paced_from[1] < self.done < self.total:
            pace = (time.monotonic() - self._paced_from[0]) / (self.done - self._paced_from[1])
            left = f"about {duration(pace * (self.total - self.done))} left"
        return ", ".join(filter(None, [f"{int(self.done + 1e-6):,} of {self.total:,} {self.unit}", self.detail, left]))


class _Live(Progress):
    def __init__(self, budget: int | None, in_notebook: bool) -> None:
        super().__init__(budget)
        self._in_notebook, self._due = in_notebook, self.started + _QUIET_SECONDS
        self._shown: Any = None

    def began(self, runs: int, saved: int) -> None:
        super().began(runs, saved)
        if self._in_notebook and self._scale == 1:
            self._draw(self.line())

    def advanced(self, runs_done: float) -> None:
        super().advanced(runs_done)
        if time.monotonic() > self._due:
            self._due = time.monotonic() + _REDRAW_SECONDS
            self._draw(self.line())

    def noted(self, message: str) -> None:
        self.clear()
        print(message, file=sys.stderr)

    def clear(self) -> None:
        if self._shown and not self._in_notebook:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def end(self, was_cut_short: bool) -> None:
        self.clear()
        if self._shown and self._in_notebook:
            self._paced_from = None
            ending = "stopped after" if was_cut_short else "in"
            self._draw(f"{self.line()}, {ending} {duration(time.monotonic() - self.started)}")

    def _draw(self, text: str) -> None:
        if not self._in_notebook:
            self._shown = True
            print(f"\r\x1b[K{text[:79]}", end="", file=sys.stderr, flush=True)
            return
        bar = f'<progress value="{self.done:g}" max="{self.total or 1}"></progress> {html.escape(text)}'
        content = {"text/html": bar, "text/plain": text}
        if self._shown:
            self._shown.update(content, raw=True)
        else:
            self._shown = sys.modules["IPython.display"].display(content, raw=True, display_id=True)


class _Quiet(Observer):
    def noted(self, message: str) -> None:
        print(message, file=sys.stderr)


@contextlib.contextmanager
def showing_progress(budget: int | None = None) -> Iterator[Observer]:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    if not in_notebook and not (sys.stderr and sys.stderr.isatty()):
        yield _Quiet()
        return
    live, was_cut_short = _Live(budget, in_notebook), True
    try:
        yield live
        was_cut_short = False
    finally:
        live.end(was_cut_short)
