"""The traces of combined runs, in a form small enough for millions of rows."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from swarm.core.errors import InputError
from swarm.dataset.reader import read_table
from swarm.dataset.schema import TRACES


def read_traces(rows: pd.DataFrame, stores: list[Any]) -> pd.DataFrame:
    """The traces of these runs, each read from the source that the run came from."""
    pieces = [_numbered(TRACES.empty_table(), rows.iloc[:0])]
    for index, store in enumerate(stores):
        own = rows[(rows["store"] == index) & ~rows["failed"]]
        if store is not None and len(own):
            pieces.append(_numbered(read_table(store, "traces") if isinstance(store, str) else _given(store), own))
    table = pa.concat_tables(pieces)
    del pieces
    return table.sort_by([("run", "ascending"), ("evaluations", "ascending")]).to_pandas()


def _given(traces: pd.DataFrame) -> pa.Table:
    if not isinstance(traces, pd.DataFrame) or not set(TRACES.names) <= set(traces):
        raise InputError(f"traces must be a DataFrame with {', '.join(TRACES.names)}. Pass swarm.load(OUTPUT).traces.")
    return pa.Table.from_pandas(traces[TRACES.names], preserve_index=False).replace_schema_metadata().cast(TRACES)


def _numbered(traces: pa.Table, rows: pd.DataFrame) -> pa.Table:
    run_ids = pa.array(rows["run_id"].to_numpy(dtype=object), pa.string(), from_pandas=True)
    run = pa.array(rows.index.to_numpy(dtype=np.int64)).take(pc.index_in(traces["run_id"], value_set=run_ids))
    traces = traces.set_column(0, "run", run)
    return traces.filter(run.is_valid()) if run.null_count else traces
