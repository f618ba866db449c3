"""What the pinned dataset holds."""

import hashlib
import platform
from importlib.metadata import version

import numpy as np

from tests.release.using import choices

OBJECTS = ["every field", "in the script, with a cache", "subclass of Problem", "subclass of a subclass"]
SMALL = "cluster=none trial_seconds=0 algorithm.population=10"


def commands():
    """Each is run in a copy of the project, with `output` added."""
    algorithms = ",".join(name for name in choices("algorithm") if name != "custom")
    own = "problem=custom problem.source=beam.py:"
    return [
        f"sweep {SMALL} algorithm={algorithms} budget=150 runs=1",
        f"sweep {SMALL} algorithm=pso islands=ring,isolated islands.interval=2 budget=300 runs=2",
        f"sweep {SMALL} algorithm=custom algorithm.source=climber.py:Climber {own}scalar budget=150 runs=2",
        f"sweep {SMALL} {own}broken budget=150 runs=1",
        f"tune {SMALL} algorithm=pso algorithm.inertia=0.5,0.7 budget=50 tune.runs=60",
    ]


def arithmetic():
    """What a run's last bits depend on: the numerical packages, and how they round on this CPU."""
    x = np.random.default_rng(0).random((24, 24))
    results = [np.exp(x), np.log(x), np.sin(9 * x), np.cos(9 * x), x**2.3, x @ x, *np.linalg.eigh(x + x.T)]
    rounding = hashlib.sha256(b"".join(each.tobytes() for each in results)).hexdigest()[:16]
    packages = {name: version(name) for name in ("numpy", "scipy", "cmaes")}
    return packages | {"architecture": platform.machine(), "rounding": rounding}
