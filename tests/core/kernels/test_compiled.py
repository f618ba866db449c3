"""Each kernel against NumPy."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from swarm.core.kernels import cma, reference
from swarm.core.streams import Streams

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
SHAPES = array_shapes(min_dims=3, max_dims=3, max_side=9)
ANY_NUMBER = st.sampled_from([0.0, -0.0, 1.0, np.inf, -np.inf, np.nan]) | st.floats(-3, 3)


def same(mine, theirs):
    return (mine.shape, mine.dtype, mine.tobytes()) == (theirs.shape, theirs.dtype, theirs.tobytes())


def draw_keys(data, shape, kind):
    """Few values, so that there are many ties."""
    keys = np.empty(shape, kind)
    keys.view(float)[...] = data.draw(arrays(float, keys.view(float).shape, elements=st.sampled_from([0, 1, np.inf])))
    return keys


@quick
@given(x=arrays(float, SHAPES, elements=ANY_NUMBER), low=st.sampled_from([-1.0, 0.0]))
def test_clip(kernels, x, low):
    lower = np.full((len(x), 1, 1), low)
    upper = lower + np.arange(len(x))[:, None, None]
    expected = x.copy()
    reference.clip.__wrapped__(expected, lower, upper)
    assert np.array_equal(expected, np.where(np.isnan(x), (lower + upper) / 2, x.clip(lower, upper)))
    kernels.clip(x, lower, upper)
    assert same(x, expected)


@pytest.mark.parametrize("runs", [1, 600])
def test_a_zero_on_a_bound_keeps_its_sign_in_a_batch_of_any_size(runs):
    x = np.full((2, runs, 50), -0.0)
    reference.clip.__wrapped__(x, np.zeros((2, 1, 1)), np.arange(1.0, 3.0)[:, None, None])
    assert np.signbit(x).all()


@quick
@given(table=arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=ANY_NUMBER))
def test_grade(kernels, table):
    arguments = table[0], table[1:], np.arange(1.0, len(table)) ** 1.5
    for mine, theirs in zip(
        kernels.score_points(*arguments), reference.score_points.__wrapped__(*arguments), strict=True
    ):
        assert np.array_equal(mine.view(float), theirs.view(float), equal_nan=True)


@quick
@given(data=st.data(), shape=SHAPES, kind=st.sampled_from([float, complex]))
def test_comparing_and_copying(kernels, data, shape, kind):
    these, those = (draw_keys(data, shape[1:], kind) for _ in range(2))
    assert same(kernels.argmin(these), these.argmin(axis=1))
    where = kernels.precedes(these, those)
    assert same(where, these < those)
    for mine, theirs in ((those, these), (np.zeros(shape), np.arange(1.0, 1 + np.prod(shape)).reshape(shape))):
        expected = np.where(where, theirs, mine)
        kernels.overwrite(mine, theirs, where)
        assert same(mine, expected)


def test_the_generator_is_numpys(kernels):
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in range(3)]
    states = np.array([each.bit_generator.state["state"]["state"] for each in generators])
    for count in (1, 1000):
        assert same(kernels.uniform(states, count), np.array([each.random(count) for each in generators]))
    random = np.random.default_rng(0)
    for targets in (5, 1):
        velocity, x, target, weight = map(random.random, [(2, 3, 5), (2, 3, 5), (2, 3, targets), (3, 1)])
        numbers = np.stack([each.random((2, 5)) for each in generators], axis=1)
        expected = velocity + (target - x) * numbers * weight
        kernels.attract(states, velocity, x, target, weight)
        assert same(velocity, expected)


def test_arrays_that_a_kernel_cannot_take_go_to_numpy(switch):
    switch(True)
    keys = np.array([[3.0, 1.0, 2.0], [0.0, 5.0, 4.0]])
    assert reference.precedes(keys, keys[:, 2:].copy()).tolist() == [[False, True, False], [True, False, False]]
    assert reference.argmin(keys.T).tolist() == [1, 0, 0]
    x = np.full((2, 1, 3), 5.0)
    reference.clip(x, np.zeros((1, 1, 1)), np.ones((1, 1, 1)))
    assert (x == 1).all()
    streams = Streams("sfc64", [0], [0])
    assert not streams.call_kernel("attract", x, x, x, np.ones((2, 1)))
    assert same(streams.uniform(3), Streams("sfc64", [0], [0]).uniform(3))


@pytest.mark.parametrize("first", [True, False])
def test_a_stream_goes_on_in_a_process_of_the_other_kind(switch, first):
    switch(False)
    expected = Streams("sfc64", [3, 4], [0, 1]).uniform(3000)
    switch(first)
    streams = Streams("sfc64", [3, 4], [0, 1])
    before = streams.uniform(7)
    saved = pickle.dumps(streams)
    switch(not first)
    assert same(np.hstack([before, pickle.loads(saved).uniform(2993)]), expected)


def test_normal_numbers_are_numpys_and_leave_the_generator_in_step(switch):
    switch(True)
    mine, theirs = (np.random.Generator(np.random.SFC64(5)) for _ in range(2))
    cma.fill_normal(mine, block := np.empty(100_000))
    assert same(block, theirs.standard_normal(len(block))) and mine.random() == theirs.random()
