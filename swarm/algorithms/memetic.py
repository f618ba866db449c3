"""A memetic algorithm (after Moscato 1989): any global search, with local polishing between its iterations.

Every `interval` iterations, a run polishes for as long as polishing has had less than its `share` of the evaluations.
It starts from the global best if that is new. Otherwise it looks for another optimum, taking these starts in turn:

- the member of the better half that is farthest from the global best and from recent starts
- the best polished point, with a few variables drawn anew
- a random point, as also after any polish that found the best point again

Restarts end once they keep finding the same optimum, which leaves the rest of the budget to the search. A polished
point takes the place of the worst member, as a migrant would, unless a member has its value already. Polishes compare
points by Deb's rules, whatever handling guides the search, since those rules decide a run's result.
"""

from collections import deque
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from swarm.algorithms.local_search.local_problem import WORST, LocalProblem, Score, is_close, score_pair
from swarm.algorithms.local_search.polisher import Polisher
from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.algorithms.shared.operators import lowest_active
from swarm.algorithms.shared.registry import starting_size
from swarm.core.parameters import Array, PerRun, Range
from swarm.core.points import Points

_CLOSING = 0.1  # in this last fraction of the budget, a new global best is polished even beyond `share`
_MIN_REPEATS = 10  # restarts end after so many have found the best point again,
_REPEAT_COST = 0.1  # at a cost that exceeds that of finding other optima by this fraction of the budget
_REMEMBERED_STARTS = 20


class Memetic(BatchedAlgorithm):
    search: BatchedAlgorithm
    interval: Annotated[int, Range(1)]
    share: Annotated[PerRun, Range(above=0, maximum=1)]
    goes_run_by_run = True
    # `portfolio` changes these two.
    local_problem = LocalProblem
    repeat_cost = _REPEAT_COST

    @classmethod
    def starting_size(cls, parameters: Mapping[str, Any], dimension: int) -> int:
        return starting_size(parameters["search"], dimension)

    @property
    def members(self) -> Points:
        return self.search.members

    @members.setter
    def members(self, members: Points) -> None:
        self.search.members = members

    def active(self) -> Array | None:
        return self.search.active()

    def on_migration(self, search: Search, arrived: Array) -> None:
        self.search.on_migration(search, arrived)

    def start(self, search: Search, members: Points) -> None:
        self.search.start(search, members)
        generators = search.random.generators("memetic")
        self.schedules = [
            _PolishSchedule(run, float(self.share[run, 0]), random, self) for run, random in enumerate(generators)
        ]

    def step(self, search: Search) -> None:
        self.search.step(search)
        if (search.iteration + 1) % self.interval:
            return
        members, active = self.members, self.active()
        active = np.ones(members.score.shape, dtype=bool) if active is None else active
        polished = search.best(members)
        polished.invalidate(np.ones((search.runs, 1), dtype=bool))
        for run, order in enumerate(search.order(members)):
            ranked = order[active[run, order]]
            found = self.schedules[run].polish_if_due(search, members.x[:, run, ranked[: (len(ranked) + 1) // 2]].T)
            if found is None:
                continue
            reached = score_pair(found.score.item())
            if not any(is_close(reached, score_pair(score)) for score in members.score[run, ranked].tolist()):
                polished.replace(np.arange(search.runs)[:, None] == run, found.of_runs(np.zeros(search.runs, int)))
        worst = lowest_active(-search.rank(members), active, 1)
        self.admit(search, polished, worst, search.better(polished, members.take(worst)))


class _PolishSchedule:
    """When one run polishes, and from where."""

    def __init__(self, run: int, share: float, random: np.random.Generator, rule: Memetic) -> None:
        self.run, self.share, self.random = run, share, random
        self.local_problem, self.max_repeat_cost = rule.local_problem, rule.repeat_cost
        self.spent = self.restarts = 0
        self.repeats = 0  # polishes that found the best point again
        self.repeat_cost = 0  # their evaluations, less those of restarts that found another optimum
        self.repeated = False  # whether the last one did
        self.closed = False  # whether the closing polish has been made
        self.global_best = WORST  # as the last polish left it
        self.best = WORST  # of the polished points
        self.best_x: Array | None = None
        self.starts: deque[Array] = deque(maxlen=_REMEMBERED_STARTS)

    def polish_if_due(self, search: Search, good: Array) -> Points | None:
        """Makes the polishes that are due, and returns the best of their points. `good` has members as its rows."""
        found, score = None, WORST
        while (spent := search.evaluations[self.run]) < (budget := search.budget[self.run]):
            new = not is_close(self._global_best_score(search), self.global_best)
            if self.spent >= self.share * spent:
                if self.closed or not new or spent < (1 - _CLOSING) * budget:
                    break
                self.closed = True
            if not new and (self._restarts_exhausted(search) or budget - spent <= search.dimension):
                break
            local = self.local_problem(search, self.run)
            start = search.global_best.x[:, self.run, 0].copy() if new else self._restart(search, good)
            Polisher(local, self.best, self.random).polish(start, relax=new or self.random.random() < 0.75)
            self.starts.append(start)
            self.spent += local.spent
            self.repeated = is_close(local.score, self.best)
            if self.repeated:
                self.repeats += 1
                self.repeat_cost += local.spent
            elif local.score[0] == 0 and not new:
                self.repeat_cost -= local.spent
            self.global_best = self._global_best_score(search)
            if local.best is not None and local.score < score:
                found, score = local.best, local.score
                if score < self.best:
                    self.best, self.best_x = score, found.x[:, 0, 0].copy()
        return found

    def _restarts_exhausted(self, search: Search) -> bool:
        minimum = _MIN_REPEATS / 2 if search.problem.grids else _MIN_REPEATS  # a walk is many descents in itself
        costly = self.repeat_cost >= self.max_repeat_cost * search.budget[self.run]
        return self.best[0] == 0 and self.repeats >= minimum and costly

    def _global_best_score(self, search: Search) -> Score:
        return score_pair(search.global_best.score[self.run].item())

    def _restart(self, search: Search, good: Array) -> Array:
        lower, width = search.problem.lower, search.width[:, 0, 0]
        anywhere = lower + width * self.random.random(search.dimension)
        if self.best_x is None or self.repeated:  # only a random start is good evidence that there is nothing else
            return anywhere
        self.restarts += 1
        if self.restarts % 3 == 0:
            return anywhere
        if self.restarts % 3 == 1:
            unit = np.where(width > 0, width, 1.0)
            distance = np.min([(np.abs(good - x) / unit).max(axis=1) for x in [self.best_x, *self.starts]], axis=0)
            if distance.max() > 0.02:
                return good[distance.argmax()].copy()
        redrawn = self.random.permutation(np.flatnonzero(width))[: self.random.integers(1, 4)]
        start = self.best_x.copy()
        start[redrawn] = anywhere[redrawn]
        return start
