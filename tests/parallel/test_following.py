"""What `Runner.follow` promises on every scheduler."""

import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from packing_dist.core.control import Control, Stopped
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
