"""The problem behind saved runs. A user's code is never loaded from a dataset."""

import pandas as pd

from swarm.analysis.combined import Combined
from swarm.analysis.published import compare_with_published
from swarm.analysis.published.findings import ClaimsFile
from swarm.errors import InputError
from swarm.planning.setting import Section, saved_config
from swarm.problems.catalogue import adjust, build_problem
from swarm.problems.problem import Problem
from swarm.problems.registry import KINDS


def rebuilt_problem(data: Combined, given: Problem | str | None = None) -> Problem:
    """The problem of runs that all share one."""
    ours = data.settings["config"][data.is_ours]
    section: Section = saved_config(ours.iloc[0])["problem"] if len(ours) else {"kind": "custom"}
    if section["kind"] != "custom":
        return build_problem(section)
    if not isinstance(given, Problem):
        raise InputError(
            f"{data.settings['problem_label'].iloc[0]} is not a built-in problem, and plots and reports load no code "
            "from a dataset. Call the plot yourself, with your swarm.Problem as problem=."
        )
    return adjust(given, section.get("bounds"), section.get("optimum"))


def against_published(data: Combined, claims: ClaimsFile | None, given: Problem | str | None = None) -> pd.DataFrame:
    """`compare_with_published` for the runs of one problem, whose name is never taken for a file to load."""
    name = data.settings["problem"].iloc[0]
    if claims is None or (name in KINDS and not data.is_ours.any()):
        return compare_with_published(data.runs, claims)
    return compare_with_published(data.runs, claims, rebuilt_problem(data, given))
