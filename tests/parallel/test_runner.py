"""Choosing a scheduler, and what every runner promises."""

import os
import subprocess
import sys
import time
from operator import add

import dask
import pytest
from dask.task_spec import DataNode, List, Task, TaskRef
from distributed import Client

from packing_dist.core.control import Control, Stopped
from packing_dist.errors import ClusterError, InputError
from packing_dist.parallel import software
from packing_dist.parallel.runner import open_runner
from packing_dist.result import Status
from tests.clusters import eventually
from tests.support import ROOT


def total(runner, x):
    nodes = [
        DataNode(("x", 0), x),
        Task(("more", 0), add, TaskRef(("x", 0)), 1),
        Task(("sum", 0), sum, List(TaskRef(("x", 0)), TaskRef(("more", 0)))),
    ]
    return runner.compute({node.key: node for node in nodes}, [("sum", 0), ("more", 0)], Control())


def spin(control):
    while True:
        control.check()
        time.sleep(0.01)


def refuse():
    raise InputError("bad row")


def idle(client):
    return not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())


@pytest.mark.parametrize("scheduler", ["sync", "threads", "address", "file"])
def test_equal_keys_in_two_graphs_are_different_tasks(scheduler, cluster):
    where = {"address": cluster.address, "file": cluster.scheduler_file}.get(scheduler, scheduler)
    with open_runner(where) as runner:
        assert [total(runner, 1), total(runner, 5)] == [[3, 2], [11, 6]]
        assert (runner.client is None) == (where == scheduler)


def test_a_client_is_used_when_given_or_current_and_stays_open(cluster):
    with Client(cluster.address) as client:
        for scheduler in (client, None):
            with open_runner(scheduler) as runner:
                assert (runner.client, runner.workers) == (client, 2)
        assert client.status == "running"
    with pytest.raises(ClusterError, match="client is closed"), open_runner(client):
        pass


def test_dask_configuration_chooses_and_the_option_overrides_it(cluster):
    with dask.config.set(scheduler="synchronous"), open_runner() as runner:
        assert runner.threads == 0
    with dask.config.set(num_workers=3), open_runner() as runner:
        assert runner.threads == 3
    with dask.config.set({"scheduler-address": cluster.address}):
        with open_runner() as runner:
            assert runner.address == cluster.address
        with open_runner("threads") as runner:
            assert runner.client is None


@pytest.mark.parametrize("setting", ["none", "variable", "file"])
def test_dask_is_imported_only_if_something_configures_it(setting, tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith("DASK_")}
    env["HOME"] = str(tmp_path)
    if setting == "variable":
        env["DASK_SCHEDULER"] = "sync"
    if setting == "file":
        (tmp_path / ".config/dask").mkdir(parents=True)
        (tmp_path / ".config/dask/dask.yaml").write_text("scheduler: sync")
    code = (
        "import sys; from packing_dist.parallel.runner import open_runner\n"
        "with open_runner(None, 2) as runner: print(runner.threads, 'dask' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=ROOT, text=True)
    assert printed.strip() == ("2 False" if setting == "none" else "0 True")


def test_a_solve_inside_a_task_stays_inside_it(cluster):
    def nested(scheduler):
        with open_runner(scheduler) as runner:
            return runner.client, total(runner, 1)

    with cluster.client() as client:
        assert client.gather(client.map(nested, [None, cluster.address])) == [(None, [3, 2])] * 2


def test_a_time_limit_ends_the_tasks_on_the_workers(cluster):
    with open_runner(cluster.address) as runner:
        control = Control(time_limit=0.5)
        graph = {("spin", i): Task(("spin", i), spin, control) for i in range(6)}
        with pytest.raises(Stopped) as stopped:
            runner.compute(graph, list(graph), control)
        assert stopped.value.status == Status.TIME_LIMIT
        eventually(lambda: idle(runner.client))


def test_an_error_in_a_task_arrives_and_ends_the_others(cluster):
    with open_runner(cluster.address) as runner:
        control = Control()
        graph = {("spin", 0): Task(("spin", 0), spin, control), ("bad", 0): Task(("bad", 0), refuse)}
        with pytest.raises(InputError, match="bad row"):
            runner.compute(graph, list(graph), control)
        eventually(lambda: idle(runner.client))


def test_an_unreachable_scheduler_is_named(closed_port):
    address = f"tcp://127.0.0.1:{closed_port}"
    with (
        dask.config.set({"packing-dist.connect-timeout": "300ms"}),
        pytest.raises(ClusterError, match=f"Cannot connect to the scheduler at {address}"),
        open_runner(address),
    ):
        pass


def test_bad_choices_are_refused(tmp_path):
    (tmp_path / "other.json").write_text("[1]")
    for scheduler, message in [
        ("thread", "Unknown scheduler 'thread'"),
        (7, "Unknown scheduler 7"),
        (tmp_path / "gone.json", "no scheduler file"),
        (tmp_path / "other.json", "names no scheduler"),
        (tmp_path, "Cannot read"),
    ]:
        with pytest.raises((InputError, ClusterError), match=message), open_runner(scheduler):
            pass


@pytest.mark.parametrize("package", ["packing_dist", "pyarrow", "numba"])
@pytest.mark.parametrize("fault", ["different", "missing"])
def test_a_worker_with_other_software_is_named(package, fault, cluster):
    def spoil():
        module = sys.modules["kept"] = __import__(package)
        module.kept_version, module.__version__ = module.__version__, "0.0.1"
        if fault == "missing":
            sys.modules[package] = None

    def mend():
        module = sys.modules[package] = sys.modules.pop("kept")
        module.__version__ = module.kept_version

    name = package.replace("_", "-")
    message = f"has {name} 0.0.1" if fault == "different" else f"cannot import {name}"
    with cluster.client() as client:
        worker = max(client.nthreads())
        client.run(spoil, workers=[worker])
        try:
            with pytest.raises(ClusterError, match=f"{worker} {message}"), open_runner(client):
                pass
        finally:
            client.run(mend, workers=[worker])


def test_a_worker_that_joins_late_is_checked_by_its_first_task(cluster, monkeypatch):
    with open_runner(cluster.address) as runner:
        ours = {**software.here(), "numba": "0.0.1"}
        monkeypatch.setattr(software, "here", lambda: ours)
        with pytest.raises(ClusterError, match="joined late has numba"):
            total(runner, 1)
