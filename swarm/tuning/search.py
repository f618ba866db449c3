"""Rounds of proposing and racing, and a last race among the best. Nothing but the seed and the results steers it."""

import math
from collections.abc import Iterable

import numpy as np

from swarm.core.errors import InputError
from swarm.tuning.candidates import Candidate
from swarm.tuning.proposals import Tried, propose
from swarm.tuning.racing import Field, Run
from swarm.tuning.space import Point
from swarm.tuning.task import FINALISTS, Task

_LAST_RACE_SHARE = 0.2
_LAST_RACE_ENTRANTS = 16
_STAGES = 3  # of a round
_ELITES = 3  # the best so far, who run against each round's newcomers
_REFUSED = 2.0  # a score worse than any run's


class RacingSearch:
    def __init__(self, task: Task, run: Run) -> None:
        self._task = task
        self.field = Field(run, task.search_seeds, task.aim.goal)
        self.first_block = max(2, round(math.sqrt(task.search_allowance) / 15))  # seeds that every candidate gets
        self.rounds: list[list[Candidate]] = []  # each one's newcomers
        self.refused: list[tuple[Point, str]] = []
        self._known: set[tuple[str, ...]] = set()

    def finalists(self) -> list[Candidate]:
        """The winner comes first."""
        task, field = self._task, self.field
        count = max(2, int(task.search_allowance * (1 - _LAST_RACE_SHARE)) // (_STAGES * self.first_block))
        if task.space.size <= count:
            self._round(task.space.grid())
        else:
            rounds = math.ceil(math.sqrt(count) / 2)
            for seed in np.random.SeedSequence(task.seed).generate_state(rounds).tolist():
                history = [Tried(each.point, score, self._family(each)) for each, score in field.standing.items()]
                history += [Tried(point, _REFUSED, None) for point, _ in self.refused]
                self._round(propose(task.space, history, count // rounds, seed))
        if not field.standing:
            raise InputError(f"Every setting that was tried was refused. The first: {self.refused[0][1]}")

        entrants = field.contenders(field.ranking())[:_LAST_RACE_ENTRANTS]
        if len(entrants) > 1:
            left = task.search_allowance - field.spent
            entrants = field.race(entrants, left, stages=math.ceil(math.log2(len(entrants))), kept=1 / 2)
        return list(dict.fromkeys([*entrants, *field.ranking()]))[:FINALISTS]

    def _family(self, candidate: Candidate) -> str:
        listed = (each for each in self._task.space.dimensions if not each.axis.interval)
        return repr([each.at(candidate.point[each.name]) for each in listed if each.name in candidate.point])

    def _round(self, points: Iterable[Point]) -> None:
        newcomers = []
        for point in points:
            try:
                candidate = self._task.candidates.at(point)
            except InputError as refusal:
                self.refused.append((point, str(refusal)))
                continue
            if candidate.id not in self._known:
                self._known.add(candidate.id)
                newcomers.append(candidate)
        if newcomers:
            allowance = len(newcomers) * self.first_block * _STAGES
            self.field.race(self.field.ranking()[:_ELITES] + newcomers, allowance, _STAGES, kept=1 / 3)
            self.rounds.append(newcomers)
