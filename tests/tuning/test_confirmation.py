import numpy as np
import pytest

from swarm.tuning.confirmation import confirm, gain_of, paired_signs
from swarm.tuning.tuner import Tuner
from tests.tuning.made_up import noisy, outcomes, spec_of


def test_leads_worked_by_hand():
    own = outcomes([1, 2, 3, np.inf, np.inf], violation=[0, 0, 0, 1, 1], target=1.5)
    default = outcomes([2, 2 + 1e-15, 1, 9, np.inf], violation=[0, 0, 0, 0, np.inf], target=1.5)
    assert paired_signs(own, default, "final").ravel().tolist() == [1, 0, -1, -1, 1]
    assert paired_signs(own, default, "success").ravel().tolist() == [1, 0, -1, 0, 0]


@pytest.mark.parametrize(
    ("seeds", "wins", "losses"), [(6, 0.5, 0.5), (10, 0.05, 0.05), (30, 0.875, 0.125), (200, 0.4, 0.2)]
)
def test_the_interval_covers_the_true_gain(seeds, wins, losses):
    drawn = np.random.default_rng(1).choice([1, -1, 0], (600, seeds), p=[wins, losses, 1 - wins - losses])
    assert np.mean([low <= wins - losses <= high for _, low, high in map(gain_of, drawn)]) > 0.92


def test_the_luck_that_made_a_winner_does_not_reach_its_reported_gain():
    spec, gains = spec_of("algorithm.population=range(10,20)", "tune.runs=400"), []
    for seed in range(40):
        run = noisy(lambda each: 0, seed)
        winner, second, third = Tuner(spec, run).finalists()
        entrants = {"winner": winner, "second": second, "third": third, "default": spec.default}
        gains.append(confirm(spec, run, entrants).gains["winner"])
    assert abs(np.mean([each.gain for each in gains])) < 0.09  # choosing again among the three would give 0.15
    assert sum(each.gain_low > 0 for each in gains) <= 3


def test_a_winner_that_is_worse_is_called_so():
    spec = spec_of("algorithm.population=10,20", "tune.runs=400")
    winner = spec.candidates.at({"algorithm.population": 0.25})
    found = confirm(spec, noisy(lambda each: 5 * (each is winner)), {"winner": winner, "default": spec.default})
    assert "worse than the default" in found.verdict
