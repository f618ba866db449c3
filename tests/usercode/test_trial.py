import signal
import subprocess
import sys
import time

import psutil
import pytest

import swarm
from swarm.core.errors import InputError, ReturnError
from swarm.usercode.code import from_object, from_source
from tests.usercode.folders import HEADER, problem_file, write
from tests.waiting import wait_until

HANG = """
    import re, subprocess
    def cost(x):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
        Path(__file__).with_name("pids").write_text(f"{os.getppid()} {os.getpid()} {child.pid}")
        re.match("(a+)+b", "a" * 60)  # never lets another thread run
"""


def ended(folder):
    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_until(lambda: all(gone(int(pid)) for pid in (folder / "pids").read_text().split()), seconds=30)


def test_a_wrong_return_is_refused_at_its_function_despite_prints(tmp_path, capfd):
    source = problem_file(tmp_path, "print('[')\ndef cost(x):\n    os.write(1, b'{'), os.write(2, b'{')")
    with pytest.raises(ReturnError, match=r"returned None.*\n.*model.py, line 5\n    def cost\(x\):"):
        from_source(source, "problem", trial_seconds=60)
    assert capfd.readouterr() == ("", "")


def test_a_vectorized_function_along_the_wrong_axis_is_refused():
    problem = swarm.Problem(lambda x: x.sum(axis=1), [(0, 1)] * 2, vectorized=True)
    with pytest.raises(ReturnError, match=r"shape \(2,\).*expected an array of shape \(3,\)"):
        from_object(problem, "problem", trial_seconds=60)


@pytest.mark.parametrize(("body", "message"), [("os._exit(0)", "ends its process"), ("1 / 0", "model.py, line 4")])
def test_code_that_cannot_load_never_runs_in_the_driver(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        from_source(problem_file(tmp_path, body), "problem", trial_seconds=60)


@pytest.mark.parametrize("result", ["1 / 0", "np.nan", "os._exit(1)"])
def test_failures_pass(tmp_path, result):
    code = from_source(problem_file(tmp_path, f"cost = lambda x: {result}"), "problem", trial_seconds=60)
    assert code.seconds_per_evaluation >= 0


def test_a_costly_objective_is_timed_once_on_the_grid(tmp_path):
    def cost(x):
        with open(tmp_path / "calls", "a") as log:
            print(x[0], x[1], file=log)
        time.sleep(0.1)
        return 0

    code = from_object(swarm.Problem(cost, [(2.5, 3.5), (7, 7)], steps=[1, None]), "problem", trial_seconds=60)
    assert (tmp_path / "calls").read_text() == "3.0 7.0\n"
    assert code.seconds_per_evaluation >= 0.1


def test_a_hang_passes_and_leaves_no_process(tmp_path):
    source = problem_file(tmp_path, HANG)
    for timeout in (1.5, 5, 20):  # a busy machine may need more to get as far as the objective
        code = from_source(source, "problem", trial_seconds=timeout)
        if (tmp_path / "pids").exists():
            break
    assert code.seconds_per_evaluation > 0
    assert ended(tmp_path)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_the_trial_ends_with_its_driver(tmp_path, ending):
    script = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += "from swarm.usercode.code import from_source; from_source(sys.argv[1], 'problem', (), 100)"
    driver = subprocess.Popen([sys.executable, "-c", script, problem_file(tmp_path, HANG)], stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: (tmp_path / "pids").exists() and (tmp_path / "pids").read_text(), seconds=30)
    finally:
        driver.send_signal(ending)
    driver.wait(30)
    assert ended(tmp_path)


def test_an_algorithm_is_refused_only_for_what_ask_returns(tmp_path):
    classes = """
class Forgetful(swarm.Algorithm):
    def ask(self):
        pass
class ForSeven(swarm.Algorithm):
    def ask(self):
        return np.zeros((5, 7))
"""
    write(tmp_path, {"mine.py": HEADER + classes})
    assert from_source(f"{tmp_path}/mine.py:ForSeven", "algorithm", trial_seconds=60).name == "ForSeven"
    with pytest.raises(ReturnError, match=r"Forgetful.ask returned None.*\n.*mine.py, line 6"):
        from_source(f"{tmp_path}/mine.py:Forgetful", "algorithm", trial_seconds=60)
