"""swarm.sweep in this process."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import swarm
from scripts.sameness import assert_same
from swarm.api.replay import find_run
from swarm.dataset.schema import RUNS
from swarm.planning.search_path import ConfigSearchPath
from tests.dataset.s3 import s3_bucket
from tests.sweeping import first_points, own_problem


@pytest.fixture
def sweep(tmp_path):
    def run(*overrides, into="out", **keys):
        return swarm.sweep("budget=300", "runs=3", *overrides, cluster="none", output=tmp_path / into, **keys)

    return run


def test_rows_equal_single_runs_and_open_in_plain_pandas(sweep, tmp_path):
    results = sweep("algorithm=ueps,pso", "algorithm.damping=1,0.5", "problem=spring,sine")
    assert len(results.runs) == 18 and results.runs["algorithm.damping"].dtype == float
    row = results.runs.query("algorithm == 'pso' and problem == 'spring' and seed == 2").iloc[0]
    best = swarm.minimize("spring", algorithm="pso", seed=2, budget=300)
    assert (row.best_value, row.best_x.tolist(), row.evaluations) == (best.value, best.x.tolist(), 300)
    trace = results.traces[results.traces.run_id == row.run_id]
    assert trace.drop(columns="run_id").to_dict("list") == best.trace.to_dict("list")
    plain = pd.read_parquet(tmp_path / "out" / "runs")
    assert list(plain.columns) == RUNS.names and sorted(plain.run_id) == sorted(results.runs.run_id)


def test_the_same_command_runs_only_what_is_new(sweep, tmp_path):
    first = sweep("algorithm.damping=0.1").runs
    more = sweep("algorithm.damping=0.1,0.2", "runs=5").runs
    assert len(more) == 10 and more.finished[:3].tolist() == first.finished.tolist()
    assert_same(tmp_path / "out", sweep("algorithm.damping=0.1,0.2", "runs=5", into="fresh"))


def test_nothing_to_run_starts_no_cluster(sweep, tmp_path):
    sweep()
    again = swarm.sweep("budget=300", "runs=3", "cluster=remote", output=tmp_path / "out")
    assert len(again.runs) == 3


def test_a_part_that_is_cut_short_is_run_again(sweep, tmp_path):
    sweep()
    shutil.copytree(tmp_path / "out", tmp_path / "whole")
    (part,) = (tmp_path / "out" / "traces").iterdir()
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.warns(UserWarning):
        sweep()
    assert_same(tmp_path / "out", tmp_path / "whole")


def test_an_edited_objective_is_another_problem(sweep, tmp_path):
    old = sweep(*own_problem(tmp_path, "x = x + 1")).runs
    new = sweep(*own_problem(tmp_path, "x = x + 2")).runs
    assert len(new) == 3 and set(new.problem) == {"problem"} and not set(old.setting_id) & set(new.setting_id)
    assert new.best_value.min() > 1 > old.best_value.max()
    assert len(swarm.load(tmp_path / "out").runs) == 6


def test_objects_and_lambdas_and_calls_equal_the_stored_count(sweep):
    calls = []

    class Jumper(swarm.Algorithm):
        reach: float = 1

        def ask(self):
            return self.best + self.reach * self.random.normal(size=(self.random.integers(1, 9), 1))

    problem = swarm.Problem(lambda x: calls.append(1) or abs(x[0] - 3), [(0, 9)], name="distance")
    runs = sweep(problem=problem, algorithm=[Jumper, "pso"], **{"algorithm.reach": "0.1,0.5"}).runs
    assert runs.algorithm.tolist() == ["Jumper"] * 6 + ["pso"] * 3 and set(runs.problem) == {"distance"}
    assert len(calls) == runs.evaluations.sum() == 9 * 300
    assert (
        runs.best_value[4] == swarm.minimize(problem, "algorithm.reach=0.5", algorithm=Jumper, seed=1, budget=300).value
    )


def test_the_sound_runs_of_a_failing_batch_succeed_and_failures_can_be_retried(sweep, tmp_path, monkeypatch):
    doomed = first_points(12)[5:9:3]
    problem = own_problem(tmp_path, f"assert x[0] not in {doomed} or os.environ.get('MENDED'), 'no luck'")
    for _ in range(2):
        with pytest.warns(UserWarning, match="2 of 12 runs failed"):
            runs = sweep(*problem, "runs=12").runs
        monkeypatch.setenv("MENDED", "1")
    failed = runs[runs.status == "failed"]
    assert failed.seed.tolist() == [5, 8] and not failed.feasible.any() and failed.best_value.isna().all()
    assert all("mine.py" in error and error.endswith("AssertionError: no luck") for error in failed.error)
    assert_same(sweep(*problem, "runs=12", retry_failed=True), sweep(*problem, "runs=12", into="fresh"))
    assert len(pd.read_parquet(tmp_path / "out" / "runs")) == 12


def test_fail_fast_stops_at_the_first_failure(sweep):
    with pytest.warns(UserWarning):
        runs = sweep("runs=9", "fail_fast=true", problem=swarm.Problem(lambda x: sys.exit(3), [(0, 1)])).runs
    assert runs.status.tolist() == ["failed"] and "SystemExit: 3" in runs.error[0]


def test_a_run_that_never_returns_fails_at_its_time_limit(sweep, tmp_path):
    problem = own_problem(tmp_path, f"while x[0] == {first_points(3)[2]}: pass")
    with pytest.warns(UserWarning):
        runs = sweep(*problem, "runs=4", "time_limit=1").runs
    assert runs.status.tolist() == ["ok", "ok", "failed", "ok"] and "time_limit of 1 s" in runs.error[2]


@pytest.mark.parametrize(
    "islands",
    [
        "islands=ring,star,random,isolated islands.lag=0,2 islands.algorithms=[ueps,aeo,lshade]",
        "islands=full,torus islands.migrants=3 islands.leave=best,random islands.replace=random",
        "islands=ring constraints=epsilon,static",
    ],
)
def test_spread_islands_give_the_same_bits_as_together(sweep, islands):
    keys = [*islands.split(), "algorithm.population=6", "islands.interval=2", "runs=2", "budget=403"]
    together = sweep(*keys, "islands.placement=together")
    assert together.migrations.accepted.any()
    assert_same(together, sweep(*keys, "islands.placement=spread", into="spread"))


@pytest.mark.parametrize("placement", ["islands=none", "islands.placement=together", "islands.placement=spread"])
def test_an_interrupted_run_goes_on_from_its_checkpoint(sweep, tmp_path, monkeypatch, placement):
    body = """
        calls = int(os.environ["CALLS"]) + 1
        os.environ["CALLS"] = str(calls)
        if calls == 200: raise KeyboardInterrupt
    """
    keys = [
        *own_problem(tmp_path, body),
        "islands=ring",
        placement,
        "algorithm.population=5",
        "runs=1",
        "trial_seconds=0",
    ]
    monkeypatch.setenv("CALLS", "0")
    with pytest.raises(KeyboardInterrupt):
        sweep(*keys, "checkpoint_seconds=1e-9")
    resumed = sweep(*keys)
    assert 300 <= int(os.environ["CALLS"]) <= 320
    assert not list((tmp_path / "out" / "checkpoints").iterdir())
    assert_same(resumed, sweep(*keys, into="undisturbed"))


def test_a_damaged_checkpoint_is_dropped(sweep, tmp_path):
    sweep()
    (tmp_path / "out" / "checkpoints").mkdir(exist_ok=True)
    (tmp_path / "out" / "checkpoints" / "cut.pickle").write_bytes(b'{"runs": [')
    assert len(sweep("runs=4").runs) == 4 and not list((tmp_path / "out" / "checkpoints").iterdir())


def test_an_s3_output(sweep):
    with s3_bucket() as bucket:
        for runs in (2, 3):
            swarm.sweep("budget=300", runs=runs, cluster="none", output=bucket.uri("first"))
        assert_same(bucket.uri("first"), sweep())
        with pytest.raises(swarm.InputError, match="No run_id in s3://sweeps/first starts with"):  # without the key
            find_run(bucket.uri("first"), "unknown")


@pytest.mark.parametrize("study", ConfigSearchPath().studies())
def test_every_shipped_study_runs(sweep, study):
    path = ConfigSearchPath().studies()[study]
    samples = ["samples=2"] if "interval(" in path.read_text() else []
    runs = sweep(f"study={study}", "runs=1", "budget=40", *samples).runs
    assert (runs.status == "ok").all() and (runs.evaluations == 40).all()
    assert f"study={study}" in path.read_text().split("\n")[0]


def test_importing_swarm_has_no_side_effects(tmp_path):
    script = """
import logging, random, sys, numpy
before = random.getstate(), numpy.random.get_state()[1].tolist()
import swarm
assert not {"ray", "matplotlib", "pandas", "hydra"} & sys.modules.keys()
swarm.minimize("sphere", budget=100)
assert before == (random.getstate(), numpy.random.get_state()[1].tolist())
assert not logging.getLogger().handlers and not {"ray", "matplotlib"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
