"""swarm.minimize: one run, in this process."""

import os
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from swarm.core.errors import InputError
from swarm.core.parameters import Array
from swarm.planning.lookup import plan_one_run
from swarm.planning.run_set import RunSet
from swarm.planning.setting import Setting
from swarm.problems.problem import Problem
from swarm.search.batch import Watcher
from swarm.search.outcome import Columns, Outcome, outcome_of

if TYPE_CHECKING:
    import pandas as pd

_PROGRESS = ["evaluations", "best_value", "feasible"]
_MIGRATION = ["source", "target", "iteration", "evaluations", "value", "feasible", "accepted"]


@dataclass(frozen=True, eq=False)
class Best:
    """The best feasible point of a run or, if it found none, the least violating. `value` is in the user's sign."""

    x: Array
    value: float
    feasible: bool
    violation: float
    evaluations: int
    invalid_evaluations: int
    seconds: float
    _outcome: Outcome = field(repr=False)

    @property
    def trace(self) -> "pd.DataFrame":
        return _frame(self._outcome.traces, _PROGRESS)

    @property
    def island_traces(self) -> "pd.DataFrame":
        return _frame(self._outcome.island_traces, ["island", *_PROGRESS])

    @property
    def migrations(self) -> "pd.DataFrame":
        return _frame(self._outcome.migrations, _MIGRATION)


def minimize(
    problem: Problem | str, *overrides: str, config_dir: str | os.PathLike[str] | None = None, **keys: Any
) -> Best:
    """One run on a Problem, or on a built-in one by name. It maximises where the problem says so.

    Keys are those of a sweep: minimize(problem, "algorithm.population=20", algorithm="pso", budget=5050, seed=0).
    """
    if not isinstance(problem, Problem | str):
        raise InputError(f"Expected a name or swarm.Problem(objective, bounds), not a {type(problem).__name__}.")
    plan = plan_one_run(overrides, {"problem": problem} | keys, [config_dir] if config_dir else [])
    (setting,) = plan.settings.values()
    return run_one(setting, plan.seeds[setting.id][0])


def run_one(setting: Setting, seed: int, watch: Watcher | None = None) -> Best:
    run = RunSet([(setting, [seed])])
    with run.activated(setting.codes) as problem:
        start = time.perf_counter()
        outcome = outcome_of(problem, run.start(problem, setting.codes).run(watch))
    found = {name: column[0].item() for name, column in outcome.runs.items() if name != "best_x"}
    found["value"] = found.pop("best_value")
    return Best(x=outcome.runs["best_x"][0], seconds=time.perf_counter() - start, _outcome=outcome, **found)


def _frame(columns: Columns, names: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns or None, columns=names)
