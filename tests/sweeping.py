"""For tests of whole sweeps."""

import subprocess
import sys
import textwrap

import swarm
from swarm.dataset.reader import saved_seeds


def own_problem(folder, body, name="mine.py"):
    """Overrides for a problem in a file, whose objective runs `body` and then gives x @ x."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(
        "import os, time\nimport swarm\n\ndef cost(x):\n"
        f"{textwrap.indent(textwrap.dedent(body), '    ')}\n    return x @ x\n\n"
        "problem = swarm.Problem(cost, [(-1, 1)] * 2)\n"
    )
    return ["problem=custom", f"problem.source={folder / name}:problem"]


def first_points(runs):
    """The first coordinate of the first point of each seed, by which an objective can tell runs apart."""
    problem = swarm.Problem(lambda x: 0.0, [(-1, 1)] * 2)
    return [swarm.minimize(problem, budget=1, seed=seed).x[0].item() for seed in range(runs)]


def start(*arguments, **options):
    command = [sys.executable, "-m", "swarm", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def saved_count(output):
    return sum(len(seeds.ok) + len(seeds.failed) for seeds in saved_seeds(output).values())
