"""What a sweep does about the runs that it finds saved."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarm.dataset.reader import read_table
from swarm.dataset.schema import RUNS, SCHEMAS, Tables
from swarm.dataset.writer import Writer
from swarm.execution.rows import distances
from swarm.planning.setting import Setting, problem_of
from swarm.problems.problem import Problem


def warn_of_blind_spots(settings: Iterable[Setting]) -> None:
    codes = {code.fingerprint: (role, code) for setting in settings for role, code in setting.codes.items()}
    for role, code in codes.values():
        if code.blind_spot:
            warnings.warn(
                f"Saved results of '{code.name}' are used again, but we cannot see whether {code.blind_spot} changed. "
                f"If so, use a new output. Name the files that it reads in {role}.files=[...], so that an edit makes "
                "new runs.",
                stacklevel=1,
            )


def restate(writer: Writer, settings: Sequence[Setting]) -> None:
    """Gives saved rows their problem's present name and optimum. Those are in no id, so they can change."""
    if not settings:
        return
    problems: dict[int, Problem] = {}
    by_id = {setting.id: setting for setting in settings}
    for setting_id, name, optimum in writer.saved_facts():
        if setting := by_id.get(setting_id):
            section = setting.config["problem"]
            if id(section) not in problems:
                problems[id(section)] = problem_of(section, setting.codes)
            if (name, optimum) != (section["name"], problems[id(section)].optimum):
                writer.add(_restated(writer, by_id.pop(setting_id), problems[id(section)]))
    writer.flush()


def _restated(writer: Writer, setting: Setting, problem: Problem) -> Tables:
    runs = read_table(writer.store, "runs", where=pc.field("setting_id") == setting.id)
    nowhere = np.full(problem.dimension, np.nan)
    x = np.array([nowhere if point is None else point for point in runs["best_x"].to_pylist()])
    columns = {
        "problem": [setting.config["problem"]["name"]] * len(runs),
        "config": [setting.json] * len(runs),
        "optimum": [problem.optimum] * len(runs),
        "distance_to_optimum": distances(problem, x, runs["best_value"].is_valid().to_numpy()),
        "finished": runs["finished"].cast(pa.int64()).to_numpy() + 1,  # so that these rows replace the old ones
    }
    for name, values in columns.items():
        runs = runs.set_column(RUNS.names.index(name), name, pa.array(values, RUNS.field(name).type, from_pandas=True))
    theirs = pc.field("run_id").isin(runs["run_id"])
    return Tables(runs, *(read_table(writer.store, name, where=theirs) for name in list(SCHEMAS)[1:]))
