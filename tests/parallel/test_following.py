"""What `Runner.follow` promises on every scheduler."""

import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from dask.task_spec import Task, TaskRef

from packing_dist.core.control import Control, Stopped
from packing_dist.parallel.bundles import bundled
from packing_dist.parallel.graphs.each import run_each
from packing_dist.parallel.runner import LocalRunner, open_runner
from packing_dist.parallel.tasks import Tasks
from tests.clusters import eventually


@pytest.fixture(params=["sync", "threads", "cluster"])
def runner(request):
    with ExitStack() as stack:
        where = request.param
        if where == "cluster":
            where = stack.enter_context(request.getfixturevalue("cluster").client())
        yield stack.enter_context(open_runner(where, 2 if where == "threads" else None))


def test_values_come_in_the_order_of_the_keys(runner):
    tasks, seen = Tasks(), []
    wanted = [tasks.add("nap", lambda k=k: time.sleep(0.05 * (k == 0)) or k) for k in range(5)]
    tasks.follow(runner, wanted, Control(), seen.append)
    assert seen == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("count", [1, 2, 41])
def test_jobs_that_share_tasks_still_answer_in_their_order(runner, count):
    assert run_each(runner, Control(), "job", [lambda _, k=k: k for k in range(count)]) == list(range(count))


def test_earlier_tasks_start_first():
    tasks, started = Tasks(), []
    first = [tasks.add(name, started.append, name) for name in "zab"]
    then = tasks.add("y", lambda _: started.append("y"), first[0])
    tasks.follow(LocalRunner(), [tasks.add("c", started.append, "c"), then, *first], Control(), bool)
    assert started == list("zabyc")


def test_withdrawn_tasks_stop_and_the_solve_goes_on(runner, tmp_path):
    def endless(control, folder):
        Path(folder, "started").touch()
        try:
            while True:
                control.check()
                time.sleep(0.01)
        finally:
            Path(folder, "stopped").touch()

    def enough(_):
        return runner.workers == 1 or eventually((tmp_path / "started").exists)

    tasks, whole = Tasks(), Control()
    branch = whole.branch()
    wanted = [tasks.add("quick", int), tasks.add("endless", endless, branch, str(tmp_path))]
    tasks.follow(runner, wanted, branch, enough)
    if runner.workers == 1:
        assert not (tmp_path / "started").exists()
    else:
        eventually((tmp_path / "stopped").exists)
    whole.check()


def test_a_branch_stops_with_its_trunk():
    whole = Control()
    twig = whole.branch().branch()
    twig.check()
    whole.cancel()
    with pytest.raises(Stopped):
        twig.check()


@pytest.mark.parametrize("most", [1, 2, 3, 50])
def test_bundles_compute_the_same_values_in_fewer_tasks(most):
    graph = {("leaf", k): Task(("leaf", k), pow, k, 2) for k in range(12)}
    for k in range(4):
        graph["sum", k] = Task(("sum", k), max, *(TaskRef(("leaf", 3 * k + j)) for j in range(3)))
    graph["sum", 4] = Task(("sum", 4), abs, TaskRef(("leaf", 0)))
    graph["end", 0] = Task(("end", 0), lambda *sums: sums, *(TaskRef(("sum", k)) for k in range(4)))
    wanted = [("end", 0), ("sum", 4)]
    tasks, places = bundled(graph, wanted, most)
    values = LocalRunner().compute(tasks, wanted, Control())
    assert values == [{("end", 0): (4, 25, 64, 121)}, {("sum", 4): 0}]
    assert sum(key[0] == "leaf" for key in tasks) == min(most, 12)
    assert set(places.values()) == (set(range(most)) if most in (2, 3) else set())
