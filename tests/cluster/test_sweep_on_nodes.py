"""Whole sweeps on a head and worker nodes, each a separate set of Ray processes."""

import os
import shutil

import pytest

import swarm
from scripts.sameness import assert_same
from tests.cluster.nodes import Cluster
from tests.sweeping import first_points, own_problem, saved_count, start
from tests.waiting import wait_until

# On a worker, it leaves the id of its node's raylet in the folder `seen`, and waits there while `hold` exists.
SIGNING = """
    if "RAY_RAYLET_PID" in os.environ:
        here = os.path.dirname(__file__)
        os.makedirs(os.path.join(here, "seen", os.environ["RAY_RAYLET_PID"]), exist_ok=True)
        while os.path.exists(os.path.join(here, "hold")):
            time.sleep(0.05)
"""


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as started:
        started.add_node()
        yield started


@pytest.fixture
def remote(cluster):
    return lambda *arguments: start("sweep", "cluster=remote", *arguments, env=os.environ | cluster.environment)


@pytest.mark.parametrize(
    "keys",
    [
        "algorithm=ueps,pso algorithm.damping=0.01,0.1 runs=8",
        "islands=ring islands.algorithms=[ueps,pso] algorithm.population=8 islands.placement=spread runs=1",
    ],
)
@pytest.mark.slow
def test_a_node_joins_and_is_killed_midway_and_the_bits_are_the_same(cluster, remote, tmp_path, keys):
    keys = [*keys.split(), *own_problem(tmp_path, SIGNING), "budget=700", "trial_seconds=0"]
    (tmp_path / "hold").mkdir()
    (tmp_path / "seen").mkdir()
    driver = remote(*keys, f"output={tmp_path / 'cluster'}")
    wait_until(lambda: len(os.listdir(tmp_path / "seen")) == 1, driver)
    second = cluster.add_node()
    wait_until(lambda: len(os.listdir(tmp_path / "seen")) == 2, driver)
    cluster.kill_node(second)
    third = cluster.add_node()
    wait_until(lambda: len(os.listdir(tmp_path / "seen")) == 3, driver)
    (tmp_path / "hold").rmdir()
    _, errors = driver.communicate()
    cluster.kill_node(third)
    assert (driver.returncode, errors) == (0, "")
    swarm.sweep(*(key for key in keys if "placement" not in key), cluster="none", output=tmp_path / "here")
    assert_same(tmp_path / "cluster", tmp_path / "here")


def test_of_six_runs_two_raise_and_one_ends_its_process(remote, tmp_path):
    points = first_points(6)
    problem = own_problem(tmp_path, f"if x[0] in {points[1:3]}: 1 / 0\nif x[0] == {points[4]}: os._exit(9)")
    driver = remote(*problem, "runs=6", "budget=100", f"output={tmp_path / 'out'}")
    said, errors = driver.communicate()
    runs = swarm.load(tmp_path / "out").runs
    assert driver.returncode == 1 and "3 runs failed" in said
    assert runs.status.tolist() == ["ok", "failed", "failed", "ok", "failed", "ok"]
    assert "seed 1: ZeroDivisionError" in errors and "seed 4: WorkerLost" in errors and "raylet" not in errors


@pytest.mark.slow
def test_a_run_stuck_in_python_or_in_compiled_code_fails_and_the_rest_finish(remote, tmp_path):
    points = first_points(4)
    problem = own_problem(
        tmp_path, f"if x[0] == {points[1]}: time.sleep(1e6)\nif x[0] == {points[2]}: sum(range(10**15))"
    )
    remote(*problem, "runs=4", "budget=60", "time_limit=0.5", f"output={tmp_path / 'out'}").communicate()
    runs = swarm.load(tmp_path / "out").runs
    assert runs.status.tolist() == ["ok", "failed", "failed", "ok"]
    assert all("time_limit of 0.5 s" in error for error in runs.error[1:3])


@pytest.mark.slow
def test_the_examples_reach_workers_after_their_files_have_gone(cluster, remote, tmp_path, request):
    """The sweep waits for a node with a licence, which joins only once the user's folder has been moved away."""
    folder = tmp_path / "mes modèles"
    shutil.copytree(request.config.rootpath / "examples", folder)
    keys = ["problem=custom", f"problem.source={folder}/fit_curve.py:problem", "runs=2", "budget=200"]
    keys += ["algorithm=custom", f"algorithm.source={folder}/hill_climber.py:HillClimber", "algorithm.step=0.1,0.3"]
    swarm.sweep(*keys, cluster="none", output=tmp_path / "here")
    driver = remote(*keys, "+cluster.task_resources.licence=1", f"output={tmp_path / 'cluster'}")
    assert "Waiting for one to join" in driver.stderr.readline()
    folder.rename(tmp_path / "elsewhere")
    node = cluster.add_node({"licence": 1})
    driver.communicate()
    cluster.kill_node(node)
    assert driver.returncode == 0 and saved_count(tmp_path / "cluster") == 4
    assert_same(tmp_path / "cluster", tmp_path / "here")
