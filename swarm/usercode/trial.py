"""The trial: a short check of the user's code in a subprocess, which finds mistakes early and survives crashes."""

import contextlib
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from swarm.core.errors import ReturnError, SwarmError
from swarm.core.file_events import file_states
from swarm.usercode.files import MAX_FILES
from swarm.usercode.locality import within
from swarm.usercode.sources import Role, Source
from swarm.usercode.watch import Accesses

_MAX_COPIED_BYTES = 2**20
_SCRIPTS = (".sh", ".bash", ".bat", ".py", ".r", ".m", ".jl", ".pl", ".awk", ".tcl", ".js", ".jar")


@dataclass
class Trial:
    """What a trial found out about the code."""

    accesses: Accesses = field(default_factory=Accesses)
    read_to_load: set[str] = field(default_factory=set)
    loaded: bool = False
    load_error: str | None = None
    seconds: float | None = None  # for one evaluation
    constraints: int | None = None  # how many the problem has
    needs_real_scores: bool = False  # the algorithm is misled by complex ones


class TrialOptions(NamedTuple):
    seconds: float = 5  # 0 turns it off
    private: bool = False  # the calls are made in a copy of the current folder


def run_trial(
    code: Source | bytes, role: Role, roots: list[str], options: TrialOptions, files: Collection[str] = ()
) -> Trial:
    """Run the preflight checks. `files` are those that the user declared.

    Raises ReturnError if the code returns the wrong thing. Running out of time is not an error.
    """
    if not options.seconds:
        return Trial()
    with contextlib.ExitStack() as stack:
        folder = os.path.realpath(stack.enter_context(tempfile.TemporaryDirectory())) if options.private else None
        originals = _copy_current_folder(folder, files) if folder else {}
        before = file_states(folder or os.getcwd())
        with tempfile.TemporaryFile() as clock:  # files get their times from a coarser clock than time.time's
            began = os.fstat(clock.fileno()).st_mtime_ns
        trial, called = _watch((code, role, roots, folder), options.seconds)
        accesses = trial.accesses
        # What a program that it started has written, or may have been about to write, is no input.
        after = file_states(folder or os.getcwd())
        accesses.written |= {path for path in after if after[path] != before.get(path)} & (
            accesses.read | accesses.named
        )
        elsewhere = filter(os.path.exists, (accesses.read | accesses.named) - before.keys())
        accesses.written |= {path for path in elsewhere if os.stat(path).st_mtime_ns > began}
        accesses.read |= {path for path in accesses.named if called or _is_program(path)}

    def original(path: str) -> str:
        if folder is None or not within(path, folder):
            return path
        return originals.get(path) or os.path.join(os.getcwd(), os.path.relpath(path, folder))

    accesses.read, accesses.written = set(map(original, accesses.read)), set(map(original, accesses.written))
    return trial


def _copy_current_folder(folder: str, files: Collection[str]) -> dict[str, str]:
    """Small files are copied, and the rest linked. Returns where each came from."""
    originals = {os.path.join(folder, os.path.basename(path)): path for path in files}
    originals |= {os.path.join(folder, name): os.path.abspath(name) for name in os.listdir()[:MAX_FILES]}
    for copy, path in originals.items():
        with contextlib.suppress(OSError):
            is_small = os.path.isfile(path) and os.path.getsize(path) <= _MAX_COPIED_BYTES
            (shutil.copy2 if is_small else os.symlink)(path, copy)
    return originals


def _is_program(path: str) -> bool:
    return os.access(path, os.X_OK) or path.lower().endswith(_SCRIPTS)


def _watch(request: tuple[Any, ...], timeout: float) -> tuple[Trial, bool]:
    """The trial's findings, and whether a call ended."""
    code, role = request[:2]
    deadline = time.monotonic() + timeout
    with tempfile.TemporaryFile() as reports, tempfile.TemporaryFile() as errors:
        finished = _run(pickle.dumps((sys.path, pickle.dumps(request))), reports, errors, deadline)
        ended = time.time()
        reports.seek(0)
        events = [json.loads(line) for line in reports if line.endswith(b"\n")]
        if finished and not events:
            errors.seek(0)
            last = "".join(errors.read().decode(errors="replace").strip().splitlines()[-1:])
            raise SwarmError(f"The trial of the {role} could not start ({last}). To go without, set trial_seconds=0.")
    trial = Trial()
    for kind, detail in events:
        if kind == "wrong":
            raise ReturnError(detail)
        if kind == "unloadable":
            trial.load_error = detail
        elif kind == "loaded":
            trial.loaded, trial.read_to_load = True, set(trial.accesses.read)
        elif kind == "evaluating" and trial.seconds is None:
            trial.seconds = max(ended - detail[0], 0.0) / detail[1]
        elif kind in ("seconds", "constraints", "needs_real_scores"):
            setattr(trial, kind, detail)
        elif kind == "warning":
            warnings.warn(detail, stacklevel=1)
        elif kind not in ("started", "evaluating"):
            trial.accesses.add(kind, detail)
    trial.accesses.finish()
    if finished and not trial.loaded and trial.load_error is None:
        trial.load_error = f"The {role} {code if isinstance(code, Source) else 'object'} ends its process as it loads."
    return trial, any(kind == "seconds" for kind, _ in events)


def _run(request: bytes, reports: IO[bytes], errors: IO[bytes], deadline: float) -> bool:
    """Run the trial's process, and return whether it ended by itself before the deadline."""
    command = [sys.executable, "-P", "-B", str(Path(__file__).with_name("trial_guard.py"))]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=reports, stderr=errors, start_new_session=True)
    assert process.stdin is not None
    try:
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(request)
            process.stdin.flush()
        while process.poll() is None:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.005)
        return True
    finally:
        with contextlib.suppress(OSError):
            process.stdin.close()
        try:
            process.wait(1)
        except subprocess.TimeoutExpired:  # a process forked from the driver meanwhile holds the pipe open
            os.killpg(process.pid, 9) if hasattr(os, "killpg") else process.kill()
            process.wait()
