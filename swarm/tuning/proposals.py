"""New points from Optuna's tree-structured Parzen estimator."""

import itertools
import warnings
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from swarm.tuning.space import Point, Space


class Tried(NamedTuple):
    point: Point
    score: float  # lower is better
    family: Hashable  # the same for points that differ only along intervals; None for one that was refused


History = Sequence[tuple[Point, float]]

# The sampler draws near the best tenth of the points that it is told; the more those are, the nearer it stays. Told
# everything, it would spend a wide round on one spot. So a round is divided among these numbers of good points.
_GOOD_POINTS = (3, 8, 25)
_ONE_PER_FAMILY = 8  # at this scale, or the many copies of an early favourite would crowd out every other choice


def propose(space: Space, history: Sequence[Tried], count: int, seed: int) -> list[Point]:
    """`count` new points to try. With no history, the points are drawn at random."""
    random, points = np.random.default_rng(seed), list[Point]()
    for index, good in enumerate(_GOOD_POINTS):
        portion = len(range(index, count, len(_GOOD_POINTS)))
        points += _ask(space, _thinned(history, good), portion, int(random.integers(2**32)))
    return points


def _ask(space: Space, history: History, count: int, seed: int) -> list[Point]:
    """Points from a new Optuna study. Racing keeps revising old scores, which a study cannot take back.

    A point lacks the dimensions that did not apply to it, and the sampler models those from the other points alone.
    """
    import optuna
    from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

    kinds: dict[str, BaseDistribution] = {
        each.name: FloatDistribution(0, 1) if each.is_ordered else CategoricalDistribution(each.fractions)
        for each in space.dimensions
    }
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True, constant_liar=False)
        study = optuna.create_study(sampler=sampler)
        study.add_trials(
            optuna.trial.create_trial(params=point, distributions={name: kinds[name] for name in point}, value=score)
            for point, score in history
        )
        return [study.ask(kinds).params for _ in range(count)]
    finally:
        optuna.logging.set_verbosity(verbosity)


def _thinned(history: Sequence[Tried], good: int) -> History:
    """The `good` best points and an even sample of nine times as many others, in their order, scored by their place."""
    ranked = sorted(range(len(history)), key=lambda index: history[index].score)
    if good == _ONE_PER_FAMILY:
        family_best = {history[index].family: index for index in reversed(ranked)}
        ranked.sort(key=lambda index: history[index].family is None or family_best[history[index].family] != index)
    best, others = ranked[:good], ranked[good:]
    sample = [others[round(place)] for place in np.linspace(0, len(others) - 1, min(len(others), 9 * good))]
    return [(history[index].point, place) for index, place in sorted(zip([*best, *sample], itertools.count()))]
