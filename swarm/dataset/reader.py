"""Reading a dataset: each run exactly once, at any moment, with no lock and no change to the folder."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarm.core.errors import InputError, suggest
from swarm.dataset.deduplication import SavedSeeds, current_rows, masked_run_ids, seeds_by_setting
from swarm.dataset.manifest import empty_manifest, find_manifest
from swarm.dataset.parts import Part, part_names, refuse_unknown_files
from swarm.dataset.schema import SCHEMAS
from swarm.dataset.snapshot import Snapshot, read_with_retry
from swarm.dataset.store import Store, open_store, reason

T = TypeVar("T")
Output = str | os.PathLike[str]
Selection = Mapping[str, Sequence[int]]  # setting_id -> seeds


def saved_seeds(output: Output) -> dict[str, SavedSeeds]:
    """The saved seeds of each setting; empty if there is no dataset yet. Refuses a folder with other data in it."""
    store = open_store(output)
    with _explaining_read_errors(store):
        find_manifest(store)
        refuse_unknown_files(store)
        return _read(store, seeds_by_setting)


def manifest_of(store: Store) -> dict[str, Any]:
    """A dataset's manifest, or an empty one if only that file is missing. Refuses a folder with no dataset."""
    with _explaining_read_errors(store):
        manifest = find_manifest(store)
        if manifest is None and not part_names(store):
            raise InputError(
                f"There is no dataset at {store.label}. Name a sweep's output: the folder with manifest.json and runs/."
            )
    return manifest or empty_manifest()


def read_table(
    output: Output | Store,
    name: str,
    columns: Sequence[str] | None = None,
    where: pc.Expression | None = None,
    selection: Selection | None = None,
    encoded: Sequence[str] = (),
) -> pa.Table:
    """One of the dataset's tables, in no set order, for all runs or just those in `selection`.

    `where` may use columns that are not asked for. The `encoded` columns come as dictionary arrays.
    """
    import pyarrow.dataset as ds  # late, because it imports pandas

    store = output if isinstance(output, Store) else open_store(output)
    schema = _schema(name, columns or (), encoded)
    columns = schema.names if columns is None else list(columns)
    parquet = ds.ParquetFileFormat(dictionary_columns=encoded, page_checksum_verification=True)
    manifest_of(store)

    def read(parts: list[Part]) -> pa.Table:
        pieces = [schema.empty_table().select(columns)]
        for part, mask in zip(parts, current_rows(parts), strict=True):
            if selection is not None:
                mask = mask & _selected(part, selection)
            if not mask.any():
                continue
            condition = where
            if not mask.all():
                wanted = pc.field("run_id").isin(masked_run_ids(part, mask))
                condition = wanted if where is None else wanted & where
            with part.open(name) as file:
                pieces.append(parquet.make_fragment(file).to_table(schema, columns, condition))
        return pa.concat_tables(pieces)

    with _explaining_read_errors(store):
        if where is not None:
            schema.empty_table().filter(where)  # so that a mistake in it is not taken for a damaged file
        return _read(store, read)


def _schema(name: str, columns: Sequence[str], encoded: Sequence[str]) -> pa.Schema:
    if name not in SCHEMAS:
        raise InputError(f"A dataset has no table '{name}'. {suggest(name, SCHEMAS)}")
    for column in columns:
        if column not in SCHEMAS[name].names:
            raise InputError(f"The {name} table stores no column '{column}'. {suggest(column, SCHEMAS[name].names)}")
    text = pa.dictionary(pa.int32(), pa.string())
    return pa.schema(field.with_type(text) if field.name in encoded else field for field in SCHEMAS[name])


def _selected(part: Part, selection: Selection) -> np.ndarray:
    keys = part.keys
    mask = np.zeros(len(keys.seed), dtype=bool)
    by_setting = np.split(np.argsort(keys.setting), np.cumsum(np.bincount(keys.setting))[:-1])
    for setting_id, rows in zip(keys.setting_ids, by_setting, strict=True):
        if setting_id in selection:
            seeds, wanted = keys.seed[rows], selection[setting_id]
            if isinstance(wanted, range) and wanted.step == 1:
                mask[rows] = (wanted.start <= seeds) & (seeds < wanted.stop)
            else:
                mask[rows] = np.isin(seeds, wanted)
    return mask


def _read(store: Store, read: Callable[[list[Part]], T]) -> T:
    def attempt(snapshot: Snapshot) -> T:
        result = read(snapshot.live)
        for name in snapshot.damaged:
            warnings.warn(
                f"Skipped {name} in {store.label}: one of its files is cut short or missing. "
                "Run the sweep's command again to repeat the runs that it held.",
                stacklevel=2,
            )
        return result

    return read_with_retry(store, attempt)


@contextmanager
def _explaining_read_errors(store: Store) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {store.label}: {reason(error)}. Check the path and your access.") from error
