"""A polish: descents over the continuous variables, inside a walk over the grid."""

import contextlib
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from swarm.algorithms.local_search.descent import Descent, DescentOptions
from swarm.algorithms.local_search.local_problem import WORST, LocalProblem, OutOfBudget, Score, Trial, beats, is_close
from swarm.core.parameters import Array

_MAX_VARIABLES = 100  # SLSQP's work grows as their cube, so beyond this a polish moves a random choice of them
_MAX_DESCENTS = 6
_MAX_FOR_TRIPLES = 40  # single moves
_FLATTENED = 0.03  # where slopes fall this far, extrapolating from the old ones stops a descent on the grid early
_MOVES_AT_ONCE = 8
_WALK_FRACTION = 0.2  # of the budget


class Polisher:
    """One local search, whose result is left in `local.best`. `incumbent` is the best score of earlier ones."""

    def __init__(self, local: LocalProblem, incumbent: Score, random: np.random.Generator) -> None:
        self.local, self.incumbent, self.random = local, incumbent, random
        self.free = np.flatnonzero(local.upper > local.lower)
        if len(self.free) > _MAX_VARIABLES:
            self.free = np.sort(random.choice(self.free, _MAX_VARIABLES, replace=False))
        on_grid = local.steps[self.free] > 0
        self.continuous, self.discrete = self.free[~on_grid], self.free[on_grid]
        self.relative = bool(random.integers(2))
        self.short_first_step = incumbent[0] == 0 and random.random() < 0.25
        self.visited: set[bytes] = set()  # grid values

    def polish(self, x: Array, relax: bool) -> None:
        """Searches from `x`. With `relax`, it also tries a long move across the grid, as if that were continuous."""
        with contextlib.suppress(OutOfBudget):
            start = self.local.at(x)
            if not start.defined:
                return
            if relax and len(self.discrete):
                for _ in range(_MAX_DESCENTS):
                    descent = Descent(self.local, start, self.free, WORST, DescentOptions(self.relative, central=True))
                    before, start = start, descent.run()
                    if descent.steepening > _FLATTENED or not beats(start.score, before.score):
                        break
                if self._improve(descent.last).score <= start.score:
                    return
            self._improve(start)

    def _improve(self, start: Trial) -> Trial:
        descended = self._descend(start)
        reached = self._walk(descended)
        return reached if reached is descended else self._descend(reached)

    def _descend(self, here: Trial) -> Trial:
        """Descends until that stops helping. Each descent scales the problem anew, and differently from the last."""
        relative = self.relative
        for count in range(_MAX_DESCENTS if len(self.continuous) else 0):
            if is_close(here.score, self.incumbent):
                break
            options = DescentOptions(relative, central=count > 1, short_first_step=self.short_first_step and not count)
            descent = Descent(self.local, here, self.continuous, self.incumbent, options)
            before, here = here, descent.run()
            relative = descent.needs_rescaling or not relative
            stalled = not beats(here.score, before.score)
            if descent.gave_up or (stalled and (count or self.incumbent < here.score)):
                break
            if len(self.discrete) and not here.feasible:  # the grid values are the likelier fault
                break
        return here

    def _walk(self, here: Trial) -> Trial:
        """Moves to better grid values, with a descent at each, until none nearby is better."""
        allowance = self.local.spent + _WALK_FRACTION * self.local.search.budget[self.local.run]
        while len(self.discrete) and not is_close(here.score, self.incumbent):
            for neighbour in self._neighbours(here):
                if beats(neighbour.score, here.score):
                    here = self._extend_move(here, neighbour)
                    break
                if self.local.spent > allowance:
                    return here
            else:
                break
        return here

    def _extend_move(self, origin: Trial, here: Trial) -> Trial:
        """Doubles a move for as long as that helps."""
        while not is_close(here.score, self.incumbent):
            further = self._neighbour(here, here.x - origin.x)
            if not beats(further.score, here.score):
                break
            here = further
        return here

    def _neighbour(self, here: Trial, move: Array) -> Trial:
        """Where a move and then a descent lead, or `here` if the walk has been there."""
        x = self.local.clipped(here.x + move)
        if not len(self.continuous):
            return self.local.at(x, on_grid=True)
        self.visited.add(here.x[self.discrete].tobytes())
        if x[self.discrete].tobytes() in self.visited:
            return here
        self.visited.add(x[self.discrete].tobytes())
        trial = self.local.at(x, on_grid=True)
        if not trial.defined:
            return trial
        return Descent(self.local, trial, self.continuous, here.score, DescentOptions(self.relative)).run()

    def _neighbours(self, here: Trial) -> Iterator[Trial]:
        """One step in one variable, and then the most promising sums of those steps."""
        moves = np.zeros((len(self.discrete), len(here.x)))
        moves[np.arange(len(moves)), self.discrete] = self.local.steps[self.discrete]
        singles = []
        for single in self._after(here, self.random.permutation(np.vstack([moves, -moves]))):
            if single.defined and (single.x != here.x).any():
                singles.append(single)
                yield single
        count = len(singles) * (1 if len(self.continuous) else 2)
        yield from self._after(here, np.array(list(itertools.islice(self._combinations(here, singles), count))))

    def _after(self, here: Trial, moves: Array) -> Iterator[Trial]:
        if len(self.continuous):
            yield from (self._neighbour(here, move) for move in moves)
        else:
            for first in range(0, len(moves), _MOVES_AT_ONCE):
                trials = self.local.at_each(here.x + moves[first : first + _MOVES_AT_ONCE])
                yield from sorted(trials, key=lambda trial: trial.score)

    def _combinations(self, here: Trial, singles: list[Trial]) -> Iterator[Array]:
        """Sums of two or three moves, best first if effects add up. Along a constraint, single steps all fail."""
        if len(singles) < 2:
            return
        moves = np.array([trial.x - here.x for trial in [here, *singles]])
        effects = np.nan_to_num([trial.outputs - here.outputs for trial in [here, *singles]])
        sums = _sums(len(singles))
        expected = sum(effects[column] for column in sums.T) + here.outputs
        violation = (np.maximum(expected[:, 1:], 0) / np.abs(effects[:, 1:]).max(axis=0).clip(min=1e-300)).sum(axis=1)
        no_gain = here.feasible & (expected[:, 0] >= here.outputs[0])
        for index in np.lexsort((expected[:, 0], violation.round(6), no_gain)):
            parts = moves[sums[index]]
            on_grid = parts[:, self.discrete]
            if not ((on_grid > 0).any(axis=0) & (on_grid < 0).any(axis=0)).any():
                yield parts.sum(axis=0)


@functools.lru_cache(maxsize=64)
def _sums(count: int) -> Array:
    """Rows of two or three of the numbers from 1 to `count`, with repeats; 0 pads."""
    sums = np.array(list(itertools.combinations_with_replacement(range(count + 1), 2 + (count <= _MAX_FOR_TRIPLES))))
    return sums[sums[:, -2] > 0]
