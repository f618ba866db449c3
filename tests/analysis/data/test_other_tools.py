"""Other tools' runs, as they come."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import swarm
from swarm import analysis
from swarm.analysis.data import run_file
from swarm.cli.main import main

pytestmark = pytest.mark.filterwarnings("error")


def medians(*sources):
    table = analysis.summary(list(sources))
    return {(row.problem_label, row.label): (row.runs, row.median) for row in table.itertuples()}


@pytest.fixture
def file(tmp_path):
    def write(text, name="runs.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    keys = ["problem=rastrigin", "problem.dimension=3"]
    return swarm.sweep(*keys, budget=60, runs=1, cluster="none", output=tmp_path_factory.mktemp("ours"))


@pytest.mark.parametrize(
    "text",
    [
        "Optimizer,Function,Dim,Run,Best / sa,Rastrigin,3,0,1 / sa,Rastrigin,3,1,3 / sa,Rastrigin,9,0,50",
        "method;benchmark;best fitness / sa;rastrigin D=3;1,0 / sa;rastrigin (3D);3,0 / sa;rastrigin_d9;50,0",
        "#,algorithm,problem,n_var,cost / #1,sa,rastrigin,3,1 / #2,sa,rastrigin,3,3 / #3,sa,rastrigin,9,50",
        "algorithm,rastrigin 3D,rastrigin 9D / sa,1,50 / sa,3,",
        "algorithm,problem,D,run 1,run 2 / sa,rastrigin,3,1,3 / sa,rastrigin,9,50,",
        "alg,fun,d,run,error / sa,rastrigin,3,1,1 / sa,rastrigin,3,2,3 / sa,rastrigin,3,Mean,2 / sa,rastrigin,9,1,50",
    ],
)
def test_usual_shapes_and_headings_join_our_runs(file, ours, text):
    found = medians(ours, file(text))
    assert found.pop(("rastrigin dimension=3", "ueps"))
    assert found == {("rastrigin dimension=3", "sa"): (2, 2), ("rastrigin dimension=9", "sa"): (1, 50)}


def test_a_column_for_each_algorithm_is_on_our_one_problem_or_on_the_one_given(file, ours, tmp_path, capsys):
    path = file("run,PSO,GWO / 1,1,2 / 2,3,4")
    with pytest.warns(UserWarning, match="taken to be rastrigin"):
        assert medians(ours, path)["rastrigin", "GWO"] == (2, 3)
    assert medians(analysis.RunsFile(path, problem="spring")) == {("spring", "PSO"): (2, 2), ("spring", "GWO"): (2, 3)}


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("status", "OK", "Infeasible"),
        ("state", "done", "timeout"),
        ("cv", 0, 0.1),
        ("is_valid", 1, 0),
        ("failed", "no", "yes"),
        ("error", "", "OverflowError"),
        ("exit code", 0, 139),
    ],
)
def test_a_sign_of_a_bad_run_counts_in_a_file_and_in_a_dataframe(file, column, good, bad):
    path = file(f"algorithm,problem,best_value,{column} / a,p,5,{good} / a,p,1,{bad}")
    for source in (path, pd.read_csv(path, true_values=["yes"], false_values=["no"])):
        assert analysis.summary(source)[["best", "feasible"]].to_numpy().tolist() == [[5, 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("algorithm,problem,best_value,status / a,p,1,perhaps", "could be good or bad"),
        ("algorithm,problem,best,mean,std / a,p,1,2,3", "statistics and not runs"),
        ("algorithm,problem,outcome2 / a,p,1", "lacks best_value"),
    ],
)
def test_what_is_not_runs_is_refused(file, text, message):
    with pytest.raises(swarm.InputError, match=message):
        analysis.summary(file(text))


def test_an_unknown_column_is_never_passed_over_in_silence(file):
    with pytest.warns(UserWarning, match="read as algorithm.pop_size"):
        found = medians(file("algorithm,problem,Pop size,best / a,p,10,1 / a,p,10,3 / a,p,20,5 / a,p,20,7"))
    assert found == {("p", "a pop_size=10"): (2, 2), ("p", "a pop_size=20"): (2, 6)}
    with pytest.warns(UserWarning, match="runs differ in g1"):
        medians(file("algorithm,problem,g1,best / a,p,0.1,1 / a,p,-2,3"))


def test_a_sheet_for_each_algorithm_and_a_formatted_last_column(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, value in (("GWO", 1), ("WOA", 2)):
        sheet = book.create_sheet(name)
        for row in (["problem", "best"], ["p", value]):
            sheet.append(row)
        sheet["XFD2"].number_format = "0.0"
    book.save(tmp_path / "runs.xlsx")
    assert medians(tmp_path / "runs.xlsx") == {("p", "GWO"): (1, 1), ("p", "WOA"): (1, 2)}


def test_a_folder_of_mealpys_files(file, tmp_path):
    file("F1: Sphere,F2: Other / 1,10 / 3,30", "mealpy/BaseDE_best_fit.csv")
    file("F1: Sphere,F2: Other / 5,50", "mealpy/BaseGA_best_fit.csv")
    found = medians(tmp_path / "mealpy")
    assert len(found) == 4 and found["F2: Other", "BaseDE"] == (2, 20)


def test_a_cec_submission_holds_errors_and_joins_the_suite(file, tmp_path):
    errors = np.linspace([90, 80, 70], [1, 2, 6], 14)
    path = file("\n".join(" ".join(map(str, row)) for row in errors), "My_DE_5_10.txt")
    assert medians(path) == {("F5", "My_DE"): (3, 2)}
    ours = swarm.sweep(
        "problem=cec2017", "problem.function=5", budget=60, runs=1, cluster="none", output=tmp_path / "o"
    )
    table = analysis.summary([ours, analysis.RunsFile(path, problem="cec2017")])
    assert table.problem_label.nunique() == 1 and table[["median", "budget"]].iloc[1].tolist() == [502, 100_000]


def test_an_iohprofiler_log_that_ioh_wrote(tmp_path):
    import ioh

    problem, best = ioh.get_problem(3, 2, 4), []
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="log", algorithm_name="mine")
    problem.attach_logger(logger)
    for seed in range(3):
        best.append(min(problem(np.random.default_rng(seed).uniform(-5, 5, (20, 4)))))
        problem.reset()
    logger.close()
    keys = ["problem=bbob", "problem.function=3", "problem.instance=2", "problem.dimension=4"]
    ours = swarm.sweep(*keys, budget=20, runs=1, cluster="none", output=tmp_path / "ours")
    assert medians(ours, tmp_path / "log")["bbob", "mine"] == (3, pytest.approx(np.median(best)))


def test_a_file_past_the_limit_is_refused(file):
    with (path := file("")).open("r+") as sparse:
        sparse.truncate(10**10)
    with pytest.raises(swarm.InputError, match="limit of 100 MB"):
        analysis.summary(path)
    with pytest.raises(swarm.InputError, match="limit of 1,000,000 rows"):
        analysis.summary(file("algorithm,problem,best\n" + "a,p,1\n" * (run_file.MAX_RUNS + 100)))


ROWS = [
    "Grey wolf & 0.8125 & 0.4345 & 42.089181 & 176.758731 & 6051.5639",
    "HPO & 0.778168 & 0.384649 & 40.3196187 & 200 & 5885.33277",
]
HEADER = "Method & $T_s$ & $T_h$ & $R$ & $L$ & Cost"


@pytest.mark.parametrize(
    "text",
    [
        rf"{HEADER} \\ {ROWS[0]} \\ {ROWS[1]} \\",
        f"{HEADER} \\\\\n% OLD & 1 & 1 & 50 & 90 & 7000 \\\\\n{ROWS[0]} \\\\[2pt]\n"
        + ROWS[1].replace("200 & 5885.33277", "200\n& \\textbf{5885.33277}"),
        r"\multirow{2}{*}{Method} & \multicolumn{4}{c}{Design} & \multirow{2}{*}{Cost} \\ \cmidrule(lr){2-5}"
        + rf" & Ts & Th & R & L & \\ {ROWS[0]} \\ {ROWS[1]}",
        "Method Optimum variables Optimum cost\nTs Th R L\n"
        + "\n".join(ROWS).replace(" & ", " ").replace("Grey ", "Grey\n"),
        "\n".join(map(",".join, zip(*(row.split(" & ") for row in [HEADER, *ROWS]), strict=True))),
    ],
)
def test_claims_as_they_are_pasted(file, text):
    assert analysis.audit(file(text))[["label", "verdict"]].to_numpy().tolist() == [
        ["Grey wolf", "holds"],
        ["HPO", "holds"],
    ]


def test_a_claim_without_a_design_is_not_checkable(file, capsys):
    path = file("\n".join([HEADER, "SMA & N/A & N/A & - & - & 5994.1857", ROWS[1]]).replace(" & ", ","))
    assert (
        main(["audit", str(path)]) == 0
        and "1 holds, 0 infeasible, 0 cost-mismatch, 1 not checkable" in capsys.readouterr().out
    )


def test_a_column_that_tells_only_a_few_runs_apart_is_still_a_setting(file):
    rows = [f"a,p{problem},1,{10 * (1 + problem % 2)},{problem}" for problem in range(8)] + ["a,p0,1,20,9"]
    with pytest.warns(UserWarning, match="told apart by pop_size"):
        found = medians(file(" / ".join(["algorithm,problem,seed,pop_size,best", *rows])))
    assert (found["p0", "a pop_size=10"], found["p0", "a pop_size=20"]) == ((1, 0), (1, 9))
