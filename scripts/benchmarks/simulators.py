"""Costly objectives: how busy the workers are kept, and what the log costs."""

import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.timing import on_cores, report, seconds

import swarm
from swarm.cluster.connect import connect

# In a file of its own, or this package's files would be copied into each call's folder.
SIMULATOR = """
import time
import swarm

def cost(x):
    time.sleep(0.2)
    return x @ x

problem = swarm.Problem(cost, [(-1, 1)] * 4)
"""


def sleeping(pause: float) -> swarm.Problem:
    def cost(x):
        time.sleep(pause)
        return x @ x

    return swarm.Problem(cost, [(-1, 1)] * 4)


def spread() -> None:
    """one run of a simulator that sleeps 0.2 s, once Ray is up"""
    for workers, target in ((2, 0.9), (16, 0.8)):
        keys = {"algorithm": "de", "algorithm.population": 32, "evaluation": "simulator", "trial_seconds": 0}
        keys["budget"], busy = 48 * workers, []
        with connect({"kind": "local", "cpus": workers}), tempfile.TemporaryDirectory() as folder:
            Path(folder, "simulator.py").write_text(SIMULATOR)
            problem = {"problem": "custom", "problem.source": f"{folder}/simulator.py:problem"}
            for repeat in range(4):  # the first also waits for the workers to start and to import us
                start = time.perf_counter()
                best = swarm.minimize(cluster="local", output=f"{folder}/{repeat}", **problem, **keys)
                busy.append(48 * 0.2 / (time.perf_counter() - start))
        calm = swarm.minimize(sleeping(0), **keys)
        bits = "the bits of cluster=none" if best.trace.equals(calm.trace) else "OTHER BITS"
        note = f"{bits}; {busy[0]:.2f} with the workers' start"
        report(f"Busy fraction of {workers} workers, on one run", busy[1:], f">= {target}", note)


def many_workers() -> None:
    """32 workers on a sweep of a sleeping objective, once Ray is up"""
    keys = {"problem": sleeping(0.1), "budget": 20, "trial_seconds": 0}
    with connect({"kind": "local", "cpus": 32}), tempfile.TemporaryDirectory() as folder:
        swarm.sweep(runs=160, output=f"{folder}/warm", **keys)
        taken = seconds(lambda: swarm.sweep(runs=320, output=f"{folder}/timed", **keys))
    report("Busy fraction of 32 workers, on 320 runs of 2 s", [320 * 2 / 32 / taken], ">= 0.95")


@on_cores(1)
def log() -> None:
    """what the log adds to an evaluation, and its memory"""
    problem = swarm.Problem(lambda x: x @ x, [(-5, 5)] * 10, lambda x: [x[0], x[1]])

    def run(budget: int, logged: bool) -> None:
        with tempfile.TemporaryDirectory() as folder:
            swarm.minimize(
                problem, f"evaluation.log={logged}", algorithm="de", budget=budget, output=folder, trial_seconds=0
            )

    run(100, True)
    added = [seconds(lambda: run(100_000, True)) - seconds(lambda: run(100_000, False)) for _ in range(3)]
    report("Added to an evaluation by the log, µs", [10 * each for each in added], "<= 50")
    peaks = []
    for budget in (30_000, 150_000):
        tracemalloc.start()
        run(budget, True)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    report(
        "Python's peak memory with 150,000 evaluations / with 30,000",
        [peaks[1] / peaks[0]],
        "about 1",
        f"{peaks[1]:.0f} MB",
    )
