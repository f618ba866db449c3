"""Records which files the user's code opens, through Python's audit events."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from swarm.usercode.locality import is_local

Report = Callable[[str, Any], None]

_reports: list[Report] = []
_EVENTS = frozenset({"open", "exec", "import", "os.rename", "os.remove", "os.truncate", "sqlite3.connect"})
_NOT_DATA = ("importlib._bootstrap", "_frozen_importlib", "linecache", "zipimport", "swarm.usercode.")


@dataclass
class Accesses:
    """The files that some code read and wrote, and the modules that it imported."""

    read: set[str] = field(default_factory=set)  # modules that were run, too
    written: set[str] = field(default_factory=set)
    imported: set[str] = field(default_factory=set)  # top-level names
    _opened: dict[str, int] = field(default_factory=dict)  # for both reading and writing, with the time of last change

    def add(self, kind: str, detail: Any) -> None:
        if kind == "opened":
            self._opened.setdefault(*detail)
        else:
            getattr(self, kind).add(detail)

    def finish(self) -> None:
        """Class each file opened for update as read or written, by whether it changed. Call after the code stops."""
        for path, changed in self._opened.items():
            (self.read if _last_change(path) == changed else self.written).add(path)


@contextlib.contextmanager
def watching(report: Report) -> Iterator[None]:
    """A context in which each access is passed to `report`, as the arguments of `Accesses.add`."""
    _install()
    _reports.append(report)
    try:
        yield
    finally:
        _reports.remove(report)


@functools.cache
def _install() -> None:
    is_local(__file__)  # its first call opens files
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if _reports and event in _EVENTS:
        with contextlib.suppress(OSError, TypeError, ValueError):  # a descriptor, or a path that the call will refuse
            _classify(event, arguments, _reports[-1])


def _classify(event: str, arguments: tuple[Any, ...], report: Report) -> None:
    if event == "import":
        report("imported", arguments[0].partition(".")[0])
    elif event == "exec":
        file = getattr(arguments[0], "co_filename", "")
        if file.endswith(".py") and is_local(file):
            report("read", os.path.abspath(file))
    else:
        path = os.path.abspath(os.fsdecode(arguments[1 if event == "os.rename" else 0]))
        flags = arguments[2] if event == "open" else os.O_RDWR if event == "sqlite3.connect" else os.O_WRONLY
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND):
            report("written", path)
        elif flags & os.O_RDWR:
            report("opened", (path, _last_change(path)))
        elif _opened_by_user():
            report("read", path)


def _opened_by_user() -> bool:
    """Whether the user's code opened the file, and not an import or a traceback that quotes source lines."""
    frame: Any = sys._getframe(3)
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_NOT_DATA):
            return frame.f_globals["__name__"] == "swarm.usercode.preflight"
        file = frame.f_code.co_filename
        if not file.startswith("<frozen") and is_local(file):
            return True
        frame = frame.f_back
    return True


def _last_change(path: str) -> int:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else -1
