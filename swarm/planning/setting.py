"""A setting: a run's configuration without its seed, and the ids that follow from it."""

import functools
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.algorithms.shared.base import BatchedAlgorithm
from swarm.algorithms.shared.registry import algorithm_class
from swarm.core.errors import InputError, suggest
from swarm.core.parameters import Parameter, parameters_of
from swarm.problems.catalogue import adjust, build_problem, problem_parameters
from swarm.problems.problem import Problem
from swarm.search.constraints import HANDLINGS
from swarm.search.islands.topology import TOPOLOGIES
from swarm.usercode.code import UserCode

Section = dict[str, Any]
Codes = Mapping[str, UserCode]  # the user's own "problem" and "algorithm", where there are any

SECTIONS = ("algorithm", "problem", "constraints", "islands")
NOT_IN_ID = ("source", "files", "optimum")  # a user's code and data count through their fingerprint


@dataclass(frozen=True)
class Setting:
    """A validated run configuration without its seed."""

    config: Section
    dimension: int
    codes: Codes = field(default_factory=dict)
    placement: str = "together"

    def __getstate__(self) -> dict[str, Any]:
        """The state without the user code, which may be large and is sent to workers separately, once."""
        return {**vars(self), "codes": {}, "batch_key": None}

    @functools.cached_property
    def id(self) -> str:
        """A hash of the keys that determine results."""
        return _hash(json.dumps(_map_sections(self.config, _id_keys), sort_keys=True))

    @functools.cached_property
    def json(self) -> str:
        """The config as strict JSON. Infinity is written 1e999, which every reader accepts."""
        text = json.dumps(self.config, ensure_ascii=False, separators=(",", ":"))
        return re.sub(r'("(?:[^"\\]|\\.)*")|Infinity', lambda hit: hit[1] or "1e999", text) if "Inf" in text else text

    @functools.cached_property
    def batch_key(self) -> str:
        """A key that is equal for settings that can run in one batch: they differ only in per-run parameters."""
        common = _map_sections(self.config, _batch_keys)
        return repr((common, self.placement, [id(code) for code in self.codes.values()]))


def saved_config(text: str) -> Section:
    """A dataset's `config`, with the keys that later releases added at their neutral values."""
    return _map_sections(json.loads(text), _with_neutral_keys)


def run_ids(setting_id: str, seeds: Iterable[int]) -> list[str]:
    return [_hash(f"{setting_id}/{seed}") for seed in seeds]


def problem_of(section: Section, codes: Codes) -> Problem:
    """The Problem that a config's problem section describes."""
    if section["kind"] != "custom":
        return build_problem(section)
    own = codes["problem"].load()
    assert isinstance(own, Problem)
    return adjust(own, section["bounds"], section["optimum"])


def custom_algorithm(codes: Codes) -> type[Algorithm] | None:
    """The user's Algorithm subclass, if there is one."""
    own = codes["algorithm"].load() if "algorithm" in codes else None
    assert not isinstance(own, Problem)
    return own


@functools.cache
def section_parameters(group: str, kind: str) -> dict[str, Parameter]:
    """The declared parameters of a built-in kind. Users' code and mixtures have none."""
    if kind in ("custom", "mixture"):
        return {}
    if group == "algorithm":
        return parameters_of(algorithm_class(kind))
    if group == "problem":
        return problem_parameters(kind)
    kinds: Mapping[str, type] = HANDLINGS if group == "constraints" else TOPOLOGIES
    if kind not in kinds:
        raise InputError(f"{group}.kind cannot be '{kind}'. {suggest(kind, kinds)}")
    return parameters_of(kinds[kind])


def holds_algorithm(parameter: Parameter) -> bool:
    return parameter.type is BatchedAlgorithm


@functools.cache
def _neutral(group: str, kind: str) -> Section:
    """The keys added since the first release, each with the value at which it is left out of ids."""
    return {key: each.added.neutral for key, each in section_parameters(group, kind).items() if each.added}


def _map_sections(config: Section, change: Callable[[str, Section], Section]) -> Section:
    """A copy of `config` with `change(group, section)` applied to each section, nested algorithms included."""
    return {key: _map_section(key, value, change) if key in SECTIONS else value for key, value in config.items()}


def _map_section(group: str, section: Section, change: Callable[[str, Section], Section]) -> Section:
    return {
        key: _map_section(group, value, change) if isinstance(value, dict) else value
        for key, value in change(group, section).items()
    }


def _with_neutral_keys(group: str, section: Section) -> Section:
    return _neutral(group, section["kind"]) | section


def _id_keys(group: str, section: Section) -> Section:
    neutral = _neutral(group, section["kind"])
    return {
        key: value
        for key, value in section.items()
        if key not in NOT_IN_ID and not (key in neutral and value == neutral[key])
    }


def _batch_keys(group: str, section: Section) -> Section:
    parameters = section_parameters(group, section["kind"])
    return {
        key: value
        for key, value in section.items()
        if value is None or key not in parameters or not parameters[key].per_run
    }


def _hash(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
