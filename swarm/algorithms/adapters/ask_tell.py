"""Runs a user's single-run `Algorithm` inside a batch."""

from typing import Any, ClassVar, get_origin

import numpy as np

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.algorithms.shared.base import BatchedAlgorithm, Search
from swarm.core.errors import ReturnError
from swarm.core.parameters import Array
from swarm.core.points import Points


class AskTellAdapter(BatchedAlgorithm):
    """A batched algorithm that keeps one instance of the user's class per run."""

    goes_run_by_run = True

    def __init__(self, definition: type[Algorithm], settings: dict[str, Any]) -> None:
        self.definition = definition
        self.settings = {name: settings[name] for name in hyperparameters(definition)}

    def start(self, search: Search, members: Points) -> None:
        self.members = members  # the best points seen, which are all that can emigrate
        self.instances = [self.definition() for _ in range(search.runs)]
        for instance, random in zip(self.instances, search.random.generators("custom"), strict=True):
            vars(instance).update(self.settings)
            instance.lower, instance.upper = search.problem.lower.copy(), search.problem.upper.copy()
            instance.random = random
        self._deliver("start", search, members, np.ones(members.score.shape, dtype=bool))

    def step(self, search: Search) -> None:
        asked = {}
        for run in np.flatnonzero(search.evaluations < search.budget).tolist():
            self._update_attributes(search, run)
            asked[run] = _proposals(self.instances[run].ask(), search.dimension)
        x = np.zeros((search.dimension, search.runs, max(map(len, asked.values()))))
        live = np.zeros(x.shape[1:], dtype=bool)
        for run, points in asked.items():
            x[:, run, : len(points)], live[run, : len(points)] = points.T, True
        found = search.evaluate(x, live)
        self._deliver("tell", search, found, live)
        self.members = search.best(self.members.joined(found), len(self.members))

    def on_migration(self, search: Search, arrived: Array) -> None:
        self._deliver("receive", search, self.members, arrived)

    def _deliver(self, method: str, search: Search, points: Points, which: Array) -> None:
        scores = search.rank(points)
        for run in np.flatnonzero(which.any(axis=1)).tolist():
            self._update_attributes(search, run)
            rows = np.ascontiguousarray(points.x[:, run, which[run]].T)
            getattr(self.instances[run], method)(rows, scores[run, which[run]])

    def _update_attributes(self, search: Search, run: int) -> None:
        self.instances[run].best = search.global_best.x[:, run, 0].copy()
        self.instances[run].progress = float(search.progress[run, 0])


def hyperparameters(definition: type[Algorithm]) -> dict[str, Any]:
    """The annotated class attributes whose defaults a config can hold, with those defaults."""
    defaults = {}
    for base in reversed(definition.__mro__):
        for name, hint in getattr(base, "__annotations__", {}).items():
            default = getattr(definition, name, ...)
            hidden = name.startswith("_") or get_origin(hint) is ClassVar
            if not hidden and isinstance(default, bool | int | float | str | None):
                defaults[name] = float(default) if hint in (float, "float") and isinstance(default, int) else default
    return defaults


def _proposals(asked: Any, dimension: int) -> Array:
    try:
        points = np.atleast_2d(np.asarray(asked, dtype=float))
    except (TypeError, ValueError):
        points = np.empty(0)
    if asked is None or points.shape[1:] != (dimension,) or not len(points):
        came = f"an array of shape {asked.shape}" if isinstance(asked, np.ndarray) else f"{asked!r:.60}"
        hint = " Points are rows: transpose it." if points.ndim == 2 and len(points) == dimension > 1 else ""
        raise ReturnError(f"ask returned {came}; expected an array of shape (points, {dimension}).{hint}")
    return points
