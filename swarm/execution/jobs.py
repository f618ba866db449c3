"""The driver's view of runs that are under way: which tasks they are ready for, and what those returned."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from swarm.core.points import Points
from swarm.execution.tasks import Paused, Result, Stretch, advance_batch, advance_island, join_islands
from swarm.planning.run_set import Group
from swarm.search.islands.group import island_count


@dataclass(eq=False)
class Call:
    job: "Job"
    work: Callable[..., Result]
    arguments: tuple[Any, ...]
    losses: int = 0
    submitted: float = 0.0


class Job:
    """Runs that step together, in one task at a time. `state` is what a checkpoint keeps."""

    def __init__(self, group: Group, state: Any = None, seconds: float = 0.0) -> None:
        self.group, self.state, self.seconds = group, state, seconds
        self.progress = 0.0
        self.ended = False

    def first_calls(self) -> list[Call]:
        return [Call(self, advance_batch, (self.state,))]

    def next_calls(self, call: Call, result: Paused) -> list[Call]:
        self.state, self.progress = result.state, result.progress
        return self.first_calls()


@dataclass
class Islands:
    latest: list[Stretch | None]
    sent: dict[tuple[int, int], Points] = field(default_factory=dict)  # by island and exchange


class SpreadJob(Job):
    """One run, each stretch of whose islands is a task. An island waits only for the migrants that it needs."""

    state: Islands

    def __init__(self, group: Group, state: Islands | None = None, seconds: float = 0.0) -> None:
        super().__init__(group, state or Islands([None] * island_count(group.first.config)), seconds)
        self._lag = group.first.config["islands"].get("lag", 0)
        self._busy: set[int] = set()

    def first_calls(self) -> list[Call]:
        latest = self.state.latest
        if all(stretch and stretch.finished for stretch in latest):
            return [Call(self, join_islands, ([stretch.state for stretch in latest if stretch],))]
        calls = []
        for island, stretch in enumerate(latest):
            if island not in self._busy and (stretch is None or self._is_ready(stretch)):
                self._busy.add(island)
                going_on = (stretch.state, self._offered(stretch)) if stretch else (None, None)
                calls.append(Call(self, advance_island, (island, *going_on)))
        return calls

    def next_calls(self, call: Call, result: Paused) -> list[Call]:
        assert isinstance(result, Stretch)
        island, latest, sent = call.arguments[0], self.state.latest, self.state.sent
        self._busy.remove(island)
        latest[island] = result
        self.progress = sum(stretch.progress for stretch in latest if stretch) / len(latest)
        if result.emigrants is not None:
            sent[island, result.exchange] = result.emigrants
        slowest = min((each.exchange if each else 0 for each in latest if not (each and each.finished)), default=0)
        self.state.sent = {key: points for key, points in sent.items() if key[1] >= slowest - self._lag}
        return self.first_calls()

    def _is_ready(self, stretch: Stretch) -> bool:
        wanted = stretch.exchange - self._lag
        return not stretch.finished and (wanted < 1 or all(self._has_sent(each, wanted) for each in stretch.sources))

    def _has_sent(self, source: int, exchange: int) -> bool:
        latest = self.state.latest[source]
        return source < 0 or (source, exchange) in self.state.sent or bool(latest and latest.finished)

    def _offered(self, stretch: Stretch) -> Points | None:
        wanted = stretch.exchange - self._lag
        if stretch.emigrants is None or wanted < 1:
            return None
        nobody = stretch.emigrants.copy()
        nobody.invalidate(nobody.defined)
        first, *others = (self.state.sent.get((source, wanted), nobody) for source in stretch.sources)
        return first.joined(*others)
