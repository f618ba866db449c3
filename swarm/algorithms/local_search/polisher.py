"""A polish: descents over the continuous variables, inside a walk over the grid."""

import contextlib
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from swarm.algorithms.local_search.descent import Descent, Manner
from swarm.algorithms.local_search.probe import WORST, OutOfBudget, Probe, Standing, Trial, alike, beats
from swarm.core.parameters import Array

_MAX_VARIABLES = 100  # SLSQP's work grows as their cube, so beyond this a polish moves a random choice of them
_MAX_DESCENTS = 6
_MAX_FOR_TRIPLES = 40  # single moves
_FLATTENED = 0.03  # where slopes fall this far, extrapolating from the old ones stops a descent on the grid early
_MOVES_AT_ONCE = 8
_WALK_SHARE = 0.2  # of the budget


class Polisher:
    """`rival` is the best that earlier polishes reached. What it finds is left in `probe.best`."""

    def __init__(self, probe: Probe, rival: Standing, random: np.random.Generator) -> None:
        self.probe, self.rival, self.random = probe, rival, random
        self.free = np.flatnonzero(probe.upper > probe.lower)
        if len(self.free) > _MAX_VARIABLES:
            self.free = np.sort(random.choice(self.free, _MAX_VARIABLES, replace=False))
        on_grid = probe.steps[self.free] > 0
        self.continuous, self.discrete = self.free[~on_grid], self.free[on_grid]
        self.relative = bool(random.integers(2))
        self.timid = rival[0] == 0 and random.random() < 0.25
        self.visited: set[bytes] = set()  # grid values

    def polish(self, x: Array, relax: bool) -> None:
        """With `relax`, it also tries a long way across the grid, as if that were continuous."""
        with contextlib.suppress(OutOfBudget):
            start = self.probe.at(x)
            if not start.defined:
                return
            if relax and len(self.discrete):
                for _ in range(_MAX_DESCENTS):
                    descent = Descent(self.probe, start, self.free, WORST, Manner(self.relative, careful=True))
                    before, start = start, descent.run()
                    if descent.steepening > _FLATTENED or not beats(start.standing, before.standing):
                        break
                if self._improve(descent.last).standing <= start.standing:
                    return
            self._improve(start)

    def _improve(self, start: Trial) -> Trial:
        settled = self._settle(start)
        reached = self._walk(settled)
        return reached if reached is settled else self._settle(reached)

    def _settle(self, here: Trial) -> Trial:
        """Descends until that stops paying. Each descent scales the problem anew, and differently from the last."""
        relative = self.relative
        for count in range(_MAX_DESCENTS if len(self.continuous) else 0):
            if alike(here.standing, self.rival):
                break
            manner = Manner(relative, careful=count > 1, timid=self.timid and not count)
            descent = Descent(self.probe, here, self.continuous, self.rival, manner)
            before, here = here, descent.run()
            relative = descent.outgrown or not relative
            stalled = not beats(here.standing, before.standing)
            if descent.gave_up or (stalled and (count or self.rival < here.standing)):
                break
            if len(self.discrete) and not here.feasible:  # the grid values are the likelier fault
                break
        return here

    def _walk(self, here: Trial) -> Trial:
        """Moves to better grid values, with a descent at each, until none nearby is better."""
        allowance = self.probe.spent + _WALK_SHARE * self.probe.search.budget[self.probe.run]
        while len(self.discrete) and not alike(here.standing, self.rival):
            for neighbour in self._neighbours(here):
                if beats(neighbour.standing, here.standing):
                    here = self._stride(here, neighbour)
                    break
                if self.probe.spent > allowance:
                    return here
            else:
                break
        return here

    def _stride(self, origin: Trial, here: Trial) -> Trial:
        """Doubles a move for as long as that helps."""
        while not alike(here.standing, self.rival):
            further = self._neighbour(here, here.x - origin.x)
            if not beats(further.standing, here.standing):
                break
            here = further
        return here

    def _neighbour(self, here: Trial, move: Array) -> Trial:
        """Where a move and then a descent lead, or `here` if the walk has been there."""
        x = self.probe.confined(here.x + move)
        if not len(self.continuous):
            return self.probe.at(x, on_grid=True)
        self.visited.add(here.x[self.discrete].tobytes())
        if x[self.discrete].tobytes() in self.visited:
            return here
        self.visited.add(x[self.discrete].tobytes())
        trial = self.probe.at(x, on_grid=True)
        if not trial.defined:
            return trial
        return Descent(self.probe, trial, self.continuous, here.standing, Manner(self.relative)).run()

    def _neighbours(self, here: Trial) -> Iterator[Trial]:
        """One step in one variable, and then the most promising sums of those steps."""
        moves = np.zeros((len(self.discrete), len(here.x)))
        moves[np.arange(len(moves)), self.discrete] = self.probe.steps[self.discrete]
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
                trials = self.probe.at_each(here.x + moves[first : first + _MOVES_AT_ONCE])
                yield from sorted(trials, key=lambda trial: trial.standing)

    def _combinations(self, here: Trial, singles: list[Trial]) -> Iterator[Array]:
        """Sums of two or three moves, best first if their effects add up. Along a limit, single steps all fail."""
        if len(singles) < 2:
            return
        moves = np.array([trial.x - here.x for trial in [here, *singles]])
        effects = np.nan_to_num([trial.readings - here.readings for trial in [here, *singles]])
        sums = _sums(len(singles))
        expected = sum(effects[column] for column in sums.T) + here.readings
        violation = (np.maximum(expected[:, 1:], 0) / np.abs(effects[:, 1:]).max(axis=0).clip(min=1e-300)).sum(axis=1)
        no_gain = here.feasible & (expected[:, 0] >= here.readings[0])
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
