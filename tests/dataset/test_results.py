import json
import math

import pandas as pd
import pytest

from swarm.dataset import compaction
from swarm.dataset.results import Results, load
from tests.dataset.synthetic import save, tables


def memetic(population, weight):
    search = {"kind": "de", "name": "de", "weight": weight}
    return {
        "algorithm": {"kind": "memetic", "name": "memetic", "population": population, "elite": True, "search": search},
        "problem": {"name": "sphere", "kind": "sphere", "bounds": None, "shift": False},
        "islands": {"name": "none", "kind": "none"},
        "budget": 30,
    }


CONFIGS = {
    "z": memetic(9, 1),
    "y": memetic(10, 0.7),
    "x": {
        "algorithm": {"kind": "a", "name": "pso", "population": 5, "limit": math.inf},
        "problem": {"name": "sphere", "kind": "sphere", "bounds": [[0, math.inf]], "shift": True},
        "islands": {"name": "ring", "kind": "ring", "count": 4},
        "budget": 30,
    },
}


def runs_of(setting, seeds, **options):
    return tables(seeds, setting, config=CONFIGS[setting], **options)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    save(folder, runs_of("x", [10, 2]), runs_of("z", [10], status="failed"), runs_of("y", [2, 10]), runs_of("z", [2]))
    return folder


def test_each_config_key_becomes_a_column_of_its_type(output):
    results = load(output)
    expected = pd.DataFrame(
        {
            "algorithm": ["memetic", "memetic", "pso"],
            "algorithm.population": [9, 10, 5],
            "algorithm.elite": pd.array([True, True, None], dtype="boolean"),
            "algorithm.search": ["de", "de", None],
            "algorithm.search.weight": [1.0, 0.7, math.nan],
            "algorithm.limit": [math.nan, math.nan, math.inf],
            "problem": ["sphere"] * 3,
            "problem.bounds": [None, None, "[[0, 1e999]]"],
            "problem.shift": [False, False, True],
            "islands": ["none", "none", "ring"],
            "islands.count": pd.array([None, None, 4], dtype="Int64"),
            "budget": [30] * 3,
        }
    )
    pd.testing.assert_frame_equal(results.settings.drop(columns=["setting_id", "config"]), expected)
    pd.testing.assert_frame_equal(results.runs[list(expected)], expected.loc[[0, 0, 1, 1, 2, 2]].reset_index(drop=True))
    for frame in (results.runs, results.settings):
        assert [json.loads(text) for text in frame["config"]] == [CONFIGS[name] for name in frame["setting_id"]]


def test_rows_do_not_depend_on_the_order_of_saving(output, tmp_path, monkeypatch):
    monkeypatch.setattr(compaction, "FULL_PART_BYTES", 0)
    save(tmp_path, runs_of("y", [10]), runs_of("z", [2]))
    save(tmp_path, runs_of("z", [10], status="failed"), runs_of("x", [2, 10]), runs_of("y", [2]))
    first, second = load(output), load(tmp_path)
    for name in ("runs", "settings", "traces", "island_traces", "migrations"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))
    order = ["z-2", "z-10", "y-2", "y-10", "x-2", "x-10"]
    assert first.runs["run_id"].tolist() == order
    assert first.traces[["run_id", "evaluations"]].values.tolist() == [[run, n] for run in order for n in (10, 20, 30)]
    assert first.island_traces[["island", "evaluations"]].values.tolist()[:4] == [[0, 5], [0, 15], [1, 5], [1, 15]]


def test_a_selection_picks_and_orders_the_runs(output):
    results = Results(output, {"x": range(10**12), "unsaved": [1], "z": [10, 11], "y": range(3, 10)})
    assert results.columns(["run_id"])["run_id"].tolist() == ["x-2", "x-10", "z-10"]
    assert results.settings["setting_id"].tolist() == ["x", "z"]
    assert results.migrations["run_id"].tolist() == ["x-2", "x-2", "x-10", "x-10", "z-10", "z-10"]
    assert Results(output, {"x": [2]}).runs["islands.count"].dtype == "int64"
    assert "3 runs of 2 settings, 1 failed" in repr(results)


def test_columns_match_runs_without_reading_them_all(output):
    results, names = Results(output), ["best_value", "config", "setting_id"]
    some = results.columns(names)
    assert "runs" not in vars(results)
    pd.testing.assert_frame_equal(some, results.runs[names])
    pd.testing.assert_frame_equal(some, results.columns(names))


def test_traces_keep_to_the_runs_that_were_loaded(tmp_path):
    save(tmp_path, tables([1]))
    results = load(tmp_path)
    save(tmp_path, tables([2]))
    assert set(results.traces["run_id"]) == {"a-1"}


def test_no_runs_give_empty_frames(output, tmp_path):
    save(tmp_path)
    for results in (load(tmp_path), Results(output, {})):
        assert results.runs["best_value"].empty
        assert results.settings["setting_id"].empty
        assert results.traces["evaluations"].empty
