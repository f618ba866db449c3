import os
import sys

import pytest

from swarm.core.errors import InputError
from swarm.usercode.code import from_source
from tests.usercode.folders import BOX, HEADER, problem_file, python, value, write


def quick(source, role="problem", **options):
    return from_source(source, role, trial_seconds=0, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_load_and_keep_their_fingerprint(tmp_path, encoding):
    files = {"mon modèle.py": HEADER + "from aide import N\ncost = lambda x: N" + BOX, "aide.py": "N = len('é')\n"}
    clean = write(tmp_path / "clean", files)
    windows = tmp_path / "C:" / "mes données"
    windows.mkdir(parents=True)
    for name, text in files.items():
        (windows / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    code = quick(f"{windows}/mon modèle.py:problem")
    assert value(code) == 1
    assert code.fingerprint == quick(f"{clean}/mon modèle.py:problem").fingerprint


@pytest.mark.parametrize("source", ["shop.costs:problem", "shop/costs.py:problem"])
def test_a_package_in_the_current_folder_may_use_relative_imports(tmp_path, monkeypatch, source):
    costs = HEADER + "from .parts import prices\ncost = lambda x: prices.N" + BOX
    monkeypatch.chdir(write(tmp_path, {"shop/costs.py": costs, "shop/parts/prices.py": "N = 4"}))
    before = quick(source)
    write(tmp_path, {"shop/parts/prices.py": "N = 5"})
    after = quick(source)
    assert (value(before), value(after), after.name) == (4, 5, "problem")
    assert before.fingerprint != after.fingerprint


def test_a_file_in_a_package_may_import_the_package(tmp_path):
    others = {"__init__.py": "", "prices.py": "N = 4"}
    assert value(quick(problem_file(tmp_path / "shop", "from shop.prices import N\ncost = lambda x: N", others))) == 4


def test_an_edit_that_keeps_size_and_time_is_loaded(tmp_path):
    source = problem_file(tmp_path, "import helper\ncost = lambda x: helper.N", {"helper.py": "N = 1"})
    python("import py_compile, sys; py_compile.compile(sys.argv[1])", tmp_path / "helper.py")
    first, status = quick(source), (tmp_path / "helper.py").stat()
    write(tmp_path, {"helper.py": "N = 2"})
    os.utime(tmp_path / "helper.py", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (value(quick(source)), value(first)) == (2, 1)


def test_helpers_of_one_name_never_meet(tmp_path):
    body = "def cost(x):\n    import helper\n    return helper.N"
    one, two = (quick(problem_file(tmp_path / n, body, {"helper.py": f"N = {n}"})) for n in "12")
    write(tmp_path, {"1/helper.py": "N = 'edited after the fingerprint was taken'"})
    assert [code.load().objective(0) for code in (one, two, one)] == [1, 2, 1]
    with one.active(), two.active():
        assert [code.load().objective(0) for code in (one, two, one)] == [1, 2, 1]
    with pytest.raises(InputError, match="No module named 'helper'"):
        quick(problem_file(tmp_path / "3", "import helper"))


def test_the_process_is_left_as_it_was(tmp_path, monkeypatch):
    body = """
        os.chdir(Path(__file__).parent)
        sys.path.insert(0, "lib")
        import helper
        cost = lambda x: helper.N + float(open("data.txt").read())
    """
    source = problem_file(tmp_path, body, {"lib/helper.py": "N = 1", "data.txt": "2"})
    before = os.getcwd(), list(sys.path), list(sys.meta_path)
    assert value(quick(source)) == 3
    assert (os.getcwd(), sys.path, sys.meta_path) == before
    assert "helper" not in sys.modules


def test_a_module_that_the_caller_imported_is_loaded_afresh_and_given_back(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path / "lib", {"shared_rates.py": "N = 1"}))
    mine = __import__("shared_rates")
    monkeypatch.setitem(sys.modules, "shared_rates", sys.modules.pop("shared_rates"))
    source = problem_file(tmp_path / "code", "from shared_rates import N\ncost = lambda x: N")
    first = quick(source)
    write(tmp_path / "lib", {"shared_rates.py": "N = 2"})
    second = quick(source)
    assert (value(first), value(second)) == (1, 2)
    assert first.fingerprint != second.fingerprint
    assert sys.modules["shared_rates"] is mine


def test_a_file_may_have_the_name_of_a_module_that_it_imports(tmp_path):
    write(tmp_path, {"swarm.py": HEADER + "cost = lambda x: 7" + BOX})
    assert value(from_source(f"{tmp_path}/swarm.py:problem", "problem", trial_seconds=60)) == 7


def test_active_code_may_import_by_name(tmp_path):
    body = "import importlib\ncost = lambda x: importlib.import_module('helper').N"
    sources = [problem_file(tmp_path / n, body, {"helper.py": f"N = {n}"}) for n in "12"]
    assert [value(quick(source)) for source in sources] == [1, 2]
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    ("source", "role", "message"),
    [
        ("model.py", "problem", "must be FILE.py:NAME"),
        (r"C:\work\model.py", "problem", "must be FILE.py:NAME"),
        ("modle.py:problem", "problem", "no such file. Did you mean 'model.py'"),
        ("nowhere.model:problem", "problem", "neither installed nor in"),
        ("model.py:problme", "problem", "Did you mean 'problem'"),
        ("model.py:cost", "problem", r"is a function, not a swarm.Problem"),
        ("model.py:problem", "algorithm", "not a subclass of swarm.Algorithm"),
        ("model.py:Idle", "algorithm", "needs an ask method"),
        ("syntax.py:problem", "problem", r"SyntaxError.*\n.*syntax.py, line 2\n    def f\(:"),
        ("outer.py:problem", "problem", r"NameError.*\n.*inner.py, line 1\n    y = z"),
        ("bounds.py:problem", "problem", r"lower one first.\n.*bounds.py, line 2"),
        ("exits.py:problem", "problem", "exits when imported"),
        ("again.py:problem", "problem", r"starts a sweep when imported.*\n.*again.py, line 2"),
    ],
)
def test_bad_sources_get_one_message(tmp_path, monkeypatch, source, role, message):
    others = {
        "syntax.py": "\ndef f(:",
        "outer.py": "import inner",
        "inner.py": "y = z",
        "bounds.py": "import swarm\nproblem = swarm.Problem(sum, [(3, 1)])",
        "exits.py": "raise SystemExit(3)",
        "again.py": "from swarm.usercode.code import from_source\nfrom_source('again.py:problem', 'problem')",
    }
    problem_file(tmp_path, "cost = lambda x: 0\nclass Idle(swarm.Algorithm): pass", others)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message) as caught:
        quick(source, role)
    assert "usercode/" not in str(caught.value)
