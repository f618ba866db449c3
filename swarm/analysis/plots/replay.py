"""Rebuilding a saved problem, and running a saved run again. A user's code is never loaded from a dataset."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarm.analysis.combined import Combined, Data
from swarm.analysis.plots.choosing import Chosen, Run, choose_run, on_problem
from swarm.analysis.published import compare_with_published
from swarm.analysis.published.findings import ClaimsFile
from swarm.analysis.words import number
from swarm.errors import InputError
from swarm.planning.setting import Section, saved_config
from swarm.problems.catalogue import adjust, build_problem
from swarm.problems.problem import Problem
from swarm.problems.registry import KINDS
from swarm.search.batch import Batch
from swarm.search.flock import Runs

_MOST_FRAMES = 120


class Frame(NamedTuple):
    evaluations: int
    swarms: list[np.ndarray]  # for each island, the points last evaluated: (dimension, points)
    path_length: int


class Replay(NamedTuple):
    problem: Problem
    title: str
    words: str
    path: np.ndarray  # the best point, each time that it moved: (dimension, moves)
    frames: list[Frame]


def rebuilt_problem(data: Combined, given: Chosen = None) -> Problem:
    """The problem of runs that all share one."""
    ours = data.settings["config"][_is_ours(data)]
    section: Section = saved_config(ours.iloc[0])["problem"] if len(ours) else {"kind": "custom"}
    if section["kind"] != "custom":
        return build_problem(section)
    if not isinstance(given, Problem):
        raise InputError(
            f"{data.settings['problem_label'].iloc[0]} is not a built-in problem, and plots and reports load no code "
            "from a dataset. Call the plot yourself, with your swarm.Problem as problem=."
        )
    return adjust(given, section.get("bounds"), section.get("optimum"))


def plane_problem(data: Combined, given: Chosen) -> Problem:
    problem = rebuilt_problem(data, given)
    if problem.dimension != 2 or (problem.lower == problem.upper).any():
        label = data.settings["problem_label"].iloc[0]
        raise InputError(f"This plot needs two free variables, which {label} does not have. Choose another problem.")
    return problem


def against_published(data: Combined, claims: ClaimsFile | None, given: Chosen = None) -> pd.DataFrame:
    """`compare_with_published` for the runs of one problem, whose name is never taken for a file to load."""
    name = data.settings["problem"].iloc[0]
    if claims is None or (name in KINDS and not _is_ours(data).any()):
        return compare_with_published(data.runs, claims)
    return compare_with_published(data.runs, claims, rebuilt_problem(data, given))


def replayable(data: Combined) -> np.ndarray:
    """For each setting, whether its algorithms are built in."""
    sections = (json.loads(config)["algorithm"] for config in data.settings["config"])
    return np.array([ours and _is_built_in(each) for ours, each in zip(_is_ours(data), sections, strict=True)])


def replay(data: Data, given: Chosen, run_id: str | None) -> Replay:
    data = on_problem(data, given)
    problem, run = plane_problem(data, given), choose_run(data, replayable(data), run_id)
    if run is None:
        raise InputError("This plot repeats a run, so it needs one of a built-in algorithm that did not fail.")
    return _repeated(problem, run)


def _repeated(problem: Problem, run: Run) -> Replay:
    batch = Batch(Runs(problem, [saved_config(run.setting["config"])], [run.seed]))
    path: list[np.ndarray] = []
    frames: list[Frame] = []
    value = np.nan
    while not batch.finished:
        batch.step()
        searches = [flock.search for flock in batch.flocks]
        first, *others = (search.record.best for search in searches)
        bests = first.joined(*others, axis=-2)
        leader = bests.score[:, 0].argmin()
        if bests.defined[leader, 0]:
            point, value = problem.snap(bests.x[:, leader])[:, 0].copy(), bests.value[leader, 0]
            if not path or (path[-1] != point).any():
                path.append(point)
        if batch.finished or batch.share_done * (_MOST_FRAMES - 1) >= len(frames):
            latest = [search.latest for search in searches if search.latest is not None]
            swarms = [each.x[:, row, kept] for each in latest for row, kept in enumerate(each.defined)]
            frames.append(Frame(int(sum(search.evaluations.sum() for search in searches)), swarms, len(path)))
    value = -value if problem.maximize else value
    words = run.words
    if not np.isclose(value, run.best_value, rtol=1e-9, atol=0, equal_nan=True):
        words += f" The replay ends at {number(value)}, but the saved run at {number(run.best_value)}."
    return Replay(problem, run.setting["problem_label"], words, np.reshape(path, (-1, 2)).T, frames)


def _is_ours(data: Combined) -> np.ndarray:
    return data.keys.reindex(columns=["origin"])["origin"].isna().to_numpy()


def _is_built_in(section: Section) -> bool:
    members = [value for value in section.values() if isinstance(value, dict)]
    return section["kind"] != "custom" and all(map(_is_built_in, members))
