"""Users' functions that keep state, draw numbers, write files and start programs."""

import random
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swarm
from swarm.execution.session import object_file
from swarm.usercode.code import from_object, from_source
from tests.usercode.folders import problem_file, write

BOX = [(-2, 2)] * 2
QUICK = {"cluster": "none", "trial_seconds": 0, "algorithm": "de", "budget": 120}


class Plant:
    """It computes its constraint along with its cost, and may add noise from one of several generators."""

    def __init__(self, noise, from_value):
        self.noise, self.from_value, self.own = noise, from_value, np.random.default_rng(1)

    def cost(self, x):
        self.shortfall = 1 - x.sum()
        draws = {"numpy": np.random.random, "python": random.random, "own": self.own.random}
        return x @ x + (1e-6 * draws[self.noise]() if self.noise and x[0] > self.from_value else 0)

    def limits(self, x):
        return [self.shortfall]


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([None, "numpy", "python", "own"]),
    st.sampled_from([-2, 1.9]),
    st.sampled_from(["de", "memetic", "pso"]),
)
def test_each_row_is_true_and_the_same_alone_and_in_a_batch(tmp_path_factory, noise, from_value, algorithm):
    plant = Plant(noise, from_value)
    problem, keys = swarm.Problem(plant.cost, BOX, plant.limits), {"algorithm": algorithm, "budget": 200}
    before = np.random.get_state()[1].tobytes(), random.getstate(), plant.own.bit_generator.state
    results = swarm.sweep(problem=problem, runs=4, output=tmp_path_factory.mktemp("out"), **QUICK | keys)
    assert before == (np.random.get_state()[1].tobytes(), random.getstate(), plant.own.bit_generator.state)
    for row in results.runs.itertuples():
        assert 0 <= row.best_value - row.best_x @ row.best_x <= 1e-6 and row.feasible == (row.best_x.sum() >= 1)
    alone = swarm.minimize(problem, seed=3, **keys)
    assert alone.trace.best_value.tolist() == results.traces.query("run_id == @row.run_id").best_value.tolist()


def test_noise_differs_between_evaluations_and_seeds():
    seen = []
    problem = swarm.Problem(lambda x: seen.append(np.random.random()) or 0.0, BOX)
    for seed in (0, 1):
        swarm.minimize(problem, budget=60, seed=seed)
    assert len(set(seen)) == 120


def test_an_algorithm_that_draws_from_numpy_repeats(tmp_path):
    class Careless(swarm.Algorithm):
        def ask(self):
            return self.best + np.random.normal(size=(5, 2))

    runs = swarm.sweep(problem="sphere", runs=4, output=tmp_path, **QUICK | {"algorithm": Careless}).runs
    assert swarm.minimize("sphere", algorithm=Careless, budget=120, seed=3).value == runs.best_value[3]


def test_a_last_point_cache_simulates_each_point_once():
    points = []

    def simulate(x):
        if not points or (x != points[-1]).any():
            points.append(x)
        return x

    swarm.minimize(
        swarm.Problem(lambda x: simulate(x)[0], BOX, simulate, simulate), algorithm="random_search", budget=99
    )
    assert len(points) == 99


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def cost(x): return np.random.default_rng().random()", "different values at the same point"),
        ("total = [0]\ndef cost(x):\n    total[0] += x[0]\n    return total[0]", "different values at the same point"),
    ],
)
def test_the_trial_warns_of_a_function_that_does_not_repeat(tmp_path, body, message):
    with pytest.warns(UserWarning, match=message):
        from_source(problem_file(tmp_path, body), "problem", trial_seconds=60)


def test_a_vectorized_function_that_mixes_points_or_takes_rows_is_refused():
    with pytest.raises(swarm.InputError, match="depend on the other points"):
        from_object(swarm.Problem(lambda x: x[0] - x.mean(), BOX, vectorized=True), "problem", trial_seconds=60)
    by_rows = swarm.Problem(lambda x: (x**2).sum(axis=1), [(0, 1)] * 5, vectorized=True)
    with pytest.raises(swarm.InputError, match="points as rows"):
        swarm.minimize(by_rows, "algorithm.population=5")


