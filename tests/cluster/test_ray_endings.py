"""However a driver ends, it says nothing of Ray's and leaves no process and no folder."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.cluster.ray_helpers import is_running
from tests.waiting import wait_until

DRIVER = """
import os, signal, sys, threading, time
from swarm.cluster.connect import connect
from swarm.core.errors import SwarmError

def sweep():
    with connect({"kind": "local", "cpus": 1}) as executor:
        executor.submit(time.sleep, 600)
        print("running", flush=True)
        while True:
            assert all(lost.cause == "machine" for _, lost in executor.collect(600))

def carry_on_after_ctrl_c():
    with connect({"kind": "local", "cpus": 1}) as executor:
        signal.signal(signal.SIGINT, lambda *_: print("noted", flush=True))
        executor.submit(lambda group: os.killpg(group, signal.SIGINT) or time.sleep(0.3) or "done", os.getpgrp())
        print(executor.collect(600), flush=True)

def in_a_thread():
    thread = threading.Thread(target=lose_the_cluster)
    thread.start()
    thread.join()

def lose_the_cluster():
    try:
        sweep()
    except SwarmError as error:
        print(error, flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    for name in sys.argv[1:]:
        globals()[name]()
except KeyboardInterrupt:
    sys.exit(130)
"""


@contextlib.contextmanager
def driver(*steps):
    command = [sys.executable, "-c", DRIVER, *steps]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def ray_of(process):
    """The processes and the folder of a driver's Ray, once its first server runs."""

    def started():
        with contextlib.suppress(psutil.NoSuchProcess):
            children = psutil.Process(process.pid).children(recursive=True)
            return children if any(child.name() == "gcs_server" for child in children) else None

    processes = wait_until(started)
    folder = Path(processes[0].cmdline()[3])
    assert folder.is_dir()
    return processes, folder


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_signal_to_the_group_while_ray_starts(number):
    with driver("sweep") as process:
        processes, folder = ray_of(process)
        os.killpg(process.pid, number)
        assert process.stdout.read() in ("", "running\n")
        assert process.wait() == (130 if number == signal.SIGINT else -number)
    wait_until(lambda: not any(map(is_running, processes)) and not folder.exists())


@pytest.mark.slow
def test_three_rays_in_a_row_end_by_finishing_by_dying_and_by_sigterm():
    with driver("carry_on_after_ctrl_c", "in_a_thread", "sweep") as process:
        assert process.stdout.readline() == "noted\n"
        assert process.stdout.readline() == "[(1, 'done')]\n"

        assert process.stdout.readline() == "running\n"
        second, second_folder = ray_of(process)
        second[0].terminate()
        assert process.stdout.readline().startswith("The Ray cluster was lost")

        assert process.stdout.readline() == "running\n"
        third, third_folder = ray_of(process)
        process.terminate()
        assert process.stdout.read() == ""
        assert process.wait() == 130
    assert not any(map(is_running, second + third))
    assert not second_folder.exists()
    assert not third_folder.exists()
