"""Compaction: repairs and merges parts. The caller holds the lock. A kill between any two steps loses nothing."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarm.dataset.deduplication import current_rows, masked_run_ids
from swarm.dataset.parts import DETAIL_TABLES, Part, delete_parts, part_names, write_part
from swarm.dataset.schema import SCHEMAS
from swarm.dataset.snapshot import take_snapshot
from swarm.dataset.store import STAGING, Store

DAMAGED = "damaged"
FULL_PART_BYTES = 1 << 20  # a part of this size is left alone, so a fast sweep writes its rows just once


def repair(store: Store) -> list[Part]:
    """Clear away what a crash left, and return the parts that remain."""
    snapshot = take_snapshot(store)
    for name in store.names(STAGING):
        store.delete(f"{STAGING}/{name}")
    delete_parts(store, snapshot.replaced)
    for name in snapshot.damaged:
        _quarantine(store, name)
    live = {part.name for part in snapshot.live}
    for table in DETAIL_TABLES:
        for name in set(part_names(store, table)) - live:
            store.delete(f"{table}/{name}")
    return drop_superseded(store, snapshot.live)


def drop_superseded(store: Store, parts: Sequence[Part]) -> list[Part]:
    """Rewrite each part that holds a run of which there is a better row."""
    kept = []
    for part, mask in zip(parts, current_rows(parts), strict=True):
        if mask.all():
            kept.append(part)
        elif mask.any():
            kept.append(_rewrite(store, [part], [mask]))
        else:
            delete_parts(store, [part.name])
    return kept


def merge_small(store: Store, parts: Sequence[Part], at_least: int) -> list[Part]:
    """Merge the smallest parts, if `at_least` of them qualify, and return the parts that remain.

    A part qualifies only if the smaller ones add up to half its size. So a row is rewritten a logarithmic number of
    times, and the unmerged parts grow geometrically, which keeps them few.
    """
    small = sorted((part for part in parts if part.size < FULL_PART_BYTES), key=lambda part: part.size)
    count = total = 0
    for number, part in enumerate(small, start=1):
        if part.size <= 2 * total:
            count = number
        total += part.size
    if count < at_least:
        return list(parts)
    merging = small[:count]
    return [*(part for part in parts if part not in merging), _rewrite(store, merging, current_rows(merging))]


def _rewrite(store: Store, parts: Sequence[Part], masks: Sequence[np.ndarray]) -> Part:
    """Replace the parts by one that holds the runs in their masks."""
    dropped = [None if mask.all() else masked_run_ids(part, ~mask) for part, mask in zip(parts, masks, strict=True)]

    def rows(table: str) -> Iterator[pa.RecordBatch]:
        for part, ids in zip(parts, dropped, strict=True):
            for batch in part.batches(table):
                yield batch if ids is None else batch.filter(pc.invert(pc.is_in(batch["run_id"], value_set=ids)))

    merged = write_part(store, rows, replaces=parts)
    delete_parts(store, merged.replaces)
    return merged


def _quarantine(store: Store, name: str) -> None:
    """Move a damaged part's files to the `damaged` folder, and warn."""
    store.make_folder(DAMAGED)
    # The runs file goes last, or a kill here would leave the other files to be deleted as orphans.
    for table in reversed(SCHEMAS):
        with suppress(FileNotFoundError):
            store.move(f"{table}/{name}", f"{DAMAGED}/{table}-{name}")
    warnings.warn(
        f"A file of {name} was cut short or missing. The part was moved to {store.label}/{DAMAGED}, "
        "and its runs count as not done.",
        stacklevel=2,
    )
