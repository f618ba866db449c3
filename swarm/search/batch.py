"""The search loop: many runs, with all their islands, stepping together."""

import numpy as np

from swarm.core.points import Points
from swarm.problems.problem import Problem
from swarm.search.islands.group import IslandGroup, Runs, island_algorithm, island_count

# Freeing one large array makes glibc keep freed memory. Otherwise each temporary array is fetched from the system anew.
np.empty(30 << 20, dtype=np.uint8)


class Batch:
    """It can be pickled between steps, without its problem; `attach` gives that back."""

    def __init__(self, runs: Runs) -> None:
        config = runs.configs[0]
        self._count = island_count(config)
        by_algorithm: dict[str, list[int]] = {}
        for island in range(self._count):
            by_algorithm.setdefault(island_algorithm(config, island)["name"], []).append(island)
        self.flocks = [IslandGroup(runs, islands) for islands in by_algorithm.values()]
        # Where each (run, island) stands when the flocks' rows are put end to end.
        self._place = np.concatenate([flock.run * self._count + flock.island for flock in self.flocks]).argsort()
        self._sent: dict[int, Points] = {}

    @property
    def finished(self) -> bool:
        return all(flock.finished for flock in self.flocks)

    @property
    def progress(self) -> float:
        spent = sum(flock.search.evaluations.sum() for flock in self.flocks)
        return float(spent / sum(flock.search.budget.sum() for flock in self.flocks))

    def attach(self, problem: Problem) -> None:
        for flock in self.flocks:
            flock.search.problem = problem

    def step(self) -> None:
        exchange = 0
        for flock in self.flocks:
            if not flock.finished:
                flock.step()
                exchange = flock.exchange
        if exchange and not self.finished:
            self._migrate(exchange)

    def run(self) -> "Batch":
        while not self.finished:
            self.step()
        return self

    def _migrate(self, exchange: int) -> None:
        harbours = [(flock, flock.harbour) for flock in self.flocks if flock.harbour]
        first, *others = (harbour.send(flock.search, flock.algorithm) for flock, harbour in harbours)
        self._sent[exchange] = first.joined(*others, axis=-2)
        sent = self._sent.pop(exchange - harbours[0][1].rules.lag, None)
        if sent is not None:
            for flock, harbour in harbours:
                rows = self._place[flock.run[:, None] * self._count + harbour.sources]
                harbour.receive(flock.search, flock.algorithm, sent.of_runs(rows))
