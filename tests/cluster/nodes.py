"""A real Ray cluster for tests: a head without CPUs, and workers, each a separate set of processes on loopback.

    with Cluster() as cluster:
        first, second = cluster.add_node(), cluster.add_node({"CPU": 2, "licence": 1})
        subprocess.run([..., "cluster=remote"], env=os.environ | cluster.environment)  # or monkeypatch.setenv
        cluster.kill_node(first)

The nodes have no dashboard, so they ask no metadata service, and no runtime environments. They end with the process
that made them, even if it is killed.
"""

import contextlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

import psutil

from swarm.cluster.private.node import Node

CHECKOUT = str(Path(__file__).parents[2])
SHORT_OF_MEMORY = {"RAY_memory_usage_threshold": "0.001", "RAY_min_memory_free_bytes": "-1"}
QUICK_TO_NOTICE_DEATH = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 200,
    "health_check_timeout_ms": 10_000,  # a busy node is not a dead one
    "health_check_failure_threshold": 2,
}


def processes_of(node: Node) -> list[psutil.Process]:
    return psutil.Process(node.supervisor.pid).children(recursive=True)


class Cluster(contextlib.ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.token = secrets.token_hex(16)
        self.head, self.address = self._start({"num_cpus": 0, "_system_config": QUICK_TO_NOTICE_DEATH}, {})
        self.environment = {"RAY_ADDRESS": self.address, "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": self.token}

    def add_node(
        self, resources: Mapping[str, float] | None = None, python_path: Path | None = None, **environment: str
    ) -> Node:
        """A worker, with one CPU unless told otherwise. It imports from `python_path`, and then from the checkout."""
        custom = dict(resources or {})
        settings = {"num_cpus": custom.pop("CPU", 1), "memory": custom.pop("memory", None), "resources": custom}
        path = os.pathsep.join([str(python_path), CHECKOUT] if python_path else [CHECKOUT])
        return self._start({"gcs_address": self.address, **settings}, {"PYTHONPATH": path, **environment})[0]

    def kill_node(self, node: Node) -> None:
        """As a power cut would: all its processes freeze before any can report the death of another."""
        processes = processes_of(node)
        for action in (psutil.Process.suspend, psutil.Process.kill):
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    action(process)
        node.stop()

    def _start(self, settings: dict, environment: dict) -> tuple[Node, str]:
        node = Node(settings, self.token, environment)
        try:
            address = node.await_address()
        except BaseException:
            node.stop()
            raise
        self.callback(node.stop)
        return node, address
