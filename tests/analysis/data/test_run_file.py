import contextlib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarm import InputError
from swarm.analysis import combine

CLEAN = (
    "algorithm,problem,seed,best_value,feasible,evaluations\né,p,0,-1.5,true,5050\né,p,1,5890,false,5050\né,p,2,,,\n"
)
EXPECTED = [["é", 0, -1.5, True, 5050], ["é", 1, float("inf"), False, 5050], ["é", 2, float("inf"), False, 5050]]


def read(path, content=None):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return combine(path).runs[["label", "seed", "value", "feasible", "budget"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("-1.5", "-1,5").replace("5050", "5.050"),
        "Our runs\n\n" + CLEAN.replace("best_value", " Best Value ").replace("\né", "\n\n,,,,,\né") + "# a note\n",
        CLEAN.replace("-1.5", "\u22121.5").replace("5890", '"5,890.0"').replace("true", "Yes").replace("false", "0"),
        CLEAN + CLEAN,
        CLEAN.replace("é,p,1", "e\u0301,P,1"),
    ],
)
def test_ordinary_ways_of_saving_give_the_same_runs(tmp_path, content):
    assert read(tmp_path / "runs.csv", content) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(CLEAN.split("\n")[0].split(","))
    for row in (["é", "p", 0, -1.5, True, 5050], ["é", "p", 1, 5890, False, 5050], ["é", "p", 2]):
        book.active.append(row)
    book.active["D2"].number_format = "0"  # shown rounded, but a result is all of its digits
    book.save(tmp_path / "runs.xlsx")
    assert read(tmp_path / "runs.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("algorithm,problem,best_value\n", "no run follows"),
        ("algorithm;problem;best_value\na;p;1,234\n", "line 2: best_value is '1,234', which could be 1.234 or 1234"),
        ("algorithm,problem,best_value\na,p,1\na,p,1,5\n", "line 3 has 4 cells"),
        ("algorithm,problem,best_value\na,p,good\n", "not a number"),
        ("algorithm,problem,best_value\n,p,1\n", "line 2 lacks an algorithm"),
        ("algorithm,problem,best_value,Best value\na,p,1,2\n", "two columns"),
        ('algorithm,problem,best_value,note\na,p,1,"open\na,p,2,\n', "quotation mark"),
        (CLEAN.replace("true", "maybe"), "neither true nor false"),
        (CLEAN.replace("p,1,", "p,1.5,"), "not a whole number"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "runs.csv", content)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text('",;\n\0.e9- a', max_size=4))
def test_a_damaged_file_never_gives_a_traceback(tmp_path_factory, start, length, insert):
    with contextlib.suppress(InputError):
        runs = read(tmp_path_factory.getbasetemp() / "damaged.csv", CLEAN[:start] + insert + CLEAN[start + length :])
        assert 1 <= len(runs) <= 4
