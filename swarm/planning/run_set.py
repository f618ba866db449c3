"""Runs that share a batch."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from swarm.planning.setting import Codes, Setting, custom_algorithm, problem_of, run_ids
from swarm.search.islands.group import Runs


@dataclass(frozen=True)
class Group:
    """Settings of one shape, each with some of its seeds."""

    shares: Sequence[tuple[Setting, Sequence[int]]]

    def __len__(self) -> int:
        return sum(len(seeds) for _, seeds in self.shares)

    @property
    def first(self) -> Setting:
        return self.shares[0][0]

    def run_ids(self) -> list[str]:
        return [run_id for setting, seeds in self.shares for run_id in run_ids(setting.id, seeds)]

    def seeds(self) -> list[int]:
        return [seed for _, seeds in self.shares for seed in seeds]

    def pieces(self, size: int) -> list["Group"]:
        runs = [(setting, [seed]) for setting, seeds in self.shares for seed in seeds]
        return [Group(runs[start : start + size]) for start in range(0, len(runs), size)]

    @contextlib.contextmanager
    def opened(self, codes: Codes) -> Iterator[Runs]:
        """The runs, ready to step, with the user's code active."""
        configs = [setting.config for setting, seeds in self.shares for _ in seeds]
        runs = Runs(problem_of(configs[0]["problem"], codes), configs, self.seeds(), custom_algorithm(codes))
        with contextlib.ExitStack() as stack:
            for role in sorted(codes):
                stack.enter_context(codes[role].active())
            yield runs
