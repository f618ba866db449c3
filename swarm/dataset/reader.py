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
from swarm.dataset.deduplication import SavedSeeds, current_rows, run_ids, seeds_by_setting
from swarm.dataset.manifest import empty_manifest, find_manifest
from swarm.dataset.parts import Part, part_names, refuse_foreign
from swarm.dataset.schema import SCHEMAS
from swarm.dataset.snapshot import Survey, read_steadily
from swarm.dataset.store import Store, open_store, reason

T = TypeVar("T")
Output = str | os.PathLike[str]
Selection = Mapping[str, Sequence[int]]  # setting_id -> seeds


def saved_seeds(output: Output) -> dict[str, SavedSeeds]:
    """The saved seeds of each setting; none if there is no dataset yet. Refuses a folder that is not ours to use."""
    store = open_store(output)
    with _explaining_read_errors(store):
        find_manifest(store)
        refuse_foreign(store)
        return _read(store, seeds_by_setting)


def read_table(
    output: Output, name: str, columns: Sequence[str] | None = None, where: pc.Expression | None = None
) -> pa.Table:
    """One of the dataset's tables, in no set order. `where` may use columns that are not asked for."""
    return table_of(open_store(output), name, columns, where)


def manifest_of(store: Store) -> dict[str, Any]:
    with _explaining_read_errors(store):
        manifest = find_manifest(store)
        if manifest is None and not part_names(store):
            raise InputError(
                f"There is no dataset at {store.label}. Name a sweep's output: the folder with manifest.json and runs/."
            )
    return manifest or empty_manifest()


def table_of(
    store: Store,
    name: str,
    columns: Sequence[str] | None = None,
    where: pc.Expression | None = None,
    selection: Selection | None = None,
    encoded: Sequence[str] = (),
) -> pa.Table:
    """Like read_table, for just the runs in `selection`. The `encoded` columns come as dictionary arrays."""
    import pyarrow.dataset as ds  # late, because it imports pandas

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
                wanted = pc.field("run_id").isin(run_ids(part, mask))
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
    def attempt(found: Survey) -> T:
        result = read(found.live)
        for name in found.damaged:
            warnings.warn(
                f"Skipped {name} in {store.label}: one of its files is cut short or missing. "
                "Run the sweep's command again to repeat the runs that it held.",
                stacklevel=2,
            )
        return result

    return read_steadily(store, attempt)


@contextmanager
def _explaining_read_errors(store: Store) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {store.label}: {reason(error)}. Check the path and your access.") from error
