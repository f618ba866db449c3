"""Running a saved row again."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from swarm.api.minimize import Best
from swarm.core.errors import InputError
from swarm.dataset.reader import read_table
from swarm.dataset.store import open_store, without_secrets
from swarm.execution.session import object_file
from swarm.execution.tasks import TIMED_OUT
from swarm.planning.setting import Section, Setting, problem_of, saved_config
from swarm.usercode import pickling
from swarm.usercode.code import UserCode, from_source


@dataclass(frozen=True)
class SavedRun:
    row: dict[str, Any]
    trace: dict[str, list[Any]]
    setting: Setting
    edited: list[str]  # sources that have changed since

    @property
    def time_limit(self) -> float | None:
        """A run that once passed its time limit may never end, so it gets as long as it had."""
        return self.row["seconds"] if (self.row["error"] or "").startswith(TIMED_OUT) else None

    def differences(self, best: Best) -> list[str]:
        """What of the row and its trace `best` does not repeat, bit for bit."""
        if self.row["status"] != "ok":
            return ["status"]
        names = ("best_value", "best_x", "feasible", "violation", "evaluations")
        pairs = {name: (self.row[name], getattr(best, name.removeprefix("best_"))) for name in names}
        pairs["trace"] = list(self.trace.values()), best.trace[list(self.trace)].to_numpy(dtype=float).T
        return [
            name
            for name, (saved, now) in pairs.items()
            if not np.array_equal(np.array(saved, dtype=float), now, equal_nan=True)
        ]


def find_run(output: str, run_id: str) -> SavedRun:
    """The first characters of an id are enough. This loads the user's code that the row names."""
    rows = read_table(output, "runs", where=pc.starts_with(pc.field("run_id"), run_id.strip().lower()))
    if rows.num_rows != 1:
        found = f"{rows.num_rows:,} runs" if rows.num_rows else "No run"
        raise InputError(
            f"{found} in {without_secrets(output)} can be meant by '{run_id}'. Copy an id from the run_id column."
        )
    (row,) = rows.to_pylist()
    columns = ["evaluations", "best_value", "feasible"]
    trace = read_table(output, "traces", columns, pc.field("run_id") == row["run_id"]).sort_by("evaluations")

    config = saved_config(row["config"])
    members = [value for value in config["algorithm"].values() if isinstance(value, dict)]
    sections = [("problem", config["problem"]), *(("algorithm", each) for each in (config["algorithm"], *members))]
    own = {role: section for role, section in sections if section["kind"] == "custom"}
    codes = {role: _code(output, role, section) for role, section in own.items()}
    edited = [str(code.source) for role, code in codes.items() if code.fingerprint != own[role]["fingerprint"]]
    setting = Setting(config, problem_of(config["problem"], codes).dimension, codes)
    return SavedRun(row, trace.to_pydict(), setting, edited)


def _code(output: str, role: Any, section: Section) -> UserCode:
    if section["source"]:
        source, files = _as_moved(section["source"], section["files"])
        return from_source(source, role, files, trial_seconds=0, replay=True)
    try:
        return pickling.restore(open_store(output).read(object_file(section["fingerprint"])))
    except OSError:
        raise InputError(
            f"The {role} '{section['name']}' was passed as an object, and {without_secrets(output)} has no copy of it. "
            "Repeat the run with swarm.minimize and the row's seed."
        ) from None


def _as_moved(source: str, files: list[str]) -> tuple[str, list[str]]:
    """A source that is gone is sought in the current folder, by the longest end of its path that is there."""
    place, _, name = source.rpartition(":")
    if os.path.isabs(place) and not os.path.exists(place):
        for old in reversed(Path(place).parents):
            if os.path.isfile(found := os.path.relpath(place, old)):
                moved = [file if os.path.exists(file) else os.path.relpath(file, old) for file in files]
                return f"{found}:{name}", moved
    return source, files
