"""Batches on real schedulers and workers, attached and detached."""

import os
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from distributed import get_task_stream

from packing_dist import ClusterError, InputError, solve, solve_many
from packing_dist.batch.store import lock
from packing_dist.batch.store.folder import RunFolder
from packing_dist.core.settings import BatchSettings
from tests.batch.runs import (
    Faults,
    assert_solved,
    is_gone,
    numbered,
    results,
    status,
    stored,
    write_instances,
)
from tests.clusters import eventually, start_cluster
from tests.support import run


def test_detach_cancel_and_killed_workers(tmp_path):
    faults = Faults(tmp_path / "faults")
    inputs = write_instances(tmp_path / "in", [*numbered(30), "segfault.csv", "stall.csv"])
    out = tmp_path / "run"
    with start_cluster(tmp_path / "cluster", env=faults.env) as cluster:
        command = (inputs, "--out", out, "-p", 2, "--scheduler", cluster.address, "--retries", 0, "--detach")
        code, output = faults.run(*command)
        assert code == 0, output
        child, _ = faults.stalled()
        assert status(out)["state"] == "running"
        with pytest.raises(InputError, match="Another run"):
            solve_many(inputs, 2, out=out)
        assert run("cancel", out).returncode == 0
        assert status(out)["state"] == "cancelled"
        assert 0 < len(results(out)) < 32
        eventually(lambda: is_gone(child))

        # Now kill the Dask worker that leads the run. The other takes over, with no client connected.
        faults.log.write_text("")
        assert faults.run(*command)[0] == 0
        faults.stalled()
        with cluster.client() as client:
            leads = client.run(lambda dask_worker: dask_worker.state.long_running and os.getpid())
        (leader,) = filter(None, leads.values())
        assert leader in cluster.pids.values()
        os.kill(leader, signal.SIGKILL)
        faults.gate.unlink()
        eventually(lambda: status(out)["state"] == "finished", 120)
    rows = results(out)
    assert len(stored(out)) == 32
    assert "Segmentation fault" in rows.pop(30)["error"]
    (inputs / "segfault.csv").unlink()
    assert_solved(rows, inputs, 2)


def test_a_detached_run_goes_on_when_its_leaders_retire_or_are_terminated(tmp_path):
    faults, out = Faults(tmp_path / "faults"), tmp_path / "run"
    inputs = write_instances(tmp_path / "in", [*numbered(3), "stall.csv"])

    def leaders(dask_scheduler):
        return [each.name for each in dask_scheduler.workers.values() if each.long_running]

    with start_cluster(tmp_path / "cluster", 3, env=faults.env) as cluster, cluster.client() as client:
        solve_many(inputs, 2, out=out, scheduler=cluster.address, detach=True)
        faults.stalled()
        (first,) = client.run_on_scheduler(leaders)
        began = status(out)["updated"]
        client.retire_workers(names=[first], close_workers=True)
        (second,) = eventually(lambda: set(client.run_on_scheduler(leaders)) - {first})
        eventually(lambda: status(out)["state"] == "running" and status(out)["updated"] > began)
        os.kill(cluster.pids[second], signal.SIGTERM)
        eventually(lambda: set(client.run_on_scheduler(leaders)) - {first, second})
        faults.gate.unlink()
        eventually(lambda: status(out)["state"] == "finished", 120)
    assert len(stored(out)) == 4
    assert_solved(results(out), inputs, 2)


