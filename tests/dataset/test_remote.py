import json
import threading

import pyarrow.fs
import pyarrow.parquet as pq
import pytest

from swarm.core.errors import InputError, SwarmError
from swarm.dataset import lock
from swarm.dataset.reader import saved_seeds
from swarm.dataset.results import Results, load
from swarm.dataset.store import open_store
from swarm.dataset.writer import Writer
from tests.dataset.s3 import KEY, s3_bucket
from tests.dataset.synthetic import other_writer, save, tables


@pytest.fixture(scope="module")
def bucket():
    with s3_bucket() as served:
        yield served


def test_a_sweep_is_saved_resumed_and_merged(bucket):
    uri = bucket.uri("first/try")
    assert saved_seeds(uri) == {}
    save(uri, tables([1, 2], status="failed"))
    with Writer(uri, {"arguments": [f"output={uri}"]}) as writer:
        assert writer.saved()["a"].failed.tolist() == [1, 2]
        writer.add(tables([1, 3], attempt=1))
        writer.checkpoints.write("state", b"bytes")
        assert writer.checkpoints.read(*writer.checkpoints.names()) == b"bytes"
    results = load(uri)
    assert results.runs["status"].tolist() == ["ok", "failed", "ok"]
    assert len(results.traces) == 9
    assert Results(uri).manifest["commands"][1]["arguments"] == ["output=s3://sweeps/first/try"]
    assert KEY not in repr(results)
    files, root = pyarrow.fs.FileSystem.from_uri(uri)
    assert sorted(pq.read_table(f"{root}/runs", filesystem=files)["seed"].to_pylist()) == [1, 2, 3]


def test_a_missing_bucket_is_bad_input(bucket):
    with pytest.raises(InputError, match="s3://other/out") as raised:
        save(bucket.uri("out").replace("@sweeps", "@other"))
    assert KEY not in str(raised.value)


def test_a_killed_writer_on_this_machine_is_replaced_at_once(bucket):
    uri = bucket.uri("killed")
    with other_writer(uri), pytest.raises(InputError, match="Another sweep is writing to s3://sweeps/killed"):
        save(uri)
    save(uri)
    assert open_store(uri).names(lock.LEASES) == []


def test_a_lease_from_another_machine_holds_until_it_runs_out(bucket, monkeypatch):
    store = open_store(bucket.uri("elsewhere"))
    store.write(f"{lock.LEASES}/theirs", json.dumps({"host": "another", "pid": 2**22, "started": 0}).encode())
    with pytest.raises(InputError, match="60 seconds"):
        lock.Lease(store)
    monkeypatch.setattr(lock, "LEASE_SECONDS", -1)
    lock.Lease(store).release()
    assert store.names(lock.LEASES) == []


def test_a_lease_is_renewed(bucket, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.01)
    store, renewed = open_store(bucket.uri("renewed")), threading.Event()
    lease, create = lock.Lease(store), store.create
    monkeypatch.setattr(store, "create", lambda name: (renewed.set(), create(name))[1])
    assert renewed.wait(60)
    lease.release()
    assert store.names(lock.LEASES) == []


def test_a_writer_that_lost_its_lease_stops(bucket, monkeypatch):
    uri = bucket.uri("lost")
    monkeypatch.setattr(lock, "LEASE_SECONDS", -1)
    with pytest.raises(SwarmError, match="took over"), Writer(uri, {}) as sleeper:
        lock.Lease(open_store(uri)).release()
        sleeper.add(tables([1]))
    assert saved_seeds(uri) == {}
