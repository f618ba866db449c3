import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swarm
from tests.algorithms.by_hand import crossed, one_of
from tests.algorithms.one_run import LOWER, UPPER, OneRun, cost, rows
from tests.algorithms.stepping import started


def cauchy_above_zero(centre, u):
    below_zero = 0.5 + math.atan(-centre / 0.1) / math.pi
    return centre + 0.1 * math.tan(math.pi * (below_zero + u * (1 - below_zero) - 0.5))


def inside(y, parent):
    return np.where(y < LOWER, (parent + LOWER) / 2, np.where(y > UPPER, (parent + UPPER) / 2, y))


def violation(x):
    return max(0, x[0] + x[2] + 8)


@pytest.mark.parametrize("constrained", [False, True])
def test_a_whole_run_matches_a_plain_one(constrained):
    constraints = (lambda x: [violation(x)]) if constrained else None
    run = OneRun(
        "lshade", 24, "algorithm.archive_ratio=0.7", "algorithm.best_share=0.2", steps=0, inequalities=constraints
    )
    members, archive, memory, next_slot = list(rows(run.rule.members)), [], [(0.5, 0.5)] * 6, 0

    def key(x):
        return violation(x) * constrained, cost(x)

    size = 24
    while len(run.seen) + size <= 264:
        members, capacity = sorted(members, key=key)[:size], int(0.7 * size + 0.5)
        archive = archive[:capacity]
        evaluated, (slot, normal, cauchy, best, plus, minus, forced, crossing, evicted) = run.step()

        expected, successes = [], []
        for i, x in enumerate(members):
            mean_scale, mean_rate = one_of(memory, slot[i])
            scale = min(1, cauchy_above_zero(mean_scale, cauchy[i]))
            rate = 0 if mean_rate is None else np.clip(mean_rate + 0.1 * normal[i], 0, 1)
            guide = one_of(members[: max(2, round(0.2 * size))], best[i])
            a = one_of([j for j in range(size) if j != i], plus[i])
            b = one_of([z for j, z in enumerate(members + archive) if j not in (i, a)], minus[i])
            mutant = x + scale * (guide - x) + scale * (members[a] - b)
            expected.append(inside(crossed(x, mutant, forced[i], crossing[i], rate), x))
            if key(evaluated[i]) < key(x):
                drop = np.subtract(key(x), key(evaluated[i]))
                successes.append((i, drop[0] or drop[1], scale, rate))
        assert_allclose(evaluated, expected)

        for i, *_ in successes:
            if len(archive) < capacity:
                archive.append(members[i])
            else:
                archive[int(evicted[i] * capacity)] = members[i]
        if successes:
            _, d, f, cr = np.array(successes).T
            memory[next_slot] = d @ f**2 / (d @ f), d @ cr**2 / (d @ cr) if cr.any() else None
            next_slot = (next_slot + 1) % 6
        members = [min(y, x, key=key) for x, y in zip(members, evaluated, strict=True)]
        assert_array_equal(rows(run.rule.members)[run.rule.active()[0]], members)
        size = int(24 - 20 * len(run.seen) / 264 + 0.5)
    assert size == 4


def test_success_with_no_crossover_fixes_the_rate_at_zero():
    run = OneRun("lshade", 20, steps=0)
    run.rule.rates[:] = -10
    run.step()
    assert run.rule.rates[0, 0] == -np.inf

    run.rule.rates[:] = -np.inf
    parents = sorted(rows(run.rule.members), key=cost)
    evaluated, _ = run.step()
    assert np.all((evaluated != parents[: len(evaluated)]).sum(axis=1) == 1)


def test_it_starts_with_18_members_for_each_variable():
    assert started("lshade", swarm.Problem(sum, [(0, 1)] * 5)).search.evaluations[0] == 90
