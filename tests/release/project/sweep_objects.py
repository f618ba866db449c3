"""Sweeps each named object, or all of them, and prints the ids: python sweep_objects.py OUTPUT [NAME ...]"""

import functools
import json
import sys

from objects import BOX, OBJECTS

import swarm


@functools.cache
def slope():
    return 2.0


if __name__ == "__main__":
    OBJECTS["in the script, with a cache"] = swarm.Problem(lambda x: slope() * x[0] + x[1], BOX)
    output, *names = sys.argv[1:]
    ids = {}
    for name in names or OBJECTS:
        runs = swarm.sweep(OBJECTS[name], cluster="none", runs=1, budget=150, trial_seconds=0, output=output).runs
        assert list(runs["status"]) == ["ok"], runs["error"][0]
        ids[name] = f"{runs['setting_id'][0]} {runs['run_id'][0]}"
    print(json.dumps(ids))
