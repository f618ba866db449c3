"""One embedded Ray, started in an unfriendly environment, serves all these tests."""

import ipaddress
import os
import select
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pyarrow as pa
import pytest
import ray

from swarm.cluster.connect import connect
from swarm.cluster.private.node import script
from swarm.core.errors import ReturnError
from swarm.execution.executor import Lost
from tests.cluster.ray_helpers import call, gather, is_running, start_long_task
from tests.waiting import wait_until


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    home, current = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("current")
    (current / "colorsys.py").write_text("raise RuntimeError('the current folder hid a module')")
    temporary = tmp_path_factory.mktemp("temporary") / ("résultats à " * 12)
    temporary.mkdir()
    with pytest.MonkeyPatch.context() as patch, socket.create_server(("127.0.0.1", 0)) as decoy:
        address = f"127.0.0.1:{decoy.getsockname()[1]}"
        environment = {
            "HOME": str(home),
            "TMPDIR": str(temporary),
            "RAY_ADDRESS": address,
            "RAY_AUTH_MODE": "disabled",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "OMP_NUM_THREADS": "8",
            "OPENBLAS_NUM_THREADS": "8",
        } | dict.fromkeys(["http_proxy", "https_proxy", "grpc_proxy"], f"http://{address}")
        for name, value in environment.items():
            patch.setenv(name, value)
        patch.setattr(sys, "path", [os.path.abspath(folder) for folder in sys.path])
        patch.chdir(current)
        handlers = [signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)]
        others = set(psutil.Process().children(recursive=True))
        with connect({"kind": "local", "cpus": 2}) as executor:
            processes = set(psutil.Process().children(recursive=True)) - others
            folder = Path(ray._private.worker._global_node.get_temp_dir_path())
            yield SimpleNamespace(
                executor=executor, home=home, decoy=decoy, environment=environment, handlers=handlers, others=others
            )
        assert not any(map(is_running, processes))
        assert not folder.exists()
        assert not list(home.iterdir())


def test_results_come_back_under_their_tickets(local):
    assert local.executor.slots() == 2
    tickets = [local.executor.submit(pow, number, 2) for number in range(20)]
    assert gather(local.executor, tickets) == [number * number for number in range(20)]
    assert local.executor.collect(0) == []


def test_a_shared_table_arrives_as_the_table(local):
    column = pa.Array.from_buffers(pa.uint8(), 3_000_000, [None, pa.py_buffer(bytes(range(250)) * 12_000)])
    table = pa.Table.from_arrays([column], names=["x"])
    shared = local.executor.share(table)
    assert call(local.executor, lambda table, rows: table.slice(rows), shared, 7).equals(table.slice(7))


def test_a_task_has_the_main_thread_and_the_users_folders(local):
    def look():
        import colorsys
        import threading

        return threading.current_thread() is threading.main_thread(), dict(os.environ), colorsys.ONE_THIRD

    in_main_thread, environment, third = call(local.executor, look)
    assert in_main_thread
    assert (environment["HOME"], environment["TMPDIR"]) == (str(local.home), local.environment["TMPDIR"])
    assert third == 1 / 3


def test_the_driver_keeps_its_environment_and_handlers(local):
    assert {name: os.environ[name] for name in local.environment} == local.environment
    assert "RAY_AUTH_TOKEN" not in os.environ
    assert [signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)] == local.handlers


def test_every_blas_has_one_thread(local):
    def count_threads():
        import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)
        import threadpoolctl

        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    assert call(local.executor, count_threads) == {1}


def test_our_errors_are_raised_plainly_and_others_with_their_traceback(local):
    def refuse():
        raise ReturnError("It gave text.")

    with pytest.raises(ReturnError) as caught:
        call(local.executor, refuse)
    assert type(caught.value) is ReturnError
    assert str(caught.value) == "It gave text."
    assert not hasattr(caught.value, "__notes__")
    with pytest.raises(ZeroDivisionError, match="Traceback"):
        call(local.executor, divmod, 1, 0)


def test_a_dead_worker_is_a_silent_loss(local, tmp_path, capfd):
    ticket, worker = start_long_task(local.executor, tmp_path)
    assert local.executor.collect(0.2) == []
    worker.kill()
    wait_until(lambda: not is_running(worker))
    assert gather(local.executor, [ticket]) == [Lost("its worker process died", "death")]
    assert call(local.executor, abs, -1) == 1
    assert capfd.readouterr() == ("", "")


def test_every_socket_is_on_loopback_and_no_proxy_or_stale_address_is_used(local):
    call(local.executor, abs, -1)
    processes = {psutil.Process(), *psutil.Process().children(recursive=True)} - local.others
    sockets = [found for process in filter(is_running, processes) for found in process.net_connections("inet")]
    assert sum(found.status == psutil.CONN_LISTEN for found in sockets) >= 5  # head, raylet twice, worker, driver
    for host in {end.ip for found in sockets for end in (found.laddr, found.raddr) if end}:
        assert ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    assert not select.select([local.decoy], [], [], 0)[0]


def test_a_process_without_the_token_is_refused(local):
    address = ray.get_runtime_context().gcs_address
    answer = subprocess.run(
        [*script("probe_main.py"), address], env=os.environ | {"RAY_ADDRESS": address}, capture_output=True, text=True
    )
    assert answer.stdout == '{"fault": "token"}\n'


def test_a_ray_that_is_already_initialised_is_used_and_left_running(local, tmp_path):
    with connect({"kind": "local", "cpus": 1, "task_cpus": 2}) as inner:
        assert inner.slots() == 1
        assert call(inner, os.getenv, "OPENBLAS_NUM_THREADS") == "2"
        _, worker = start_long_task(inner, tmp_path)
    wait_until(lambda: not is_running(worker))
    assert call(local.executor, os.getenv, "OPENBLAS_NUM_THREADS") == "1"
