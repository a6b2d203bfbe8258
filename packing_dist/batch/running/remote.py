"""Packs as tasks of a Dask cluster. Small files travel with their task, so workers need not see them."""

from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import Any

from distributed import KilledWorker, get_worker
from distributed.comm import CommClosedError

from packing_dist.batch.planning.packs import Pack, PackOutcome, Scheduling
from packing_dist.batch.running.isolation import WorkerPool
from packing_dist.core.control import Control, Stopped
from packing_dist.parallel import software
from packing_dist.parallel.cluster import enter_worker
from packing_dist.result import Status

#: The worker processes that this Dask worker has started.
_pool = WorkerPool()


class RemotePacks:
    def __init__(self, runner: Any, control: Control) -> None:
        self._runner, self._control = runner, control
        self._executor = runner.client.get_executor(pure=False)
        self._watch = runner.watch()
        self.scheduling = Scheduling(runner.address, security=runner.client.security)

    def submit(self, pack: Pack) -> Future[PackOutcome]:
        pack = replace(pack, inputs=[file.loaded() for file in pack.inputs])
        self.check()
        return self._executor.submit(solve_pack, pack, self._control, software.here())

    def outcome(self, future: Future[PackOutcome]) -> PackOutcome:
        try:
            return future.result()
        except KilledWorker:
            return PackOutcome(death="Dask workers died while they held it, most likely for lack of memory.")
        except (CancelledError, CommClosedError) as error:
            raise self._runner.lost() from error

    def check(self) -> None:
        self._runner.check(self._watch)

    def stop(self) -> None:
        self._runner.cancel(self._control)

    def close(self) -> None:
        self._watch.cancel()


def solve_pack(pack: Pack, control: Control, versions: software.Versions) -> PackOutcome:
    enter_worker(versions)
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def check() -> None:
        control.check()
        # When a launcher is killed, Dask marks its tasks but cannot stop them.
        if task is None or task.state == "cancelled":
            raise Stopped(Status.INTERRUPTED)

    return _pool.solve(pack, Scheduling(), check)
