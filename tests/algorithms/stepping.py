"""For checking one step of an algorithm against a calculation by hand."""

from swarm.planning.lookup import plan_one_run
from swarm.planning.run_set import Group
from swarm.search.islands.group import IslandGroup


def started(algorithm, problem, *overrides):
    """A flock of one run, just after its starting points."""
    plan = plan_one_run(overrides, {"algorithm": algorithm, "problem": problem})
    (setting,) = plan.settings.values()
    with Group([(setting, plan.seeds[setting.id])]).opened(setting.codes) as runs:
        flock = IslandGroup(runs, [0])
        flock.step()
    return flock


def recording(flock):
    """A list that collects a copy of each array of uniform or normal numbers drawn from now on."""
    draws, streams = [], flock.search.random
    draw = streams._draw

    def recorded(method, shape):
        numbers = draw(method, shape)
        draws.append(numbers.copy())
        return numbers

    streams._draw = recorded
    return draws
