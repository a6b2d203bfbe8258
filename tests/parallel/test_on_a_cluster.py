"""Whole solves on real `dask scheduler` and `dask worker` processes, and what happens when these fail."""

import json
import logging
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import dask
import dask.dataframe as dd
import fsspec
import pyarrow.parquet as pq
import pytest
from dask.task_spec import Task
from distributed import Client

import packing_dist
from packing_dist import ClusterError, InputError, Status
from packing_dist.core.control import Control
from packing_dist.core.settings import Settings
from packing_dist.core.settings.scan import ScanSettings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.generate import Recipe, write
from packing_dist.parallel.cluster import ClusterRunner
from tests.clusters import eventually, start_cluster
from tests.support import COMMAND, ROOT, run

RECIPE = Recipe("hubs", sets=20_000, elements=60, text=True)
SMALL_PIECES = Settings(scan=ScanSettings(small_rows=0, piece_rows=2000, piece_bytes=100_000))
solve = partial(packing_dist.solve, _settings=SMALL_PIECES)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    pq.write_table(RECIPE.table(), folder / "one.parquet", row_group_size=1000)
    write(RECIPE, folder / "one.csv")
    write(RECIPE, folder / "parts", parts=5, format="csv")
    return folder


@pytest.fixture(scope="module")
def expected():
    return solve(RECIPE.table(), 4, scheduler="threads").sets


def tasks_of(client):
    """How many tasks the scheduler knows, and how many threads of the workers are busy."""
    known = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    return known + sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())


