"""The tuner: rounds of proposing and racing, then a last race. It depends only on the seed and the results."""

import math
from collections.abc import Iterable

import numpy as np

from swarm.core.errors import InputError
from swarm.tuning.candidates import Candidate
from swarm.tuning.proposals import Tried, propose
from swarm.tuning.racing import CandidatePool, RunCandidates
from swarm.tuning.space import Point
from swarm.tuning.spec import FINALISTS, TuningSpec

_LAST_RACE_FRACTION = 0.2
_LAST_RACE_ENTRANTS = 16
_STAGES = 3  # of a round
_ELITES = 3  # the best so far, who run against each round's newcomers
_REFUSED = 2.0  # a score worse than any run's


class Tuner:
    def __init__(self, spec: TuningSpec, run: RunCandidates) -> None:
        self._spec = spec
        self.pool = CandidatePool(run, spec.search_seeds, spec.tune.goal)
        self.first_block = max(2, round(math.sqrt(spec.search_budget) / 15))  # seeds that every candidate gets
        self.rounds: list[list[Candidate]] = []  # each one's newcomers
        self.refused: list[tuple[Point, str]] = []
        self._known: set[tuple[str, ...]] = set()

    def finalists(self) -> list[Candidate]:
        """Runs the whole tuning search and returns the best candidates, the winner first."""
        spec, pool = self._spec, self.pool
        count = max(2, int(spec.search_budget * (1 - _LAST_RACE_FRACTION)) // (_STAGES * self.first_block))
        if spec.space.size <= count:
            self._round(spec.space.grid())
        else:
            rounds = math.ceil(math.sqrt(count) / 2)
            for seed in np.random.SeedSequence(spec.seed).generate_state(rounds).tolist():
                history = [Tried(each.point, score, self._family(each)) for each, score in pool.mean_score.items()]
                history += [Tried(point, _REFUSED, None) for point, _ in self.refused]
                self._round(propose(spec.space, history, count // rounds, seed))
        if not pool.mean_score:
            raise InputError(f"Every setting that was tried was refused. The first: {self.refused[0][1]}")

        entrants = pool.contenders(pool.ranking())[:_LAST_RACE_ENTRANTS]
        if len(entrants) > 1:
            left = spec.search_budget - pool.spent
            entrants = pool.race(entrants, left, stages=math.ceil(math.log2(len(entrants))), kept=1 / 2)
        return list(dict.fromkeys([*entrants, *pool.ranking()]))[:FINALISTS]

    def _family(self, candidate: Candidate) -> str:
        """A key that is equal for candidates that differ only along intervals."""
        listed = (each for each in self._spec.space.dimensions if not each.axis.interval)
        return repr([each.at(candidate.point[each.name]) for each in listed if each.name in candidate.point])

    def _round(self, points: Iterable[Point]) -> None:
        newcomers = []
        for point in points:
            try:
                candidate = self._spec.candidates.at(point)
            except InputError as refusal:
                self.refused.append((point, str(refusal)))
                continue
            if candidate.id not in self._known:
                self._known.add(candidate.id)
                newcomers.append(candidate)
        if newcomers:
            seed_budget = len(newcomers) * self.first_block * _STAGES
            self.pool.race(self.pool.ranking()[:_ELITES] + newcomers, seed_budget, _STAGES, kept=1 / 3)
            self.rounds.append(newcomers)
