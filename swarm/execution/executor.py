"""The interface between the scheduler and the place where tasks run."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task whose worker or node went away."""

    reason: str
    node_died: bool = False  # if so, the task is not at fault


class Executor(Protocol):
    in_process: bool

    def slots(self) -> int:
        """How many tasks can run at once just now. It may be 0, and may grow as nodes join."""

    def share(self, value: Any) -> Any:
        """A stand-in for a large value that many tasks need. As an argument of `submit`, it arrives as the value."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Hashable:
        """Starts `function(*arguments)` and returns a ticket. Nothing is retried here."""

    def collect(self, timeout: float) -> list[tuple[Hashable, Any]]:
        """Tickets that have ended, each with its result or `Lost`. Waits at most `timeout` for the first."""
