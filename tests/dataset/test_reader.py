import itertools
import json
from pathlib import Path
from shutil import copytree

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from swarm.core.errors import InputError
from swarm.dataset import compaction
from swarm.dataset.reader import read_table, saved_seeds
from swarm.dataset.results import Results, load
from swarm.dataset.store import LocalStore
from tests.dataset.synthetic import contents, plainly, save, seeds_in, tables


def read_manifest(output):
    return Results(output).manifest


def test_where_there_is_no_dataset_nothing_is_created(tmp_path):
    for output in (tmp_path, tmp_path / "missing"):
        assert saved_seeds(output) == {}
        for read in (load, read_manifest, lambda output: read_table(output, "runs")):
            with pytest.raises(InputError, match="no dataset"):
                read(output)
    assert contents(tmp_path) == {}


def test_a_filter_sees_only_the_rows_that_count(tmp_path):
    save(tmp_path / "retry", tables([1], attempt=1))
    save(tmp_path / "out", tables([1, 2], status="failed"))
    copytree(tmp_path / "retry", tmp_path / "out", dirs_exist_ok=True)
    failed = read_table(tmp_path / "out", "runs", ["seed"], pc.field("status") == "failed")
    assert failed.to_pydict() == {"seed": [2]}
    last = read_table(tmp_path / "out", "traces", ["best_value"], pc.field("evaluations") == 30)
    assert sorted(last["best_value"].to_pylist()) == [1.125, 2]


def test_mistaken_names_are_not_blamed_on_the_files(tmp_path):
    save(tmp_path, tables([1]))
    with pytest.raises(InputError, match="Did you mean 'traces'"):
        read_table(tmp_path, "trace")
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        read_table(tmp_path, "runs", ["seeds"])
    with pytest.raises(pa.ArrowInvalid, match="seeds"):
        read_table(tmp_path, "runs", where=pc.field("seeds") == 1)


def test_a_merge_at_any_step_of_a_read_goes_unnoticed(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(compaction, "FULL_PART_BYTES", 0)
        save(tmp_path / "start", tables([1]))
        save(tmp_path / "start", tables([2]))

    def read_with_merge_at(moment):
        output, steps = copytree(tmp_path / "start", tmp_path / str(moment)), itertools.count()

        def interrupted(step):
            return lambda *given: (next(steps) == moment and save(output), step(*given))[1]

        with monkeypatch.context() as patch:
            for name in ("open", "names"):
                patch.setattr(LocalStore, name, interrupted(getattr(LocalStore, name)))
            assert sorted(read_table(output, "traces")["run_id"].to_pylist()) == ["a-1"] * 3 + ["a-2"] * 3
        return len(list((output / "runs").iterdir())) == 1

    assert len(list(itertools.takewhile(read_with_merge_at, itertools.count()))) > 10


def test_a_newer_format_is_refused_by_name(tmp_path):
    save(tmp_path, tables([1]))
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 7}))
    for read in (load, read_manifest, saved_seeds, lambda output: read_table(output, "runs")):
        with pytest.raises(InputError, match="format version 7"):
            read(tmp_path)


def test_runs_do_not_depend_on_the_manifest(tmp_path):
    save(tmp_path, tables([1]))
    (tmp_path / "manifest.json").unlink()
    assert seeds_in(tmp_path) == [1]
    save(tmp_path, tables([2]))
    assert seeds_in(tmp_path) == [1, 2]


def test_a_dataset_of_format_1_opens_and_grows(tmp_path):
    output = copytree(Path(__file__).parent / "format_1", tmp_path / "out")
    results = load(output)
    assert results.manifest["format_version"] == 1
    assert results.runs[["seed", "status", "best_value", "budget"]].values.tolist() == [
        [0, "ok", 0.0, 30],
        [1, "ok", 1.0, 30],
        [2, "failed", 2.0, 30],
    ]
    assert results.traces["best_value"].tolist()[:3] == [20, 10, 0]
    save(output, tables([2, 3], attempt=1))
    assert seeds_in(output, plainly) == [0, 1, 2, 3]
