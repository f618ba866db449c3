"""What a sweep tells of its progress."""

from swarm.planning.setting import Setting

PROGRESS_SECONDS = 0.1  # between two reports


class Observer:
    """Receives a sweep's progress. This base class ignores it."""

    def began(self, runs: int, saved: int) -> None: ...
    def advanced(self, runs_done: float) -> None: ...
    def failed(self, setting: Setting, seed: int, error: str) -> None: ...
    def noted(self, message: str) -> None: ...

    def evaluated(self, count: int, failures: int, best: float | None) -> None:
        """Of the runs that step on the driver: the evaluations done, the calls that failed, and the best so far."""
