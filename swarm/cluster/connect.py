"""From the `cluster` options to an executor on Ray."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from swarm.cluster.embedded import embedded
from swarm.cluster.remote import check_same_cluster, joined
from swarm.cluster.resources import TaskResources
from swarm.core.errors import InputError
from swarm.execution.executor import Executor

_one_at_a_time = threading.RLock()  # a process has one connection to Ray, so threads take turns


@contextlib.contextmanager
def connect(options: Mapping[str, Any]) -> Iterator[Executor]:
    """Starts a Ray (`kind` "local") or joins one ("remote"). One that the caller has initialised is used as it is."""
    resources = TaskResources.from_options(options)
    remote = options["kind"] == "remote"
    with _one_at_a_time, contextlib.ExitStack() as stack:
        if "RAY_CLIENT_MODE" not in os.environ:
            stack.callback(os.environ.pop, "RAY_CLIENT_MODE", None)  # Ray sets it in passing
        ray = sys.modules.get("ray")
        if ray and ray.is_initialized():
            if ray.util.client.ray.is_connected():
                raise InputError("Ray Client (ray://) is not supported. Call ray.shutdown(), or use `ray job submit`.")
            if remote:
                check_same_cluster(options.get("address"), ray.get_runtime_context().gcs_address)
        elif remote:
            stack.enter_context(joined(options.get("address")))
        else:
            yield stack.enter_context(embedded(options.get("cpus"), resources))
            return

        from swarm.cluster.ray_executor import RayExecutor

        executor = stack.enter_context(contextlib.closing(RayExecutor(resources)))
        stack.callback(executor.cancel)
        yield executor
