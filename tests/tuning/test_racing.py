import numpy as np
import pytest
from scipy import stats

from swarm.tuning.racing import CandidatePool, clearly_worse
from swarm.tuning.record import importance
from swarm.tuning.scores import scores
from swarm.tuning.tuner import Tuner
from tests.tuning.made_up import DAMPING, noisy, outcomes, spec_of


def test_infeasible_runs_rank_by_violation_after_feasible_ones_and_failed_runs_last():
    found = outcomes([np.inf, 1e300, np.inf, np.inf, -5], violation=[np.inf, 0, 2, 1e-9, 0])
    assert scores(found, "final").tolist() == [0.9, 0.3, 0.7, 0.5, 0.1]


def test_problems_count_alike_whatever_their_scale():
    assert scores(outcomes([[1e9, 0.2, 0.2], [1, 0.3, 0.3]]), "final") == pytest.approx([5 / 12, 7 / 12])


def test_successes_tie_and_a_near_miss_counts_for_little():
    assert scores(outcomes([0.1, 0.9, 1.1, 50], target=1), "success") == pytest.approx([0, 0, 0.9625, 0.9875])


def test_a_clear_loser_is_one_by_scipys_paired_test():
    own, best = np.random.default_rng(0).normal([[[1]], [[0]]], size=(2, 100, 12))
    expected = stats.ttest_rel(own, best, axis=1, alternative="greater").pvalue < 0.01
    assert 0 < expected.sum() < 100
    assert list(map(clearly_worse, own, best)) == expected.tolist()
    assert not clearly_worse(best[0], best[0])


def test_a_race_spends_its_seeds_on_the_close_ones():
    pool = CandidatePool(noisy(float), range(10_000), "final")
    assert pool.race([9, 8, 0.4, 0, 7, 6], 900, stages=6, kept=1)[:2] == [0, 0.4]
    assert [len(pool.scores[loser]) for loser in (9, 8, 7, 6)] == [25] * 4
    assert len(pool.scores[0]) > 25
    assert pool.spent == sum(map(len, pool.scores.values())) <= 900


def test_the_search_closes_in_on_a_known_best_and_shows_which_key_mattered():
    spec = spec_of("algorithm.noise=interval(0,1)", "algorithm.offset=interval(0,1)", "tune.runs=1500")
    tuner = Tuner(spec, noisy(lambda each: 8 * abs(each.values["algorithm.noise"] - 0.3)))
    assert tuner.finalists()[0].values["algorithm.noise"] == pytest.approx(0.3, abs=0.05)
    first, *_, last = ([abs(each.values["algorithm.noise"] - 0.3) for each in newcomers] for newcomers in tuner.rounds)
    assert np.median(last) < np.median(first) / 2
    noise, offset = importance(spec, tuner)
    assert noise["key"] == "algorithm.noise" and noise["p_holm"] < 0.01 < offset["p_holm"]


@pytest.mark.parametrize("total", [44, 57, 333])
@pytest.mark.parametrize("space", [DAMPING, "algorithm.noise=0.1,0.2,0.3"])
def test_the_total_is_never_exceeded(total, space):
    spec, log = spec_of(space, f"tune.runs={total}"), []
    Tuner(spec, noisy(lambda each: 0, log=log)).finalists()
    assert sum(len(seeds) for wanted in log for seeds in wanted.values()) + 4 * len(spec.fresh_seeds) <= total
