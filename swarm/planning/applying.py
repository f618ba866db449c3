"""Applies one combination of override values to the composed config."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from swarm.algorithms.adapters.ask_tell import hyperparameters
from swarm.core.errors import InputError
from swarm.core.parameters import Parameter, parameters_of
from swarm.planning.composer import Tree, composer_for, interpolate
from swarm.planning.options import Options
from swarm.planning.search_path import GROUPS, ConfigSearchPath, match_name
from swarm.planning.setting import Section, custom_algorithm, holds_algorithm, section_parameters
from swarm.usercode.code import UserCode, from_object, from_source

_READ_ONLY = ("name", "kind")

Overrides = dict[str, tuple[str, Any]]  # key within a section -> (the full key, its value)


class OverrideApplier:
    """Applies overrides to composed configs, and loads the user code that they name.

    It records the keys that were `applied` and all `known` keys, for the message about an override that matched none.
    """

    def __init__(self, search_path: ConfigSearchPath, source_dirs: Sequence[Path], try_code: bool) -> None:
        self.search_path, self.composer = search_path, composer_for(search_path)
        self.applied: set[str] = set()
        self.known: set[str] = set()
        self._source_dirs, self._try_code = source_dirs, try_code
        self._loaded: dict[tuple[Any, ...], UserCode] = {}

    def apply(self, values: Mapping[str, Any], additions: set[str]) -> tuple[Tree, dict[str, UserCode]]:
        """The interpolated config with `values` applied, and its user code. `additions` are the keys written +key."""
        chosen = {key: value for key, value in values.items() if "." not in key and self.search_path.choices(key)}
        self._objects = {group: value for group, value in chosen.items() if not isinstance(value, str)}
        for group in self._objects.keys() - {"problem", "algorithm"}:
            raise InputError(f"{group} must be a name, not {chosen[group]!r}.")
        composed = self.composer.compose(chosen | dict.fromkeys(self._objects, "custom"))
        self._tree = tree = {key: dict(value) if isinstance(value, dict) else value for key, value in composed.items()}
        self._codes: dict[str, UserCode] = {}
        self.applied.update(chosen)

        for_algorithm: Overrides = {}
        for key, value in values.items():
            if key.startswith("algorithm."):
                for_algorithm[key.removeprefix("algorithm.")] = key, value
            elif key not in chosen:
                self._set(key, value, key in additions)
        if tree["problem"]["kind"] == "custom":
            self._load(tree["problem"], "problem")
        tree["algorithm"] = self._algorithm_section(for_algorithm)
        self._collect_keys(tree, "")
        return interpolate(tree), self._codes

    def _set(self, key: str, value: Any, adds: bool) -> None:
        """Set a dotted key if the config has it or it may be added; otherwise do nothing."""
        *path, last = key.split(".")
        free = path == ["cluster", "task_resources"] or (adds and not (path and path[0] in (*GROUPS, "tune")))
        node = self._tree
        for name in path:
            if not isinstance(node.get(name, {} if free else None), dict):
                return
            node[name] = node = dict(node.get(name, {}))
        if free or (last in node and last not in _READ_ONLY and key != "tune"):
            node[last] = value
            self.applied.add(key)

    def _algorithm_section(self, overrides: Overrides) -> Section:
        """The config's algorithm section: one algorithm, or the mixture that islands.algorithms lists."""
        islands = self._tree["islands"]
        if not islands.get("algorithms"):
            return self._algorithm(self._tree["algorithm"], overrides)
        listed = Parameter(list[str]).convert(islands["algorithms"], "islands.algorithms")
        islands["algorithms"] = names = [self._name(name) for name in listed]
        members = {name: self._algorithm(self._composed(name), overrides) for name in names}
        return {"name": "+".join(members[name]["name"] for name in names), "kind": "mixture", **members}

    def _algorithm(self, composed: Section, overrides: Overrides) -> Section:
        """One algorithm's section with the overrides applied.

        algorithm.KEY goes to any algorithm that has KEY, and algorithm.NAME.KEY to that one alone.
        """
        section = dict(composed)
        overrides = overrides | _under(overrides, section["name"])
        self._update(section, overrides)
        if section["kind"] == "custom":
            self._load(section, "algorithm")
            definition = custom_algorithm(self._codes)
            assert definition is not None
            section = hyperparameters(definition) | section
            self._update(section, {key: entry for key, entry in overrides.items() if key not in ("source", "files")})
        for key, parameter in section_parameters("algorithm", str(section["kind"])).items():
            if holds_algorithm(parameter):
                inner = self._composed(self._name(section.get(key)))
                if inner["kind"] in (section["kind"], "custom"):
                    raise InputError(f"algorithm.{key} cannot be {inner['name']}. Name a built-in search, such as de.")
                passed = {name: entry for name, entry in overrides.items() if name not in section}
                passed |= _under(overrides, key)
                section[key] = self._algorithm(inner | {"population": section["population"]}, passed)
        return section

    def _update(self, section: Section, overrides: Overrides) -> None:
        for key, (full_key, value) in overrides.items():
            if key in section and key not in (*_READ_ONLY, "fingerprint"):
                section[key] = value
                self.applied.add(full_key)

    def _name(self, given: Any) -> str:
        return match_name(given, self.search_path.choices("algorithm"), "algorithm")

    def _composed(self, name: str) -> Section:
        return self.composer.compose({"algorithm": name})["algorithm"]

    def _load(self, section: Section, role: Literal["problem", "algorithm"]) -> None:
        """Load the user code of a custom section, once, and write its name and fingerprint into the section."""
        files = section.get("files") or []
        files = Parameter(list[str]).convert([files] if isinstance(files, str) else files, f"{role}.files")
        seconds = parameters_of(Options)["trial_seconds"].convert(self._tree["trial_seconds"], "trial_seconds")
        given, source = self._objects.get(role), section.get("source")
        if given is None and not source:
            raise InputError(f"{role}=custom needs {role}.source=FILE.py:NAME, or package.module:NAME.")
        key = (role, id(given), str(source), *files)
        if key not in self._loaded:
            options = (role, [self._locate(file) for file in files], seconds if self._try_code else 0)
            if given is None:
                file, colon, name = str(source).rpartition(":")
                self._loaded[key] = from_source(self._locate(file) + colon + name if file else name, *options)
            else:
                self._loaded[key] = from_object(given, *options)
        code = self._loaded[key]
        if self._codes.setdefault(role, code) is not code:
            raise InputError("A run can hold one custom algorithm. Mix yours with built-in ones.")
        name = code.name if section["name"] == "custom" else section["name"]
        section.update(name=name, source=code.source, files=list(code.files), fingerprint=code.fingerprint)

    def _locate(self, file: str) -> str:
        """The path of a file, sought in the current folder, then beside the study, then in each --config-dir."""
        beside = (folder / file for folder in self._source_dirs if not Path(file).exists())
        return str(next((path for path in beside if path.exists()), file))

    def _collect_keys(self, tree: Tree, prefix: str) -> None:
        for key, value in tree.items():
            if key not in _READ_ONLY:
                self.known.add(f"{prefix}{key}")
            if isinstance(value, dict):
                self._collect_keys(value, f"{prefix}{key}.")


def _under(overrides: Overrides, name: str) -> Overrides:
    """The overrides that start with `name.`, without that prefix."""
    return {key.removeprefix(f"{name}."): entry for key, entry in overrides.items() if key.startswith(f"{name}.")}
