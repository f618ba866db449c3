"""A progress bar with the time left, and failures as they happen, on standard error."""

import contextlib
import shlex
import time
from collections.abc import Iterator, Sequence

from rich import progress

from swarm.cli.terminal import console, say
from swarm.core.text import counted, duration
from swarm.dataset.store import without_secrets
from swarm.execution.scheduler import Observer
from swarm.planning.setting import Setting

_MAX_FAILURES_SHOWN = 20
_LOG_SECONDS = 30  # between lines, where there is no terminal


class Bar(Observer):
    """An observer that draws the progress bar, or logs a line now and then where there is no terminal."""

    def __init__(self, unit: str) -> None:
        self._console = console(stderr=True)
        self.display = progress.Progress(
            progress.SpinnerColumn(),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn(unit),
            progress.TimeElapsedColumn(),
            progress.TextColumn("left"),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
            redirect_stdout=console().is_terminal,
            refresh_per_second=5,
            speed_estimate_period=3600,
        )
        self._bar = self.display.add_task("", total=0, visible=False)
        self._unit, self._errors, self._failures = unit, set[str](), 0
        self._log_at = time.monotonic() + _LOG_SECONDS
        self.saved = 0

    def began(self, runs: int, saved: int) -> None:
        self.saved = saved
        self.display.reset(self._bar, total=runs, completed=saved, visible=True)

    def advanced(self, runs_done: float) -> None:
        self.display.update(self._bar, completed=self.saved + runs_done)
        if self.display.disable and time.monotonic() > self._log_at:
            self._log_at = time.monotonic() + _LOG_SECONDS
            (state,) = self.display.tasks
            left = f", about {duration(state.time_remaining)} left" if state.time_remaining else ""
            self.noted(f"{int(state.completed):,} of {state.total:,.0f} {self._unit}{left}")

    def failed(self, setting: Setting, seed: int, error: str) -> None:
        """Prints a failure, with its traceback if that is new."""
        self._failures += 1
        *frames, cause = error.split("\n")
        if self._failures <= _MAX_FAILURES_SHOWN:
            run = f"{setting.config['algorithm']['name']} on {setting.config['problem']['name']}, seed {seed}"
            say(f"Failed: {run}: {cause}", "red", self._console)
            if frames and "".join(frames) not in self._errors:
                self._errors.add("".join(frames))
                say("\n".join(frames), "dim", self._console)
        elif self._failures == _MAX_FAILURES_SHOWN + 1:
            self.noted("More runs are failing; see the dataset's `error` column. fail_fast=true stops at the first.")

    def noted(self, message: str) -> None:
        say(message, on=self._console)


@contextlib.contextmanager
def resumable_bar(command: str, arguments: Sequence[str], config_dirs: Sequence[str], output: str) -> Iterator[Bar]:
    """A progress bar for a command that can be resumed. On Ctrl-C, the message gives the command that resumes it."""
    bar = Bar("runs")
    try:
        with bar.display:
            yield bar
    except KeyboardInterrupt:
        arguments = [*arguments, *([] if f"output={output}" in arguments else [f"output={output}"])]
        words = ["swarm", command, *(word for folder in config_dirs for word in ("--config-dir", folder)), *arguments]
        again = shlex.join(map(without_secrets, words))
        raise KeyboardInterrupt(f"The runs that had finished are saved. To go on:\n  {again}") from None


def failures_note(failed: int) -> str:
    return f"{counted(failed, 'run')} failed: the `error` column says why, and retry_failed=true tries them again."
