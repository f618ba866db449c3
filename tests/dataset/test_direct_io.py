import errno
import os

import numpy as np
import pytest

from swarm.dataset.direct_io import MIN_BYTES
from swarm.dataset.store import STAGING, open_store


@pytest.fixture
def store(tmp_path):
    (tmp_path / STAGING).mkdir()
    return open_store(tmp_path)


def test_files_of_any_size_are_written_exactly(store, tmp_path):
    for size in (5 * MIN_BYTES + 1, 4 * MIN_BYTES, MIN_BYTES + 4095, MIN_BYTES, MIN_BYTES - 1, 0):
        store.write("file", data := np.random.default_rng(size).bytes(size))
        assert (tmp_path / "file").read_bytes() == data
    assert not store.names(STAGING)


@pytest.mark.skipif(not hasattr(os, "O_DIRECT"), reason="this system has no direct writes")
def test_a_file_system_without_direct_writes_gets_an_ordinary_one(store, tmp_path, monkeypatch):
    def refusing(path, flags, *mode, real=os.open):
        if flags & os.O_DIRECT:
            refused.append(path)
            raise OSError(errno.EINVAL, "Invalid argument")
        return real(path, flags, *mode)

    refused, data = [], np.random.default_rng(0).bytes(MIN_BYTES + 1)
    monkeypatch.setattr(os, "open", refusing)
    store.write("file", data)
    assert refused and (tmp_path / "file").read_bytes() == data


def test_a_write_that_is_cut_short_is_an_error_and_leaves_no_file(store):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3 * MIN_BYTES, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            store.write("file", bytes(4 * MIN_BYTES))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert store.names("") == [STAGING] and not store.names(STAGING)
