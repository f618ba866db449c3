"""The trial: a short check of the user's code in a subprocess, which finds mistakes early and survives crashes."""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from swarm.core.errors import ReturnError, SwarmError
from swarm.usercode.sources import Role, Source
from swarm.usercode.watch import Accesses


@dataclass
class Trial:
    """What a trial found out about the code."""

    accesses: Accesses = field(default_factory=Accesses)
    read_to_load: set[str] = field(default_factory=set)
    loaded: bool = False
    load_error: str | None = None
    seconds: float | None = None  # for one evaluation


def run_trial(code: Source | bytes, role: Role, roots: list[str], timeout: float) -> Trial:
    """Run the preflight checks for up to `timeout` seconds.

    Raises ReturnError if the code returns the wrong thing. Running out of time is not an error.
    """
    deadline = time.monotonic() + timeout
    with tempfile.TemporaryFile() as reports, tempfile.TemporaryFile() as errors:
        finished = _run(pickle.dumps((sys.path, pickle.dumps((code, role, roots)))), reports, errors, deadline)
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
        elif kind == "seconds":
            trial.seconds = detail
        elif kind not in ("started", "evaluating"):
            trial.accesses.add(kind, detail)
    trial.accesses.finish()
    if finished and not trial.loaded and trial.load_error is None:
        trial.load_error = f"The {role} {code if isinstance(code, Source) else 'object'} ends its process as it loads."
    return trial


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
