"""What was asked for: the command line, Python keywords and a study, merged into blocks of axes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from swarm.planning.applying import OverrideApplier
from swarm.planning.overrides import Block, keyword_axis, parse_arguments
from swarm.planning.search_path import ConfigSearchPath
from swarm.planning.study import Study, read_study


@dataclass(frozen=True)
class Request:
    blocks: list[Block]
    typed: Block  # what was given outside the study
    arguments: list[str]  # the same, as text for the manifest
    study: Study | None
    filler: OverrideApplier

    @property
    def asks_for_samples(self) -> bool:
        return "samples" in self.typed and any(self.typed["samples"].values)


def read_request(
    arguments: Sequence[str],
    keywords: Mapping[str, Any] | None = None,
    config_dirs: Iterable[str | os.PathLike[str]] = (),
    try_code: bool = True,
) -> Request:
    """`try_code` allows the trial of users' code."""
    library, keywords = ConfigSearchPath(config_dirs), keywords or {}
    typed = parse_arguments(arguments, library)
    typed |= {key: keyword_axis(key, value, library) for key, value in keywords.items()}
    named = typed.pop("study", None)
    study = read_study(str(named.values[0]), library) if named and any(named.values) else None
    blocks = [
        {key: axis for key, axis in (block | typed).items() if axis.values or axis.interval}
        for block in (study.blocks if study else [{}])
    ]
    source_dirs = ([study.path.parent] if study else []) + library.user_dirs
    as_text = [*arguments, *(f"{key}={_short(value)}" for key, value in keywords.items())]
    return Request(blocks, typed, as_text, study, OverrideApplier(library, source_dirs, try_code))


def _short(value: Any) -> str:
    plain = isinstance(value, str | int | float | range | os.PathLike | None)
    return str(value) if plain else f"<{type(value).__name__}>"
