import numpy as np
import pytest

from swarm.problems.catalogue import problem_parameters
from tests.problems.presets import PRESETS, assert_optimum_is_reached, build, sample


@pytest.mark.parametrize("name", [name for name, preset in PRESETS.items() if "shift" in preset])
@pytest.mark.parametrize("seed", [0, 2**32 - 1])
def test_a_shift_moves_the_whole_landscape_and_keeps_the_optimum(name, seed):
    plain, moved = build(name), build(name, shift=seed)
    assert (moved.bounds, moved.optimum) == (plain.bounds, plain.optimum)
    assert_optimum_is_reached(moved)
    fraction = (moved.optimum_x[0] - moved.lower) / (moved.upper - moved.lower)
    assert np.all((fraction >= 0.1) & (fraction <= 0.9))
    offset = np.subtract(moved.optimum_x[0], plain.optimum_x[0])[:, None]
    assert np.all(offset != 0)
    x = sample(moved, 5000)
    np.testing.assert_allclose(np.vstack(moved.measure(x)), np.vstack(plain.measure(x - offset)), 1e-8, 1e-9)
    assert moved.measure(x).value.min() >= moved.optimum


def test_the_place_for_a_seed_never_changes():
    assert build("sphere", shift=0).optimum_x == ((-24.494805416874073, 12.834254608266633),)
    assert build("sphere", shift=1).optimum_x != build("sphere", shift=0).optimum_x


def test_a_run_with_the_same_seed_does_not_start_at_the_optimum():
    place = build("sphere", dimension=200, shift=3).optimum_x[0]
    assert abs(np.corrcoef(place, np.random.RandomState(3).random(200))[0, 1]) < 0.3


def test_the_optimum_lands_within_changed_bounds():
    assert_optimum_is_reached(build("rosenbrock", dimension=5, bounds=[20, 21], shift=4))


@pytest.mark.parametrize("seed", range(5))
def test_a_shifted_shubert_lists_the_minima_that_moved_in(seed):
    problem = build("shubert", shift=seed)
    axis = np.linspace(-9.9, 9.9, 400)
    x = np.array(np.meshgrid(axis, axis)).reshape(2, -1)
    deep = x[:, problem.measure(x).value < -150].T
    assert len(deep) > 20
    assert np.linalg.norm(deep[:, None] - np.array(problem.optimum_x), axis=2).min(axis=1).max() < 0.2


@pytest.mark.parametrize("kind", ["eggholder", "mccormick", "michalewicz", "pressure_vessel"])
def test_no_shift_where_it_would_bring_in_lower_ground(kind):
    assert "shift" not in problem_parameters(kind)
