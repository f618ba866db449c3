from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from swarm.core.errors import ReturnError
from swarm.problems.problem import Problem
from swarm.problems.returns import objective_values


def objective(returned):
    return Problem(lambda x: returned[int(x[0])], [(0, 1)]).measure(np.array([[0.0, 1.0]])).value


def constraints(returned, vectorized, role):
    """At two points. Unless `vectorized`, `returned` has an entry for each."""
    function = (lambda x: returned) if vectorized else (lambda x: returned[int(x[0])])
    problem = Problem(lambda x: x[0], [(0, 1)], vectorized=vectorized, **{role: function})
    return getattr(problem.measure(np.array([[0.0, 1.0]])), role)


@pytest.mark.parametrize("one", [1, True, np.float32(1), [1], np.ones((1, 1)), Decimal(1), Fraction(1)])
def test_any_single_real_number_is_a_value(one):
    for returned in ([one, one], [one, 1.0]):
        values = objective(returned)
        assert (values.tolist(), values.dtype) == ([1, 1], float)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "None .is a return statement missing"),
        ("1.5", "'1.5' .a str"),
        (1j, "a complex"),
        ([1, 2], r"\[1, 2\] .a list"),
        (np.ones(3), r"shape \(3,\)"),
        ({"cost": 1}, "a dict"),
    ],
)
def test_a_wrong_value_is_described(returned, message):
    for entries in ([returned, returned], [1.0, returned]):
        with pytest.raises(ReturnError, match=f"{message}.*expected one real number"):
            objective(entries)


@pytest.mark.parametrize("returned", [1.0, None, np.ones(2), np.ones((2, 3))])
def test_a_vectorized_objective_needs_a_value_for_each_point(returned):
    with pytest.raises(ReturnError, match=r"expected an array of shape \(3,\)"):
        objective_values(returned, 3)


@pytest.mark.parametrize(
    ("returned", "vectorized", "expected"),
    [
        ([[1, 2, 3], [4, 5, 6]], False, [[1, 4], [2, 5], [3, 6]]),
        ([1, 2], False, [[1, 2]]),
        ([[], []], False, []),
        ([(1, 2), (3, Fraction(4))], False, [[1, 3], [2, 4]]),
        ([[1, 2], np.array([3, 4])], False, [[1, 3], [2, 4]]),
        ([np.array([1, 2]), (3, Decimal(4))], False, [[1, 3], [2, 4]]),
        ([np.array(1), np.array(2)], False, [[1, 2]]),
        ([np.array([1, 4]), np.array([2, 5])], True, [[1, 4], [2, 5]]),
        (np.array([1, 2]), True, [[1, 2]]),
    ],
)
def test_constraints_come_back_as_rows(returned, vectorized, expected):
    assert constraints(returned, vectorized, "inequalities").tolist() == expected


@pytest.mark.parametrize(
    ("returned", "vectorized", "message"),
    [
        ([None, None], False, "None"),
        ([[1, "a"], [1, 2]], False, "flat list of real numbers"),
        ([np.ones((2, 2))] * 2, False, "flat list of real numbers"),
        ([[1], [1, 2]], False, "differing lengths"),
        ([1, [1, 2]], False, "differing lengths"),
        ([[1, 2], None], False, "None"),
        ([1.0, np.complex128(1j)], False, "flat list of real numbers"),
        ([(1, 2), (1, "2")], False, "flat list of real numbers"),
        ([np.ones(2), np.ones(2) * 1j], False, "flat list of real numbers"),
        ([np.ones(2), np.ones((2, 1))], False, "flat list of real numbers"),
        (np.ones((2, 3)), True, r"shape \(constraints, 2\)"),
        (0.0, True, r"shape \(constraints, 2\)"),
    ],
)
def test_wrong_constraints_are_described(returned, vectorized, message):
    with pytest.raises(ReturnError, match=f"The equalities returned .*{message}"):
        constraints(returned, vectorized, "equalities")


@pytest.mark.parametrize(
    ("buffer", "handed"), [([0, 0], lambda g: g), (np.zeros(2), lambda g: g), (np.zeros(3), lambda g: g[:2])]
)
@pytest.mark.parametrize("points", [1, 2, 3, 600])
def test_a_function_may_refill_one_buffer(buffer, handed, points):
    def constraints(x):
        buffer[0], buffer[1] = x[0], -x[0]
        return handed(buffer)

    x = np.arange(points, dtype=float)[None]
    measured = Problem(lambda x: 0, [(0, 600)], constraints).measure(x)
    assert measured.inequalities.tolist() == [x[0].tolist(), (-x[0]).tolist()]


@pytest.mark.parametrize(("buffer", "handed"), [([0], lambda f: f), (np.zeros(2), lambda f: f[:1])])
def test_an_objective_may_refill_one_buffer(buffer, handed):
    def cost(x):
        buffer[0] = x[0]
        return handed(buffer)

    assert Problem(cost, [(0, 3)]).measure(np.arange(4.0)[None]).value.tolist() == [0, 1, 2, 3]


def test_stop_iteration_in_an_objective_is_its_own_error():
    with pytest.raises(StopIteration):
        Problem(lambda x: next(iter(())), [(0, 1)]).measure(np.zeros((1, 3)))


@pytest.mark.parametrize(
    ("constraints", "vectorized"),
    [(lambda x: [x[0] >= 1, 0.5], False), (lambda x: bool(x[0] >= 1), False), (lambda x: [x[0] >= 1], True)],
)
def test_a_constraint_that_gives_true_or_false_is_warned_of(constraints, vectorized):
    with pytest.warns(UserWarning, match="True counts as 1: broken"):
        measured = Problem(lambda x: x[0], [(0, 2)], constraints, vectorized=vectorized).measure(np.array([[0.0, 2.0]]))
    assert measured.inequalities[0].tolist() == [0, 1]
