"""A machine's fault is never a run's failure."""

import json
import os
import signal
import sys

import pytest

import swarm
from swarm.cli.main import main
from swarm.cluster import health
from swarm.cluster.connect import connect, warn_of_job_folder
from swarm.cluster.private.node import suits_ray
from swarm.core.platform import differences, this_node
from tests.cluster.nodes import SHORT_OF_MEMORY, Cluster
from tests.sweeping import own_problem, start
from tests.waiting import wait_until


@pytest.fixture
def cluster(monkeypatch):
    with Cluster() as started:
        for name, value in started.environment.items():
            monkeypatch.setenv(name, value)
        yield started


@pytest.mark.slow
def test_a_node_that_is_short_of_memory_fails_no_run(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(health, "PATIENCE_SECONDS", 1)
    keys = [
        *own_problem(tmp_path, "time.sleep(0.1)"),
        "budget=10",
        "runs=4",
        "trial_seconds=0",
        f"output={tmp_path / 'out'}",
    ]
    cluster.add_node(**SHORT_OF_MEMORY)
    with pytest.raises(swarm.SwarmError, match="short of memory"):
        swarm.sweep(*keys, cluster="remote")
    assert "failed" not in swarm.load(tmp_path / "out").runs.status.tolist()
    cluster.add_node()
    assert swarm.sweep(*keys, cluster="remote").runs.status.tolist() == ["ok"] * 4


@pytest.mark.slow
def test_signals_from_outside_another_numpy_and_the_demand_of_slow_runs(cluster, tmp_path):
    """One cluster serves all three, as it takes long to start."""
    import ray

    (tmp_path / "pids").mkdir()
    (tmp_path / "sitecustomize.py").write_text("import numpy; numpy.__version__ = '2.0.99'")
    body = f"if 'RAY_RAYLET_PID' in os.environ and len(os.listdir({str(tmp_path / 'pids')!r})) < 5:\n"
    body += f"    os.mkdir({str(tmp_path / 'pids')!r} + f'/{{os.getpid()}}')\n"
    body += (
        "    worker = os.getpid() if os.getsid(0) != os.getppid() else __import__('psutil').Process().parent().ppid()\n"
    )
    body += f"    os.kill(worker, {signal.SIGTERM:d} if len(os.listdir({str(tmp_path / 'pids')!r})) < 3 else 9)\n"
    body += "    time.sleep(60)"
    keys = [*own_problem(tmp_path, body), "budget=3", "trial_seconds=0"]

    def demand():
        usage = ray._private.worker.global_worker.gcs_client.get_all_resource_usage().resource_usage_data
        shapes = usage.resource_load_by_shape.resource_demands
        return sum(
            each.num_ready_requests_queued + each.num_infeasible_requests_queued + each.backlog_size for each in shapes
        )

    waiting = start("sweep", *keys, "runs=1000", "cluster=remote", f"output={tmp_path / 'many'}")
    with connect({"kind": "remote"}):
        wait_until(lambda: demand() >= 900, waiting)
        waiting.kill()
        waiting.communicate()
        wait_until(lambda: demand() == 0)
        cluster.add_node(python_path=tmp_path)
        with pytest.warns(UserWarning, match="has NumPy 2.0.99"):
            results = swarm.sweep(*keys, runs=1, cluster="remote", output=tmp_path / "out")
    assert results.runs.status.tolist() == ["ok"] and len(os.listdir(tmp_path / "pids")) == 5
    assert [node["numpy"] for node in results.manifest["commands"][0]["nodes"]] == ["2.0.99"]


@pytest.mark.slow
def test_more_workers_than_cores():
    cpus = os.cpu_count() + 2
    with connect({"kind": "local", "cpus": cpus}) as executor:
        assert executor.slots() == cpus


def test_without_ray_the_default_sweep_runs_here_with_a_note(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ray", None)
    assert main(["sweep", "runs=2", "budget=60", f"output={tmp_path / 'a'}"]) == 0
    assert "Ray is not installed. So the runs are made in this process" in capsys.readouterr().err
    with pytest.raises(swarm.SwarmError, match="cluster=none"):
        swarm.sweep(cluster="local", output=tmp_path / "b")
    assert suits_ray(r"C:\Temp") and not suits_ray("/with a space")


def test_a_jobs_temporary_folder_is_warned_of():
    with pytest.warns(UserWarning, match="absolute path on a shared disk"):
        warn_of_job_folder("/tmp/ray/session_1/runtime_resources/working_dir_files/_ray_pkg_1/out")


def test_replay_names_the_node_that_differs(tmp_path, capsys, monkeypatch):
    run_id = swarm.sweep(runs=1, budget=60, cluster="none", output=tmp_path).runs.run_id[0]
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["commands"][0]["nodes"] = [this_node() | {"host": "n7", "scipy": "1.0.0"}]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    monkeypatch.setattr("swarm.api.replay.SavedRun.differences", lambda *_: ["trace"])
    assert main(["replay", str(tmp_path), run_id]) == 1 and "n7, which had SciPy 1.0.0" in capsys.readouterr().out
    assert not differences(this_node() | {"host": "other"}, this_node())
