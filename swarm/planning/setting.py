"""A setting: a run's configuration without its seed, and the ids that follow from it."""

import functools
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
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
DECIDE_NOTHING = ("source", "files", "optimum")  # a user's code and data count through their fingerprint


@dataclass(frozen=True)
class Setting:
    config: Section
    dimension: int
    codes: Codes = field(default_factory=dict)
    placement: str = "together"

    def __getstate__(self) -> dict[str, Any]:
        """A user's code may be large, so it goes to the workers once, by itself."""
        return {**vars(self), "codes": {}, "batch_key": None}

    @functools.cached_property
    def id(self) -> str:
        deciding = {key: _deciding(key, value) if key in SECTIONS else value for key, value in self.config.items()}
        return _hash(json.dumps(deciding, sort_keys=True))

    @functools.cached_property
    def json(self) -> str:
        """Strict JSON has no infinity, but every reader takes 1e999 for it."""
        text = json.dumps(self.config, ensure_ascii=False, separators=(",", ":"))
        return re.sub(r'("(?:[^"\\]|\\.)*")|Infinity', lambda hit: hit[1] or "1e999", text) if "Inf" in text else text

    @functools.cached_property
    def batch_key(self) -> str:
        """Settings of one shape can share a batch."""
        shared = {key: _shared(key, value) if key in SECTIONS else value for key, value in self.config.items()}
        return repr((shared, self.placement, [id(code) for code in self.codes.values()]))


def saved_config(text: str) -> Section:
    """A dataset's `config`, with the keys that later releases added at their neutral values."""
    return {key: _completed(key, value) if key in SECTIONS else value for key, value in json.loads(text).items()}


def run_ids(setting_id: str, seeds: Iterable[int]) -> list[str]:
    return [_hash(f"{setting_id}/{seed}") for seed in seeds]


def problem_of(section: Section, codes: Codes) -> Problem:
    if section["kind"] != "custom":
        return build_problem(section)
    own = codes["problem"].load()
    assert isinstance(own, Problem)
    return adjust(own, section["bounds"], section["optimum"])


def custom_algorithm(codes: Codes) -> type[Algorithm] | None:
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
    return {key: each.added.neutral for key, each in section_parameters(group, kind).items() if each.added}


def _completed(group: str, section: Section) -> Section:
    inner = {key: _completed(group, value) for key, value in section.items() if isinstance(value, dict)}
    return _neutral(group, section["kind"]) | section | inner


def _deciding(group: str, section: Section) -> Section:
    neutral = _neutral(group, section["kind"])
    return {
        key: _deciding(group, value) if isinstance(value, dict) else value
        for key, value in section.items()
        if key not in DECIDE_NOTHING and not (key in neutral and value == neutral[key])
    }


def _shared(group: str, section: Section) -> Section:
    parameters = section_parameters(group, section["kind"])
    return {
        key: _shared(group, value) if isinstance(value, dict) else value
        for key, value in section.items()
        if value is None or key not in parameters or not parameters[key].per_run
    }


def _hash(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
