import pandas as pd
import pytest

import swarm
from swarm.analysis.report import writing
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.report.tuning import tuning


def test_the_report_shows_what_was_confirmed(tmp_path, monkeypatch):
    assert tuning in writing.BUILDERS
    monkeypatch.setattr(writing, "BUILDERS", [tuning])  # the other sections take seconds to draw
    space = ["algorithm.noise=interval(0,1)", "problem=sphere,speed_reducer", "algorithm.population=5", "budget=10"]
    tuned = swarm.tune(*space, "tune.runs=200", cluster="none", output=tmp_path)
    page = writing.write_report(tmp_path).read_text()
    assert tuned.verdict in page and f"algorithm.noise={tuned.winner['algorithm.noise']}" in page
    assert (tmp_path / "report/figures/tuning-progress.png").is_file()
    shown = pd.read_csv(tmp_path / "report/tables/tuning-confirmation.csv")
    assert shown["median"].tolist() == pytest.approx(tuned.finalists["median"].tolist())
    assert shown["median"].max() == float("inf")
    assert pd.read_csv(tmp_path / "report/tables/tuning-importance.csv")["key"].tolist() == ["algorithm.noise"]
    assert swarm.load(tmp_path).runs.seed.nunique() > tuned.finalists["runs"].max()
    assert set(ReportData(tmp_path).summary["runs"]) == set(tuned.finalists["runs"])  # none of the search's own

    (tmp_path / "tuning.json").write_text("{")
    assert "tuning.json cannot be read" in writing.write_report(tmp_path).read_text()
