import importlib

import pytest

from swarm.core.kernels import loading


@pytest.fixture(scope="session")
def kernels():
    return importlib.import_module("swarm.core.kernels.compiled")


@pytest.fixture
def switch(monkeypatch, kernels):
    """switch(True) turns the kernels on, and switch(False) off."""
    return lambda on: monkeypatch.setattr(loading, "kernels", kernels if on else None)
