"""Packs as tasks of a Dask cluster. Small files travel with their task, so workers need not see them."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import replace

import pyarrow as pa
from distributed import KilledWorker, get_worker
from distributed.comm import CommClosedError

from packing_dist.batch.planning.packs import Pack, PackOutcome, Scheduling
from packing_dist.batch.running.dispatch import Dispatcher
from packing_dist.batch.running.isolation import solve_isolated
from packing_dist.core.control import Control, Stopped
from packing_dist.core.machine import cores
from packing_dist.parallel import software
from packing_dist.parallel.cluster import ClusterRunner, enter_worker
from packing_dist.parallel.runner import Runner
from packing_dist.result import Status


class ClusterDispatcher(Dispatcher):
    _runner: ClusterRunner

    def __init__(self, packs: Iterator[Pack], instances: int, runner: Runner, retries: int) -> None:
        super().__init__(packs, instances, runner, retries)
        self._threads = ThreadPoolExecutor(cores(), "packing-dist")
        self._watch = self._runner.watch()

    def run(self) -> Iterator[list[pa.Table]]:
        for rows in super().run():
            yield rows
            self._runner.check(self._watch)

    def stop(self) -> list[pa.Table]:
        self._watch.cancel()
        if self._running:
            self._runner.cancel(self._control)
        return super().stop()

    def _submit(self, pack: Pack) -> Future[PackOutcome]:
        client = self._runner.client
        if pack.large:  # It is led from here, and its task graphs go to the cluster.
            scheduling = Scheduling(self._runner.address, security=client.security)
            return self._threads.submit(solve_isolated, pack, scheduling, self._control.check)
        pack = replace(pack, inputs=[file.loaded() for file in pack.inputs])
        self._runner.check(self._watch)
        return client.get_executor(pure=False).submit(solve_pack, pack, self._control, software.here())

    def _outcome(self, future: Future[PackOutcome]) -> PackOutcome:
        try:
            return future.result()
        except KilledWorker:
            return PackOutcome(death="Dask workers died while they held it, most likely for lack of memory.")
        except (CancelledError, CommClosedError) as error:
            raise self._runner.lost() from error


def solve_pack(pack: Pack, control: Control, versions: software.Versions) -> PackOutcome:
    enter_worker(versions)
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def check() -> None:
        control.check()
        # When a launcher is killed, Dask marks its tasks but cannot stop them.
        if task is None or task.state == "cancelled":
            raise Stopped(Status.INTERRUPTED)

    return solve_isolated(pack, Scheduling(), check)
