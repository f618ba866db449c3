"""SciPy brings a BLAS of its own, which may load in the middle of a run. So these tests need new processes."""

import subprocess
import sys

import swarm

COUNTING = """
import swarm, threadpoolctl

def threads():
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]

def most_threads(x):
    import scipy.linalg
    return max(threads())

problem = swarm.Problem(most_threads, [(0, 1)])
"""
SWEEP = """
import os, counting, swarm
before, environment = max(counting.threads()), dict(os.environ)
found = swarm.sweep(*"problem=custom problem.source=counting.py:problem cluster=none runs=1 budget=2 output=o".split())
assert found.runs["best_value"].tolist() == [1]
assert set(counting.threads()) == {before}
assert {name: value for name, value in os.environ.items() if "THREADS" in name}.items() <= environment.items()
"""


def python(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_late_blas_has_one_thread_in_a_sweep_and_its_replay_and_the_usual_number_afterwards(tmp_path):
    (tmp_path / "counting.py").write_text(COUNTING)
    python(tmp_path, "-c", SWEEP)
    (run_id,) = swarm.load(tmp_path / "o").runs["run_id"]
    assert "It matches" in python(tmp_path, "-m", "swarm", "replay", "o", run_id)
