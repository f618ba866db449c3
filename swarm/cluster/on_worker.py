"""The wrapper that a worker runs around each task.

It is pickled by value and loads only the standard library, so that it can report on a node that lacks this package.
"""

import os
import pickle
import socket
import sys
import time
import traceback
from typing import Any

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_applied: dict[str, int] = {}


def limit_threads(threads: int) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))  # for libraries that load later
    if _applied.get("threads") != threads:
        import threadpoolctl

        threadpoolctl.threadpool_limits(threads)
        _applied["threads"] = threads


def describe_node() -> str:
    address = sys.modules["ray"].util.get_node_ip_address()
    return f"{socket.gethostname()} ({address}, {sys.executable})"


def idle(seconds: float) -> None:
    time.sleep(seconds)


def run_task(version: str, threads: int, *parts: bytes) -> tuple[Any, ...]:
    """Calls the first of the pickled `parts` with the others. The first word of the answer says how that went."""
    try:
        from swarm.version import __version__

        if __version__ != version:
            return "version", describe_node(), __version__
        import cloudpickle

        from swarm.core.platform import this_node

        limit_threads(threads)
        function, *arguments = map(pickle.loads, parts)
        node = sys.modules["ray"].get_runtime_context().get_node_id()
        result = pickle.PickleBuffer(cloudpickle.dumps(function(*arguments)))  # which Ray hands over without a copy
        return "result", node, this_node(), result
    except ImportError as error:
        return "missing", describe_node(), error.name, str(error)
    except Exception as error:
        try:
            pickled = pickle.dumps(error)
            pickle.loads(pickled)
        except Exception:
            pickled = pickle.dumps(RuntimeError(repr(error)))
        return "error", describe_node(), pickled, traceback.format_exc()
