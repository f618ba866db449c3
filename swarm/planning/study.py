"""Reads studies: sweeps kept in YAML files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from swarm.core.errors import InputError, suggest
from swarm.planning.overrides import Block, merged, parse_override
from swarm.planning.search_path import ConfigSearchPath, match_name, read_yaml

_SECTIONS = ("description", "common", "blocks", "reported")


@dataclass(frozen=True)
class Study:
    name: str
    path: Path
    description: str
    blocks: list[Block]
    reported: Any  # figures from the literature, to be shown beside ours; all their scalars are text


def read_study(name: str, search_path: ConfigSearchPath) -> Study:
    """Read a study, given its path or its name on the search path."""
    path = Path(name).expanduser()
    if not path.is_file():
        if path.suffix in (".yaml", ".yml") and path.stem not in search_path.studies():
            raise InputError(f"There is no file {path}. Check the path, or pick a study from `swarm list`.")
        try:
            path = search_path.studies()[match_name(path.stem if path.suffix else name, search_path.studies(), "study")]
        except InputError:
            for near in filter(os.path.isfile, (f"{name}.yaml", f"sweeps/{name}.yaml")):
                raise InputError(f"There is no study called '{name}'. For your file, write study={near}.") from None
            raise
    _, root = read_yaml(path)
    try:
        sections = _entries(root, "The file")
        for key in sections.keys() - set(_SECTIONS):
            raise InputError(f"'{key}' is not a part of a study; overrides go under common. {suggest(key, _SECTIONS)}")
        listed = sections.get("blocks")
        if not isinstance(listed, yaml.SequenceNode) and _text(listed) not in ("", "null"):
            raise InputError("blocks must be a list, with a dash before each block.")
        common = _block(sections.get("common"), search_path)
        blocks = [merged(common, _block(node, search_path)) for node in listed.value] if listed else []
        if not common and not blocks:
            raise InputError("It has no overrides. Put some under common or blocks.")
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None
    description = " ".join(str(_plain(sections.get("description")) or "").split())
    return Study(path.stem, path.absolute(), description, blocks or [common], _plain(sections.get("reported")))


def _block(node: yaml.Node | None, search_path: ConfigSearchPath, prefix: str = "") -> Block:
    block: Block = {}
    for key, value in _entries(node, "Each block").items():
        if isinstance(value, yaml.MappingNode) and not key.endswith("task_resources"):
            block |= _block(value, search_path, f"{prefix}{key}.")
            continue
        if not _text(value) and not key.startswith("~"):
            raise InputError(
                f"line {value.start_mark.line + 1}: '{key}' has no value. Inside braces, quote a list: \"a,b\"."
            )
        axis = parse_override(f"{prefix}{key}={_text(value)}", search_path)
        if isinstance(value, yaml.SequenceNode) and key.endswith("source"):
            axis = parse_override(f"{prefix}{key}={','.join(map(_text, value.value))}", search_path)
        block[axis.key] = axis
    return block


def _entries(node: yaml.Node | None, what: str) -> dict[str, yaml.Node]:
    """A YAML mapping's nodes by key, with `<<` merges resolved. Refuses a repeated key."""
    if node is None or _text(node) in ("", "null"):
        return {}
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"line {node.start_mark.line + 1}: {what} must hold `key: value` pairs.")
    merged: dict[str, yaml.Node] = {}
    own: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if key.value == "<<":
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                merged = _entries(source, what) | merged
        elif _text(key) in own:
            raise InputError(f"line {key.start_mark.line + 1}: '{key.value}' is given twice. Keep one.")
        else:
            own[_text(key)] = value
    return merged | own


def _text(node: yaml.Node | None, nested: bool = False) -> str:
    """A value in command-line syntax, so that Hydra and not YAML decides what is a number."""
    if node is None:
        return ""
    if isinstance(node, yaml.SequenceNode):
        return f"[{','.join(_text(entry, True) for entry in node.value)}]"
    if isinstance(node, yaml.MappingNode):
        return "{" + ",".join(f"{_text(key)}:{_text(value, True)}" for key, value in node.value) + "}"
    if node.tag.endswith(":null") and node.value:
        return "null"
    if node.tag.endswith(":bool"):
        return str(node.value.lower() in ("true", "yes", "on")).lower()
    if nested and node.tag.endswith(":str"):
        return "'" + node.value.replace("'", r"\'") + "'"
    return node.value.strip()


def _plain(node: yaml.Node | None) -> Any:
    """A node as lists, dicts and strings."""
    if isinstance(node, yaml.SequenceNode):
        return [_plain(entry) for entry in node.value]
    if isinstance(node, yaml.MappingNode):
        return {key: _plain(value) for key, value in _entries(node, "").items()}
    return None if node is None else node.value
