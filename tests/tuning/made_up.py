"""Tasks, and runs whose truth is known because they are drawn and not run."""

import numpy as np

from swarm.planning.request import read_request
from swarm.tuning.outcomes import Outcomes
from swarm.tuning.spec import TuningSpec

DAMPING = "algorithm.damping=interval(0.001,0.05)"


def spec_of(*overrides, config_dirs=(), **keys):
    return TuningSpec(read_request(overrides, keys, config_dirs, try_code=False))


def outcomes(loss, violation=0.0, target=-np.inf):
    """`loss` is by seed, or by seed and instance."""
    loss = np.array(loss, dtype=float).reshape(len(loss), -1, 1)
    return Outcomes(loss, np.zeros_like(loss) + np.reshape(violation, (-1, 1, 1)), loss <= target)


def noisy(mean_of, seed=0, log=None):
    """Stands in for the runs: a candidate's loss is normal, about `mean_of` it."""
    random = np.random.default_rng(seed)

    def run(wanted):
        if log is not None:
            log.append(dict(wanted))
        return {each: outcomes(mean_of(each) + random.normal(size=len(seeds))) for each, seeds in wanted.items()}

    return run
