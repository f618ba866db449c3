"""Planning and stepping runs without a dataset."""

import contextlib

import numpy as np

from swarm.planning.plan import make_plan
from swarm.planning.request import read_request
from swarm.planning.run_set import RunSet
from swarm.search.outcome import outcome_of


def planned(*overrides, config_dirs=(), **keys):
    return make_plan(read_request(overrides, keys, config_dirs, try_code=False))


def configs(*overrides, **keys):
    return [setting.config for setting in planned(*overrides, **keys).settings.values()]


def runs_of(*overrides, **keys):
    plan = planned(*overrides, **keys)
    assert len({setting.batch_key for setting in plan.settings.values()}) == 1
    return RunSet([(setting, plan.seeds[setting.id]) for setting in plan.settings.values()])


@contextlib.contextmanager
def batch_of(runs):
    with runs.activated(runs.first.codes) as problem:
        yield runs.start(problem, runs.first.codes)


def step(batch):
    batch.run(lambda _: True)


def outcome(runs):
    with batch_of(runs) as batch:
        return outcome_of(batch.groups[0].search.problem, batch.run())


def bits(found, run):
    """All that an outcome says of one run, as bytes."""
    parts = {name: np.asarray(column[run]).tobytes() for name, column in found.runs.items()}
    for table in ("traces", "island_traces", "migrations"):
        columns = getattr(found, table)
        mine = {name: column[columns["run"] == run] for name, column in columns.items() if name != "run"}
        parts |= {f"{table}.{name}": column.tobytes() for name, column in mine.items() if len(column)}
    return parts
