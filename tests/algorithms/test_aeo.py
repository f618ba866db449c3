import numpy as np
from numpy.testing import assert_allclose

from tests.algorithms.one_run import LOWER, UPPER, WIDTH, OneRun, cost, rows


def settle(members, moves, spare):
    """The moves with their stray coordinates drawn anew, and the members that survive them."""
    strays = (np.array(moves) < LOWER) | (np.array(moves) > UPPER)
    moves = np.where(strays, LOWER + spare * WIDTH, moves)
    gains = [cost(y) < cost(x) for x, y in zip(members, moves, strict=True)]
    assert strays.any() and any(gains) and not all(gains)
    return moves, [y if gain else x for x, y, gain in zip(members, moves, gains, strict=True)]


def test_a_step_produces_consumes_and_decomposes():
    run = OneRun("aeo", 30, steps=1)
    members = sorted(rows(run.rule.members), key=cost, reverse=True)
    evaluated, draws = run.step()

    for_a, anywhere, diet, mixture, victim, above, below, spare = draws[:8]
    a = (1 - 2 / 10) * for_a[0]
    producer = (1 - a) * members[-1] + a * (LOWER + anywhere.ravel() * WIDTH)
    moves = [producer]
    for i, x in enumerate(members[1:], start=1):
        c, r = 0.5 * above[i] / abs(below[i]), mixture[i]
        eaten = members[1 + int((i - 1) * victim[i])]
        if i == 1 or diet[i] < 1 / 3:
            moves.append(x + c * (x - producer))
        elif diet[i] < 2 / 3:
            moves.append(x + c * (x - eaten))
        else:
            moves.append(x + c * (r * (x - producer) + (1 - r) * (x - eaten)))
    assert {int(3 * u) for u in diet[2:]} == {0, 1, 2}
    moves, members = settle(members, moves, spare)
    assert_allclose(evaluated[:30], moves)

    fraction, for_k, normal, coin, spare = draws[8:]
    best, moves = min(members, key=cost), []
    for i, x in enumerate(members):
        r, k = fraction[i], 1 if for_k[i] < 0.5 else 2
        d = 3 * normal[i, 0] if coin[i] < 0.5 else 3 * normal[i]
        moves.append(best + d * ((k * r - 1) * best - (2 * r - 1) * x))
    moves, members = settle(members, moves, spare)
    assert_allclose(evaluated[30:], moves)
    assert_allclose(rows(run.rule.members), members)
