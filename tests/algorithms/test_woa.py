from math import cos, exp, pi

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from tests.algorithms.one_run import OneRun, clip, rows


def test_a_step_encircles_searches_and_spirals():
    run = OneRun("woa", 40, "algorithm.spiral=0.8", steps=2)
    whales, best = rows(run.rule.members), run.best
    evaluated, (for_a, for_c, for_l, coin, others) = run.step()

    expected, moves = [], set()
    for i, x in enumerate(whales):
        a, c, turn = 1.6 * (2 * for_a[i] - 1), 2 * for_c[i], 1 - 2.2 * for_l[i]
        if coin[i] >= 0.5:
            move, y = "spiral", best + abs(best - x) * exp(0.8 * turn) * cos(2 * pi * turn)
        elif abs(a) < 1:
            move, y = "encircle", best - a * abs(c * best - x)
        else:
            other = np.array([whales[int(40 * u), j] for j, u in enumerate(others[i])])
            move, y = "search", other - a * abs(c * other - x)
        moves.add(move)
        expected.append(clip(y))
    assert len(moves) == 3
    assert_allclose(evaluated, expected)
    assert_array_equal(rows(run.rule.members), evaluated)


def test_the_papers_form_draws_for_each_coordinate():
    run = OneRun("woa", 40, "algorithm.spiral=0.8", "algorithm.form=paper", steps=2)
    whales, best = rows(run.rule.members), run.best
    evaluated, (for_a, for_c, for_l, coin, others) = run.step()

    expected = []
    for i, x in enumerate(whales):
        turn, other, y = 2 * for_l[i] - 1, whales[int(40 * others[i])], []
        for j in range(3):
            a, c = 1.6 * (2 * for_a[i][j] - 1), 2 * for_c[i][j]
            centre = best[j] if abs(a) < 1 else other[j]
            spiral = best[j] + abs(best[j] - x[j]) * exp(0.8 * turn) * cos(2 * pi * turn)
            y.append(spiral if coin[i] >= 0.5 else centre - a * abs(c * centre - x[j]))
        expected.append(clip(np.array(y)))
    assert_allclose(evaluated, expected)
