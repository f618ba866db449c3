"""swarm.tune"""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from swarm.api.opening import open_session, output_of
from swarm.api.sweep import request_of
from swarm.core.text import counted
from swarm.dataset.schema import TUNING_RECORD
from swarm.execution.estimate import estimate
from swarm.execution.scheduler import Observer
from swarm.tuning.best_study import BEST, best_study
from swarm.tuning.candidates import Candidate
from swarm.tuning.confirmation import Confirmation, confirm
from swarm.tuning.outcomes import Overall, Runner
from swarm.tuning.record import record
from swarm.tuning.search import RacingSearch
from swarm.tuning.task import FINALISTS, Task


@dataclass(frozen=True, eq=False)
class Tuned:
    """The winner's values, and its gain over the default with a 95% interval. All figures are from fresh seeds."""

    winner: dict[str, Any]
    gain: float
    interval: tuple[float, float]
    verdict: str
    output: str
    finalists: pd.DataFrame = field(repr=False)

    @property
    def improved(self) -> bool:
        return self.interval[0] > 0


class Tuning(NamedTuple):
    search: RacingSearch
    entrants: dict[str, Candidate]  # the finalists, best first, and the default
    confirmation: Confirmation
    runs: int
    failed: int


def tune(*overrides: Any, config_dir: str | os.PathLike[str] | None = None, **keys: Any) -> Tuned | None:
    """Does what `swarm tune` does. Arguments are as for `sweep`, and only a dry run returns None.

    tune("algorithm.damping=interval(0.001,0.05)", "tune.runs=5000", problem="spring", output="out/tuned")
    """
    task = Task(request_of(overrides, keys, config_dir))
    output = output_of(task.options)
    if task.options.dry_run:
        print("\n".join(outline(task, output)))
        return None
    done = carry_out(task, output, Observer())
    if done.search.refused:
        warnings.warn(refusals_note(done.search), stacklevel=2)
    if done.failed:
        warnings.warn(f"{done.failed:,} of {done.runs:,} runs failed: see the dataset's `error` column.", stacklevel=2)
    gain, low, high = done.confirmation.gains["winner"]
    winner = done.entrants["winner"].values
    return Tuned(winner, gain, (low, high), done.confirmation.verdict, output, done.confirmation.table)


def carry_out(task: Task, output: str, observer: Observer) -> Tuning:
    with open_session("tune", task.request, task.options, output, Overall(observer, task.aim.runs)) as session:
        runner = Runner(task, session, output)
        search = RacingSearch(task, runner.run)
        winner, *others = search.finalists()
        runners_up = {f"runner-up {number}": each for number, each in enumerate(others, 1)}
        entrants = {"winner": winner, **runners_up, "default": task.default}
        confirmation = confirm(task, runner.run, entrants)
        session.writer.write_file(BEST, best_study(task, winner, confirmation.verdict, output).encode())
        session.writer.write_file(TUNING_RECORD, record(task, search, entrants, confirmation).encode())
    return Tuning(search, entrants, confirmation, runner.runs, runner.failed)


def outline(task: Task, output: str) -> list[str]:
    """What a dry run prints."""
    instances = len(task.problems)
    lines = [
        f"Searching: {', '.join(dimension.name for dimension in task.space.dimensions)}",
        f"Goal: {task.aim.goal}, on {counted(instances, 'problem')}",
        f"Runs: at most {task.aim.runs:,}, of which {task.search_allowance * instances:,} are to search; then "
        f"{FINALISTS} finalists and the default get {len(task.fresh_seeds):,} fresh seeds on each problem",
    ]
    costs = estimate(task.plan({task.default: range(task.aim.runs // instances)}), output)[2:]
    return lines + [f"{line}, if each run costs what the default's does" for line in costs]


def refusals_note(search: RacingSearch) -> str:
    return f"{len(search.refused):,} of the proposed settings could not be run. The first: {search.refused[0][1]}"
