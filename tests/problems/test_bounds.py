import math

import numpy as np
import pytest

from swarm.core.errors import InputError
from swarm.problems.bounds import BOUNDS
from swarm.problems.catalogue import adjust
from swarm.problems.problem import Problem
from swarm.problems.registry import KINDS
from tests.problems.presets import PRESETS, assert_optimum_is_reached, build, sample


def test_bounds_become_floats_however_they_were_written():
    assert repr(BOUNDS.convert((-5, "1e1"), "bounds")) == "[-5.0, 10.0]"
    assert repr(BOUNDS.convert([[0, 1], (-0.0, 3)], "bounds")) == "[[0.0, 1.0], [0.0, 3.0]]"
    assert BOUNDS.convert(None, "bounds") is None


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        *[(bad, "must be one pair") for bad in (5, "wide", [], [1, 2, 3], [[0, 1], [2]], [[0, [1, 2]], 3], {"a": 1})],
        ([0, "high"], "must be a number, not 'high'"),
        ([0, None], "must be a number"),
        ([[0, 1]] * 3, "2 variables, but has 3"),
        ([[0, 1], [3, 1]], "x2 .* lower one first"),
        ([0, math.inf], "x1 .* finite"),
    ],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises(InputError, match=message):
        build("sphere", bounds=bounds)


@pytest.mark.parametrize(
    ("name", "bounds", "points"),
    [
        ("sphere", [-1e6, 1e6], 1),
        ("sphere", [0, 1], 1),
        ("six_hump_camel", [-3, 3], 2),
        ("six_hump_camel", [[0, 3], [-2, 2]], 1),
        ("himmelblau", [[0, 9], [-9, 9]], 2),
        ("eggholder", [0, 512], 1),
        ("sine", [0, 12], 2),
        ("pressure_vessel", [[0.0625, 6.1875]] * 2 + [[10, 200]] * 2, 1),
    ],
)
def test_an_optimum_that_is_still_true_is_kept(name, bounds, points):
    problem = build(name, bounds=bounds)
    assert (problem.optimum, len(problem.optimum_x)) == (build(name).optimum, points)
    assert_optimum_is_reached(problem)


@pytest.mark.parametrize(
    ("name", "bounds"),
    [
        ("sphere", [1, 2]),
        ("mccormick", [-1.5, 4]),
        ("mccormick", [-10, 10]),
        ("eggholder", [-600, 600]),
        ("michalewicz", [0, 10]),
        ("pressure_vessel", [[0, 99], [0, 99], [10, 200], [10, 240]]),
    ],
)
def test_an_optimum_that_is_excluded_or_could_be_beaten_is_dropped(name, bounds):
    problem = build(name, bounds=bounds)
    assert (problem.optimum, problem.optimum_x) == (None, ())


@pytest.mark.parametrize("name", [name for name, preset in PRESETS.items() if KINDS[preset["kind"]].global_minimum])
def test_a_global_minimum_is_not_beaten_in_a_far_wider_box(name):
    problem = build(name, bounds=[-30, 30])
    assert problem.measure(sample(problem, 20_000)).value.min() >= problem.optimum


def test_a_given_optimum_wins_and_keeps_only_points_that_reach_it():
    problem = build("mccormick", bounds=[-1.5, 4], optimum=-1.91051)
    assert (problem.optimum, problem.optimum_x) == (-1.91051, ())
    assert build("eggholder", optimum=-959.64).optimum_x == build("eggholder").optimum_x
    problem = build("eggholder", optimum=0.0)
    assert (problem.optimum, problem.optimum_x) == (0, ())
    with pytest.raises(InputError, match="finite"):
        build("sphere", optimum=-math.inf)


def test_adjusting_a_users_problem_leaves_it_untouched():
    mine = Problem(lambda x: abs(x[0] ** 2 - 1), [(-2, 2)], steps=[1], optimum=0, optimum_x=[[-1], [1]], name="mine")
    before = dict(vars(mine))
    narrower = adjust(mine, [0, 2], None)
    assert (narrower.optimum, narrower.optimum_x, narrower.name) == (0, ((1,),), "mine")
    assert narrower.snap(np.array([[-2.0]])) == 0
    assert adjust(mine, [-3, 3], None).optimum is None
    assert adjust(mine, [-3, 3], 0.0).optimum_x == ((-1,), (1,))
    adjust(mine, None, None).name = "another"
    assert all(vars(mine)[key] is value for key, value in before.items())


def test_an_optimum_with_no_points_lasts_only_while_the_bounds_do():
    class Mine(Problem):
        def __init__(self):
            super().__init__(sum, [(0, 2)], optimum=0)

    assert [adjust(Mine(), bounds, None).optimum for bounds in (None, [0, 2], [1, 2])] == [0, 0, None]


def test_optimal_points_of_the_wrong_length_are_refused():
    with pytest.raises(InputError, match="optimum_x must list points of 2 numbers"):
        adjust(Problem(sum, [(0, 1)] * 2, optimum=0, optimum_x=[[0, 0, 0]]), [0, 0.5], None)
