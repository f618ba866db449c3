import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from tests.algorithms.by_hand import one_of
from tests.algorithms.one_run import LOWER, WIDTH, OneRun, cost, rows


def constraints(x):
    return [x[0] + x[2] + 3, 2 - x[0]]


def excess(x):
    return np.maximum(constraints(x), 0)


def key(x):
    return excess(x).sum(), cost(x)


def encode(x):
    return "".join(f"{round(fraction * (2**20 - 1)):020b}" for fraction in (x - LOWER) / WIDTH)


def decode(string):
    return LOWER + WIDTH * [int(string[start : start + 20], 2) / (2**20 - 1) for start in (0, 20, 40)]


def tournament(contestants, sample):
    """What decided it, and the winner."""
    if all(excess(x).any() for x in contestants):
        undominated = [
            x
            for x in contestants
            if not any(all(excess(z) <= excess(x)) and any(excess(z) < excess(x)) for z in sample)
        ]
        if len(undominated) == 1 and key(undominated[0]) != min(map(key, contestants)):
            return "dominance", undominated[0]
    return f"{sum(excess(x).any() for x in contestants)} infeasible", min(contestants, key=key)


def test_three_generations():
    settings = "algorithm.selection_ratio=0.8", "algorithm.sample=2"
    run, decided_by = OneRun("ga_tournament", 61, *settings, steps=0, inequalities=constraints), set()
    for _ in range(3):
        members = rows(run.rule.members)
        evaluated, (contests, judged, samples, crossing, cuts, *flips) = run.step()

        parents = []
        for contest, u, sample in zip(contests, judged, samples, strict=True):
            contestants, judges = ([one_of(members, number) for number in draw] for draw in (contest, sample))
            reason, winner = tournament(contestants, judges) if u < 0.8 else ("chance", contestants[0])
            decided_by.add(reason)
            parents.append(encode(winner))
        for pair in np.flatnonzero(crossing < 0.6):
            (start, stop), p, q = sorted(int(61 * u) for u in cuts[pair]), parents[pair], parents[pair + 31]
            parents[pair] = p[:start] + q[start:stop] + p[stop:]
            parents[pair + 31] = q[:start] + p[start:stop] + q[stop:]
        children = [
            "".join("10"[int(bit)] if flips[k % 20][i, k // 20] < 0.03 else bit for k, bit in enumerate(string))
            for i, string in enumerate(parents[:61])
        ]
        assert_allclose(evaluated, [decode(string) for string in children], rtol=0, atol=1e-12)

        evaluated[max(range(61), key=[key(x) for x in evaluated].__getitem__)] = min(members, key=key)
        assert_array_equal(rows(run.rule.members), evaluated)
        assert_array_equal(rows(run.rule.excess), [excess(x) for x in evaluated])
    assert decided_by == {"chance", "dominance", "0 infeasible", "1 infeasible", "2 infeasible"}


def test_a_good_migrant_keeps_its_exact_place_and_breeds():
    run = OneRun(
        "ga_tournament", 10, "algorithm.crossover=0", "algorithm.mutation=0", steps=0, inequalities=constraints
    )
    migrant = [2, 2.5, -5]
    run.migrate([0, 2, 0], 3)
    run.migrate(migrant, 4)
    assert_array_equal(rows(run.rule.excess)[3:5], [[np.nan, np.nan], [0, 0]])
    for _ in range(8):
        run.step()
    assert migrant in rows(run.rule.members).tolist()
    assert_allclose(rows(run.rule.members), [migrant] * 10, atol=1e-5)
