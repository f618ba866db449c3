import iohinspector
import numpy as np
import pytest

import swarm
from swarm import InputError
from swarm.analysis import combine, export_ioh
from tests.analysis.made_up import setting, traces


def inspect(folder, monotonic=False):
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager.load(monotonic=monotonic, include_meta_data=True).to_pandas()


def test_iohinspector_reads_a_real_sweep(tmp_path):
    swept = ("algorithm=ueps,pso", "problem=spring,bbob", "problem.function=3", "problem.instance=2")
    results = swarm.sweep(*swept, "runs=3", "budget=500", "cluster=none", f"output={tmp_path / 'out'}")
    written = export_ioh(results, tmp_path / "ioh")
    loaded = inspect(tmp_path / "ioh")
    assert written["runs"].tolist() == [3] * 4 and loaded["data_id"].nunique() == 12
    for run in results.runs.itertuples():
        rows = loaded[(loaded["algorithm_info"] == run.setting_id) & (loaded["run_id"] == run.seed + 1)]
        trace = results.traces[(results.traces["run_id"] == run.run_id) & results.traces["feasible"]]
        values = trace["best_value"] - (run.optimum if run.problem == "bbob" else 0)
        found = rows[np.isfinite(rows["raw_y"])]
        assert found["evaluations"].tolist() == trace["evaluations"].tolist()
        assert found["raw_y"].tolist() == values.tolist()
        first = rows.iloc[0]
        assert (first["algorithm_name"], first["evals"], first["best_y"]) == (run.algorithm, 500, values.iloc[-1])
        known_as = (first["function_id"] == 3, first["dimension"], first["instance"])
        assert known_as == ((True, 2, 2) if run.problem == "bbob" else (False, 3, 1))


def test_failed_and_infeasible_runs_stay_and_a_label_is_no_path(tmp_path):
    runs = setting([None, 9, 2], "../<a>", feasible=[False, False, True], maximize=True)
    export_ioh(combine(runs, traces=traces(runs, {}, {100: [9]}, {1: 1e-7, 100: 2})), tmp_path)
    loaded = inspect(tmp_path)
    assert set(loaded["algorithm_name"]) == {"../<a>"}
    assert loaded["run_id"].tolist() == [1, 1, 2, 2, 3, 3]
    assert loaded["raw_y"].tolist() == [-np.inf] * 4 + [1e-7, 2]
    assert inspect(tmp_path, monotonic=True).groupby("run_id")["raw_y"].last().tolist() == [-np.inf, -np.inf, 2]


def test_an_export_replaces_an_earlier_one_and_nothing_else(tmp_path):
    export_ioh([setting([None], name) for name in "ab"], tmp_path / "ioh")
    (notes := tmp_path / "ioh" / "setting_2" / "notes.txt").write_text("mine")
    export_ioh(setting([None], "c"), tmp_path / "ioh")
    assert set(inspect(tmp_path / "ioh")["algorithm_name"]) == {"c"} and notes.exists()
    with pytest.raises(InputError, match="holds other files"):
        export_ioh(setting([None]), tmp_path)
