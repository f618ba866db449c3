"""One algorithm, stepping any number of runs or islands together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.algorithms.shared.registry import build_algorithm, starting_size
from swarm.core.parameters import columns
from swarm.core.streams import Streams
from swarm.problems.problem import Problem
from swarm.search.best_so_far import trace_grid
from swarm.search.constraints import HANDLINGS
from swarm.search.evaluator import Evaluator
from swarm.search.islands.migration import Migration

Config = Mapping[str, Any]

_IDLE_STEPS = 1000


@dataclass(frozen=True)
class Runs:
    """Runs that can share a batch: their configs differ in `PerRun` parameters alone."""

    problem: Problem
    configs: Sequence[Config]
    seeds: Sequence[int]
    custom_algorithm: type[Algorithm] | None = None

    def parts(self, size: int) -> list["Runs"]:
        cuts = (slice(start, start + size) for start in range(0, len(self.seeds), size))
        return [replace(self, configs=self.configs[cut], seeds=self.seeds[cut]) for cut in cuts]


def island_count(config: Config) -> int:
    return config["islands"].get("count", 1)


def island_algorithm(config: Config, island: int) -> Config:
    """The islands take the algorithms of a mixture in turn."""
    mixture = config["islands"].get("algorithms")
    return config["algorithm"][mixture[island % len(mixture)]] if mixture else config["algorithm"]


def particle_count(config: Config, dimension: int) -> int:
    """The starting points of all a run's islands."""
    return sum(starting_size(island_algorithm(config, island), dimension) for island in range(island_count(config)))


class IslandGroup:
    """A row for each of `islands` in each of `runs`. The islands must have one algorithm."""

    def __init__(self, runs: Runs, islands: Sequence[int]) -> None:
        config, problem = runs.configs[0], runs.problem
        count = island_count(config)
        self.run = np.arange(len(runs.seeds)).repeat(len(islands))
        self.island = np.tile(islands, len(runs.seeds))
        configs = [runs.configs[run] for run in self.run.tolist()]
        owners = [runs.seeds[run] for run in self.run.tolist()], self.island.tolist()

        own = [island_algorithm(each, islands[0]) for each in runs.configs]
        sections = [own[run] for run in self.run.tolist()]
        self.algorithm = build_algorithm(sections, runs.custom_algorithm)
        self.size = starting_size(sections[0], problem.dimension)
        handling = HANDLINGS[config["constraints"]["kind"]]
        share, spare = divmod(config["budget"], count)
        self.search = Evaluator(
            problem,
            handling(**columns(handling, [each["constraints"] for each in configs])),
            Streams(config["generator"], *owners),
            budget=share + (self.island < spare),
            marks=trace_grid(share + (spare > 0), starting_size(island_algorithm(config, 0), problem.dimension)),
        )
        self.search.iterations = np.maximum(-(-self.search.budget // self.size) - 1, 1)[:, None]
        self.harbour = Migration.of(config["islands"], self.island, Streams(config["generator"], *owners, "migration"))
        self.started = self.finished = False

    @property
    def exchange(self) -> int:
        """The number of the exchange that is due after the step just made, or 0."""
        if self.harbour is None or self.search.iteration % self.harbour.rules.interval:
            return 0
        return self.search.iteration // self.harbour.rules.interval

    def step(self) -> None:
        """Evaluates the starting points, or makes one iteration."""
        search = self.search
        with np.errstate(all="ignore"):
            if self.started:
                search.progress = (search.evaluations[:, None] - self.size) / (search.iterations * self.size)
                search.handling.begin_step(search.progress, self.algorithm.members)
                self.algorithm.step(search)
                search.iteration += 1
            else:
                members = search.evaluate(search.sample_uniform(self.size))
                search.handling.begin_step(search.progress, members)
                self.algorithm.start(search, members)
                self.started = True
        self.finished = bool((search.evaluations >= search.budget).all())
        if search.iteration > search.budget[0] + _IDLE_STEPS:
            raise RuntimeError("The algorithm has stopped proposing points.")
