import itertools
import math

import numpy as np
import pytest

import swarm
from tests.algorithms.stepping import recording, started
from tests.planned import outcome, runs_of

OPTIMUM = 5885.332774


def test_repeats_the_published_run():
    best = swarm.minimize("pressure_vessel", algorithm="ueps", constraints="static", generator="mt19937", seed=42)
    assert f"{best.value:.6f}" == "5885.473070"
    assert best.x.round(6).tolist() == [0.778169, 0.384698, 40.319619, 200.0]


def test_the_published_settings_reach_the_optimum_in_about_three_runs_of_ten():
    values = [outcome(piece).runs["best_value"] for piece in runs_of("constraints=static", "runs=2000").split(250)]
    assert 0.26 <= np.mean(np.concatenate(values) <= OPTIMUM * 1.001) <= 0.33


@pytest.mark.parametrize(("offset", "decays", "each"), list(itertools.product([1, 2], [True, False], [True, False])))
def test_steps_by_hand(offset, decays, each):
    keys = {"population": 4, "offset": offset, "noise_decays": decays, "per_coordinate": each, "damping": 0.3}
    group = started("ueps", "sphere", "budget=20", *(f"algorithm.{key}={value}" for key, value in keys.items()))
    x = group.algorithm.members.x[:, 0].T.copy()
    v, g, draws = np.zeros_like(x), min(x.copy(), key=lambda point: point @ point), recording(group)
    for t in range(3):
        group.step()
        pulls, noises = (numbers[:, 0].T if each else np.repeat(numbers.T, 2, axis=1) for numbers in draws[-2:])
        for i, d in np.ndindex(x.shape):
            pull = (offset - math.cos(2 * math.pi * pulls[i, d])) * math.exp(-0.3 * t)
            noise = (0.8**t if decays else 0.8) * (noises[i, d] - 0.5)
            v[i, d] = (0.9 - 0.5 * t / 4) * v[i, d] + pull * (g[d] - x[i, d]) + noise
            x[i, d] = min(max(x[i, d] + v[i, d], -100), 100)
        g = min([g, *x.copy()], key=lambda point: point @ point)
        assert pytest.approx(x) == group.algorithm.members.x[:, 0].T
