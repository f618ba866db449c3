"""Validation: turns a config with its overrides applied into a Setting that can run."""

from typing import Annotated, Any, Literal

from swarm.algorithms.adapters.ask_tell import hyperparameters
from swarm.algorithms.shared.base import BatchedAlgorithm
from swarm.algorithms.shared.registry import starting_size
from swarm.core.errors import InputError
from swarm.core.parameters import Parameter, Range, convert_section, parameters_of
from swarm.planning.composer import Tree
from swarm.planning.setting import Codes, Section, Setting, custom_algorithm, problem_of, section_parameters
from swarm.problems.catalogue import COMMON_PARAMETERS
from swarm.search.islands.group import island_algorithm, island_count
from swarm.search.islands.topology import TOPOLOGIES

MAX_COORDINATES = 50_000_000  # particles times variables, in one run

_ANYTHING = Parameter(Any)
_USER_CODE_KEYS = dict.fromkeys(("source", "files", "fingerprint"), _ANYTHING)


class _RunKeys:
    budget: Annotated[int, Range(1, 10**12)]
    generator: Literal["sfc64", "mt19937"]


class Checker:
    """Converts and validates configs, caching the sections that they have in common."""

    def __init__(self) -> None:
        self._sections: dict[str, Section] = {}
        self._dimensions: dict[int, int] = {}

    def setting(self, tree: Tree, codes: Codes) -> Setting:
        config = {"algorithm": _algorithm(tree["algorithm"], codes, "algorithm.")}
        config |= {group: self._section(group, tree[group]) for group in ("problem", "constraints", "islands")}
        config |= {key: parameter.convert(tree[key], key) for key, parameter in parameters_of(_RunKeys).items()}
        config["islands"] = islands = dict(config["islands"])
        placement = islands.pop("placement", "together")
        if id(config["problem"]) not in self._dimensions:
            self._dimensions[id(config["problem"])] = problem_of(config["problem"], codes).dimension
        dimension = self._dimensions[id(config["problem"])]
        _check_sizes(config, dimension)
        return Setting(config, dimension, codes, placement)

    def _section(self, group: str, section: Section) -> Section:
        key = f"{group} {section}"
        if key not in self._sections:
            parameters = section_parameters(group, str(section["kind"]))
            if section["kind"] == "custom":
                parameters = _USER_CODE_KEYS | COMMON_PARAMETERS
            self._sections[key] = convert_section(section, parameters, f"{group}.")
        return self._sections[key]


def _algorithm(section: Section, codes: Codes, prefix: str) -> Section:
    parameters = section_parameters("algorithm", section["kind"])
    if section["kind"] == "mixture":
        parameters = {key: _ANYTHING for key, value in section.items() if isinstance(value, dict)}
    elif (definition := custom_algorithm(codes)) and section["kind"] == "custom":
        own = {key: _parameter_like(default) for key, default in hyperparameters(definition).items()}
        parameters = own | parameters_of(BatchedAlgorithm) | _USER_CODE_KEYS
    return {
        key: _algorithm(value, codes, f"{prefix}{key}.") if isinstance(value, dict) and "kind" in value else value
        for key, value in convert_section(section, parameters, prefix).items()
    }


def _parameter_like(default: Any) -> Parameter:
    return _ANYTHING if default is None else Parameter(type(default))


def _check_sizes(config: Section, dimension: int) -> None:
    count, mixture = island_count(config), config["islands"].get("algorithms") or ()
    if len(mixture) > count:
        raise InputError(f"islands.algorithms names {len(mixture)}, but islands.count is {count}. Raise the count.")
    if config["budget"] < count:
        raise InputError(f"budget={config['budget']} is split among {count} islands, so it must be at least {count}.")
    sizes = [starting_size(island_algorithm(config, island), dimension) for island in range(count)]
    TOPOLOGIES[config["islands"]["kind"]](**config["islands"]).check(min(sizes))
    if sum(sizes) * dimension > MAX_COORDINATES:
        raise InputError(
            f"{sum(sizes):,} particles in {dimension:,} variables is past the limit of {MAX_COORDINATES:,} "
            "coordinates per run. Lower algorithm.population."
        )
