import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from swarm.core.errors import InputError
from swarm.problems.catalogue import COMMON_PARAMETERS, problem_parameters
from swarm.problems.registry import KINDS
from tests.problems.presets import FOLDER, PRESETS, assert_optimum_is_reached, build, sample

VARIANTS = [pytest.param(name, {}, id=name) for name in PRESETS] + [
    pytest.param(name, {key: value}, id=f"{name}-{key}={value}")
    for name, preset in PRESETS.items()
    for key, value in (("dimension", 9), ("dimension", 150), ("shift", 0))
    if key in preset
]


def bits(problem, x):
    return np.vstack(problem.measure(x)).view(np.int64)


def test_every_kind_has_a_preset():
    assert {preset["kind"] for preset in PRESETS.values()} | {path.stem for path in FOLDER.glob("cec*")} == set(KINDS)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_described_and_gives_each_parameter_a_default(name):
    assert (FOLDER / f"{name}.yaml").read_text().startswith("# ")
    defaults = dict(PRESETS[name])
    parameters = problem_parameters(defaults.pop("kind"))
    assert set(parameters) == set(defaults) | set(COMMON_PARAMETERS)
    assert {key: parameters[key].convert(value, key) for key, value in defaults.items()} == defaults
    assert build(name).name == name


@pytest.mark.parametrize(("name", "changes"), VARIANTS)
def test_the_optimal_points_are_feasible_and_reach_the_optimum(name, changes):
    assert_optimum_is_reached(build(name, **changes))


@pytest.mark.parametrize(("name", "changes"), VARIANTS)
def test_a_point_has_the_same_bits_in_any_company(name, changes):
    problem = build(name, **changes)
    assert problem.vectorized and problem.batchable
    x = sample(problem, 9000 if problem.dimension < 10 else 100)
    together = bits(problem, x)
    for start, size in [(index, 1) for index in range(20)] + [(1, 2), (5, 3), (3, 17), (41, 50)]:
        part = slice(start, start + size)
        np.testing.assert_array_equal(bits(problem, x[:, part]), together[:, part])
    np.testing.assert_array_equal(bits(problem, x[:, ::-1]), together[:, ::-1])
    np.testing.assert_array_equal(bits(cloudpickle.loads(cloudpickle.dumps(problem)), x[:, :5]), together[:, :5])


@pytest.mark.parametrize("name", PRESETS)
def test_every_constraint_has_a_name_and_a_scale(name):
    problem = build(name)
    count = len(problem.measure(sample(problem, 3)).inequalities)
    assert len(set(problem.constraint_names)) == count
    assert len(problem.constraint_scales) in (0, count)


def test_an_unknown_kind_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'rastrigin'"):
        problem_parameters("rastrigen")


@pytest.mark.parametrize(
    ("kind", "key", "value", "message"),
    [
        ("sphere", "dimension", 10_001, "at most 10,000"),
        ("sphere", "dimension", 0, "at least 1"),
        ("rosenbrock", "dimension", 1, "at least 2"),
        ("sphere", "shift", -1, "at least 0"),
        ("sphere", "shift", 0.5, "whole number"),
        ("bbob", "function", 25, "at most 24"),
    ],
)
def test_values_out_of_range_are_refused(kind, key, value, message):
    with pytest.raises(InputError, match=message):
        problem_parameters(kind)[key].convert(value, key)


def test_building_loads_neither_scipy_nor_ioh():
    script = (
        "import sys; from presets import PRESETS, build\n"
        "for name in PRESETS.keys() - {'bbob'}: build(name)\n"
        "assert not {'scipy', 'ioh'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, check=True)
