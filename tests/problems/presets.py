"""Built-in problems, made from their YAML files without Hydra."""

from pathlib import Path

import numpy as np
import yaml

from swarm.problems.catalogue import build_problem

FOLDER = Path(__file__).parents[2] / "conf" / "problem"
PRESETS = {
    path.stem: yaml.safe_load(path.read_text())
    for path in sorted(FOLDER.glob("*.yaml"))
    if path.stem != "custom" and not path.stem.startswith("cec")
}


def build(name, **changes):
    return build_problem({"name": name, "bounds": None, "optimum": None, **PRESETS[name], **changes})


def sample(problem, points, seed=0):
    """Random points within the bounds and on the grid, as columns."""
    return problem.snap(
        np.random.default_rng(seed).uniform(problem.lower, problem.upper, (points, problem.dimension)).T
    )


def at(problem, *x):
    """The value and the inequalities at one point."""
    measured = problem.measure(np.array(x, dtype=float)[:, None])
    return measured.value[0], measured.inequalities[:, 0]


def assert_optimum_is_reached(problem):
    points = np.array(problem.optimum_x)
    assert len(points)
    assert np.all((points >= problem.lower) & (points <= problem.upper))
    np.testing.assert_array_equal(problem.snap(points.T), points.T)
    measured = problem.measure(points.T)
    np.testing.assert_allclose(measured.value, problem.optimum, rtol=1e-14, atol=1e-24)
    assert np.all(measured.inequalities <= 0)
