import numpy as np
import pandas as pd
import pytest

import swarm
from swarm import InputError
from swarm.analysis import at_budget, combine, convergence, ecdf, expected_evaluations, summary
from tests.analysis.made_up import setting, traces

INF = np.inf
OTHER = pd.DataFrame({"algorithm": ["z"], "problem": "p", "best_value": 1.0, "evaluations": 100})


def worked(sign=1, optimum=1.0):
    """Runs that reach 1 after 20 and 60 evaluations, one that never does, and one that fails."""
    runs = setting([sign, sign, 4 * sign, None], optimum=sign * optimum, maximize=sign < 0)
    paths = [
        {10: 5 * sign, 20: sign, 100: sign},
        {10: [0], 30: 3 * sign, 60: sign, 100: sign},
        {5: 9 * sign, 40: 4 * sign, 100: 4 * sign},
        {},
    ]
    return combine(runs, traces=traces(runs, *paths))


@pytest.mark.parametrize("sign", [1, -1])
def test_results_at_a_smaller_budget(sign):
    expected = {4: [INF] * 4, 20: [1, INF, 9, INF], 59: [1, 3, 4, INF], 500: [1, 1, 4, INF]}
    for budget, values in expected.items():
        assert (sign * at_budget(worked(sign), budget)["value"]).tolist() == values
    table = summary([worked(sign), at_budget(worked(sign), 59)])
    assert table[["label", "budget", "median"]].to_numpy().tolist() == [
        ["a", 100, 2.5 * sign],
        ["a stopped_at=59", 59, 3.5 * sign],
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_convergence(sign):
    table = convergence(worked(sign)).set_index("evaluations")
    assert table.index.is_unique and table.index.is_monotonic_increasing
    assert (table.index[0], table.index[-1]) == (10, 100)
    assert (sign * table.loc[50, ["best", "median", "worst"]]).tolist() == [1, 3.5, INF]
    assert table.loc[50, ["low", "high"]].tolist() == sorted([2.5 * sign, INF * sign])
    assert table.loc[[10, 50], "feasible"].tolist() == [0.5, 0.75]


@pytest.mark.parametrize("sign", [1, -1])
def test_expected_evaluations(sign):
    row = expected_evaluations(worked(sign)).iloc[0]
    assert (row["success"], row["expected_evaluations"], row["median_evaluations"]) == (0.5, 280 / 2, INF)
    for options in ({"target": 4 * sign}, {"target": {"p": 4 * sign}}, {"tolerance": 3, "absolute": True}):
        row = expected_evaluations(worked(sign), **options).iloc[0]
        assert (row["successes"], row["expected_evaluations"], row["median_evaluations"]) == (3, 190 / 3, 35)
    assert expected_evaluations(worked(sign), target=0)["expected_evaluations"].item() == INF


def test_without_an_optimum_the_best_run_sets_the_target():
    row = expected_evaluations(worked(optimum=np.nan)).iloc[0]
    assert (row["target"], row["target_from"], row["success"]) == (1.001, "best found", 0.5)


def test_ecdf():
    assert ecdf(worked())[["evaluations", "share"]].to_numpy().tolist() == [[20, 0.25], [60, 0.5], [100, 0.5]]
    pooled = ecdf(worked(), [0, 3])
    assert pooled["evaluations"].tolist() == [20, 30, 40, 60, 100]
    assert (pooled["share"] * 8).tolist() == [2, 3, 4, 5, 5]


def test_runs_without_traces_are_never_passed_off_as_slow():
    both = combine(worked(), OTHER)
    assert set(convergence(both)["label"]) == set(ecdf(both)["label"]) == {"a"}
    row = expected_evaluations(both).iloc[1]
    assert row["success"] == 1 and np.isnan(row["expected_evaluations"])
    assert convergence(OTHER).empty and ecdf(OTHER).empty
    with pytest.raises(InputError, match="z has no traces"):
        at_budget(both, 50)
    with pytest.raises(InputError, match="came without their traces"):
        convergence(setting([1]))


@pytest.mark.parametrize(
    "call",
    [
        lambda data: at_budget(data, 0.5),
        lambda data: convergence(data, band=(25, 75)),
        lambda data: ecdf(data, []),
        lambda data: ecdf(data, target={"q": 1}),
        lambda data: expected_evaluations(data, target="low"),
    ],
)
def test_bad_options_are_refused(call):
    with pytest.raises(InputError):
        call(worked())


def test_a_search_with_no_schedule_matches_a_real_shorter_run(tmp_path):
    def sweep(budget):
        common = ("algorithm=random_search", "problem=spring", "runs=8", "cluster=none")
        return swarm.sweep(*common, f"budget={budget}", f"output={tmp_path / str(budget)}")

    assert at_budget(sweep(2000), 500)["best_value"].tolist() == sweep(500).runs["best_value"].tolist()
