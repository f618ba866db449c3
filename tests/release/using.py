"""Using swarm-sweeps as a user does. Nothing in this folder may name a module that is not public."""

import contextlib
import io
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import swarm

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/ids.json"))
PYTHON = "{}.{}".format(*sys.version_info)


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


def command(*arguments):
    """The exit status and the output of the `swarm` command, run in this process."""
    printed = io.StringIO()
    with mock.patch("sys.argv", ["swarm", *map(str, arguments)]), contextlib.redirect_stdout(printed):
        try:
            runpy.run_module("swarm", run_name="__main__")
        except SystemExit as end:
            return end.code or 0, printed.getvalue()
    return 0, printed.getvalue()


def choices(group):
    """The names that `swarm list` shows in a group."""
    section = ("\n" + command("list")[1]).split(f"\n{group}=\n")[1].split("\n\n")[0]
    return [line.split()[0] for line in section.splitlines() if not line.startswith(" ")]


def copy_project(folder):
    return shutil.copytree(HERE / "project", Path(folder, "project"), ignore=shutil.ignore_patterns("__pycache__"))


def sweep_objects(output, *names):
    """The ids of users' objects, from a script of its own in the current folder, which is a copy of the project."""
    environment = os.environ | {"PYTHONPATH": str(Path(swarm.__file__).parents[1])}
    script = [sys.executable, "sweep_objects.py", output, *names]
    return json.loads(subprocess.check_output(script, env=environment, timeout=300))
