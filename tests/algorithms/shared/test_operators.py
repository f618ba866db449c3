import itertools

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from swarm.algorithms.shared.operators import greedy, normalised_fitness, other_members, redraw
from swarm.core.points import Points
from tests.algorithms.one_run import OneRun
from tests.algorithms.stepping import recording


def test_only_stray_coordinates_are_drawn_again():
    group = OneRun("de", 4, steps=0).group
    draws = recording(group)
    x = redraw(group.search, np.array([[[-4.0, 6.1]], [[np.nan, 3.0]], [[-np.inf, 0.0]]]))
    u = draws[0][:, 0]
    assert_allclose(x[:, 0], [[-4, -4 + 10 * u[0, 1]], [1 + 2 * u[1, 0], 3], [-10 + 15 * u[2, 0], 0]])


def test_greedy_needs_a_strict_improvement():
    members = Points(np.zeros((1, 1, 3)), np.array([[2.0, 2.0, 2.0]]))
    found = Points(np.ones((1, 1, 3)), np.array([[1.0, 2.0, 3.0]]))
    assert_array_equal(greedy(OneRun("de", 4, steps=0).group.search, members, found), [[True, False, False]])
    assert_array_equal(members.x, [[[1, 0, 0]]])


def test_normalised_fitness_copes_with_flat_and_huge_values():
    fitness = np.array([[3.0, 1.0, 9.0], [5.0, 5.0, 5.0], [-1.5e308, 0.0, 1.5e308]])
    assert_array_equal(normalised_fitness(fitness), [[0.25, 0, 1], [0, 0, 0], [0, 0.5, 1]])


def test_every_choice_of_three_others_occurs_and_nothing_else():
    search = OneRun("de", 4, steps=0).group.search
    seen = set()
    for _ in range(300):
        seen.update(zip(range(5), *(index[0] for index in other_members(search, 5, 3)), strict=True))
    assert seen == set(itertools.permutations(range(5), 4))
