import math
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal

import numpy as np
import pytest

from swarm import InputError, Problem
from swarm.analysis.published import audit
from swarm.problems.catalogue import build_problem

ON_THE_GRID = {"BA", "CSS", "GA", "GPEAae", "G-QPSO", "HPSO", "MFO", "SC-GWO", "WEO", "WOA"}


@pytest.fixture
def check(tmp_path):
    def check(problem, *rows):
        header = [f"x{index + 1}" for index in range(rows[0].count(","))]
        (tmp_path / "claims.csv").write_text("\n".join([",".join([*header, "cost"]), *rows]))
        return audit(tmp_path / "claims.csv", problem)

    return check


@pytest.mark.parametrize("problem", ["pressure_vessel", "pressure_vessel_grid"])
def test_the_shipped_table(problem):
    table = audit(problem=problem).set_index("label")
    assert len(table) == 16
    failing = table.verdict[table.verdict != "holds"].to_dict()
    assert failing == {"AEO": "cost-mismatch", "CSS": "infeasible", "GPEAae": "cost-mismatch"}
    assert set(table.index[table.variant == "pressure_vessel_grid"]) == ON_THE_GRID
    assert set(table.variant.drop(ON_THE_GRID)) == {"pressure_vessel"}
    assert table.worst_constraint["CSS"] == "shell_thickness"
    assert table.violation["CSS"] == pytest.approx(0.0193 * 42.103624 - 0.8125)
    assert table.recomputed_cost["AEO"] == pytest.approx(5994.539, abs=5e-4)
    assert table.printed_cost["WOA"] == "6059.7410"


def test_a_long_vessel_is_judged_on_the_longer_variant(check):
    table = check(
        "pressure_vessel",
        "0.7275909,0.3596486,37.699012,240.0000,5804.376",
        "0.75,0.375,38.860104,221.36547,5850.383",
        "1.01,1.01,38.86,250.0,9000",
    )
    assert list(table.variant) == ["pressure_vessel_240", "pressure_vessel_grid_240", "pressure_vessel_240"]
    assert list(table.verdict) == ["holds", "holds", "infeasible"]
    assert (table.worst_constraint[2], table.violation[2]) == ("L <= 240", 10)


def test_a_wide_range_is_searched_beyond_its_tangent(check):
    # Within x = 1 +- 1 the cost runs from 3 to 4, and only a sliver around 1.7 is feasible.
    free = Problem(lambda x: 3 + (x[0] - 1) ** 2, [(-5, 5)])
    verdicts = check(free, "1,3.900000", "1,4.00001", "1,4.00002", "1,2.998").verdict
    assert list(verdicts) == ["holds", "holds", "cost-mismatch", "cost-mismatch"]
    narrow = Problem(free.objective, free.bounds, lambda x: [(x[0] - 1.7) ** 2 - 1e-8])
    verdicts = check(narrow, "1,3.490", "1,3.480", "1.5,3.25").verdict
    assert list(verdicts) == ["holds", "cost-mismatch", "infeasible"]


def test_a_printed_integer_is_exact(check):
    gears = build_problem({"name": "gear_train", "kind": "gear_train"})
    table = check(gears, "43,16,19,49,2.7009e-12", "43,16,19,49,1.0e-15", "43,16,19,61,1e-3", "43.5,16,19,49,1e-9")
    assert list(table.verdict[:3]) == ["holds", "cost-mismatch", "infeasible"]
    assert list(table.variant[2:]) == ["gear_train", "gear_train off the grid"]


def test_equalities_and_maximising(check):
    circle = Problem(sum, [(0, 1)] * 2, equalities=lambda x: [x @ x - 1], maximize=True)
    table = check(circle, "0.71,0.71,1.41421", "0.71,0.71,1.420", "0.600,0.600,1.200")
    assert list(table.verdict) == ["holds", "cost-mismatch", "infeasible"]
    assert (table.worst_constraint[2], table.violation[2]) == ("h1", pytest.approx(0.28 - 1e-4))


def test_undefined_values(check):
    logarithm = Problem(lambda x: math.log(x[0]), [(-5, 5)])
    assert list(check(logarithm, "0.0,-3.0", "-2.0,1").verdict) == ["holds", "infeasible"]
    assert check(Problem(lambda x: np.sqrt(x[0]), [(-5, 5)]), "-2.0,1").verdict[0] == "cost-mismatch"
    table = check(Problem(sum, [(-5, 5)], lambda x: [-1, np.sqrt(x[0])]), "-2.0,-2.0")
    assert (table.verdict[0], table.worst_constraint[0]) == ("infeasible", "g2")


def test_a_faulty_problem_is_reported_rather_than_judged(check):
    with pytest.raises(InputError, match="IndexError"):
        check(Problem(lambda x: x[3], [(0, 1)]), "0.5,1")
    with pytest.raises(InputError, match="shipped table is for the pressure vessel"):
        audit(problem=Problem(sum, [(0, 1)]))


def test_a_variable_may_share_a_columns_name(check):
    assert check(Problem(sum, [(0, 1)], variables=["verdict"]), "0.5,0.5").verdict[0] == "holds"


@pytest.mark.parametrize("kind", ["pressure_vessel", "spring", "welded_beam", "speed_reducer", "three_bar_truss"])
def test_a_feasible_design_holds_however_it_is_rounded_or_cut_off(check, kind):
    problem = build_problem({"name": kind, "kind": kind})
    chance = np.random.default_rng(0)
    optimum = np.array(problem.optimum_x[0], dtype=float)[:, None]
    rows = []
    for rounding in [ROUND_DOWN, ROUND_HALF_UP] * 8:
        near = optimum * (1 + 10 ** chance.uniform(-8, -2) * chance.normal(size=(problem.dimension, 3000)))
        near = problem.snap(near.clip(problem.lower[:, None], problem.upper[:, None]))
        measured = problem.measure(near)
        feasible = np.flatnonzero(problem.violation(problem.excess(measured)) == 0)
        best = feasible[measured.value[feasible].argmin()]
        digits = [Context(int(count), rounding) for count in chance.integers(1, 18, problem.dimension + 1)]
        numbers = [*near[:, best].tolist(), float(measured.value[best])]
        rows.append(",".join(f"{d.plus(Decimal(number)):e}" for d, number in zip(digits, numbers, strict=True)))
    assert set(check(problem, *rows).verdict) == {"holds"}
