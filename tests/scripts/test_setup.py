"""Which Python scripts/setup picks. Stand-ins claim a version, and stop where the installation would begin."""

import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
SUPPORTED = SpecifierSet(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"])


@pytest.fixture
def clone(tmp_path):
    for folder in ("scripts", "bin"):
        (tmp_path / folder).mkdir()
    for name in ("scripts/setup", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / name)
    for tool in ("bash", "cmp", "dirname", "rm"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    return tmp_path


def add_python(path, minor):
    claim = f"import sys; sys.version_info = (3, {minor}, 0)"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f'#!/bin/sh\n[ "$1" = -c ] && exec {shlex.quote(sys.executable)} -S -c "{claim}; $2"\n'
        f'echo "3.{minor} $*"; exit 1\n'
    )
    path.chmod(0o755)


def set_up(clone, **variables):
    environment = {"PATH": str(clone / "bin"), **variables}
    return subprocess.run([clone / "scripts/setup"], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("minor", range(10, 17))
@pytest.mark.parametrize("name", ["python3", "python3.{}"])
def test_it_takes_just_the_versions_that_the_package_supports(clone, name, minor):
    add_python(clone / "bin" / name.format(minor), minor)
    done = set_up(clone)
    if f"3.{minor}.0" in SUPPORTED:
        assert done.stdout == f"3.{minor} -m venv .venv\n"
    else:
        assert (done.returncode, done.stdout) == (2, "")
        assert "set PYTHON" in done.stderr


def test_a_default_that_is_too_new_is_passed_over(clone):
    add_python(clone / "bin/python3", 99)
    add_python(clone / "bin/python3.12", 12)
    assert set_up(clone).stdout == "3.12 -m venv .venv\n"


def test_a_named_python_comes_first_and_may_have_spaces_in_its_path(clone):
    add_python(clone / "bin/python3", 12)
    add_python(clone / "my tools/python", 13)
    assert set_up(clone, PYTHON=str(clone / "my tools/python")).stdout == "3.13 -m venv .venv\n"


def test_an_environment_of_another_python_is_named_and_kept(clone):
    add_python(clone / ".venv/bin/python", 99)
    done = set_up(clone)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Delete .venv" in done.stderr
    assert (clone / ".venv/bin/python").exists()
