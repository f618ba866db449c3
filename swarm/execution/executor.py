"""The interface between the scheduler and the place where tasks run."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, Literal, Protocol


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task whose worker or node went away."""

    reason: str
    cause: Literal["machine", "death", "memory"]  # the task is not at fault; or it may have killed or filled its worker
    node: str | None = None


class Executor(Protocol):
    in_process: bool
    max_waiting: int  # tasks to queue so that more nodes are started; 0 where none can be
    nodes: dict[str, dict[str, str]]  # what each node that has answered is like

    def slots(self) -> int:
        """How many tasks can run at once just now. It may be 0, and may grow as nodes join."""

    def share(self, value: Any) -> Any:
        """A stand-in for a large value that many tasks need. As an argument of `submit`, it arrives as the value."""

    def submit(self, function: Callable[..., Any], *arguments: Any, avoid: Collection[str] = ()) -> Hashable:
        """Starts `function(*arguments)`, on another node than `avoid` if there is one. Nothing is retried here."""

    def has_nodes_besides(self, nodes: Collection[str]) -> bool: ...

    def abandon(self, ticket: Hashable) -> None:
        """Ends a task whose result is no longer wanted."""

    def collect(self, timeout: float) -> list[tuple[Hashable, Any]]:
        """Tickets that have ended, each with its result or `Lost`. Waits at most `timeout` for the first."""
