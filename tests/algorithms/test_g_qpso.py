import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from tests.algorithms.one_run import OneRun, clip, cost, rows


def test_a_step_samples_around_the_attractors():
    run = OneRun("g_qpso", 12)
    positions, best, beta = run.seen[-12:], run.best, 1 - 0.5 * 3 / 10
    own_bests = [min(run.seen[i::12], key=cost) for i in range(12)]
    evaluated, (first, second, third, coin) = run.step()

    expected = []
    for i, x in enumerate(positions):
        attractor = (abs(first[i]) * own_bests[i] + abs(second[i]) * best) / (abs(first[i]) + abs(second[i]))
        deviation = beta * abs(sum(own_bests) / 12 - x) * np.log(1 / abs(third[i]))
        expected.append(clip(attractor + deviation if coin[i] >= 0.5 else attractor - deviation))
    assert coin.min() < 0.5 < coin.max()
    assert_allclose(evaluated, expected)
    assert_array_equal(rows(run.rule.members), [min(run.seen[i::12], key=cost) for i in range(12)])


def test_a_migrant_moves_on_from_where_it_arrived():
    run = OneRun("g_qpso", 12)
    expected = rows(run.rule.position)
    expected[4] = [1, 2.5, -2]
    run.migrate([1, 2.5, -2], place=4)
    assert_array_equal(rows(run.rule.position), expected)
