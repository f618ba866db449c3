import pickle
import shutil
import socket

import cloudpickle

from swarm.usercode import files
from swarm.usercode.code import from_source
from tests.usercode.folders import HEADER, problem_file, python, value, worker, write


def save(code, path):
    path.write_bytes(pickle.dumps(code))
    return path


def test_a_worker_without_the_files_gets_those_that_are_needed(tmp_path, monkeypatch):
    body = """
        import subprocess, far
        HERE = Path(__file__).parent
        def cost(x):
            import helper
            open("logs/calls.txt", "a").close()
            unseen = [HERE.parent / "data" / "c.txt", HERE / "tables" / "{}.txt".format("d")]
            total = sum(int(subprocess.check_output(["cat", path])) for path in unseen)
            return total + far.N + helper.N + int((HERE / "a.txt").read_text()) + int(open("b.txt").read())
    """
    home = tmp_path / "home"
    source = problem_file(home / "code", body, {"helper.py": "N = 1", "a.txt": "20", "tables/d.txt": "300"})
    write(home, {"b.txt": "4000", "data/c.txt": "50000", "lib/far.py": "N = 600000", "logs/old.txt": ""})
    write(home, {"code/diary.txt": "a secret", "notes/other.txt": "a secret"})
    monkeypatch.chdir(home)
    monkeypatch.syspath_prepend(home / "lib")
    code = from_source(source, "problem", trial_seconds=60)
    assert value(code) == 654321
    saved = save(code, tmp_path / "code.pickle")
    assert b"a secret" not in saved.read_bytes()
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(home)
    abandoned = write(tmp_path / "temporary", {"swarm-code-killed/files/a.txt": ""})
    assert worker(saved, TMPDIR=str(abandoned)) == ["654321"]
    assert not list(abandoned.iterdir())


def test_originals_are_used_in_place_until_they_are_edited(tmp_path):
    body = """
        data = Path(__file__).with_name("n.txt")
        data.read_text()
        def cost(x):
            data.with_name("calls.log").write_text("called")
            return data.read_text()
    """
    code = from_source(problem_file(tmp_path, body, {"n.txt": "old", "calls.log": ""}), "problem", trial_seconds=0)
    script = """
        import pickle, sys, pathlib
        home = pathlib.Path(sys.argv[1])
        def task():
            code = pickle.loads((home / "code.pickle").read_bytes())
            with code.active():
                print(code.load().objective(0), (home / "calls.log").read_text())
            (home / "calls.log").write_text("idle")
            return code.load()
        assert task() is task()
        (home / "n.txt").write_text("new")
        task()
    """
    save(code, tmp_path / "code.pickle")
    assert python(script, tmp_path) == ["old called", "old called", "old idle"]
    assert pickle.loads(pickle.dumps(code)).load() is code.load()


def test_what_a_node_lacks_is_named(tmp_path, monkeypatch):
    installed = write(tmp_path / "site-packages", {"rare_solver.py": "N = 1", "rarer_solver.py": "N = 1"})
    monkeypatch.syspath_prepend(installed)
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    large = "n = len(Path(__file__).with_name('large.txt').read_text())\ncost = lambda x: n"
    bodies = ["import rare_solver\ncost = sum", "def cost(x):\n    import rarer_solver\n    return 0", large, large]
    saved = []
    for index, body in enumerate(bodies):
        source = problem_file(tmp_path / str(index), body, {"large.txt": "x" * 2000})
        saved.append(
            save(from_source(source, "problem", trial_seconds=60 * (index == 1)), tmp_path / f"{index}.pickle")
        )
    (tmp_path / "2/large.txt").unlink()
    (tmp_path / "3/model.py").unlink()
    eager, lazy, missing, present = worker(*saved)
    host = socket.gethostname()
    assert eager.startswith("SwarmError") and f"'rare_solver', which {host} lacks" in eager
    assert lazy.startswith("SwarmError") and f"'rarer_solver', which {host} lacks" in lazy
    assert f"large.txt, which is missing or different on {host} and too large" in missing
    assert present == "2000"


def test_a_scripts_functions_travel_with_their_modules_and_data(tmp_path):
    script = """
import functools, pickle, helper, guarded
from swarm.usercode.code import from_object
DATA = Path(__file__).parent / "a.txt"
helper.N = 1
@functools.cache
def read():
    return int(DATA.read_text()) + int(Path(__file__).with_name("b.txt").read_text()) + int(open("c.txt").read())
def cost(x):
    import lazy
    return read() + helper.get() + lazy.N
for function, path in zip((cost, guarded.cost), sys.argv[1:]):
    code = from_object(swarm.Problem(function, [(0, 1)] * 2), "problem", trial_seconds=60)
    Path(path).write_bytes(pickle.dumps(code))
"""
    guarded = "import threading\nlock = threading.Lock()\nN = open('d.txt').read()\n"
    guarded += "def cost(x):\n    with lock:\n        return int(N)"
    home = write(tmp_path / "home", {"code/main.py": HEADER + script, "c.txt": "4000", "d.txt": "6"})
    write(home / "code", {"helper.py": "N = 0\nget = lambda: N", "lazy.py": "N = 50000", "guarded.py": guarded})
    write(home / "code", {"a.txt": "20", "b.txt": "300"})
    saved = [tmp_path / "1.pickle", tmp_path / "2.pickle"]
    python(home / "code/main.py", *saved, cwd=home)
    shutil.rmtree(home)
    assert worker(*saved) == ["54321", "6"]


def test_an_algorithms_state_passes_between_processes(tmp_path):
    walker = """
        from __future__ import annotations
        import swarm, helper
        class Walker(swarm.Algorithm):
            pace: helper.Pace = 1
            def __init__(self):
                self.memory = helper.Memory()
            def ask(self):
                self.memory.asked += 1
    """
    helper = "Pace = int\nclass Memory:\n    asked = 0"
    home = write(tmp_path / "home", {"walker.py": walker, "helper.py": helper})
    code = from_source(f"{home}/walker.py:Walker", "algorithm", trial_seconds=0)
    here = code.load()()
    here.ask()
    save(code, tmp_path / "code.pickle")
    (tmp_path / "state").write_bytes(cloudpickle.dumps(here))
    shutil.rmtree(home)
    script = """
        import cloudpickle, pathlib, pickle, typing
        code, state = pickle.load(open("code.pickle", "rb")), pathlib.Path("state").resolve()
        assert typing.get_type_hints(code.load())["pace"] is int
        walker = pickle.loads(state.read_bytes())
        assert type(walker) is code.load()
        with code.active():
            walker.ask()
            state.write_bytes(cloudpickle.dumps(walker))
    """
    python(script, cwd=tmp_path)
    back = pickle.loads((tmp_path / "state").read_bytes())
    assert (type(back), type(back.memory), back.memory.asked) == (type(here), type(here.memory), 2)