def test_a_program_counts_in_the_fingerprint_and_its_output_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = "def cost(x):\n    os.system('sh model.sh > result.txt')\n    return float(Path('result.txt').read_text())"
    source, fingerprints = problem_file(tmp_path, body), []
    for script in ("echo 1", "echo 2"):
        write(tmp_path, {"model.sh": script})
        code = from_source(source, "problem", trial_seconds=60)
        fingerprints.append(code.fingerprint)
    assert code.files == (str(tmp_path / "model.sh"),) and fingerprints[0] != fingerprints[1]
    keys = ["problem=custom", f"problem.source={source}"]
    swarm.sweep(*keys, runs=1, output="out", **QUICK | {"budget": 2})
    with pytest.warns(UserWarning, match=r"files that its programs read.*problem\.files"):
        swarm.sweep(*keys, runs=1, output="out", **QUICK | {"budget": 2})


def test_a_global_that_eval_reads_counts_in_the_fingerprint():
    space = {"FORMULA": "SCALE * x[0]", "SCALE": 1}
    exec("def cost(x): return eval(FORMULA)", space)
    first = from_object(swarm.Problem(space["cost"], BOX), "problem", trial_seconds=0).fingerprint
    space["SCALE"] = 2
    assert from_object(swarm.Problem(space["cost"], BOX), "problem", trial_seconds=0).fingerprint != first


def test_an_object_that_counts_its_calls_stays_one_problem(tmp_path):
    class Counting:
        calls = 0

        def __call__(self, x):
            self.calls += 1
            return x @ x

    cost = Counting()
    for algorithm in ("de", "pso", "gwo"):
        swarm.sweep(problem=swarm.Problem(cost, BOX), runs=2, output=tmp_path, **QUICK | {"algorithm": algorithm})
    assert cost.calls == 720 and len(swarm.analysis.pairwise(tmp_path)) == 3


def test_a_dataset_holds_no_file_that_is_only_mentioned(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"notes/diary.txt": "secret" * 3}))
    row = {"notes": 1.0}
    runs = swarm.sweep(problem=swarm.Problem(lambda x: row["notes"], BOX), runs=1, output="out", **QUICK).runs
    assert b"secret" * 3 not in (tmp_path / "out" / object_file(runs["problem.fingerprint"][0])).read_bytes()


def test_hyperparameters_with_our_names_keep_their_values(tmp_path):
    seen = set()

    class Mine(swarm.Algorithm):
        kind: str = "own"
        optimum: float = 0.0

        def ask(self):
            seen.add((self.kind, self.optimum))
            return self.best

    keys = QUICK | {"algorithm": Mine, "budget": 51, "runs": 1, "output": tmp_path}
    assert swarm.analysis.summary(swarm.sweep("algorithm.optimum=0,5", **keys)).label.nunique() == 2
    assert seen == {("own", 0), ("own", 5)}
    with pytest.raises(swarm.InputError, match="Rename"):
        swarm.sweep("algorithm.kind=other", **keys)


def test_a_source_shows_its_problems_name_under_the_same_id(tmp_path):
    source = write(tmp_path, {"m.py": "import swarm\nproblem = swarm.Problem(sum, [(0, 1)], name='plate')"}) / "m.py"
    results = swarm.sweep("problem=custom", f"problem.source={source}:problem", runs=1, output=tmp_path / "o", **QUICK)
    assert swarm.analysis.summary(results).problem_label.tolist() == ["plate"]
    assert '"id_name":"problem"' in results.runs.config[0] and "problem.id_name" not in results.runs


def test_other_libraries_conventions_are_never_misread():
    from scipy.optimize import Bounds

    assert swarm.Problem(sum, Bounds([0, 1], [5, 6])).upper.tolist() == [5, 6]
    for bounds in ((np.full(2, -5.0), np.full(2, 5.0)), ([0, 0, 0], [1, 1, 1]), ([0, -5], [1, 5])):
        with pytest.raises(swarm.InputError, match=r"zip\(lowers, uppers\)"):
            swarm.Problem(sum, bounds)
    with pytest.warns(UserWarning, match="x1 goes from 0 to 1, and x2 from 5 to 6"):
        swarm.Problem(sum, ([0, 1], [5, 6]))
    with warnings.catch_warnings(action="error"):
        swarm.Problem(sum, [(0, 1), (5, 6)])
    with pytest.raises(swarm.InputError, match="maximize must be True or False"):
        swarm.Problem(sum, BOX, maximize="min")


def test_a_masked_value_is_no_result():
    best = swarm.minimize(swarm.Problem(lambda x: np.ma.masked if x[0] < 0 else 1 + x[0], BOX), budget=100)
    assert best.value >= 1 and best.invalid_evaluations > 0
