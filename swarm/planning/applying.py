"""Writing one combination's values into the composed config, each where it applies."""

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

_FIXED = ("name", "kind")

Typed = dict[str, tuple[str, Any]]  # a key within a section -> the key as it was typed, and its value


class OverrideApplier:
    """It remembers which keys have applied somewhere, and which there are, for the message about one that did not."""

    def __init__(self, library: ConfigSearchPath, source_dirs: Sequence[Path], try_code: bool) -> None:
        self.library, self.composer = library, composer_for(library)
        self.applied: set[str] = set()
        self.known: set[str] = set()
        self._source_dirs, self._try_code = source_dirs, try_code
        self._loaded: dict[tuple[Any, ...], UserCode] = {}

    def fill(self, values: Mapping[str, Any], additions: set[str]) -> tuple[Tree, dict[str, UserCode]]:
        """The interpolated config, and the user's code that it needs."""
        chosen = {key: value for key, value in values.items() if "." not in key and self.library.choices(key)}
        self._objects = {group: value for group, value in chosen.items() if not isinstance(value, str)}
        for group in self._objects.keys() - {"problem", "algorithm"}:
            raise InputError(f"{group} must be a name, not {chosen[group]!r}.")
        composed = self.composer.compose(chosen | dict.fromkeys(self._objects, "custom"))
        self._tree = tree = {key: dict(value) if isinstance(value, dict) else value for key, value in composed.items()}
        self._codes: dict[str, UserCode] = {}
        self.applied.update(chosen)

        for_algorithm: Typed = {}
        for key, value in values.items():
            if key.startswith("algorithm."):
                for_algorithm[key.removeprefix("algorithm.")] = key, value
            elif key not in chosen:
                self._set(key, value, key in additions)
        if tree["problem"]["kind"] == "custom":
            self._load(tree["problem"], "problem")
        tree["algorithm"] = self._algorithms(for_algorithm)
        self._learn(tree, "")
        return interpolate(tree), self._codes

    def _set(self, key: str, value: Any, adds: bool) -> None:
        *path, last = key.split(".")
        free = path == ["cluster", "task_resources"] or (adds and not (path and path[0] in (*GROUPS, "tune")))
        node = self._tree
        for name in path:
            if not isinstance(node.get(name, {} if free else None), dict):
                return
            node[name] = node = dict(node.get(name, {}))
        if free or (last in node and last not in _FIXED and key != "tune"):
            node[last] = value
            self.applied.add(key)

    def _algorithms(self, typed: Typed) -> Section:
        islands = self._tree["islands"]
        if not islands.get("algorithms"):
            return self._algorithm(self._tree["algorithm"], typed)
        listed = Parameter(list[str]).convert(islands["algorithms"], "islands.algorithms")
        islands["algorithms"] = names = [self._name(name) for name in listed]
        members = {name: self._algorithm(self._composed(name), typed) for name in names}
        return {"name": "+".join(members[name]["name"] for name in names), "kind": "mixture", **members}

    def _algorithm(self, composed: Section, typed: Typed) -> Section:
        """algorithm.KEY goes to any algorithm that has KEY, and algorithm.NAME.KEY to that one alone."""
        section = dict(composed)
        typed = typed | _under(typed, section["name"])
        self._take(section, typed)
        if section["kind"] == "custom":
            self._load(section, "algorithm")
            definition = custom_algorithm(self._codes)
            assert definition is not None
            section = hyperparameters(definition) | section
            self._take(section, {key: entry for key, entry in typed.items() if key not in ("source", "files")})
        for key, parameter in section_parameters("algorithm", str(section["kind"])).items():
            if holds_algorithm(parameter):
                inner = self._composed(self._name(section.get(key)))
                if inner["kind"] in (section["kind"], "custom"):
                    raise InputError(f"algorithm.{key} cannot be {inner['name']}. Name a built-in search, such as de.")
                passed = {name: entry for name, entry in typed.items() if name not in section} | _under(typed, key)
                section[key] = self._algorithm(inner | {"population": section["population"]}, passed)
        return section

    def _take(self, section: Section, typed: Typed) -> None:
        for key, (as_typed, value) in typed.items():
            if key in section and key not in (*_FIXED, "fingerprint"):
                section[key] = value
                self.applied.add(as_typed)

    def _name(self, typed: Any) -> str:
        return match_name(typed, self.library.choices("algorithm"), "algorithm")

    def _composed(self, name: str) -> Section:
        return self.composer.compose({"algorithm": name})["algorithm"]

    def _load(self, section: Section, role: Literal["problem", "algorithm"]) -> None:
        files = section.get("files") or []
        files = Parameter(list[str]).convert([files] if isinstance(files, str) else files, f"{role}.files")
        seconds = parameters_of(Options)["trial_seconds"].convert(self._tree["trial_seconds"], "trial_seconds")
        own, source = self._objects.get(role), section.get("source")
        if own is None and not source:
            raise InputError(f"{role}=custom needs {role}.source=FILE.py:NAME, or package.module:NAME.")
        key = (role, id(own), str(source), *files)
        if key not in self._loaded:
            how = (role, [self._located(file) for file in files], seconds if self._try_code else 0)
            if own is None:
                file, colon, name = str(source).rpartition(":")
                self._loaded[key] = from_source(self._located(file) + colon + name if file else name, *how)
            else:
                self._loaded[key] = from_object(own, *how)
        code = self._loaded[key]
        if self._codes.setdefault(role, code) is not code:
            raise InputError("A run can hold one custom algorithm. Mix yours with built-in ones.")
        name = code.name if section["name"] == "custom" else section["name"]
        section.update(name=name, source=code.source, files=list(code.files), fingerprint=code.fingerprint)

    def _located(self, file: str) -> str:
        """A relative path is looked for here, and then beside the study and in each --config-dir."""
        beside = (folder / file for folder in self._source_dirs if not Path(file).exists())
        return str(next((path for path in beside if path.exists()), file))

    def _learn(self, tree: Tree, prefix: str) -> None:
        for key, value in tree.items():
            if key not in _FIXED:
                self.known.add(f"{prefix}{key}")
            if isinstance(value, dict):
                self._learn(value, f"{prefix}{key}.")


def _under(typed: Typed, name: str) -> Typed:
    return {key.removeprefix(f"{name}."): entry for key, entry in typed.items() if key.startswith(f"{name}.")}
