import errno
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

import swarm
from swarm.analysis import plots
from swarm.analysis.plots import fonts
from swarm.analysis.report import write_report
from swarm.analysis.report.blocks import Table
from swarm.analysis.report.control import control, control_findings
from swarm.analysis.report.formats import as_markdown
from swarm.analysis.report.latex import as_document, as_latex
from swarm.analysis.report.report_data import ReportData
from swarm.analysis.report.verdict import findings


def runs(problems, labels=("mine", "rival", "equal")):
    shifts = dict(zip(labels, (0, 100, 0.5), strict=False))
    rows = [(label, f"p{k}", shifts[label] + run) for k in range(problems) for label in labels for run in range(8)]
    return pd.DataFrame(rows, columns=["algorithm", "problem", "best_value"])


def test_the_table_has_signs_totals_ranks_and_the_best_in_bold():
    report = ReportData(runs(2), control="mine")
    (section,) = control(report)
    assert as_markdown(section.blocks[-1]).splitlines()[3:] == [
        "| p1 | **3.50e+00 (2.4e+00)** | 1.04e+02 (2.4e+00) + | 4.00e+00 (2.4e+00) = |",
        "| +/=/- |  | 2/0/0 | 0/2/0 |",
        "| mean rank | 1.00 | 3.00 | 2.00 |",
    ]
    assert control_findings(report)[0].lead == "Is mine better? In part."


def test_there_is_no_rank_test_on_too_few_problems():
    leads = [[each.lead for each in findings(ReportData(runs(count)))] for count in (2, 6)]
    assert "Overall." not in leads[0] and "Overall." in leads[1]


def test_a_threshold_that_every_run_passes_is_named():
    tiny = runs(1).assign(best_value=lambda table: table.best_value * 1e-18, optimum=0)
    assert any("within 1e-6 of 0" in each.text for each in findings(ReportData(tiny)))
    assert "within 5e-17 of the optimum" in findings(ReportData(tiny, tolerance=5e-17))[0].text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_wide_and_long_table_stays_on_its_pages(tmp_path):
    columns = {f"mealpy method=Original_{name}": "-1.2345e+02 (4.5e+01) +" for name in ("WWW", "mmm", "50%", "d" * 60)}
    shown = pd.DataFrame({"problem": [f"cec2017 function={k} dimension=100 #&" for k in range(70)], **columns})
    (tmp_path / "t.tex").write_text(as_latex(Table("t", "", shown, bold=[(row, 1) for row in range(70)])))
    (tmp_path / "all.tex").write_text(as_document([("t.tex", "A caption_with $ signs")]))
    subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert not re.findall(r"Overfull.*", (tmp_path / "all.log").read_text())


def test_a_full_disk_leaves_the_old_report_whole(tmp_path, monkeypatch):
    write_report(runs(1), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    write, left = Path.write_bytes, iter(range(5))

    def filling(path, data):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(swarm.InputError, match="No space"):
        write_report(runs(1, ["other"]), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "swarm", "audit"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space" in done.stderr


def test_chinese_labels_get_a_font_or_one_warning(tmp_path):
    with warnings.catch_warnings(record=True, action="always") as said:
        plots.boxes(runs(1, ["粒子群", "灰狼"])).figure.savefig(tmp_path / "boxes.png")
    assert len(said) == (0 if fonts._font_with("粒") else 1)