def done_by(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("method", ["auto", "wsp", "wdm", "dm"])
def test_every_method_chooses_the_same_sets_as_on_threads(method, cluster, tmp_path):
    # With many ties, equal weights do not imply equal sets.
    table = Recipe("uniform", sets=5000, elements=12, max_weight=3).table()
    path = tmp_path / "ties.parquet"
    pq.write_table(table.drop_columns("weight") if method == "dm" else table, path, row_group_size=1000)
    with cluster.client() as client:
        before = done_by(client)
        there, here = (solve(path, 3, method=method, scheduler=where) for where in (client, "threads"))
        assert done_by(client) > before
    assert there.status == Status.OPTIMAL and there.sets == here.sets
    assert there.stats["proved_by"] == here.stats["proved_by"]


def test_a_long_search_is_split_among_the_workers_and_chooses_the_same_sets(cluster):
    early = Settings(search=SearchSettings(tree_serial_work=3_000_000, tree_work_per_task=3_000_000))
    table = Recipe("additive", sets=100_000, elements=200, seed=2).table()
    with cluster.client() as client:
        counts = partial(client.run, lambda dask_worker: dask_worker.state.executed_count)
        before = counts()
        there, here = (solve(table, 20, scheduler=where, _settings=early) for where in (client, "sync"))
        assert all(count > before[worker] for worker, count in counts().items())
    assert there.status == Status.OPTIMAL
    assert (there.sets, there.stats["nodes"]) == (here.sets, here.stats["nodes"])


def test_workers_read_the_files_that_they_see_and_are_sent_the_others(files, expected, cluster, caplog):
    fsspec.filesystem("memory").put(str(files), "/unseen", recursive=True)
    caplog.set_level(logging.INFO, "packing_dist")
    for name in ("one.parquet", "one.csv", "parts"):
        kernels = set()
        for source, sent in [(files / name, False), (f"memory://unseen/{name}", True)]:
            caplog.clear()
            result = solve(source, 4, forbid=[0], scheduler=cluster.address)
            assert (result.sets, result.stats["sets_in"]) == (expected, len(RECIPE))
            assert ("sent in pieces" in caplog.text) == sent
            kernels.add(result.stats["sets_after_kernel"])
        assert len(kernels) == 1


def test_a_bad_line_in_a_file_that_is_sent_is_named(files, cluster):
    fsspec.filesystem("memory").pipe("/bad.csv", (files / "one.csv").read_bytes() + b"a,b,a,1\n")
    with pytest.raises(InputError, match=r"bad\.csv, line 20002: "):
        solve("memory://bad.csv", 4, scheduler=cluster.address)


def test_a_frame_is_sifted_where_it_lies(expected, cluster):
    with Client(cluster.address) as client:
        frame = dd.from_pandas(RECIPE.table().to_pandas(), npartitions=4).persist()
        assert solve(frame, 4, forbid=[0]).sets == expected
        del frame
        eventually(lambda: not tasks_of(client))


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    """Arguments that keep workers busy for minutes."""
    path = tmp_path_factory.mktemp("long") / "dense.csv"
    write(Recipe("assignment", elements=14), path)
    return ["solve", str(path), "-p", "12", "--method", "wdm", "--json"]


@pytest.mark.parametrize("ending", ["time_limit", "interrupted"])
def test_a_solve_that_is_cut_short_leaves_no_task(ending, long_job, cluster):
    command = [*COMMAND, *long_job, "--scheduler", str(cluster.scheduler_file)]
    command += ["--time-limit", "1.5"] * (ending == "time_limit")
    with cluster.client() as client:
        before = done_by(client)
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                if ending == "interrupted":
                    eventually(lambda: done_by(client) > before + 10 and tasks_of(client))
                    process.send_signal(signal.SIGINT)
                printed, notices = process.communicate(timeout=120)
            finally:
                process.kill()
        assert json.loads(printed)["status"] == ending
        assert "Dashboard: http://127.0.0.1:" in notices and "Traceback" not in notices
        eventually(lambda: not tasks_of(client), 10)


@pytest.fixture
def bucket(files, s3):
    """The files in S3, and the environment that leads there."""
    fsspec.filesystem("s3").put(f"{files}/", "sets/all/", recursive=True)
    return s3


def test_object_storage_is_read_in_pieces(bucket, expected):
    for name in ("one.parquet", "one.csv", "parts", "parts/", "parts/*.csv"):
        assert solve(f"s3://sets/all/{name}", 4, scheduler="threads").sets == expected
    with pytest.raises(InputError, match="no such file"):
        solve("s3://sets/all/none.parquet", 4)


@contextmanager
def held_up(client, victim, work):
    """Start `work`, and go on once a worker is in the middle of a piece. It stays there."""

    def stall(dask_worker):
        from packing_dist.loading import waves

        def for_ever(*arguments):
            dask_worker.stalled = True
            time.sleep(600)

        waves.sift = for_ever

    address = next(
        a for a, name in client.run(lambda dask_worker: dask_worker.name).items() if name == victim
    )
    client.run(stall, workers=[address])
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(work)
        stalled = lambda dask_worker: hasattr(dask_worker, "stalled")  # noqa: E731
        eventually(lambda: outcome.done() or client.run(stalled)[address])
        assert not outcome.done()
        yield outcome


def test_a_cluster_with_tls_from_its_start_to_its_end(files, bucket, expected, tmp_path):
    """One cluster for all that harms it, because each start takes seconds."""
    for name in ("ours", "theirs"):
        subprocess.run([ROOT / "cluster/certificates.sh", tmp_path / name], check=True, capture_output=True)
    path, short = files / "one.parquet", {"packing-dist.connect-timeout": "500ms"}

    def settings(name):
        return dask.config.set({"distributed.comm.tls": tls(tmp_path / name)})

    with start_cluster(tmp_path / "cluster", tls=tmp_path / "ours", env=bucket) as cluster:

        def job():
            return solve(path, 4, scheduler=cluster.address)

        with dask.config.set(short):
            with pytest.raises(ClusterError, match="TLS needs a certificate"):
                job()
            with settings("theirs"), pytest.raises(ClusterError, match="Cannot connect"):
                job()
            with pytest.raises(ClusterError, match="expects tls://"):
                solve(path, 4, scheduler=cluster.address.replace("tls", "tcp"))
        environment = {**os.environ, "DASK_CONFIG": str(tmp_path / "ours" / "dask.yaml")}
        done = run(
            "solve", "s3://sets/all/parts", "-p", 4, "--json", "--scheduler", cluster.address, env=environment
        )
        assert [chosen["row"] for chosen in json.loads(done.stdout)["sets"]] == [s.row for s in expected]
        assert "sent in pieces" not in done.stderr

        with settings("ours"), cluster.client() as client:
            with held_up(client, "worker-0", job) as outcome:
                os.kill(cluster.pids["worker-0"], signal.SIGKILL)
                assert outcome.result(120).sets == expected
            with held_up(client, "worker-1", job) as outcome:
                os.kill(cluster.pids["scheduler"], signal.SIGKILL)
                with pytest.raises(ClusterError, match="Lost the scheduler"):
                    outcome.result(120)
            os.kill(cluster.pids["worker-1"], signal.SIGKILL)


def tls(folder):
    client = {"cert": str(folder / "client.pem"), "key": str(folder / "client.key")}
    return {**dask.config.get("distributed.comm.tls"), "ca-file": str(folder / "ca.pem"), "client": client}


def test_a_scheduler_without_workers_is_named(tmp_path):
    with (
        start_cluster(tmp_path, workers=0) as cluster,
        dask.config.set({"packing-dist.worker-timeout": "200ms"}),
        pytest.raises(ClusterError, match="has no workers"),
    ):
        solve([(1, 2)], 1, scheduler=cluster.address)


def test_processes_choose_the_same_sets(files, expected):
    assert solve(files / "one.parquet", 4, scheduler="processes", workers=1).sets == expected


def test_a_workers_memory_limit_is_seen_and_paused_workers_are_not_waited_for_for_ever(tmp_path, caplog):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    def free():
        from packing_dist.core.machine import free_memory

        return free_memory()

    def limit(dask_worker):
        dask_worker.memory_manager.memory_limit = 10**9

    with start_cluster(tmp_path, workers=1) as cluster, cluster.client() as client:
        runner, graph = ClusterRunner(client), {"free": Task("free", free)}
        client.run(limit)
        assert 0 < runner.compute(graph, ["free"], Control())[0] < 10**9
        client.run(pause)
        eventually(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.running)))
        with (
            dask.config.set({"packing-dist.lost-timeout": "3s"}),
            pytest.raises(ClusterError, match="paused"),
        ):
            runner.compute(graph, ["free"], Control())
    assert "paused for lack of memory" in caplog.text
