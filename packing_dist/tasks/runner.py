"""Where task graphs run. Dask is imported when the first graph needs it, so small solves never pay for it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from packing_dist.control import Control
from packing_dist.errors import InputError
from packing_dist.options import whole

#: Keys to `dask.task_spec.Task` objects. A key is ``(readable name, index, ...)``.
Graph = Mapping[Any, Any]


class Runner(Protocol):
    def compute(self, graph: Graph, keys: Sequence[Any], control: Control) -> list[Any]:
        """Run a graph and return the values of `keys`.

        Keys need to be unique within the graph only. If `control` stops, a task raises or Ctrl-C arrives,
        the running tasks are told to stop and the exception is raised here.
        """


class LocalRunner:
    """Runs graphs on threads of this process or, with no threads, on the calling one."""

    def __init__(self, threads: int = 0) -> None:
        self.threads = threads

    def compute(self, graph: Graph, keys: Sequence[Any], control: Control) -> list[Any]:
        import dask.local
        import dask.threaded

        if not self.threads:
            return list(dask.local.get_sync(graph, list(keys)))
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="packing-dist")
        try:
            return list(dask.threaded.get(graph, list(keys), pool=pool))
        except BaseException:
            control.cancel()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_runner(scheduler: Any = None, workers: int | None = None) -> Iterator[Runner]:
    """The runner for the `scheduler` and `workers` options."""
    count = (os.cpu_count() or 1) if workers is None else whole("workers", workers, 1)
    if scheduler not in (None, "threads", "sync"):
        raise InputError(f"Unknown scheduler {scheduler!r}. Choose threads or sync.")
    yield LocalRunner(0 if scheduler == "sync" else count)
