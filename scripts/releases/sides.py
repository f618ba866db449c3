"""What the two sides of a comparison share. Each is a process with one tree as its PYTHONPATH."""

import os
import sys
import tempfile
from pathlib import Path

import swarm


def check_tree() -> None:
    """An installed copy must not stand in for the tree."""
    tree = Path(os.environ["PYTHONPATH"].split(os.pathsep)[0])
    if Path(swarm.__file__).parents[1] != tree:
        raise SystemExit(f"swarm was imported from {swarm.__file__}, not from {tree}.")


def load_kernels() -> None:
    """A process turns to the compiled kernels for good once it has had enough work."""
    with tempfile.TemporaryDirectory() as folder:
        swarm.sweep("algorithm=pso", "problem=sphere", "problem.dimension=400", cluster="none", runs=32, output=folder)
    if "numba" not in sys.modules:
        raise SystemExit("A large sweep did not load the compiled kernels.")
