"""swarm list: the algorithms, problems and studies."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

import yaml

from swarm.cli.terminal import columns, say, show_table
from swarm.core.errors import InputError
from swarm.planning.search_path import GROUPS, ConfigSearchPath, match_name, read_yaml

_PLURALS = {"algorithms": "algorithm", "problems": "problem", "studies": "study"}
_LIBRARIES = ("scipy", "minion", "mealpy", "pygmo")  # written out, so that a plain list needs no NumPy


def run(arguments: argparse.Namespace) -> int:
    search_path, groups = ConfigSearchPath(arguments.config_dir), [*GROUPS, "study"]
    if arguments.group:
        groups = [match_name(_PLURALS.get(arguments.group, arguments.group), [*groups, *_LIBRARIES], "group")]
    if groups[0] in _LIBRARIES:
        say(f"algorithm={groups[0]} algorithm.method=", "bold")
        say(textwrap.fill(_methods(groups[0]), columns()))
        return 0
    for group in groups:
        files = search_path.studies() if group == "study" else search_path.choices(group)
        rows = [[name, _description(path)] for name, path in files.items()]
        if arguments.group and group != "study":
            rows = [line for row in rows for line in (row, ["", _defaults(search_path, group, row[0])]) if any(line)]
        say(f"{group}=", "bold")
        show_table(["", ""], rows, (0, 1))
        say()
    if not arguments.group:
        say("`swarm list algorithm` and the like also show each one's keys and defaults.")
        say(f"`swarm list LIBRARY` shows the methods of {', '.join(_LIBRARIES)}.")
    return 0


def _description(path: Path) -> str:
    """A study's description, or else the file's opening comment."""
    try:
        text, root = read_yaml(path)
    except InputError as error:
        return str(error)
    entries = root.value if isinstance(root, yaml.MappingNode) else []
    described = [value.value for key, value in entries if key.value == "description"]
    comments = [line.lstrip("# ") for line in text.split("\n")[:1] if line.startswith("#")]
    return " ".join(str(next(iter(described + comments), "")).split())


def _defaults(search_path: ConfigSearchPath, group: str, name: str) -> str:
    from swarm.planning.composer import composer_for

    section = composer_for(search_path).compose({group: name})[group]
    keys = {key: value for key, value in section.items() if key not in ("name", "kind")}
    text = " ".join(f"{key}={yaml.safe_dump([value], default_flow_style=True)[1:-2]}" for key, value in keys.items())
    if group == "algorithm" and name in _LIBRARIES:
        try:
            return f"{text}; methods: {_methods(name)}"
        except InputError:
            return f"{text}; not installed"
    return text


def _methods(library: str) -> str:
    from swarm.algorithms.shared.registry import algorithm_class

    adapter: Any = algorithm_class(library)
    return " ".join(name for name in adapter.methods() if name not in adapter.refused)
