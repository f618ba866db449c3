"""A fork of this process that answers requests, so that a crash or a hang there does no harm here."""

import contextlib
import os
import select
import shutil
import signal
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn

import cloudpickle

from swarm.core.processes import adopt_orphans, kill_descendants

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Died:
    """Stands for the answer of a child that ended. `code` is its exit status, or minus the signal's number."""

    code: int

    def __str__(self) -> str:
        if self.code >= 0:
            return f"ended with exit status {self.code}"
        return f"was killed by signal {-self.code} ({signal.strsignal(-self.code)})"


class Child:
    """Calls `serve` on each request, in a process that keeps its state between them.

    A supervisor stands between that process and this one. When either ends, however, it kills all that the requests
    started and removes `folder`.
    """

    def __init__(self, serve: Callable[[Any], Any], folder: str | None = None) -> None:
        self._requests, served = Pipe()
        self._control, supervised = Pipe()
        parent = os.getpid()
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking beside threads
            self._pid = os.fork()
        if not self._pid:
            self._requests.close()
            self._control.close()
            _supervise(serve, served, supervised, parent, folder)
        served.close()
        supervised.close()

    def ask(self, request: Any, seconds: float | None = None) -> Any:
        """The answer, or `Died`. Raises TimeoutError after `seconds`. After either, close this child."""
        with contextlib.suppress(OSError):
            self._requests.send(request)
        if not (ready := wait([self._requests, self._control], seconds)):
            raise TimeoutError
        if self._requests in ready:
            with contextlib.suppress(OSError, EOFError):
                return self._requests.recv()
        try:
            return Died(self._control.recv())
        except (OSError, EOFError):
            return Died(-signal.SIGKILL)

    def close(self) -> None:
        """Returns once the child and all that it started have gone."""
        with contextlib.suppress(OSError):
            self._control.send(None)
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self._pid, 0)
        self._requests.close()
        self._control.close()


def _supervise(
    serve: Callable[[Any], Any], requests: Connection, control: Connection, parent: int, folder: str | None
) -> NoReturn:
    try:
        os.setsid()  # out of reach of the terminal's Ctrl-C
        adopt_orphans()
        signal.set_wakeup_fd(-1)
        for name in ("SIGINT", "SIGTERM", "SIGALRM", "SIGCHLD", "SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL"):
            signal.signal(getattr(signal, name), signal.SIG_DFL)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            server = os.fork()
        if not server:
            control.close()
            _serve(serve, requests)
        requests.close()
        ended = (0, 0)
        while not ended[0] and not select.select([control], [], [], _POLL_SECONDS)[0] and os.getppid() == parent:
            ended = os.waitpid(server, os.WNOHANG)
        kill_descendants()
        if ended[0]:
            control.send(os.waitstatus_to_exitcode(ended[1]))
            while not select.select([control], [], [], _POLL_SECONDS)[0] and os.getppid() == parent:
                pass  # the parent may want what is in the folder
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _serve(serve: Callable[[Any], Any], requests: Connection) -> NoReturn:
    try:
        os.setpgid(0, 0)
        while True:
            requests.send_bytes(cloudpickle.dumps(serve(requests.recv())))
    finally:
        os._exit(1)
