import dataclasses
import functools
import pickle
import shutil
import threading

import numpy as np
import pandas
import pytest

import swarm
from swarm.core.errors import InputError
from swarm.usercode.code import from_object
from tests.usercode.folders import HEADER, python, worker, write


def code_of(objective, bounds=((0, 1), (0, 1)), trial_seconds=0, **fields):
    return from_object(swarm.Problem(objective, bounds, **fields), "problem", trial_seconds=trial_seconds)


def cell(text, **variables):
    """What a notebook would make of some cells."""
    namespace = {"__name__": "__main__", **variables}
    for index, part in enumerate(text.split("# cell\n")):
        exec(compile(part, f"<cell {index}>", "exec"), namespace)
    return namespace["cost"]


@dataclasses.dataclass
class Scaled:
    factor: object

    def __call__(self, x):
        return self.factor + x.sum()


MAKERS = {
    "closure": lambda a: lambda x: a * x,
    "default": lambda a: lambda x, a=a: a * x,
    "keyword": lambda a: lambda x, *, a=a: a * x,
    "partial": lambda a: functools.partial(np.multiply, a),
    "instance": Scaled,
    "method": lambda a: Scaled(a).__call__,
    "array": lambda a: Scaled(np.where(np.arange(5000) == 2500, a, 0)),
    "table": lambda a: Scaled(pandas.DataFrame({"a": [a], "b": ["c"]})),
    "generator": lambda a: Scaled(np.random.default_rng(a)),
    "ufunc": lambda a: Scaled([np.sin, np.cos][a - 1]),
    "vectorize": lambda a: np.vectorize(lambda x: a * x),
    "constant": lambda a: cell(f"cost = lambda x: {a} * x"),
    "operator": lambda a: cell(f"cost = lambda x: x {'+-'[a - 1]} 1"),
    "global": lambda a: cell("cost = lambda x: [a * y for y in x]", a=a),
    "callee": lambda a: cell(f"def inner(x): return {a} + cost(x)\ndef cost(x): return inner(x)"),
    "cached": lambda a: cell(f"import functools\ninner = functools.cache(lambda: {a})\ncost = lambda x: inner()"),
    "class": lambda a: cell(f"class A:\n  n = property(lambda self: {a})\nclass B(A): pass\ncost = lambda x: B().n"),
    "read list": lambda a: cell("cost = lambda x: log.append(x) or log[0]", log=[a]),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_the_fingerprint_follows_what_the_objective_is_made_of(make):
    first, again, other = (code_of(make(a)).fingerprint for a in (1, 1, 2))
    assert first == again != other


def test_the_problems_fields_count():
    variants = [{}, {"bounds": [(0, 2), (0, 1)]}, {"maximize": True}, {"steps": [1, None]}, {"inequalities": np.sin}]
    assert len({code_of(np.sum, **fields).fingerprint for fields in variants}) == len(variants)


def test_cells_lines_and_a_log_of_calls_do_not_count():
    together = cell("import numpy as np\ndef cost(x):\n  log.append(x)\n  return np.sum(x) if x else 0", log=[])
    apart = cell(
        "import numpy as np\n# cell\n\n\ndef cost(x):\n  log.append(x)\n\n  return np.sum(x) if x else 0", log=[1]
    )
    assert code_of(together).fingerprint == code_of(apart).fingerprint


def test_fresh_processes_agree_wherever_the_script_lies(tmp_path):
    script = """
import enum, dataclasses, helper
from swarm.usercode.code import from_object
DATA, NAMES = Path(__file__).parent / "a.txt", {"ab", "cd", "ef", "gh"}
TABLE = {"a": np.array(["c", None]), "random": np.random.mtrand._rand}
Mode = enum.Enum("Mode", "fast slow")
@dataclasses.dataclass
class Model:
    mode: Mode
    def cost(self, x):
        import lazy
        return len(NAMES) + ("x" in {"p", "q", "r"}) + helper.N + len(f"{DATA}{__file__}") + len(TABLE)
class Climber(swarm.Algorithm):
    def ask(self):
        return super().ask()
problem = swarm.Problem(Model(Mode.fast).cost, [(0, 1)])
for _ in range(2):
    print(from_object(problem, "problem", [DATA], 0).fingerprint, from_object(Climber, "algorithm", (), 0).fingerprint)
    DATA.with_name("lazy.py").write_text("N = 2")
"""
    one = write(tmp_path / "one", {"main.py": HEADER + script, "a.txt": "", "helper.py": "N = 1", "lazy.py": "N = 1"})
    two = write(shutil.copytree(one, tmp_path / "deep/two"), {"main.py": HEADER + "\n\n" + script})
    lines = python(one / "main.py", cwd=one, PYTHONHASHSEED="1")
    assert lines == python(two / "main.py", PYTHONHASHSEED="2")
    assert lines[0].split()[0] != lines[1].split()[0]
    assert lines[0].split()[1] == lines[1].split()[1]


def test_objects_of_a_test_module_reach_a_worker(tmp_path):
    (tmp_path / "code").write_bytes(pickle.dumps(code_of(Scaled(3.0), trial_seconds=60)))
    assert worker(tmp_path / "code") == ["3.0"]


def test_what_cannot_be_pickled_works_until_it_must_be_sent():
    lock = threading.Lock()
    problem = swarm.Problem(lambda x: lock.locked(), [(0, 1)])
    code = from_object(problem, "problem")
    with code.active():
        assert code.load() is problem
    with pytest.raises(InputError, match=r"(?s)cannot be sent to workers.*lock.*cluster=none"):
        pickle.dumps(code)


def test_names():
    codes = [code_of(np.sum, name="mine"), code_of(functools.partial(cell)), code_of(Scaled(1)), code_of(lambda x: 0)]
    assert [code.name for code in codes] == ["mine", "cell", "Scaled", "custom"]
