import numpy as np
import pytest

import swarm
from tests.algorithms.stepping import recording, started

EVERYONE = [range(6)] * 6
RING = [[(i - 1) % 6, i, (i + 1) % 6] for i in range(6)]
TWO_BY_THREE = [[0, 1, 2, 3], [0, 1, 2, 4], [0, 1, 2, 5], [3, 4, 5, 0], [3, 4, 5, 1], [3, 4, 5, 2]]


@pytest.mark.parametrize(
    ("name", "keys", "inertia", "c", "chi", "dt", "limit", "neighbours"),
    [
        ("pso", "", (0.9, 0.4), 2, 1, 1, np.inf, EVERYONE),
        ("pso_constant", "neighbourhood=ring velocity_limit=30", (0.9, 0.9), 2, 1, 1, 30, RING),
        ("pso_constriction", "neighbourhood=von_neumann time_step=0.5", (1, 1), 2.05, 0.73, 0.5, np.inf, TWO_BY_THREE),
        ("pso_original", "velocity_limit=0.1 velocity_unit=box start_velocity=random", (1, 1), 1, 1, 1, 20, EVERYONE),
    ],
)
def test_steps_by_hand(name, keys, inertia, c, chi, dt, limit, neighbours):
    group = started(name, "sphere", "budget=30", *(f"algorithm.{key}" for key in ["population=6", *keys.split()]))
    x, v = group.algorithm.position[:, 0].T.copy(), group.algorithm.velocity[:, 0].T.copy()
    assert v.any() == ("random" in keys) and (abs(v) <= limit).all()
    p, draws = x.copy(), recording(group)
    for t in range(4):
        group.step()
        own, social = (numbers[:, 0].T for numbers in draws[-2:])
        w = inertia[0] - (inertia[0] - inertia[1]) * t / 4
        for i in range(6):
            g = min(p[list(neighbours[i])], key=lambda point: point @ point)
            v[i] = np.clip(chi * (w * v[i] + c * own[i] * (p[i] - x[i]) + c * social[i] * (g - x[i])), -limit, limit)
            x[i] = np.clip(x[i] + dt * v[i], -100, 100)
        p = np.array([new if new @ new < old @ old else old for new, old in zip(x, p, strict=True)])
        assert pytest.approx(x) == group.algorithm.position[:, 0].T
        assert pytest.approx(p) == group.algorithm.members.x[:, 0].T


def test_a_diverging_swarm_still_proposes_finite_points_inside_the_bounds():
    seen = []
    problem = swarm.Problem(lambda x: seen.append(x) or x @ x, [(-1, 2)] * 2)
    keys = ("population=5", "inertia=2", "cognitive=4", "social=4")
    swarm.minimize(problem, *(f"algorithm.{key}" for key in keys), algorithm="pso_constant", budget=5 * 2001)
    assert len(seen) == 5 * 2001 and ((np.array(seen) >= -1) & (np.array(seen) <= 2)).all()
