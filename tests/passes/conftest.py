import importlib

import pytest

from swarm.passes import compiled


@pytest.fixture(scope="session")
def kernels():
    return importlib.import_module("swarm.passes.kernels")


@pytest.fixture
def switch(monkeypatch, kernels):
    """switch(True) turns the kernels on, and switch(False) off."""
    return lambda on: monkeypatch.setattr(compiled, "kernels", kernels if on else None)
