import numpy as np
import pytest

import swarm
from swarm import Problem
from tests.algorithms.stepping import started
from tests.planned import bits, outcome, runs_of

PUBLISHED = {
    "pressure_vessel": 5885.332774,
    "pressure_vessel_grid": 6059.714335,
    "spring": 0.01266523279,
    "welded_beam": 1.724852309,
    "speed_reducer": 2994.471066,
    "three_bar_truss": 263.8958434,
    "cantilever_beam": 1.339956361,
}


def minimize(problem, *overrides, budget=600):
    return swarm.minimize(problem, *overrides, algorithm="memetic", budget=budget)


@pytest.mark.parametrize("problem", PUBLISHED)
def test_reaches_the_published_optimum(problem):
    best = minimize(problem, budget=800)
    assert best.feasible and best.value == pytest.approx(PUBLISHED[problem], rel=1e-7) and best.evaluations == 800


@pytest.mark.parametrize(
    "context",
    [
        "algorithm.search=ueps constraints=static",
        "algorithm.search=cmaes constraints=additive",
        "algorithm.search=lshade constraints=epsilon",
        "algorithm.search=pso islands=ring islands.count=2 islands.interval=1",
    ],
)
def test_works_with_any_search_and_handling_and_alone_as_in_a_batch(context):
    runs = runs_of("algorithm=memetic", "algorithm.population=10", "budget=400", "runs=2", *context.split())
    together = outcome(runs)
    assert together.runs["feasible"].all() and (together.runs["evaluations"] == 400).all()
    np.testing.assert_allclose(together.runs["best_value"], PUBLISHED["pressure_vessel"], rtol=1e-7)
    assert bits(outcome(runs.split(1)[1]), 0) == bits(together, 1)


def test_a_step_is_the_searchs_own_and_then_the_optimum_replaces_the_worst_member():
    problem = Problem(lambda x: 1 + np.sum((x - 0.5) ** 2), [(-3, 3)] * 2)
    plain = started("de", problem, "algorithm.population=8")
    memetic = started("memetic", problem, "algorithm.population=8", "algorithm.interval=1")
    plain.step()
    memetic.step()
    expected = plain.algorithm.members.x[:, 0].copy()
    others = np.arange(8) != plain.algorithm.members.value.argmax()
    found = memetic.algorithm.members.x[:, 0]
    np.testing.assert_array_equal(found[:, others], expected[:, others])
    np.testing.assert_allclose(found[:, ~others], 0.5, atol=1e-6)


@pytest.mark.slow
def test_restarts_find_a_basin_that_the_search_shuns():
    def two_bowls(x):
        """The deeper one is far worse than the other, except at its very bottom."""
        return 1e6 * np.sum((x - 0.6) ** 2) - 1 if x[0] > 0 else 1 + np.sum((x + 0.5) ** 2)

    def successes(algorithm):
        problem = Problem(two_bowls, [(-1, 1)] * 3)
        return sum(swarm.minimize(problem, algorithm=algorithm, seed=seed).value < -0.999 for seed in range(5))

    assert successes("de") == 0
    assert successes("memetic") >= 3  # about nine runs in ten


def test_polishing_keeps_to_its_share_and_stops_once_it_only_repeats_itself():
    def polishing_by_step(problem):
        group = started("memetic", problem, "budget=3000", "algorithm.share=0.3")
        spent = [30]
        while not group.finished:
            group.step()
            spent.append(group.search.evaluations[0])
        return np.maximum(np.diff(spent) - 30, 0)

    rugged = polishing_by_step("rastrigin")
    assert 0.25 < rugged.sum() / 3000 < 0.36 and rugged[-15:].any()
    smooth = polishing_by_step(Problem(lambda x: 1 + x @ x, [(-1, 2)] * 4))
    assert 0 < smooth.sum() / 3000 < 0.25 and not smooth[-15:].any()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("call", [17, 19, 22])
def test_an_error_in_the_objective_passes_through_a_polish(error, call):
    seen = []

    def objective(x):
        seen.append(x)
        if len(seen) == call:
            raise error
        return x @ x

    group = started("memetic", Problem(objective, [(-1, 2)] * 2), "algorithm.population=8", "algorithm.interval=1")
    with pytest.raises(error):
        group.step()
    assert len(seen) == call


@pytest.mark.parametrize(
    ("problem", "value", "feasible"),
    [
        (Problem(lambda x: 7.0, [(0, 1)] * 2), 7, True),
        (Problem(np.sum, [(2, 2), (3, 3)]), 5, True),
        (Problem(lambda x: (3 * x[0] - 2) ** 2, [(-100, 100)], steps=[1]), 1, True),
        (Problem(np.sum, [(0, 1)] * 2, inequalities=lambda x: 3 - x.sum()), 2, False),
        (Problem(np.sum, [(1, 2)] * 2, inequalities=lambda x: [-np.inf, np.inf if x[0] > 1.5 else 0]), 2, True),
        (Problem(lambda x: 1e308 * x[0], [(-1, 1), (0, 1e300)]), -1e308, True),
    ],
    ids=["flat", "all fixed", "one integer", "never feasible", "infinite constraints", "huge"],
)
def test_awkward_problems(problem, value, feasible):
    best = minimize(problem, budget=300)
    assert (best.value, best.feasible, best.evaluations) == (pytest.approx(value), feasible, 300)
