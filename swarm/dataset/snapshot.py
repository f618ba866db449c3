"""Which parts count, even while a writer merges them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import pyarrow as pa

from swarm.dataset.parts import Part, UnreadablePartError, part_names
from swarm.dataset.store import Store

T = TypeVar("T")


class Survey(NamedTuple):
    live: list[Part]  # smallest first: those are the ones that a writer may soon merge away
    replaced: list[str]
    damaged: list[str]


def survey(store: Store, opened: dict[str, Part] | None = None) -> Survey:
    """Sort the parts of one moment. `opened` keeps parts from one call to the next."""
    opened = {} if opened is None else opened
    names = part_names(store)
    while True:
        for name in set(names) - set(opened):
            try:
                opened[name] = Part(store, name)
            except (FileNotFoundError, pa.ArrowInvalid):
                continue  # damaged, unless the next listing lacks it
            except OSError:
                if name in part_names(store):
                    raise
        before, names = names, part_names(store)
        if names == before:
            break
    whole = [opened[name] for name in names if name in opened]
    replaced = {name for part in whole for name in part.replaces}
    return Survey(
        live=sorted((part for part in whole if part.name not in replaced), key=lambda part: part.size),
        replaced=[name for name in names if name in replaced],
        damaged=[name for name in names if name not in opened and name not in replaced],
    )


def read_steadily(store: Store, read: Callable[[Survey], T]) -> T:
    """Call `read`, and call it afresh whenever a writer removes a part from under it."""
    opened: dict[str, Part] = {}
    while True:
        found = survey(store, opened)
        try:
            return read(found)
        except UnreadablePartError:
            if {part.name for part in found.live} <= set(part_names(store)):
                raise
