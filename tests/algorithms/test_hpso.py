from math import exp, log

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from tests.algorithms.one_run import WIDTH, OneRun, clip, cost, rows


def test_the_swarm_follows_the_guide_within_its_velocity_limit():
    run = OneRun("hpso", 12, "algorithm.annealing_steps=6", "algorithm.step_size=0.1", steps=2)
    positions, velocities, own_bests = map(rows, (run.rule.position, run.rule.velocity, run.rule.members))
    (guide,), inertia = rows(run.rule.guide), 0.9 - 0.5 * (2 * 18 / 120)
    assert cost(guide) > cost(run.best)
    evaluated, (own, social, *_) = run.step()

    limited = 0
    for i, x in enumerate(positions):
        velocity = inertia * velocities[i] + 2 * own[i] * (own_bests[i] - x) + 2 * social[i] * (guide - x)
        limited += (abs(velocity) > 0.2 * WIDTH).any()
        y = clip(x + np.clip(velocity, -0.2 * WIDTH, 0.2 * WIDTH))
        assert_allclose(evaluated[i], y)
        assert_allclose(rows(run.rule.members)[i], min(own_bests[i], y, key=cost))
    assert 0 < limited < 12


def annealing_cases(constraint):
    """Checks the second step's annealing, and returns the cases met: (was feasible, is feasible, worse, accepted)."""

    def violation(x):
        return max(constraint(x), 0) if constraint else 0

    settings = "algorithm.annealing_steps=80", "algorithm.step_size=0.3", "algorithm.cooling=0.5"
    run = OneRun("hpso", 60, *settings, steps=1, inequalities=constraint)
    first_values = [cost(x) for x in run.seen[:60]]
    temperature = 0.5 * (max(first_values) - min(first_values)) / log(10)
    (guide,) = rows(run.rule.guide)
    evaluated, (_, _, *draws) = run.step()

    guide = min([guide, *rows(run.rule.members)], key=lambda x: (violation(x), cost(x)))
    cases = set()
    for point, normal, u in zip(evaluated[60:], draws[::2], draws[1::2], strict=True):
        y = clip(guide + 0.3 * WIDTH * normal[0])
        assert_allclose(point, y)
        feasible = violation(guide) == 0, violation(y) == 0
        if feasible[0] != feasible[1]:
            chance = float(feasible[1])
        else:
            measure = cost if all(feasible) else violation
            chance = min(1, exp((measure(guide) - measure(y)) / temperature))
        cases.add((*feasible, chance < 1, u[0] < chance))
        guide = y if u[0] < chance else guide
    assert_allclose(rows(run.rule.guide), [guide])
    return cases


def test_the_guide_anneals_on_value():
    assert annealing_cases(None) == {(True, True, False, True), (True, True, True, True), (True, True, True, False)}


def test_an_infeasible_guide_anneals_on_violation():
    cases = annealing_cases(lambda x: 30 * x[1])
    assert cases == {(False, False, False, True), (False, False, True, True), (False, False, True, False)}


def test_a_feasible_guide_stays_feasible():
    assert (True, False, True, False) in annealing_cases(lambda x: x[1] - 2)


def test_a_good_migrant_becomes_the_guide():
    run = OneRun("hpso", 12, steps=1)
    run.migrate([1, 2.5, -2], place=4)
    assert_array_equal(rows(run.rule.guide), [[1, 2.5, -2]])
    assert_array_equal(rows(run.rule.position)[4], [1, 2.5, -2])
