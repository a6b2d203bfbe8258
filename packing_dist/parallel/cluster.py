"""Running graphs on a Dask cluster. A lost scheduler or worker gives an error, never a hang."""

import asyncio
import concurrent.futures
import functools
import os
import time
import uuid
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dask
from dask.task_spec import GraphNode, Task, TaskRef
from distributed import Client, KilledWorker, get_worker
from distributed.comm import CommClosedError

from packing_dist.core import machine
from packing_dist.core.control import Control, cancel_token, clock_paused
from packing_dist.errors import ClusterError, log
from packing_dist.parallel import software
from packing_dist.parallel.bundles import bundled
from packing_dist.parallel.connect import patience
from packing_dist.parallel.following import TaskGraph, priorities

_POLL_SECONDS = 0.05
_CANCEL_SECONDS = 0.5
_DASK_TRIM_THRESHOLD = "65536"


class ClusterRunner:
    """A `runner.Runner` on a `distributed.Client`."""

    def __init__(self, client: Client) -> None:
        """Make sure that the cluster has workers with our software, and load the compiled code on each."""
        self.client: Any = client
        self.address = self.client.scheduler.address
        self._has_paused = False
        with clock_paused():
            probe, ours = software.probe(), software.here()
            theirs = self._wait(lambda: self.client.run_on_scheduler(probe))
            self._await_a_worker()
            for worker, versions in self._on_workers(probe).items():
                software.require_same(ours, versions, f"The worker at {worker}")
            software.require_same(ours, theirs, f"The scheduler at {self.address}")
            threads = self._wait(self.client.nthreads)
            self.workers = max(sum(threads.values()), 1)
            log.info("Cluster: %s (workers: %d, threads: %d)", self.address, len(threads), self.workers)
            with suppress(KeyError):
                log.info("Dashboard: %s", self.client.dashboard_link)
            self._on_workers(_warm)

    def compute(self, graph: TaskGraph, keys: Sequence[Any], control: Control) -> list[Any]:
        return self.gather(self._submit(graph, keys), control)

    def follow(
        self, graph: TaskGraph, keys: Sequence[Any], control: Control, take: Callable[[Any], bool]
    ) -> None:
        threads = self._wait(self.client.nthreads)
        seats = [address for address, count in threads.items() for _ in range(count)]
        tasks, places = bundled(graph, set(keys), max(len(seats), 1))
        # Left alone, Dask would keep a group's bundles together, where their input is.
        workers = {key: [seats[places[key]]] if key in places else [] for key in tasks}
        waiting = self._submit(tasks, keys, priority=priorities(tasks), workers=workers)[::-1]
        try:
            for key in keys:
                if take(self.gather([waiting.pop()], control)[0][key]):
                    break
        finally:
            if waiting:
                self.cancel(control, waiting)

    def _submit(self, graph: TaskGraph, keys: Sequence[Any], **hints: Mapping[Any, Any]) -> list[Any]:
        """`hints` are Dask's annotations, each by key."""
        self.check()
        # The scheduler takes equal keys for equal tasks, also across solves and clients.
        suffix = uuid.uuid4().hex
        tasks = {task.key: task for task in (_renamed(key, node, suffix) for key, node in graph.items())}
        notes = {name: {_unique(k, suffix): v for k, v in hint.items()}.get for name, hint in hints.items()}
        with dask.annotate(**notes, **({"allow_other_workers": True} if notes else {})):
            return list(self.client.get(tasks, [_unique(key, suffix) for key in keys], sync=False))

    def gather(self, futures: Sequence[Any], control: Control) -> list[Any]:
        """The values of futures, which are cancelled on any failure and released in the end."""
        try:
            return list(self._wait(lambda: _left_to_end(self.client.gather(futures)), control))
        except BaseException:
            self.cancel(control, futures)
            raise
        finally:
            for future in futures:
                future.release()

    def cancel(self, control: Control, futures: Sequence[Any] = ()) -> None:
        """Drop the tasks that wait, and tell those that run to stop, which Dask itself cannot do."""
        control.cancel()

        async def tell() -> None:
            await self.client.cancel(list(futures))
            await self.client.run(cancel_token, control.token, on_error="ignore")

        if self.client.status == "running":
            concurrent.futures.wait([self._start(tell)], _CANCEL_SECONDS)

    def watch(self) -> concurrent.futures.Future[Any]:
        """A future that fails if the cluster is lost. Until it is cancelled, `workers` stays up to date."""
        return self._start(self._watch)

    def _await_a_worker(self) -> None:
        if self._wait(self.client.nthreads):
            return
        seconds = patience("worker-timeout", 5)
        deadline = time.monotonic() + seconds
        # An adaptive cluster starts workers only when there is a task.
        demand = self.client.submit(int, pure=False)
        try:
            while not self._wait(self.client.nthreads):
                if time.monotonic() > deadline:
                    raise ClusterError(
                        f"The scheduler at {self.address} has no workers after {seconds:g} s. Start some "
                        f"with `dask worker {self.address}`. To wait for queued ones, set "
                        "DASK_PACKING_DIST__WORKER_TIMEOUT=30m."
                    )
                time.sleep(_POLL_SECONDS)
        finally:
            demand.release()

    def _on_workers(self, function: Callable[[], Any]) -> dict[str, Any]:
        """Call a function on each worker. One that dies meanwhile is left out: the others take its tasks."""
        answers = self._wait(lambda: self.client.run(function, on_error="return"))
        for worker, answer in answers.items():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                raise ClusterError(f"The worker at {worker} cannot run packing-dist: {answer!r}")
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, Exception)}

    def _start(self, call: Callable[[], Awaitable[Any]]) -> concurrent.futures.Future[Any]:
        """Run a call on the client's event loop, where the client's methods return awaitables."""

        async def run() -> Any:
            return await call()

        return asyncio.run_coroutine_threadsafe(run(), self.client.loop.asyncio_loop)

    def _wait(self, call: Callable[[], Awaitable[Any]], control: Control | None = None) -> Any:
        """The result of a call to the client, with an eye on the limits and on the cluster's health."""
        self.check()
        outcome, watch = self._start(call), self.watch()
        try:
            while not concurrent.futures.wait([outcome], _POLL_SECONDS).done:
                if control is not None:
                    control.check()
                self.check(watch)
            return outcome.result()
        except KilledWorker as error:
            raise ClusterError(
                f"The task {error.task} was on {error.allowed_failures + 1} workers when they died, most "
                "likely for lack of memory. See the workers' logs, and give them more memory or lower -p."
            ) from error
        except (concurrent.futures.CancelledError, CommClosedError) as error:
            raise self.lost() from error
        finally:
            outcome.cancel()
            watch.cancel()

    async def _watch(self) -> None:
        """Raise once the scheduler has been silent, or without a worker that can work, for too long."""
        silence = patience("lost-timeout", 60)
        staffed = time.monotonic()
        while True:
            await asyncio.sleep(min(1, silence))
            try:
                threads, paused = await asyncio.wait_for(self.client.run_on_scheduler(_staff()), silence)
            except OSError as error:
                raise self.lost() from error
            if threads:
                staffed, self.workers = time.monotonic(), threads
            elif paused and not self._has_paused:
                self._has_paused = True
                log.warning("All workers are paused for lack of memory. Waiting for one to go on.")
            if time.monotonic() - staffed > max(silence, patience("worker-timeout", 0)):
                raise ClusterError(
                    f"All workers of the scheduler at {self.address} stay paused for lack of memory. "
                    "Restart them with a larger --memory-limit, and run again."
                    if paused
                    else f"The scheduler at {self.address} lost all its workers, and none came back. See the "
                    "workers' logs, start new ones and run again."
                )

    def check(self, watch: concurrent.futures.Future[Any] | None = None) -> None:
        """Raise if the connection is lost, or if a future from `watch` has failed."""
        if self.client.status != "running":
            raise self.lost()
        if watch is not None and watch.done():
            watch.result()

    def lost(self) -> ClusterError:
        return ClusterError(
            f"Lost the scheduler at {self.address}: it stopped, restarted or cannot be reached. Dask keeps "
            "no state, so run again once it is back."
        )


