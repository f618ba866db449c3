import itertools
import math

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from tests.algorithms.by_hand import de_trials, redrawn, survivors
from tests.algorithms.one_run import LOWER, OneRun, rows


def estimate(s1, s2, s3, u, progress):
    """The rule that applies, and its result."""
    gaps = [abs(p - q) for p, q in itertools.combinations((s1, s2, s3), 2)]
    if max(gaps) < 0.6:
        return "jitter", s3 + (0.01 + 3.99 * (1 - progress)) * max(gaps) * (2 * u - 1)
    if min(gaps) < 0.6:
        return "line", (4 * s3 + s2 - 2 * s1) / 3
    a, b = 2 * (s2 - s3) / (s2 + s3), 2 * (s2**2 + s1 * s2 - s1 * s3) / (s2 + s3)
    return "grey", (s1 - b / a) * math.exp(-3 * a) + b / a - (s1 + s2 + s3)


def test_two_steps_of_de_and_then_forecasts():
    run = OneRun("gpeaae", 15, "algorithm.threshold=0.6", steps=0)
    history, rules = [rows(run.rule.members)], set()
    for step in range(4):
        evaluated, draws = run.step()
        if step < 2:
            expected = de_trials(history[-1], draws, scale=0.7, rate=0.7)
        else:
            *shuffles, jitter, fresh = draws
            series = [x[np.argsort(keys)] + abs(LOWER) for x, keys in zip(history[-3:], shuffles, strict=True)]
            expected = []
            for i in range(15):
                used, y = zip(
                    *(estimate(*(s[i, d] for s in series), jitter[i, d], step / 10) for d in range(3)), strict=True
                )
                rules.update(used)
                expected.append(redrawn(y - abs(LOWER), fresh[i]))
        assert_allclose(evaluated, expected)
        history.append(np.array(survivors(history[-1], evaluated)))
        assert_array_equal(rows(run.rule.members), history[-1])
    assert rules == {"jitter", "line", "grey"}
