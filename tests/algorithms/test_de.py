import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import swarm
from tests.algorithms.by_hand import de_trials, survivors
from tests.algorithms.one_run import OneRun, rows
from tests.algorithms.stepping import started


def test_a_step_crosses_each_member_with_a_mutant_of_three_others():
    run = OneRun("de", 20, "algorithm.scale=0.8", "algorithm.crossover=0.4", steps=1)
    members = rows(run.rule.members)
    evaluated, draws = run.step()

    assert_allclose(evaluated, de_trials(members, draws, scale=0.8, rate=0.4))
    assert_array_equal(rows(run.rule.members), survivors(members, evaluated))


def test_an_equally_good_trial_is_accepted():
    group = started("de", swarm.Problem(lambda x: 1.0, [(0, 1)] * 2), "algorithm.population=6")
    before = rows(group.algorithm.members)
    group.step()
    assert np.all((rows(group.algorithm.members) != before).any(axis=1))
