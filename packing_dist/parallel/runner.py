"""Where task graphs run. Dask is imported when the first graph needs it, so small solves never pay for it."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from packing_dist.core.control import Control
from packing_dist.core.machine import cores
from packing_dist.core.values import whole
from packing_dist.errors import log
from packing_dist.parallel.choice import choose
from packing_dist.parallel.following import Enough, Follower, TaskGraph


class Runner(Protocol):
    #: The `distributed.Client`, or None where tasks run in this process.
    client: Any
    #: How many tasks run at once. It may size a window of work, but must never shape an answer.
    workers: int

    def compute(self, graph: TaskGraph, keys: Sequence[Any], control: Control) -> list[Any]:
        """Run a graph and return the values of `keys`.

        Keys need to be unique within the graph only. If `control` stops, a task raises or Ctrl-C arrives,
        the running tasks are told to stop and the exception is raised here.
        """

    def follow(
        self, graph: TaskGraph, keys: Sequence[Any], control: Control, take: Callable[[Any], bool]
    ) -> None:
        """Like `compute`, but pass each value to `take` once it and those before it are ready.

        Of the tasks that can start, the earlier in the graph goes first. When `take` returns True, the rest
        are withdrawn by cancelling `control`, which should therefore be a `Control.branch`.
        """


class LocalRunner:
    """Runs graphs on threads of this process or, with no threads, on the calling one."""

    def __init__(self, threads: int = 0) -> None:
        self.threads = threads
        self.workers = max(threads, 1)
        self.client: Any = None

    def follow(
        self, graph: TaskGraph, keys: Sequence[Any], control: Control, take: Callable[[Any], bool]
    ) -> None:
        with suppress(Enough):
            self.compute(graph, keys, control, callbacks=Follower(graph, keys, take).callbacks())

    def compute(self, graph: TaskGraph, keys: Sequence[Any], control: Control, **options: Any) -> list[Any]:
        import dask.local
        import dask.threaded

        if not self.threads:
            return list(dask.local.get_sync(graph, list(keys), **options))
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="packing-dist")
        try:
            return list(dask.threaded.get(graph, list(keys), pool=pool, **options))
        except BaseException:
            control.cancel()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_runner(scheduler: Any = None, workers: int | None = None, **connecting: Any) -> Iterator[Runner]:
    """The runner for the `scheduler` and `workers` options. `connecting` goes to a new Dask client."""
    where, workers = choose(scheduler, workers)
    count = cores() if workers is None else whole("workers", workers, 1)
    if where in ("threads", "sync"):
        yield LocalRunner(count if where == "threads" else 0)
        return

    # These import `distributed`, which takes longer than most solves.
    from packing_dist.parallel.cluster import ClusterRunner
    from packing_dist.parallel.connect import connect

    if workers is not None and where != "processes":
        log.warning("The number of workers is ignored: the cluster brings its own.")
    with connect(where, count, **connecting) as client:
        yield ClusterRunner(client)
