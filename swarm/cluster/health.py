"""Tells a node that is short of memory from a task that fills it, by sending the node a task that does nothing."""

import math
import time
from typing import Any

import ray

from swarm.cluster import on_worker
from swarm.cluster.endings import as_lost
from swarm.core.errors import SwarmError

CHECK_SECONDS = 1.5  # Ray's monitor looks four times a second
RECHECK_SECONDS = 5.0
PATIENCE_SECONDS = 15.0  # with no healthy node, before the sweep stops
NODE_LABEL = "ray.io/node-id"


class NodeHealth:
    def __init__(self) -> None:
        self.sick: dict[str, float] = {}  # when each node was last found so
        self.checks: dict[str, Any] = {}
        self._idle = ray.remote(max_retries=0, num_cpus=0)(on_worker.idle)
        self._hopeless_since = math.inf

    def check(self, node: str) -> None:
        if node not in self.checks:
            self.checks[node] = self._idle.options(label_selector={NODE_LABEL: node}).remote(CHECK_SECONDS)

    def update(self, usable: set[str]) -> None:
        """Reads the checks that have ended. `usable` are the live nodes that have what a task needs."""
        for node, reference in list(self.checks.items()):
            if node not in usable:
                ray.cancel(self.checks.pop(node), force=True)
            elif ray.wait([reference], timeout=0)[0]:
                try:
                    ray.get(self.checks.pop(node))
                    self.sick.pop(node, None)
                except ray.exceptions.RayError as error:
                    as_lost(error)
                    self.sick[node] = time.monotonic()
        now = time.monotonic()
        for node in self.sick.keys() & usable:
            if now > self.sick[node] + RECHECK_SECONDS:
                self.check(node)
        self._hopeless_since = min(self._hopeless_since, now) if usable and usable <= self.sick.keys() else math.inf
        if now > self._hopeless_since + PATIENCE_SECONDS:
            raise SwarmError(
                "Every node is so short of memory that Ray kills even an idle task there. No run is marked failed for "
                "that. Free some memory, or raise RAY_memory_usage_threshold; then the same command does what is left."
            )
