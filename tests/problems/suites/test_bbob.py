import sys

import ioh
import numpy as np
import pytest

from swarm.core.errors import InputError
from tests.problems.presets import build, sample


@pytest.mark.parametrize("function", range(1, 25))
def test_each_function_is_iohs_and_reaches_its_optimum(function):
    problem = build("bbob", function=function, dimension=10, instance=3)
    theirs = ioh.get_problem(fid=function, instance=3, dimension=10)
    x = sample(problem, 10)  # square, so that a missing transpose shows
    expected = [theirs(point.tolist()) for point in x.T]
    assert problem.measure(x).value.tolist() == expected
    assert problem.measure(x[:, :1]).value.tolist() == expected[:1]
    assert problem.measure(np.array(problem.optimum_x).T).value[0] == pytest.approx(problem.optimum, abs=1e-9)


def test_the_first_sphere_has_its_published_optimum():
    assert build("bbob").optimum == 79.48


def test_without_ioh_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(InputError, match="extra `bbob`"):
        build("bbob", instance=999)
