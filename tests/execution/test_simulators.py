"""Named variables, the guard and the log, in this process."""

import os
import signal
import subprocess
import tempfile

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import swarm
from swarm.analysis.report import write_report
from swarm.cli.main import main
from tests.algorithms.adapters.test_plain_loop import published
from tests.algorithms.shared.test_registry import NAMES

BOX = [(0, 1)] * 2
BOUNDS = {
    "material": swarm.Choice(["steel", "aluminium", 7]),
    "ribs": swarm.Integer(2, 8),
    "rate": swarm.Real(1e-6, 1, log=True),
    "depth": (0.1, 2.0),
}
X0 = {"material": "steel", "ribs": 4, "rate": 3e-3, "depth": 1.0}


def plate(design):
    cost = (design["material"] != "aluminium") + abs(design["ribs"] - 5) + abs(np.log10(design["rate"]) + 4)
    return cost + design["depth"], [0.5 - design["depth"]]


@pytest.mark.parametrize("algorithm", [*NAMES, published])
def test_every_algorithm_gets_designs_in_their_types_and_x0_first(algorithm):
    seen = []
    problem = swarm.Problem(
        lambda design: seen.append(design) or plate(design), BOUNDS, returns_constraints=True, x0=X0
    )
    best = swarm.minimize(problem, algorithm=algorithm, budget=60)
    assert seen[0] == X0 and len(seen) == 60 and best.value == plate(best.design)[0] <= plate(X0)[0]
    assert all(type(each["ribs"]) is int and 2 <= each["ribs"] <= 8 and 1e-6 <= each["rate"] <= 1 for each in seen)


def test_choices_and_decades_are_equally_likely():
    seen = []
    swarm.minimize(
        swarm.Problem(lambda design: seen.append(design) or 0, BOUNDS), algorithm="random_search", budget=3000
    )
    table = pd.DataFrame(seen)
    assert table.material.value_counts().between(900, 1100).all() and 1400 < (table.rate < 1e-3).sum() < 1600


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: swarm.Choice([]), "empty"),
        (lambda: swarm.Real(0, 1, log=True), "cannot reach 0"),
        (lambda: swarm.Problem(plate, {"a": ["x", "y"]}), "Choice"),
        (lambda: swarm.Problem(plate, BOUNDS, x0=X0 | {"ribs": 9}), "outside its bounds"),
        (lambda: swarm.Problem(plate, BOUNDS, x0=X0 | {"ribs": 2.5}), "not an allowed value"),
        (lambda: swarm.Problem(plate, BOUNDS, x0=X0 | {"rib": 2}), "Did you mean 'ribs'"),
        (lambda: swarm.Problem(plate, BOUNDS, x0=X0 | {"material": "wood"}), "not one of"),
        (lambda: swarm.minimize(swarm.Problem(plate, BOUNDS), "evaluation=simulator"), "returns_constraints=True"),
        (
            lambda: swarm.minimize(swarm.Problem(sum, BOX, returns_constraints=True)),
            r"expected \(value, inequalities\)",
        ),
    ],
)
def test_a_bad_declaration_gets_one_message(make, message):
    with pytest.raises(swarm.InputError, match=message):
        make()


def test_scipys_constraints_keep_their_signs():
    mixed = [
        LinearConstraint([[1, 1], [1, -1]], [1, 0.25], [np.inf, 0.25]),
        NonlinearConstraint(lambda x: x[0] ** 2, 0.1, 0.5),
        {"type": "ineq", "fun": lambda x, least: x[1] - least, "args": (0.3,)},
        lambda x: x[0] - 0.9,
    ]
    measured = swarm.Problem(sum, BOX, mixed).measure(np.array([[0.5], [0.125]]))
    assert measured.inequalities[:, 0] == pytest.approx([0.375, -0.15, -0.25, 0.175, -0.4])
    assert measured.equalities.tolist() == [[0.125]]


@pytest.mark.parametrize("keys", [{}, {"islands": "ring"}, {"algorithm": published}, {"algorithm": "memetic"}])
def test_a_target_stops_each_run_by_itself(tmp_path, keys):
    keys = {"algorithm": "de", "target": 1.0, "budget": 4000, "trial_seconds": 0} | keys
    runs = swarm.sweep(problem="sphere", runs=3, cluster="none", output=tmp_path, **keys).runs
    assert (runs.best_value <= 1).all() and (runs.evaluations < 4000).all()
    assert swarm.minimize("sphere", seed=2, **keys).evaluations == runs.evaluations[2]


def test_a_callback_stops_the_run_and_that_is_not_saved_as_the_run(tmp_path):
    best = swarm.minimize("sphere", callback=lambda best: best.evaluations >= 150, output=tmp_path)
    assert best.evaluations == 150 and swarm.load(tmp_path).runs.empty
    first, again = (swarm.minimize("sphere", output=tmp_path, budget=200) for _ in range(2))
    assert repr(first) == repr(again) and first.trace.equals(again.trace) and len(swarm.load(tmp_path).runs) == 1


