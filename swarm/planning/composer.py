"""Config composition. Hydra composes each group choice once, and combinations are assembled from the results."""

import functools
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.core_plugins.structured_config_source import StructuredConfigSource
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from swarm.core.errors import InputError
from swarm.planning.overrides import Verbatim
from swarm.planning.search_path import GROUPS, ConfigSearchPath, read_yaml

Tree = dict[str, Any]


class _TolerantSource(FileConfigSource):
    """Hydra's file source, reading through our checks on encoding and size."""

    @staticmethod
    def scheme() -> str:
        return "swarm"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text, root = read_yaml(path)
        if root is not None and not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path} must hold `key: value` pairs.")
        try:
            config = OmegaConf.load(io.StringIO(text))
        except (yaml.YAMLError, OmegaConfBaseException) as error:
            raise InputError(f"Cannot read {path}: {' '.join(str(error).split())}") from None
        header = self._get_header_dict(text[:512])
        return ConfigResult(config=config, path=f"swarm://{self.path}", provider=self.provider, header=header)


class Composer:
    """Composes and caches configs. It avoids Hydra's global instance, so it works inside a user's Hydra program."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        for source in (_TolerantSource, StructuredConfigSource):
            SourcesRegistry.instance().register(source)
        hydra_path = ConfigSearchPathImpl()
        for folder in search_path.conf_dirs:
            hydra_path.append("main", f"swarm://{folder}")
        hydra_path.append("schema", "structured://")
        self._loader = ConfigLoaderImpl(hydra_path)
        self._trees: dict[tuple[tuple[str, str], ...], Tree] = {}

    def compose(self, choices: Mapping[str, str]) -> Tree:
        """The whole config, not yet interpolated, with each group's choice as its `name`. Do not modify it."""
        key = tuple(choices.items())
        if key not in self._trees:
            assembled = self._assemble(choices) if len(choices) > 1 else None
            self._trees[key] = assembled or self._compose_with_hydra(choices)
        return self._trees[key]

    def _assemble(self, choices: Mapping[str, str]) -> Tree | None:
        """Combine separately composed choices. None if one sets keys outside its group (`# @package _global_`)."""
        base = self.compose({})
        tree = dict(base)
        for group, choice in choices.items():
            alone = self.compose({group: choice})
            if group not in GROUPS or {**alone, group: base[group]} != base:
                return None
            tree[group] = alone[group]
        return tree

    def _compose_with_hydra(self, choices: Mapping[str, str]) -> Tree:
        overrides = [
            Override(OverrideType.CHANGE if group in GROUPS else OverrideType.ADD, group, ValueType.ELEMENT, choice)
            for group, choice in choices.items()
        ]
        repository = CachingConfigRepository(self._loader.repository)  # composing writes into what it has loaded
        try:
            listed = create_defaults_list(repository, "config", overrides, False, False)
            config = self._loader._compose_config_from_defaults_list(listed.defaults, repository)
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            asked = " ".join(f"{group}={choice}" for group, choice in choices.items()) or "the defaults"
            cause = " ".join(str(error).split("\n\n")[0].split())
            raise InputError(f"Cannot compose {asked}: {cause}. Check that file's `defaults` list.") from None
        tree: Any = OmegaConf.to_container(config)
        for group in GROUPS:
            name = listed.overrides.known_choices.get(group)
            if not isinstance(tree.get(group), dict) or "kind" not in tree[group]:
                raise InputError(f"{group}={name} has no `kind`. Start its file from another: defaults: [NAME, _self_]")
            tree[group]["name"] = name
        return tree


def composer_for(search_path: ConfigSearchPath) -> Composer:
    """The composer for a search path. The built-in files never change, so theirs is cached for the process."""
    return Composer(search_path) if search_path.user_dirs else _builtin_composer()


@functools.cache
def _builtin_composer() -> Composer:
    return Composer(ConfigSearchPath())


def interpolate(tree: Tree) -> Tree:
    """Resolves `${...}` as Hydra would."""
    if "${" not in repr(tree):
        return tree
    if not OmegaConf.has_resolver("now"):
        setup_globals()
    try:
        return _resolved(tree, DictConfig(_escaped(tree)))
    except (OmegaConfBaseException, RecursionError) as error:
        key = getattr(error, "full_key", None) or "a value"
        raise InputError(f"Cannot interpolate {key}: {str(error).splitlines()[0]}. Check its ${{...}}.") from None


def _escaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escaped(entry) for key, entry in value.items()}
    if isinstance(value, Verbatim):
        return value.replace("${", "\\${")
    return float(value) if isinstance(value, float) else value


def _resolved(tree: Tree, config: DictConfig) -> Tree:
    """`tree` with each value that holds an interpolation replaced by its resolved value in `config`."""
    resolved = dict(tree)
    for key, value in tree.items():
        if isinstance(value, dict):
            resolved[key] = _resolved(value, config[key])
        elif not isinstance(value, Verbatim) and "${" in repr(value):
            found = config[key]
            resolved[key] = OmegaConf.to_container(found, resolve=True) if OmegaConf.is_config(found) else found
    return resolved
