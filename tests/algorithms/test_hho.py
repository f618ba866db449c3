from numpy.testing import assert_allclose

from tests.algorithms.one_run import LOWER, WIDTH, OneRun, clip, cost, rows


def test_a_step_makes_all_six_moves_and_pays_only_for_the_dives_it_needs():
    run = OneRun("hho", 300, "algorithm.levy_scale=2", steps=3)
    hawks, best, progress = rows(run.rule.members), run.best, run.progress
    mean = sum(hawks) / 300
    evaluated, (for_e, for_j, coin, other, u1, u2, fraction, above, below) = run.step()

    first_tries, second_tries, after, moves, endings = [], [], [], set(), set()
    for i, x in enumerate(hawks):
        energy, jump = 2 * (1 - progress) * (2 * for_e[i] - 1), 2 * for_j[i]
        if abs(energy) >= 1 and coin[i] < 0.5:
            hawk = hawks[int(300 * other[i])]
            move, y = "perch by a hawk", hawk - u1[i] * abs(hawk - 2 * u2[i] * x)
        elif abs(energy) >= 1:
            move, y = "perch by the family", best - mean - u1[i] * (LOWER + u2[i] * WIDTH)
        elif coin[i] >= 0.5 and abs(energy) >= 0.5:
            move, y = "soft siege", best - x - energy * abs(jump * best - x)
        elif coin[i] >= 0.5:
            move, y = "hard siege", best - energy * abs(best - x)
        elif abs(energy) >= 0.5:
            move, y = "soft dive", best - energy * abs(jump * best - x)
        else:
            move, y = "hard dive", best - energy * abs(jump * best - mean)
        moves.add(move)
        y = clip(y)
        first_tries.append(y)
        if "dive" in move:
            ending = "first"
            if cost(y) >= cost(x):
                y = clip(y + fraction[i] * 2 * 0.6965745 * above[i] / abs(below[i]) ** (2 / 3))
                second_tries.append(y)
                ending, y = ("second", y) if cost(y) < cost(x) else ("neither", x)
            endings.add(ending)
        after.append(y)
    assert (len(moves), len(endings)) == (6, 3)
    assert_allclose(evaluated, first_tries + second_tries, atol=1e-6)
    assert_allclose(rows(run.rule.members), after, atol=1e-6)
