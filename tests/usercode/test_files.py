import shutil

import pytest

from swarm.core.errors import InputError
from swarm.usercode.code import from_source
from swarm.usercode.files import MAX_BYTES
from tests.usercode.folders import problem_file, write

BODY = """
    import importlib, eager
    HERE = Path(__file__).parent
    table = np.loadtxt(HERE / "table.csv")
    def cost(x):
        from tools import lazy
        importlib.import_module("dyn" + "amic")
        with open(HERE / "calls.log", "a") as log:
            log.write("call")
        with open(HERE / "count.txt", "r+") as count:
            count.write(count.read() + "1")
        with open(HERE / "mapped.txt", "r+") as mapped:
            mapped.read()
        return len((HERE / "a/late.txt").read_text() + (HERE / "b/late.txt").read_text())
"""
COUNTED = {
    **dict.fromkeys(["eager.py", "tools/__init__.py", "deep.py", "dynamic.py"], "N = 1\n"),
    "tools/lazy.py": "def never_called():\n    import deep\n",
    "table.csv": "1\n2\n",
    "a/late.txt": "3\n",
    "b/late.txt": "4\n",
    "mapped.txt": "5\n",
    "given/x.bin": "6\n",
}
IGNORED = {"calls.log": "", "count.txt": "", "notes.txt": "", "unused.py": ""}


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tried")
    return folder, from_source(problem_file(folder, BODY, COUNTED | IGNORED), "problem", ["given"], trial_seconds=60)


def replayed(tried, copy):
    files = [file.replace(str(tried[0]), str(copy)) for file in tried[1].files]
    return from_source(f"{copy}/model.py:problem", "problem", files, trial_seconds=0).fingerprint


def test_the_data_files_are_those_declared_or_only_read(tried):
    folder, code = tried
    names = ["a/late.txt", "b/late.txt", "dynamic.py", "given/x.bin", "mapped.txt", "table.csv"]
    assert code.files == tuple(str(folder / name) for name in names)


@pytest.mark.parametrize("name", [*COUNTED, "model.py", *IGNORED])
def test_an_edit_changes_the_fingerprint_only_if_the_file_counts(tried, tmp_path, name):
    copy = shutil.copytree(tried[0], tmp_path / "copy")
    with open(copy / name, "a") as file:
        file.write("7\n")
    assert (replayed(tried, copy) == tried[1].fingerprint) == (name in IGNORED)


def test_two_files_of_one_name_cannot_change_places(tried, tmp_path):
    copy = write(shutil.copytree(tried[0], tmp_path / "copy"), {"a/late.txt": "4\n", "b/late.txt": "3\n"})
    assert replayed(tried, copy) != tried[1].fingerprint


def test_moving_the_folder_and_changing_line_ends_change_nothing(tried, tmp_path, monkeypatch):
    copy = shutil.copytree(tried[0], tmp_path / "deeper" / "copy")
    for name in [*COUNTED, "model.py"]:
        (copy / name).write_bytes((copy / name).read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.chdir(copy)
    assert from_source("model.py:problem", "problem", ["given"], trial_seconds=60).fingerprint == tried[1].fingerprint


def test_a_counter_that_is_read_on_loading_does_not_spoil_a_replay(tmp_path):
    body = """
        counter = Path(__file__).with_name("count.txt")
        count = int(counter.read_text())
        cost = lambda x: counter.write_text(str(count + 1))
    """
    source = problem_file(tmp_path, body, {"count.txt": "0"})
    code = from_source(source, "problem", trial_seconds=60)
    write(tmp_path, {"count.txt": "9"})
    assert from_source(source, "problem", code.files, 0, replay=True).fingerprint == code.fingerprint


def test_without_a_trial_what_is_read_on_loading_counts(tmp_path):
    source = problem_file(tmp_path, "Path(__file__).with_name('n.txt').read_text()\ncost = sum", {"n.txt": "1"})
    assert from_source(source, "problem", trial_seconds=0).files == (str(tmp_path / "n.txt"),)


def test_declared_files_must_exist_and_fit(tmp_path):
    source = problem_file(tmp_path, "cost = sum")
    with pytest.raises(InputError, match=r"problem\.files names 'big\.bin', but there is no"):
        from_source(source, "problem", ["big.bin"])
    with open(tmp_path / "big.bin", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match=r"limit is 100 MiB.*big\.bin"):
        from_source(source, "problem", ["big.bin"])