def test_a_detached_run_outlasts_workers_that_die_before_they_can_lead(tmp_path):
    from distributed import WorkerPlugin

    class DiesUnlessLast(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and str(key).startswith("batch-") and len(os.listdir(deaths)) < 3:
                (deaths / str(os.getpid())).touch()
                os._exit(1)

    faults, out = Faults(tmp_path / "faults"), tmp_path / "run"
    inputs = write_instances(tmp_path / "in", [*numbered(3), "stall.csv"])
    (deaths := tmp_path / "deaths").mkdir()
    with start_cluster(tmp_path / "cluster", 5, env=faults.env) as cluster, cluster.client() as client:
        solve_many(inputs, 2, out=out, scheduler=cluster.address, detach=True, retries=9)
        faults.stalled()
        client.register_plugin(DiesUnlessLast())
        leads = client.run(lambda dask_worker: dask_worker.state.long_running and os.getpid())
        os.kill(*filter(None, leads.values()), signal.SIGKILL)
        eventually(lambda: len(os.listdir(deaths)) == 3)
        faults.gate.unlink()
        eventually(lambda: status(out)["state"] == "finished", 120)
    assert_solved(results(out), inputs, 2)


def test_attached_with_a_large_instance_that_gets_its_own_graph(tmp_path, cluster):
    rng = np.random.default_rng(0)
    columns = {name: rng.integers(0, 999, 600_000) * 3 + i for i, name in enumerate("abc")}
    table = pa.table({**columns, "weight": rng.integers(1, 10**6, 600_000)})
    events = np.where(np.arange(600_000) < 100, np.arange(600_000) % 5, 5)
    with cluster.client() as client, get_task_stream(client) as stream:
        rows = solve_many(table.append_column("event", [events]), 2, group_by="event", scheduler=client)
    assert rows["status"].to_pylist() == ["optimal"] * 6
    assert rows["weight"][5].as_py() == solve(table.slice(100), 2, scheduler="sync").weight
    keys = " ".join(str(task["key"]) for task in stream.data)
    assert "solve_pack" in keys and "sieve-chunk" in keys


def test_detach_refuses_what_would_not_outlive_the_client(tmp_path, cluster):
    inputs = write_instances(tmp_path / "in", numbered(1))
    with pytest.raises(InputError, match="needs a cluster"):
        solve_many(inputs, out=tmp_path / "run", detach=True, scheduler="processes")
    with pytest.raises(ClusterError, match="does not share the run folder"):
        solve_many(inputs, out="memory://only-here", detach=True, scheduler=cluster.address)


def test_a_detached_run_on_s3_with_inputs_that_only_the_client_has(tmp_path, s3):
    inputs, out = write_instances(tmp_path / "in", numbered(4)), "s3://sets/night"
    tables = {path.name: pyarrow.csv.read_csv(path) for path in sorted(inputs.iterdir())}
    with start_cluster(tmp_path / "cluster", workers=1, env=s3) as cluster:
        assert solve_many(tables, 2, out=out, scheduler=cluster.address, detach=True) is None
        eventually(lambda: status(out)["state"] == "finished", 120)
    rows = solve_many(tables, 2, out=out, scheduler="sync").to_pylist()
    assert status(out)["reused"] == 4
    assert_solved(rows, inputs, 2)


def test_a_lease_holds_although_its_owners_clock_is_behind(tmp_path, monkeypatch):
    def skewed():
        return time.time() - 3600 * (threading.current_thread().name == "packing-dist-lease")

    monkeypatch.setattr(
        lock, "time", SimpleNamespace(time=skewed, monotonic=time.monotonic, sleep=time.sleep)
    )
    folder = RunFolder(f"memory://{tmp_path.name}", BatchSettings(renew_seconds=0.05))
    with lock.hold(folder):
        eventually(lambda: folder.read_json("lock")["renewed"] < time.time() - 3000)
        assert lock.is_held(folder)
        with pytest.raises(InputError, match="Another run"), lock.hold(folder):
            pass


def test_a_lease_refuses_while_its_owner_lives_and_not_after(tmp_path):
    brief = BatchSettings(renew_seconds=0.05, watch_seconds=1, lease_seconds=1)
    folder = RunFolder(f"memory://{tmp_path.name}", brief)
    with lock.hold(folder):
        lease = folder.read_json("lock")
        assert lock.is_held(folder)
        with pytest.raises(InputError, match="Another run"), lock.hold(folder):
            pass
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        pass
    for dead in ({"pid": gone.pid}, {"machine": "elsewhere", "renewed": lease["renewed"] - 60}):
        folder.write_json("lock", {**lease, **dead})
        assert not lock.is_held(folder)
        with lock.hold(folder):
            assert folder.read_json("lock")["owner"] != lease["owner"]
