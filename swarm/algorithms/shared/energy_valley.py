"""Steps common to the two forms of the energy valley optimiser."""

import numpy as np

from swarm.algorithms.shared.base import Search
from swarm.core.parameters import Array
from swarm.core.points import Points


def above_mean(level: Array) -> Array:
    """Which particles are unstable (phi > EB). Judged on SL, so that rounding cannot include one with SL = 0."""
    return level > level.mean(axis=1, keepdims=True)


def squared_distances(x: Array, run: Array, member: Array) -> Array:
    """Squared distances from each listed member to every member of its run, and infinite to itself."""
    total = np.zeros((len(run), x.shape[2]))
    for row in x:
        gap = row.take(run, axis=0)
        gap -= row[run, member][:, None]
        gap *= gap
        total += gap
    total[np.arange(len(run)), member] = np.inf
    return total


def with_candidates(search: Search, members: Points, single: Array, unstable: Array, pair: list[Array]) -> Points:
    """The members and their evaluated candidates: `pair` for the unstable (listed flat), `single` for the rest."""
    run, member = np.nonzero(unstable)
    candidates = np.concatenate([single, single], axis=2)
    candidates[:, run, member], candidates[:, run, member + len(members)] = pair
    return members.joined(search.evaluate(candidates, np.concatenate([np.ones_like(unstable), unstable], axis=1)))
