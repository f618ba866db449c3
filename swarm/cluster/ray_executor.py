"""Runs tasks on the Ray that this process is connected to."""

import contextlib
import pickle
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import cloudpickle
import ray
from ray import exceptions

from swarm.cluster import on_worker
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

    def __init__(self, resources: TaskResources, has_ended: Callable[[], bool] = lambda: False) -> None:
        self._resources = resources
        self._has_ended = has_ended
        self._task = ray.remote(max_retries=0, **resources.as_ray_options())(on_worker.run_task)
        self._running: dict[Any, int] = {}
        self._submitted = 0
        self._error: Exception | None = None
        self._nodes = NodeWatch()

    def slots(self) -> int:
        self._check_cluster()
        return sum(map(self._resources.count_fitting, self._nodes.resources))

    def share(self, value: Any) -> Shared:
        self._check_cluster()
        return Shared(ray.put(cloudpickle.dumps(value)))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Hashable:
        self._check_cluster()
        parts = [
            part.reference if isinstance(part, Shared) else cloudpickle.dumps(part) for part in (function, *arguments)
        ]
        self._submitted += 1
        self._running[self._task.remote(__version__, self._resources.threads, *parts)] = self._submitted
        return self._submitted

    def collect(self, timeout: float) -> list[tuple[Hashable, Any]]:
        ended: list[tuple[Hashable, Any]] = []
        for reference in [] if self._error else self._wait(timeout):
            try:
                ended.append((self._running.pop(reference), _outcome(reference)))
            except Exception as error:
                self._error = error
                break
        if self._error and not ended:  # results that came with an error go first
            failure, self._error = self._error, None
            raise failure
        return ended

    def cancel(self) -> None:
        if self._find_loss() is None:
            for reference in self._running:
                with contextlib.suppress(exceptions.RayError):
                    ray.cancel(reference, force=True)

    def close(self) -> None:
        self._running.clear()
        self._nodes.close()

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
        return "one of its processes ended" if self._has_ended() else self._nodes.loss

    def _check_cluster(self) -> None:
        if loss := self._find_loss():
            raise _lost_cluster(loss)


def _lost_cluster(reason: str) -> SwarmError:
    return SwarmError(f"The Ray cluster was lost: {reason}. Once it can run, the same command does what is left.")


def _outcome(reference: Any) -> Any:
    try:
        return _unpack(*ray.get(reference))
    except exceptions.LocalRayletDiedError:
        raise _lost_cluster("the node on this machine has died") from None
    except exceptions.RuntimeEnvSetupError as error:
        raise SwarmError(f"Ray could not set up the job's runtime environment; correct it. {error}") from None
    except exceptions.RayError as error:
        return _as_lost(error.cause if isinstance(error, exceptions.RayTaskError) else error)


def _as_lost(error: BaseException) -> Lost:
    if isinstance(error, exceptions.NodeDiedError):
        return Lost("its node died", node_died=True)
    if isinstance(error, exceptions.ObjectLostError):
        return Lost("its data was lost with a node", node_died=True)
    if isinstance(error, exceptions.OutOfMemoryError):
        return Lost("its worker was killed because the node ran out of memory")
    if isinstance(error, exceptions.WorkerCrashedError):
        return Lost("its worker process died")
    return Lost(f"Ray gave it up ({type(error).__name__})")


def _unpack(kind: str, *details: Any) -> Any:
    if kind == "result":
        return pickle.loads(details[0])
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
