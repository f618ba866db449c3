"""The test functions of any_dimension.py and fixed_dimension.py."""

from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest
from scipy import optimize

from tests.problems.presets import PRESETS, assert_optimum_is_reached, at, build, sample


def ackley(*x):
    return 20 + e - 20 * exp(-0.2 * sqrt(np.mean(np.square(x)))) - exp(np.mean([cos(2 * pi * v) for v in x]))


def levy13(x, y):
    return sin(3 * pi * x) ** 2 + (x - 1) ** 2 * (1 + sin(3 * pi * y) ** 2) + (y - 1) ** 2 * (1 + sin(2 * pi * y) ** 2)


# The formulas as they are printed, for one point at a time.
FORMULAS = {
    "ackley": ackley,
    "sphere": lambda *x: np.dot(x, x),
    "rosenbrock": lambda *x: optimize.rosen(np.array(x)),
    "rastrigin": lambda *x: 10 * len(x) + sum(v**2 - 10 * cos(2 * pi * v) for v in x),
    "michalewicz": lambda *x: -sum(sin(v) * sin(i * v**2 / pi) ** 20 for i, v in enumerate(x, 1)),
    "trid": lambda *x: sum((v - 1) ** 2 for v in x) - sum(x[i] * x[i - 1] for i in range(1, len(x))),
    "beale": lambda x, y: sum((c - x + x * y**k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)),
    "booth": lambda x, y: 5 * x**2 + 8 * x * y + 5 * y**2 - 34 * x - 38 * y + 74,
    "matyas": lambda x, y: 0.25 * (x - y) ** 2 + 0.01 * (x + y) ** 2,
    "levy13": levy13,
    "easom": lambda x, y: -cos(x) * cos(y) * exp(-((x - pi) ** 2 + (y - pi) ** 2)),
    "bukin6": lambda x, y: 100 * sqrt(abs(y - x**2 / 100)) + abs(x + 10) / 100,
    "eggholder": lambda x, y: -(y + 47) * sin(sqrt(abs(y + x / 2 + 47))) - x * sin(sqrt(abs(x - (y + 47)))),
    "mccormick": lambda x, y: sin(x + y) + (x - y) ** 2 - 1.5 * x + 2.5 * y + 1,
    "eggcrate": lambda x, y: x**2 + y**2 + 25 - 12.5 * (cos(2 * x) + cos(2 * y)),
    "himmelblau": lambda x, y: (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2,
    "six_hump_camel": lambda x, y: 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4,
    "shubert": lambda *x: np.prod([sum(i * cos((i + 1) * v + i) for i in range(1, 6)) for v in x]),
    "sine": sin,
    "rosenbrock_constrained": lambda *x: optimize.rosen(np.array(x)),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_values_follow_the_printed_formula(name):
    problem = build(name, dimension=7) if "dimension" in PRESETS[name] else build(name)
    x = np.hstack([sample(problem, 20), np.array(problem.optimum_x).T + 0.3])
    np.testing.assert_allclose(problem.measure(x).value, [FORMULAS[name](*point) for point in x.T], 1e-11, 1e-200)


@pytest.mark.parametrize("name", FORMULAS)
def test_neither_sampling_nor_scipy_beats_the_optimum(name):
    problem = build(name)
    measured = problem.measure(sample(problem, 50_000))
    assert measured.value[np.all(measured.inequalities <= 0, axis=0)].min() >= problem.optimum
    polished = optimize.minimize(
        lambda x: FORMULAS[name](*x),
        problem.optimum_x[0],
        method="Nelder-Mead",
        bounds=problem.bounds,
        options={"xatol": 1e-8, "fatol": 1e-13},
    )
    assert polished.fun == pytest.approx(problem.optimum, rel=1e-14, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "changes", "published", "points"),
    [
        ("eggholder", {}, -959.6407, 1),
        ("mccormick", {}, -1.9132, 1),
        ("six_hump_camel", {}, -1.0316, 2),
        ("shubert", {}, -186.7309, 18),
        ("himmelblau", {}, 0, 4),
        ("sine", {}, -1, 1),
        ("trid", {"dimension": 6}, -50, 1),
        ("michalewicz", {}, -1.8013, 1),
        ("michalewicz", {"dimension": 5}, -4.687658, 1),
        ("michalewicz", {"dimension": 10}, -9.66015, 1),
    ],
)
def test_optima_have_the_published_digits(name, changes, published, points):
    problem = build(name, **changes)
    assert problem.optimum == pytest.approx(published, abs=5e-5)
    assert len(set(problem.optimum_x)) == points


@pytest.mark.parametrize("name", ["sphere", "ackley", "rastrigin", "trid", "michalewicz"])
@pytest.mark.parametrize("dimension", [1, 1000])
def test_the_optimum_holds_in_few_and_many_variables(name, dimension):
    assert_optimum_is_reached(build(name, dimension=dimension))


@pytest.mark.parametrize("i", [*range(1, 13), 101, 9999, 10_000])
def test_each_michalewicz_variable_is_on_its_highest_ridge(i):
    def term(x):
        return np.sin(x) * np.sin(i * x**2 / pi) ** 20

    best = build("michalewicz", dimension=i).optimum_x[0][-1]
    nearby = best + np.linspace(-10, 10, 20_001) / i
    scan = np.concatenate([np.linspace(0, pi, 20_001), nearby.clip(0, pi), best + np.array([-1e-7, 1e-7]) / i])
    assert term(best) >= term(scan).max() - 1e-15


def test_the_constraints_on_rosenbrock():
    assert at(build("rosenbrock_constrained"), -1, 2)[1].tolist() == [-9, -1]
