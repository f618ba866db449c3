import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from swarm.core.streams import Streams


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.integers(1, 3000), min_size=1, max_size=8))
def test_mt19937_is_numpys_random_state_however_the_numbers_are_taken(counts):
    streams = Streams("mt19937", [7, 42], [0, 0])
    drawn = np.concatenate([streams.uniform(count) for count in counts], axis=1)
    assert (drawn[1] == np.random.RandomState(42).rand(sum(counts))).all()


def test_neighbouring_seeds_islands_and_kinds_are_unrelated():
    streams = Streams("sfc64", [0, 1, 0], [0, 0, 1])
    uniform, normal = streams.uniform(20_000), streams.normal(20_000)
    assert np.abs(np.corrcoef([*uniform, *normal]) - np.eye(6)).max() < 0.03
    assert stats.kstest(normal[0], "norm").pvalue > 0.001
    firsts = Streams("sfc64", range(2000), [0] * 2000).uniform(1)
    assert stats.kstest(firsts[:, 0], "uniform").pvalue > 0.001
