import os
import socket

import pytest
import ray

from swarm.cluster.connect import connect
from swarm.cluster.private import node_watch
from swarm.core.errors import InputError, SwarmError
from swarm.execution.executor import Lost
from swarm.version import __version__
from tests.cluster.nodes import Cluster
from tests.cluster.ray_helpers import call, gather, is_running, start_long_task
from tests.waiting import wait_until


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster, pytest.MonkeyPatch.context() as patch:
        for name, value in cluster.environment.items():
            patch.setenv(name, value)
        yield cluster


def test_a_wrong_token_is_named(cluster, monkeypatch, capfd):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "wrong")
    with pytest.raises(SwarmError, match=r"token .* is wrong or missing"), connect({"kind": "remote"}):
        pass
    assert capfd.readouterr() == ("", "")


def test_a_closed_port_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        options = {"kind": "remote", "address": address}
        with pytest.raises(SwarmError, match=f"{address} cannot be reached"), connect(options):
            pass


@pytest.mark.slow
def test_nodes_join_and_die_and_outlive_our_tasks(cluster, tmp_path, capfd):
    with connect({"kind": "remote", "task_resources": {"licence": 2}}) as executor:
        assert executor.slots() == 0
        early = executor.submit(abs, -1)
        first = cluster.add_node({"licence": 5})
        assert gather(executor, [early]) == [1]
        wait_until(lambda: executor.slots() == 1)

        (tmp_path / "first").mkdir()
        ticket, _ = start_long_task(executor, tmp_path / "first")
        second = cluster.add_node({"licence": 2})
        wait_until(lambda: executor.slots() == 2)
        cluster.kill_node(first)
        assert gather(executor, [ticket]) == [Lost("its node died", "machine")]
        wait_until(lambda: executor.slots() == 1)

        with pytest.raises(InputError, match="already connected"), connect({"kind": "remote", "address": "[::1]:1"}):
            pass
        _, worker = start_long_task(executor, tmp_path)
    wait_until(lambda: not is_running(worker))
    assert not ray.is_initialized()
    assert not cluster.head.has_ended()
    assert not second.has_ended()
    assert capfd.readouterr() == ("", "")


def test_a_node_without_our_package_or_with_another_version_is_named(cluster, tmp_path):
    (tmp_path / "swarm").mkdir()
    (tmp_path / "swarm" / "__init__.py").write_text("raise ModuleNotFoundError(name='swarm')")
    cluster.add_node({"odd": 1}, python_path=tmp_path)
    node = f"The Ray node {socket.gethostname()} .*"
    with connect({"kind": "remote", "address": cluster.address, "task_resources": {"odd": 1}}) as executor:
        with pytest.raises(SwarmError, match=node + f"lacks swarm-sweeps. Install swarm-sweeps {__version__} there"):
            call(executor, os.getpid)
        (tmp_path / "swarm" / "__init__.py").write_text("import not_installed")
        with pytest.raises(SwarmError, match=node + "lacks a package .*'not_installed'.* Install it there"):
            call(executor, os.getpid)
        (tmp_path / "swarm" / "version.py").write_text("__version__ = '0.0.1'")
        (tmp_path / "swarm" / "__init__.py").write_text("")
        with pytest.raises(SwarmError, match=node + f"has swarm-sweeps 0.0.1, but this machine has {__version__}"):
            call(executor, os.getpid)


@pytest.mark.slow
def test_a_lost_head_is_one_error(monkeypatch, capfd):
    monkeypatch.setattr(node_watch, "MAX_MISSES", 1)
    with Cluster() as cluster:
        for name, value in cluster.environment.items():
            monkeypatch.setenv(name, value)
        with connect({"kind": "remote"}) as executor:
            ticket = executor.submit(os.getpid)
            cluster.kill_node(cluster.head)
            with pytest.raises(SwarmError, match="The Ray cluster was lost"):
                gather(executor, [ticket])
    assert capfd.readouterr() == ("", "")
