"""A quick trial of the user's code in another process, so that a typo costs a second and a crash costs nothing."""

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
from swarm.usercode.watch import Seen


@dataclass
class Trial:
    seen: Seen = field(default_factory=Seen)
    read_to_load: set[str] = field(default_factory=set)
    loaded: bool = False
    load_error: str | None = None
    seconds: float | None = None  # for one evaluation


def run_trial(code: Source | bytes, role: Role, roots: list[str], limit: float) -> Trial:
    """Raises ReturnError if the code gives back the wrong thing. A time-out is no fault."""
    deadline = time.monotonic() + limit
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
            trial.loaded, trial.read_to_load = True, set(trial.seen.read)
        elif kind == "evaluating" and trial.seconds is None:
            trial.seconds = max(ended - detail[0], 0.0) / detail[1]
        elif kind == "seconds":
            trial.seconds = detail
        elif kind not in ("started", "evaluating"):
            trial.seen.add(kind, detail)
    trial.seen.settle()
    if finished and not trial.loaded and trial.load_error is None:
        trial.load_error = f"The {role} {code if isinstance(code, Source) else 'object'} ends its process as it loads."
    return trial


def _run(request: bytes, reports: IO[bytes], errors: IO[bytes], deadline: float) -> bool:
    """Whether the process ended by itself before the deadline."""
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
