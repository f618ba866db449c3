"""Connects this process to a running Ray with no output, and restores the process's state afterwards."""

import contextlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from swarm.core.environment import environment_with

with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as _undo:  # in a notebook, Ray asks for widgets
    _undo.callback(logging.disable, logging.root.manager.disable)
    logging.disable(logging.INFO)
    import ray
    from ray.job_config import JobConfig


class JobWithoutPaths(JobConfig):
    """Ray would put the current folder first on every worker's path, where a file can shadow a package."""

    def _serialize(self) -> str:
        self._py_driver_sys_path.clear()
        return super()._serialize()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Delays SIGINT and SIGTERM, since Ray cannot undo half a connection, and takes their handlers back from Ray."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    arrived: list[int] = []
    handlers = {number: signal.signal(number, lambda number, _: arrived.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if arrived:
            signal.raise_signal(arrived[0])


def _reread_environment() -> None:
    """Ray keeps its settings and its token for the life of the process."""
    with contextlib.suppress(AttributeError):
        ray._raylet.Config.initialize("")  # type: ignore[attr-defined]
    with contextlib.suppress(AttributeError):
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()  # type: ignore[attr-defined]


def _ignore(*arguments: Any) -> None:
    pass


def _init(address: str, environment: Mapping[str, str | None]) -> None:
    ray_constants, utils, worker = (
        sys.modules.get(f"ray._private.{name}") for name in ("ray_constants", "utils", "worker")
    )
    replacements = [
        # Ray read these from the environment when it was imported, which may have been long ago.
        (ray_constants, "ENABLE_RAY_CLUSTER", False),  # take 127.0.0.1 as it is, and look for no outward address
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),  # upload no folder and build no environment
        (ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
        (utils, "set_sigterm_handler", _ignore),
        (worker, "listen_error_messages", _ignore),  # it prints a paragraph for each dead worker
    ]
    with contextlib.ExitStack() as undo:
        for module, name, value in replacements:
            if hasattr(module, name):  # versions differ in which they have
                undo.callback(setattr, module, name, getattr(module, name))
                setattr(module, name, value)
        undo.enter_context(environment_with({"PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT"), **environment}))
        undo.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Tip: In future versions of Ray")
        _reread_environment()
        ray.init(address, job_config=JobWithoutPaths(), log_to_driver=False, logging_level=logging.CRITICAL)


def _shutdown() -> None:
    with _signals_held():
        ray.shutdown()
        _reread_environment()


@contextlib.contextmanager
def connected(address: str, environment: Mapping[str, str | None]) -> Iterator[None]:
    """`environment` holds while Ray connects; None unsets a variable. Leaving disconnects, and stops no node."""
    logger = logging.getLogger("ray")
    with contextlib.ExitStack() as undo:
        undo.callback(logger.setLevel, logger.level)
        undo.callback(_shutdown)
        with _signals_held():
            _init(address, environment)
        yield