@pytest.mark.parametrize("algorithm", ["de", published])
def test_after_ctrl_c_the_best_so_far_counts_every_call_that_ended(algorithm):
    values = []

    def cost(x):
        if len(values) == 73:
            raise KeyboardInterrupt
        values.append(x @ x + 0 * np.random.random())
        return values[-1]

    with pytest.warns(UserWarning, match="best so far"):
        best = swarm.minimize(swarm.Problem(cost, BOX), algorithm=algorithm)
    assert (best.interrupted, best.evaluations, best.value) == (True, 73, min(values))


def test_each_kind_of_failure_has_its_status_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "template.txt").write_text("0.5")
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    pid = tmp_path / "temporary.pid"

    def simulate(design):
        assert not os.path.exists("deck.txt")
        with open("deck.txt", "w") as deck:
            deck.write("mine")
        print("meshing")
        if design["way"] == "segfault":
            os.kill(os.getpid(), signal.SIGSEGV)
        if design["way"] == "hang":
            subprocess.run(f"setsid sleep 600 & echo $! > {pid}; wait", shell=True)
        with open("template.txt") as template:
            return {"fine": float(template.read()), "nan": np.nan}[design["way"]]

    ways = ["raise", "segfault", "hang", "nan", "fine"]
    problem = swarm.Problem(simulate, {"way": swarm.Choice(ways)}, x0=[{"way": way} for way in ways])
    keys = ["evaluation=simulator", "evaluation.timeout=2", "evaluation.keep=kept", "trial_seconds=0"]
    best = swarm.minimize(problem, *keys, budget=5, output="out")
    log = swarm.load("out").evaluations
    assert (best.design, best.value, best.invalid_evaluations) == ({"way": "fine"}, 0.5, 4)
    assert log.status.tolist() == ["error", "error", "timeout", "ok", "ok"] and log["design.way"].tolist() == ways
    assert "KeyError: 'raise'" in log.error[0] and "Segmentation fault" in log.error[1] and "meshing" in log.output[2]
    assert (
        not psutil.pid_exists(int(pid.read_text())) and not os.listdir("temporary") and not os.path.exists("deck.txt")
    )
    assert len(list(tmp_path.glob("kept/*/deck.txt"))) == 3 and len(pd.read_parquet("out/evaluations")) == 5
    page = write_report("out").read_text()
    assert "way=fine" in page and "Where calls failed" in page and "KeyError" in page


def test_a_simulator_that_always_fails_stops_early_and_can_be_tried_again(tmp_path, monkeypatch):
    problem = swarm.Problem(lambda x: float(os.environ["LICENCE"]), BOX)
    keys = {"evaluation": "simulator", "budget": 200, "output": tmp_path, "trial_seconds": 0}
    with pytest.raises(swarm.SwarmError, match=r"(?s)first 50 calls failed.*KeyError: 'LICENCE'"):
        swarm.minimize(problem, **keys)
    monkeypatch.setenv("LICENCE", "1")
    with pytest.warns(UserWarning, match="environment variables"):
        assert swarm.minimize(problem, retry_failed=True, **keys).invalid_evaluations == 0
    assert len(pd.read_parquet(tmp_path / "evaluations")) == 200


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "keys", [{"algorithm": "memetic"}, {"algorithm": published}, {"islands": "ring"}, {"algorithm": "scipy"}]
)
def test_a_resumed_run_pays_only_for_what_is_missing(tmp_path, keys):
    calm = swarm.minimize(swarm.Problem(lambda x: x @ x + np.random.random(), BOX), budget=200, **keys)
    count = tmp_path / "count"
    problem = swarm.Problem(lambda x: _counted(count) + x @ x + np.random.random(), BOX)
    for _ in range(3):
        best = swarm.minimize(
            problem, "evaluation.log=true", budget=200, output=tmp_path / "out", trial_seconds=0, **keys
        )
    log = pd.read_parquet(tmp_path / "out" / "evaluations")
    assert best.trace.equals(calm.trace) and count.stat().st_size == 202
    assert len(log) == len(log.drop_duplicates(["island", "evaluation"])) == 200


def _counted(path):
    with path.open("a") as file:
        file.write(".")
        if file.tell() in (40, 131):
            raise KeyboardInterrupt
    return 0


def test_run_shows_the_design_and_the_logged_constraints(tmp_path, capsys):
    bounds = "{'metal': swarm.Choice(['tin', 'zinc']), 'rate': swarm.Real(1e-6, 1, log=True)}"
    code = f"import swarm\nproblem = swarm.Problem(lambda d: (d['rate'], [-1]), {bounds}, returns_constraints=True)"
    (tmp_path / "m.py").write_text(code)
    words = ["problem=custom", f"problem.source={tmp_path}/m.py:problem", "evaluation=simulator", "budget=9"]
    assert main(["run", *words, f"output={tmp_path / 'out'}"]) == 0
    said, row = capsys.readouterr().out, swarm.load(tmp_path / "out").runs.iloc[0]
    assert f"{row['design.rate']:.10g}" in said and row.design["metal"] in said and "holds" in said
