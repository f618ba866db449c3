import argparse
import csv
import io

from swarm.analysis.published.auditing import SHIPPED_TABLE
from swarm.cli.audit import run


def audit(capsys, file=None, problem="pressure_vessel", overrides=(), format="table"):
    arguments = argparse.Namespace(file=file and str(file), problem=problem, overrides=list(overrides), format=format)
    assert run(arguments) == 0
    return capsys.readouterr().out


def test_csv_has_just_the_rows_in_order_and_can_be_audited_again(capsys, tmp_path):
    output = audit(capsys, format="csv")
    rows = list(csv.reader(io.StringIO(output)))
    assert [row[:6] for row in rows[1:]] == [line.split(",") for line in SHIPPED_TABLE.read_text().splitlines()[1:]]
    assert [row[-1] for row in rows[:5]] == ["verdict", "holds", "cost-mismatch", "holds", "infeasible"]
    (tmp_path / "again.csv").write_text(output)
    assert audit(capsys, tmp_path / "again.csv", format="csv") == output


def test_the_table_fits_80_columns_with_every_digit(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = audit(capsys).splitlines()
    assert max(map(len, lines)) <= 80
    words = [line.split() for line in lines]
    assert ["CSS", "6059.0888", "6059.0889", "shell_thickness", "1.0e-04", "infeasible"] in words
    assert ["FHO", "5994.6845509"] in [line[:2] for line in words]
    assert "Verdicts: 13 holds, 1 infeasible, 2 cost-mismatch." in lines


def test_labels_stay_text_and_long_ones_cost_no_digits(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    path = tmp_path / "claims.csv"
    path.write_text(
        f"label,x1,x2,x3,cost\n=1+1,-1.0,0,0,1.0\n[/b]\x1b[2J,0,0,0,0\n{'Z' * 200},1,1,1,3.0000000000000001\n"
    )
    options = {"file": path, "problem": "sphere", "overrides": ["problem.dimension=3"]}
    table = audit(capsys, **options)
    assert r"[/b]\x1b[2J" in table
    assert " 3.0000000000000001 " in table
    assert table.count("Z") == 200
    assert audit(capsys, **options, format="csv").splitlines()[1].startswith("'=1+1,-1.0,0,0,1.0,")


def test_a_users_problem(capsys, tmp_path):
    (tmp_path / "mine.py").write_text("import swarm\nSUM = swarm.Problem(sum, [(0, 1)], variables=['a'])\n")
    (tmp_path / "claims.csv").write_text("label,a,cost\nover,1.5,1.5\n")
    output = audit(capsys, tmp_path / "claims.csv", f"{tmp_path / 'mine.py'}:SUM", format="csv")
    assert output.splitlines()[1] == "over,1.5,1.5,1.5,a <= 1,0.5,SUM,infeasible"
