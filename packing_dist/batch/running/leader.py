"""The Dask task that leads a detached run, and outlasts the workers that it runs on.

When a worker dies or retires, Dask starts the task again on another, and it resumes like any other run. Dask
cannot stop the thread of the old copy, though. So that copy watches its worker and steps down by itself, and
the new copy waits for the folder's lock.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from distributed import Reschedule, get_client, get_worker, secede

from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.running.launch import BatchRun, HandOver
from packing_dist.batch.store import lock
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.status import read_tally, stored_tally
from packing_dist.errors import ClusterError
from packing_dist.parallel.cluster import ClusterRunner

#: A run that starts so often without saving a row is itself the cause, perhaps by exhausting memory.
_MOST_IDLE_STARTS = 8
#: This many workers in a row may die before the task gets far enough on one to count a start.
_MOST_FALSE_STARTS = 100
_WAITING = "It waits for a worker to go on with it. If the cluster is gone, run the same command again."


class Leader:
    """The task. It is an object so that Dask does not search thousands of inputs for task keys."""

    def __init__(self, job: Job, inputs: Sequence[Input], run: str) -> None:
        self.job, self.inputs, self.run = job, inputs, run

    def __call__(self) -> None:
        folder = RunFolder(str(self.job.out), self.job.read.settings.batch)
        secede()  # Leading takes little time, so the worker may run other tasks meanwhile.
        try:
            self._take_turn(folder)
        except Exception as error:
            if isinstance(error, HandOver) or _is_leaving():
                raise Reschedule from None
            raise

    def _take_turn(self, folder: RunFolder) -> None:
        """Lead once the previous leader lets go of the lock, unless the run has ended meanwhile."""
        with ExitStack() as stack:
            check_lock = None
            while (tally := stored_tally(folder)).run == self.run and tally.state in ("queued", "running"):
                if check_lock is not None:
                    return self._lead(folder, check_lock)
                _check_worker()
                with suppress(lock.Busy):
                    check_lock = stack.enter_context(lock.hold(folder))

    def _lead(self, folder: RunFolder, check_lock: Callable[[], None]) -> None:
        tally = read_tally(folder)
        tally.state, tally.message = "running", None
        tally.save(folder)
        run, idle_starts = BatchRun(self.job, folder, tally, check_lock, check_host=_check_worker), 0
        with run.recorded():
            try:
                client = get_client()
                idle_starts = _count_start(client, tally.done)
                if idle_starts > _MOST_IDLE_STARTS:
                    raise ClusterError(
                        f"{_MOST_IDLE_STARTS} workers in a row were lost while they led the run, and saved "
                        "no row. Give workers more memory or a longer life."
                    )
                run.execute(self.inputs, ClusterRunner(client))
            except Exception as error:
                # A closing worker causes errors of any type, and a failing cluster may recover.
                if _is_leaving() or (isinstance(error, ClusterError) and idle_starts < _MOST_IDLE_STARTS):
                    raise HandOver(_WAITING) from error
                raise


def _is_leaving() -> bool:
    try:
        return get_worker().status.name not in ("running", "paused")
    except ValueError:  # Dask finds only workers that have not closed.
        return True


def _check_worker() -> None:
    if _is_leaving():
        raise HandOver(_WAITING)


def _count_start(client: Any, done: int) -> int:
    """How often the task has started with `done` rows saved.

    Dask gives a task up once four workers have died under it, which can happen by chance in a long run. So
    Dask's count of deaths is set far below zero. This count replaces it, and restarts when rows are saved.
    """
    key = get_worker().get_current_task()
    before, starts = client.get_metadata(["packing-dist", key], None) or (done, 0)
    starts = starts + 1 if before == done else 1
    client.set_metadata(["packing-dist", key], [done, starts])
    blame = -_MOST_FALSE_STARTS
    client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler.tasks[key], "suspicious", blame))
    return starts
