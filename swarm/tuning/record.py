"""tuning.json: how the search went and what was confirmed, for the report."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from swarm.analysis.statistics.effect_sizes import fitted_effect, terms
from swarm.analysis.statistics.multiple_testing import holm
from swarm.tuning.candidates import Candidate
from swarm.tuning.confirmation import GAINS, Confirmation, as_typed
from swarm.tuning.search import RacingSearch
from swarm.tuning.space import Dimension
from swarm.tuning.task import Task


def record(task: Task, search: RacingSearch, entrants: dict[str, Candidate], confirmation: Confirmation) -> str:
    field = search.field
    content = {
        "goal": task.aim.goal,
        "tolerance": task.aim.tolerance,
        "verdict": confirmation.verdict,
        "gain_is": GAINS[task.aim.goal],
        "fresh_seeds": {"first": task.fresh_seeds[0], "count": len(task.fresh_seeds)},
        "finalists": {name: as_typed(candidate.values) for name, candidate in entrants.items()},
        "confirmation": confirmation.table.to_dict("records"),
        "importance": importance(task, search),
        "candidates": [
            {
                "round": number,
                "values": as_typed(each.values),
                "seeds": len(field.scores[each]),
                "score": field.scores[each].mean(),
            }
            for number, newcomers in enumerate(search.rounds, 1)
            for each in newcomers
        ],
        "refused": len(search.refused),
    }
    return json.dumps(_strict(content), indent=1) + "\n"


def importance(task: Task, search: RacingSearch) -> list[dict[str, Any]]:
    """The share of the variance among the scores that each dimension explains, the largest first.

    Only the first block of seeds counts: every candidate has had it, whatever its luck.
    """
    candidates, dimensions = list(search.field.scores), task.space.dimensions
    depth = min(map(len, search.field.scores.values()))
    scores = np.array([search.field.scores[candidate][:depth] for candidate in candidates])
    levels = {each.name: _levels(each, candidates) for each in dimensions}
    rows = []
    for dimension in dimensions:
        applies = levels[dimension.name] >= 0
        if len(np.unique(levels[dimension.name][applies])) > 1:
            room = (int(applies.sum()) - 1) // (2 * len(dimensions))
            model = {each.name: terms(levels[each.name][applies], each.is_ordered, room) for each in dimensions}
            own = model.pop(dimension.name)
            # A group's own keys, such as islands.count under islands, are part of its choice.
            others = [columns for name, columns in model.items() if not name.startswith(f"{dimension.name}.")]
            means = rankdata(scores[applies].mean(axis=1))
            share, p_value = fitted_effect(means, np.arange(len(means)), own, others)
            rows.append({"key": dimension.name, "candidates": len(means), "importance": share, "p_value": p_value})
    for row, adjusted in zip(rows, holm(np.array([row["p_value"] for row in rows], dtype=float)), strict=True):
        row["p_holm"] = adjusted
    return sorted(rows, key=lambda row: -np.nan_to_num(row["importance"]))


def _levels(dimension: Dimension, candidates: list[Candidate]) -> np.ndarray:
    """Each candidate's value, numbered in rising order; -1 where the dimension does not apply."""
    source = [each.values if dimension.is_ordered else each.point for each in candidates]
    return pd.factorize(pd.Series([each.get(dimension.name) for each in source], dtype=float), sort=True)[0]


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity: they become null and text."""
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