def _staff() -> Callable[..., tuple[int, int]]:
    """A function for the scheduler: how many threads can work, and how many workers are paused.

    A paused worker starts no task, but ends those that it has. The function is local, to travel by value.
    """

    def count(dask_scheduler: Any) -> tuple[int, int]:
        workers = dask_scheduler.workers.values()
        paused = [each for each in workers if each.status.name == "paused"]
        stuck = {each for each in paused if each.executing.keys() <= each.long_running}
        return sum(each.nthreads for each in workers if each not in stuck), len(paused)

    return count


def enter_worker(versions: software.Versions) -> None:
    """What a task does first, since its worker may have joined after the runner checked them all."""
    software.require_same(versions, software.here(), "A worker that joined late")
    machine.granted_memory = get_worker().memory_manager.memory_limit


@dataclass(frozen=True)
class _Call:
    """A node of a graph, called with the values of its dependencies in a fixed order."""

    node: GraphNode
    needs: tuple[Any, ...]
    versions: software.Versions

    def __dask_tokenize__(self) -> str:
        """Its key is unique already. Dask would hash all its data, which takes longer than sending it."""
        return uuid.uuid4().hex

    def __call__(self, *values: Any) -> Any:
        enter_worker(self.versions)
        return self.node(dict(zip(self.needs, values, strict=True)))


def _renamed(key: Any, node: GraphNode, suffix: str) -> Task:
    needs = tuple(node.dependencies)
    references = (TaskRef(_unique(need, suffix)) for need in needs)
    return Task(_unique(key, suffix), _Call(node, needs, software.here()), *references)


def _unique(key: Any, suffix: str) -> Any:
    return (f"{key[0]}-{suffix}", *key[1:]) if isinstance(key, tuple) else f"{key}-{suffix}"


def _left_to_end(call: Awaitable[Any]) -> Awaitable[Any]:
    """Cancelled from outside, Dask's `gather` leaves coroutines behind that print tracebacks."""
    task = asyncio.ensure_future(call)
    task.add_done_callback(lambda _: task.cancelled() or task.exception())
    return asyncio.shield(task)


async def _warm() -> None:
    """On a thread, so that the worker's heartbeat goes on."""
    await asyncio.to_thread(_load_once)


@functools.cache
def _load_once() -> None:
    from packing_dist.core.compiled import compile_all

    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASK_TRIM_THRESHOLD:  # Or else the user has chosen.
        machine.keep_freed_memory()
    compile_all()
