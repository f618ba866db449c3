"""From the `cluster` options to an executor on Ray."""

import contextlib
import importlib.util
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from swarm.cluster.embedded import embedded
from swarm.cluster.private.node import RayUnavailable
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
        if ray is None and ("ray" in sys.modules or importlib.util.find_spec("ray") is None):
            raise RayUnavailable("Ray is not installed.")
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

        executor = stack.enter_context(
            contextlib.closing(RayExecutor(resources, max_waiting=options.get("max_waiting", 0)))
        )
        stack.callback(executor.cancel)
        yield executor


def warn_of_job_folder(output: str) -> None:
    """`ray job submit --working-dir` runs a command in a copy of that folder, which Ray deletes later."""
    if "://" not in output and re.search(
        r"runtime_resources.working_dir_files", path := os.path.abspath(os.path.expanduser(output))
    ):
        warnings.warn(
            f"The output is in Ray's temporary copy of the job's folder ({path}), which Ray will delete. Set output to "
            "an absolute path on a shared disk, or to a URI such as s3://bucket/folder.",
            stacklevel=1,
        )
