import numpy as np
import pytest

import swarm
from swarm.search.islands.migration import MAX_LOGGED
from tests.planned import batch_of, bits, outcome, runs_of, step

PLANTED = np.array([[0.123], [0.456]])
NEEDLE = swarm.Problem(lambda x: -1.0 if (x == PLANTED[:, 0]).all() else x @ x, [(-1, 1)] * 2)


def holders_after_each_exchange(*overrides, planted_on=0, exchanges=4):
    """The islands whose global best is a point that was planted on one of them."""
    runs = runs_of("runs=1", "islands.count=5", "algorithm.population=6", *overrides, problem=NEEDLE)
    with batch_of(runs) as batch:
        step(batch)
        batch.groups[0].search.evaluate_alone(planted_on, PLANTED.copy())
        holders = []
        for _ in range(exchanges):
            for _ in range(5):
                step(batch)
            holders.append(
                {int(i) for group in batch.groups for i in group.island[group.search.global_best.value[:, 0] == -1]}
            )
    return holders


@pytest.mark.parametrize("algorithms", ["[ueps]", "[pso]", "[ueps,pso]"])
def test_a_planted_point_goes_round_a_ring_one_hop_an_exchange(algorithms):
    holders = holders_after_each_exchange("islands=ring", f"islands.algorithms={algorithms}")
    assert holders == [{0, 1}, {0, 1, 2}, {0, 1, 2, 3}, {0, 1, 2, 3, 4}]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("islands=isolated", [{1}, {1}, {1}, {1}]),
        ("islands=full", [{0, 1, 2, 3, 4}] * 4),
        ("islands=star", [{0, 1}, *[{0, 1, 2, 3, 4}] * 3]),
        ("islands=torus", [{0, 1, 2}, *[{0, 1, 2, 3, 4}] * 3]),
        ("islands=torus islands.count=9", [{0, 1, 2, 4, 7}, *[set(range(9))] * 3]),
        ("islands=edges islands.edges=[[1,4],[4,2],[0,1]]", [{1, 4}, *[{1, 2, 4}] * 3]),
        ("islands=ring islands.lag=1", [{1}, {1, 2}, {1, 2}, {1, 2, 3}]),
    ],
)
def test_where_a_planted_point_goes(overrides, expected):
    assert holders_after_each_exchange(*overrides.split(), planted_on=1) == expected


def test_one_island_equals_no_islands():
    plain = bits(outcome(runs_of("runs=1")), 0)
    for topology in ("ring", "isolated", "random"):
        assert bits(outcome(runs_of("runs=1", "islands.count=1", islands=topology)), 0) == plain


def test_an_interval_beyond_the_budget_is_isolation():
    never = outcome(runs_of("runs=1", "islands=ring", "islands.interval=1000"))
    assert bits(never, 0) == bits(outcome(runs_of("runs=1", "islands=isolated")), 0)


def test_without_migrations_their_table_is_empty_but_has_its_columns():
    assert swarm.minimize("sphere", islands="isolated", budget=400).migrations.accepted.tolist() == []


def test_the_budget_is_the_total_and_migrants_cost_nothing():
    seen = []
    problem = swarm.Problem(lambda x: seen.append(x @ x) or seen[-1], [(-5, 5)] * 3)
    keys = ("islands.count=3", "islands.interval=2", "islands.migrants=3", "algorithm.population=7")
    best = swarm.minimize(problem, *keys, islands="random", budget=1001)
    assert len(seen) == best.evaluations == best.trace.evaluations.iloc[-1] == 1001
    assert best.island_traces.groupby("island").evaluations.max().tolist() == [334, 334, 333]
    assert best.value == min(seen) and set(best.migrations.value) <= set(seen)
    assert best.trace.best_value.tolist() == np.minimum.accumulate(seen)[best.trace.evaluations - 1].tolist()
    moves = best.migrations
    assert set(zip(moves.source, moves.target, strict=True)) == {(a, b) for a in range(3) for b in range(3) if a != b}
    assert set(moves.iteration) == set(range(2, 47, 2)) and 0 < moves.accepted.mean() < 1


def test_velocities_and_schedules_carry_on_across_a_migration():
    states = []
    for topology in ("ring", "isolated"):
        with batch_of(runs_of("runs=1", islands=topology)) as batch:
            for _ in range(6):
                step(batch)
        states.append(batch.groups[0].algorithm)
    migrated, control = states
    assert (migrated.velocity == control.velocity).all() and (migrated.envelope == control.envelope).all()
    replaced = np.nonzero((migrated.members.x != control.members.x).any(axis=0))[1]
    assert replaced.tolist() == control.members.score.argmax(axis=1).tolist()


@pytest.mark.parametrize("choice", ["islands.leave=random", "islands.replace=random", "islands.migrants=2"])
def test_each_choice_of_migrants_matters(choice):
    default, chosen = (outcome(runs_of("runs=1", "islands=ring", *extra)) for extra in ([], [choice]))
    assert bits(default, 0) != bits(chosen, 0)


def test_the_record_of_migrations_is_bounded_and_covers_the_whole_run():
    moves = swarm.minimize(
        "sphere", "algorithm.population=2", "islands.interval=1", islands="ring", budget=8000
    ).migrations
    assert MAX_LOGGED / 2 < len(moves) <= MAX_LOGGED
    assert moves.iteration.min() == 1 and moves.iteration.max() > 990
