import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarm.core.errors import InputError
from swarm.problems.problem import Problem


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (3, 1)]}, "x2 .* lower one first"),
        ({"bounds": [(0, math.inf)], "variables": ["depth"]}, "depth .* finite"),
        ({"bounds": [(math.nan, 1)]}, "x1 .* finite"),
        ({"bounds": [(None, 1)]}, "x1 .* finite"),
        ({"bounds": [(-1e308, 1e308)]}, "x1 .* finite"),
        *[({"bounds": bad}, "pair for each variable") for bad in ([], (0, 1), [(0, 1), (2,)], "wide", None)],
        ({"objective": None}, "objective must be one function"),
        ({"inequalities": [1.0]}, "inequalities must be one function of x, .* not a float"),
        ({"steps": [1, 1]}, "steps needs one entry"),
        ({"steps": 1}, "steps needs one entry"),
        ({"variables": ["a", "b"]}, "variables needs one entry"),
        *[({"steps": [bad]}, "x1 has step") for bad in (-1, "1", math.inf, math.nan)],
        ({"bounds": [(0.2, 0.8)], "steps": [1]}, "no multiple of 1"),
        ({"constraint_scales": [0]}, "above 0"),
    ],
)
def test_a_bad_definition_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"objective": sum, "bounds": [(0, 1)], **arguments})


def test_a_variable_may_be_fixed():
    problem = Problem(sum, [(0, 1), (2, 2)])
    assert (problem.lower.tolist(), problem.upper.tolist(), problem.variables) == ([0, 2], [1, 2], ("x1", "x2"))


def test_snapping_takes_the_nearest_multiple_inside_the_bounds():
    problem = Problem(sum, [(-2.5, 2.5), (0.1, 0.7), (0, 1)], steps=[1, 0.1, None])
    x = np.array([[-2.5, -0.2, 1.6], [0.0, 0.31, 0.69], [0.123, 0.5, 1.0]])
    assert repr(problem.snap(x).tolist()) == "[[-2.0, 0.0, 2.0], [0.1, 0.3, 0.7], [0.123, 0.5, 1.0]]"
    assert x[0, 0] == -2.5


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.floats(-100, 100), st.floats(1e-3, 10), st.floats(1.01, 50), st.floats(0, 1))
def test_a_snapped_point_is_a_nearby_multiple_and_stays_put(lower, step, steps_wide, fraction):
    problem = Problem(sum, [(lower, lower + steps_wide * step)], steps=[step])
    x = problem.lower + fraction * (problem.upper - problem.lower)
    snapped = problem.snap(x)
    assert problem.lower <= snapped <= problem.upper
    assert abs(snapped - x) <= step * (1 + 1e-8)
    assert snapped[0] / step == pytest.approx(round(snapped[0] / step), abs=1e-8)
    assert problem.snap(snapped) == snapped


@pytest.mark.parametrize("vectorized", [False, True])
def test_violation_adds_the_scaled_excesses(vectorized):
    problem = Problem(
        lambda x: x[0] * x[1],
        [(0, 9)] * 2,
        inequalities=lambda x: [x[0] - 2, x[1] - 5],
        equalities=lambda x: x[0] - x[1],
        vectorized=vectorized,
        constraint_scales=[2, 1, 4],
        tolerance=0.5,
    )
    measured = problem.measure(np.array([[1, 4, 1], [1.25, 6.5, math.nan]]))
    np.testing.assert_array_equal(measured.value, [1.25, 26, math.nan])
    np.testing.assert_array_equal(problem.violation(problem.excess(measured)), [0, 2 / 2 + 1.5 + 2 / 4, math.nan])
    assert problem.name_constraints(measured) == ["g1", "g2", "h1"]


def test_scales_must_match_the_constraints():
    with pytest.raises(InputError, match="1 entries, but there are 2"):
        Problem(sum, [(0, 1)], constraint_scales=[1]).violation(np.zeros((2, 3)))


def overwrite(x):
    x[0] = 7
    return x[0]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_that_writes_into_x_harms_nothing(vectorized):
    x = np.zeros((1, 3))
    measured = Problem(overwrite, [(0, 9)], lambda x: x[0], vectorized=vectorized).measure(x)
    assert measured.value.tolist() == [7, 7, 7]
    assert not x.any() and not measured.inequalities.any()


def test_a_batchable_function_cannot_write_into_x():
    x = np.zeros((1, 3))
    with pytest.raises(ValueError, match="read-only"):
        Problem(overwrite, [(0, 9)], vectorized=True, batchable=True).measure(x)
    assert x.flags.writeable
