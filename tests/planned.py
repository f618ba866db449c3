"""Planning and stepping runs without a dataset."""

import numpy as np

from swarm.planning.plan import make_plan
from swarm.planning.request import read_request
from swarm.planning.run_set import Group
from swarm.search.batch import Batch
from swarm.search.outcome import outcome_of


def planned(*overrides, config_dirs=(), **keys):
    return make_plan(read_request(overrides, keys, config_dirs, try_code=False))


def configs(*overrides, **keys):
    return [setting.config for setting in planned(*overrides, **keys).settings.values()]


def group_of(*overrides, **keys):
    plan = planned(*overrides, **keys)
    assert len({setting.batch_key for setting in plan.settings.values()}) == 1
    return Group([(setting, plan.seeds[setting.id]) for setting in plan.settings.values()])


def outcome(group):
    with group.opened(group.first.codes) as runs:
        return outcome_of(Batch(runs).run().flocks, runs.problem)


def bits(found, run):
    """All that an outcome says of one run, as bytes."""
    parts = {name: np.asarray(column[run]).tobytes() for name, column in found.runs.items()}
    for table in ("traces", "island_traces", "migrations"):
        columns = getattr(found, table)
        mine = {name: column[columns["run"] == run] for name, column in columns.items() if name != "run"}
        parts |= {f"{table}.{name}": column.tobytes() for name, column in mine.items() if len(column)}
    return parts
