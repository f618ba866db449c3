"""For the scripts that compare one dataset with another."""

import pandas as pd
import pyarrow as pa

import swarm


def assert_same(first: object, second: object) -> None:
    """Two datasets, each a folder or Results, hold the same runs, bit for bit, apart from their timing."""
    one, other = (each if isinstance(each, swarm.Results) else swarm.load(str(each)) for each in (first, second))
    timing = ["seconds", "finished"]
    assert len(one.runs)
    pd.testing.assert_frame_equal(one.runs.drop(columns=timing), other.runs.drop(columns=timing), check_exact=True)
    for table in ("traces", "island_traces", "migrations"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def differing_runs(one: pd.DataFrame, other: pd.DataFrame) -> set[str]:
    """The ids of the runs whose rows differ between two tables, in their order or in any bit."""
    first, second = _rows_by_run(one), _rows_by_run(other)
    return {run_id for run_id in first | second if first.get(run_id) != second.get(run_id)}


def _rows_by_run(table: pd.DataFrame) -> dict[str, list[str]]:
    rows: dict[str, list[str]] = {}
    for row in pa.Table.from_pandas(table, preserve_index=False).to_pylist():
        rows.setdefault(row["run_id"], []).append(repr(row))  # a float's repr is exact, and tells -0.0 from 0.0
    return rows
