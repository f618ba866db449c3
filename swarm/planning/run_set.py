"""A set of runs, named by their settings and seeds."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from swarm.core.ids import run_ids
from swarm.planning.setting import Codes, Setting, custom_algorithm, problem_of
from swarm.problems.problem import Problem
from swarm.search.batch import Batch


@dataclass(frozen=True)
class RunSet:
    """Runs that can step in one batch: settings with one `batch_key`, each with some of its seeds."""

    entries: Sequence[tuple[Setting, Sequence[int]]]

    def __len__(self) -> int:
        return sum(len(seeds) for _, seeds in self.entries)

    @property
    def first(self) -> Setting:
        return self.entries[0][0]

    def run_ids(self) -> list[str]:
        return [run_id for setting, seeds in self.entries for run_id in run_ids(setting.id, seeds)]

    def seeds(self) -> list[int]:
        return [seed for _, seeds in self.entries for seed in seeds]

    def split(self, size: int) -> list["RunSet"]:
        runs = [(setting, [seed]) for setting, seeds in self.entries for seed in seeds]
        return [RunSet(runs[start : start + size]) for start in range(0, len(runs), size)]

    @contextlib.contextmanager
    def activated(self, codes: Codes) -> Iterator[Problem]:
        """Gives the user's code its own modules and folder, and yields the runs' problem. Step them within this."""
        problem = problem_of(self.first.config["problem"], codes)
        with contextlib.ExitStack() as stack:
            for role in sorted(codes):
                stack.enter_context(codes[role].active())
            yield problem

    def start(self, problem: Problem, codes: Codes, island: int | None = None) -> Batch:
        """The runs before their first step: whole, or only one of their islands."""
        configs = [setting.config for setting, seeds in self.entries for _ in seeds]
        return Batch(problem, configs, self.seeds(), custom_algorithm(codes), island)
