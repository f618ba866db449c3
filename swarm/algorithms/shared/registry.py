"""Finds and builds the update rule that a setting's `algorithm` section names."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Mapping, Sequence
from typing import Any

import swarm.algorithms
from swarm.algorithms.adapters.algorithm import Algorithm
from swarm.algorithms.adapters.ask_tell import AskTellAdapter
from swarm.algorithms.shared.base import BatchedAlgorithm
from swarm.core.errors import InputError, suggest
from swarm.core.parameters import columns, parameters_of

Section = Mapping[str, Any]


@functools.cache
def algorithm_class(kind: str) -> type[BatchedAlgorithm]:
    """The update rule in swarm/algorithms/KIND.py."""
    if kind == "custom":
        return AskTellAdapter
    modules = [module.name for module in pkgutil.iter_modules(swarm.algorithms.__path__)]
    if kind in modules:
        module = importlib.import_module(f"swarm.algorithms.{kind}")
        for _, found in inspect.getmembers(module, inspect.isclass):
            if issubclass(found, BatchedAlgorithm) and found.__module__ == module.__name__:
                return found
    raise InputError(f"There is no algorithm of kind '{kind}'. {suggest(kind, modules)}")


def starting_size(section: Section, dimension: int) -> int:
    return algorithm_class(section["kind"]).starting_size(section, dimension)


def goes_run_by_run(section: Section) -> bool:
    inner = (goes_run_by_run(value) for value in section.values() if isinstance(value, dict))
    return any(inner) or (section["kind"] != "mixture" and algorithm_class(section["kind"]).goes_run_by_run)


def build_algorithm(sections: Sequence[Section], custom: type[Algorithm] | None = None) -> BatchedAlgorithm:
    """The update rule for a batch. `sections` has an entry for each run; they differ in `PerRun` parameters alone."""
    first = sections[0]
    if first["kind"] == "custom":
        assert custom is not None
        return AskTellAdapter(definition=custom, settings=dict(first))
    rule = algorithm_class(first["kind"])
    parameters = columns(rule, sections)
    for name, parameter in parameters_of(rule).items():
        if parameter.type is BatchedAlgorithm:
            parameters[name] = build_algorithm([section[name] for section in sections])
    return rule(**parameters)
