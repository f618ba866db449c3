"""Runs tasks on the Ray that this process is connected to."""

import contextlib
import pickle
import time
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, NoReturn

import cloudpickle
import ray
from ray import exceptions

from swarm.cluster import on_worker
from swarm.cluster.endings import as_lost, lost_cluster
from swarm.cluster.health import NODE_LABEL, NodeHealth
from swarm.cluster.private.node_watch import NodeWatch
from swarm.cluster.resources import TaskResources
from swarm.core.errors import SwarmError
from swarm.execution.executor import Lost
from swarm.version import __version__

WAIT_SECONDS = 0.1  # signals are handled between two waits

ray.cloudpickle.register_pickle_by_value(on_worker)


@dataclass(frozen=True)
class Shared:
    reference: Any


class RayExecutor:
    """Values travel as our own pickles, so that results hold on to none of Ray's memory and outlive it."""

    in_process = False

    def __init__(
        self, resources: TaskResources, has_ended: Callable[[], bool] = lambda: False, max_waiting: int = 0
    ) -> None:
        self._resources, self._has_ended, self.max_waiting = resources, has_ended, max_waiting
        self.nodes: dict[str, dict[str, str]] = {}
        self._task = ray.remote(max_retries=0, **resources.as_ray_options())(on_worker.run_task)
        self._running: dict[Any, int] = {}
        self._held: list[tuple[int, Lost]] = []  # until their node has been checked
        self._submitted = 0
        self._counted: object = None
        self._error: Exception | None = None
        self._watch, self._health = NodeWatch(), NodeHealth()

    def slots(self) -> int:
        self._check_cluster()
        usable = self._usable()
        return sum(count for node, count in usable.items() if node not in self._health.sick) or min(len(usable), 1)

    def has_nodes_besides(self, nodes: Collection[str]) -> bool:
        return bool(self._usable().keys() - self._health.sick.keys() - set(nodes))

    def share(self, value: Any) -> Shared:
        self._check_cluster()
        return Shared(ray.put(cloudpickle.dumps(value)))

    def submit(self, function: Callable[..., Any], *arguments: Any, avoid: Collection[str] = ()) -> Hashable:
        self._check_cluster()
        parts = [
            part.reference if isinstance(part, Shared) else cloudpickle.dumps(part) for part in (function, *arguments)
        ]
        task: Any = self._task
        for shunned in ({*avoid, *self._health.sick, *self._health.checks}, {*self._health.sick}):
            if shunned and self.has_nodes_besides(shunned):
                task = task.options(label_selector={NODE_LABEL: f"!in({','.join(sorted(shunned))})"})
                break
        self._submitted += 1
        self._running[task.remote(__version__, self._resources.threads, *parts)] = self._submitted
        return self._submitted

    def collect(self, timeout: float) -> list[tuple[Hashable, Any]]:
        ended: list[tuple[Hashable, Any]] = []
        for reference in [] if self._error else self._wait(timeout):
            ticket = self._running.pop(reference)
            try:
                result = self._outcome(reference)
            except Exception as error:
                self._error = error
                break
            if isinstance(result, Lost) and result.cause == "memory":
                self._hold(ticket, result)
            else:
                ended.append((ticket, result))
        if self._error and not ended:  # results that came with an error go first
            failure, self._error = self._error, None
            raise failure
        return ended + self._released()

    def abandon(self, ticket: Hashable) -> None:
        self._held = [entry for entry in self._held if entry[0] != ticket]
        for reference in [reference for reference, each in self._running.items() if each == ticket]:
            del self._running[reference]
            self._cancel([reference])

    def cancel(self) -> None:
        self._cancel([*reversed(self._running), *self._health.checks.values()])

    def close(self) -> None:
        self._running.clear()
        self._watch.close()

    def _cancel(self, references: list[Any]) -> None:
        for reference in references if self._find_loss() is None else ():
            with contextlib.suppress(exceptions.RayError):
                ray.cancel(reference, force=True)

    def _usable(self) -> dict[str, int]:
        """For each live node that has what a task needs, how many it can run at once."""
        resources = self._watch.resources
        if self._counted is not resources:
            counts = {node: self._resources.count_fitting(amounts) for node, amounts in resources.items()}
            self._counted, self._counts = resources, {node: count for node, count in counts.items() if count}
        return self._counts

    def _hold(self, ticket: int, lost: Lost) -> None:
        for node in [lost.node] if lost.node else self._usable():
            if node not in self._health.sick:
                self._health.check(node)
        self._held.append((ticket, lost))

    def _released(self) -> list[tuple[Hashable, Lost]]:
        """The tasks that were killed for memory, once it is known whether their node is at fault."""
        health, usable = self._health, self._usable()
        if not (self._held or health.sick or health.checks):
            return []
        health.update(set(usable))
        released: list[tuple[Hashable, Lost]] = []
        for ticket, lost in list(self._held):
            nodes = {lost.node} if lost.node else set(usable)
            is_sick = bool(nodes & health.sick.keys()) or not nodes <= usable.keys()
            if (self.has_nodes_besides(()) or not usable) if is_sick else not nodes & health.checks.keys():
                self._held.remove((ticket, lost))
                released.append((ticket, Lost("its node is short of memory", "machine") if is_sick else lost))
            elif is_sick:  # it waits for a node, and stays blameless should this one recover
                self._held[self._held.index((ticket, lost))] = ticket, Lost(lost.reason, "machine", lost.node)
        return released

    def _wait(self, timeout: float) -> list[Any]:
        deadline = time.monotonic() + timeout
        references = list(self._running)
        while True:
            self._check_cluster()
            seconds = max(0, min(WAIT_SECONDS, deadline - time.monotonic()))
            if not references:
                time.sleep(seconds)
            elif ray.wait(references, timeout=seconds)[0]:
                return ray.wait(references, num_returns=len(references), timeout=0)[0]
            if time.monotonic() >= deadline:
                return []

    def _find_loss(self) -> str | None:
        if not ray.is_initialized():  # any further call would start a new Ray, with its defaults
            return "it was shut down"
        return "one of its processes ended" if self._has_ended() else self._watch.loss

    def _check_cluster(self) -> None:
        if loss := self._find_loss():
            raise lost_cluster(loss)

    def _outcome(self, reference: Any) -> Any:
        try:
            kind, *details = ray.get(reference)
        except exceptions.RayError as error:
            return as_lost(error)
        if kind != "result":
            _raise(kind, *details)
        node, facts, pickled = details
        self.nodes.setdefault(node, facts)
        return pickle.loads(pickled)


def _raise(kind: str, *details: Any) -> NoReturn:
    fix = f"Install swarm-sweeps {__version__} there, in the Python that runs Ray."
    node = f"The Ray node {details[0]}"
    if kind == "version":
        raise SwarmError(f"{node} has swarm-sweeps {details[1]}, but this machine has {__version__}. {fix}")
    if kind == "missing":
        if details[1] in ("swarm", "swarm.version"):
            raise SwarmError(f"{node} lacks swarm-sweeps. {fix}")
        raise SwarmError(f"{node} lacks a package ({details[2]}). Install it there, in the Python that runs Ray.")
    error = pickle.loads(details[1])
    if not isinstance(error, SwarmError):
        error.add_note(f"On {details[0]}:\n{details[2]}")
    raise error
