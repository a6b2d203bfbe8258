"""Handing a run to a cluster. The launcher's loop becomes a task there, which outlives this client.

If its worker dies, Dask starts that task again on another, and it resumes like any other run.
"""

import asyncio
import logging
import os
import shutil
import time
import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from packing_dist.batch import lock
from packing_dist.batch.folder import RunFolder
from packing_dist.batch.job import Job
from packing_dist.batch.launch import Run, new_tally
from packing_dist.batch.sources import Source
from packing_dist.batch.status import Tally, stored_tally
from packing_dist.errors import ClusterError, InputError
from packing_dist.parallel.choice import choose
from packing_dist.parallel.runner import open_runner

_START_SECONDS = 15
log = logging.getLogger("packing_dist")


def detach(job: Job, sources: Sequence[Source], folder: RunFolder) -> Tally:
    if choose(job.scheduler, job.workers)[0] in ("threads", "sync", "processes"):
        raise InputError("--detach needs a cluster that stays up. Give its address with --scheduler.")
    from distributed import fire_and_forget

    folder.create()
    with open_runner(job.scheduler, job.workers) as runner:
        with lock.hold(folder):
            _require_shared(runner.client, folder)
            sources = _reachable(runner.client, sources, folder)
            folder.remove("cancel")
            tally = new_tally("queued")
            tally.save(folder)
        portable = replace(job, inputs=None, scheduler=None, out=folder.address)
        handover = _Handover(portable, sources, tally.run)
        future = runner.client.submit(handover, key=f"batch-{tally.run}", priority=1)
        fire_and_forget(future)
        return _await_start(future, folder)


def _await_start(future: Any, folder: RunFolder) -> Tally:
    """Stay for a moment, so that a bad job is reported now and not found in the morning."""
    deadline = time.monotonic() + _START_SECONDS
    while True:
        ended = future.done()
        tally = stored_tally(folder)
        if ended:
            future.result()
        if ended or tally.total or time.monotonic() > deadline:
            return tally
        time.sleep(0.1)


def _require_shared(client: Any, folder: RunFolder) -> None:
    """Every worker must read what we wrote, and we must read what it wrote."""
    name = f".probe-{uuid.uuid4().hex}"
    folder.write(name, b"")
    try:
        replies = client.run(_reply, folder.address, name, on_error="return")
        for worker, reply in replies.items():
            if isinstance(reply, Exception) or folder.read(reply) is None:
                cause = f" ({reply})" if isinstance(reply, Exception) else ""
                raise ClusterError(
                    f"The worker at {worker} does not share the run folder {folder.place}{cause}. For "
                    "--detach, give --out a path that all machines mount, or a URL such as s3://bucket/run."
                )
    finally:
        for left in folder.names():
            if left.startswith(name):
                folder.remove(left)


def _reply(address: str, probe: str) -> str:
    folder = RunFolder(address)
    if folder.read(probe) is None:
        raise FileNotFoundError("it cannot see a file that was just written there")
    name = f"{probe}-{uuid.uuid4().hex}"
    folder.write(name, b"")
    return name


def _reachable(client: Any, sources: Sequence[Source], folder: RunFolder) -> list[Source]:
    """The sources, with a copy in the run folder in place of each that some worker lacks."""
    sources = [source.digested() for source in sources]
    answers = client.run(_lacking, [source for source in sources if not source.temporary])
    lacking = {source.path for source in sources if source.temporary}.union(*answers.values())
    if lacking:
        log.info("Copying the inputs that workers cannot see to the run folder: %d.", len(lacking))
    return [_copied(source, folder) if source.path in lacking else source for source in sources]


async def _lacking(sources: Sequence[Source]) -> set[str]:
    """On a thread, so that the worker's heartbeat goes on."""
    return await asyncio.to_thread(lambda: {source.path for source in sources if not source.is_here()})


def _copied(source: Source, folder: RunFolder) -> Source:
    if source.problem:
        return source
    name = f"inputs/{source.digest}/{os.path.basename(source.path)}"
    if not folder.fs.exists(folder.path(name)):
        with source.open() as original, folder.writing(name) as copy:
            shutil.copyfileobj(original, copy)
            source.unchanged()
    return Source(source.name, f"{folder.address}/{name}")


class _Handover:
    """The task. It is an object so that Dask does not search thousands of sources for task keys."""

    def __init__(self, job: Job, sources: Sequence[Source], run: str) -> None:
        self.job, self.sources, self.run = job, sources, run

    def __call__(self) -> None:
        from distributed import worker_client

        from packing_dist.parallel.cluster import ClusterRunner

        folder = RunFolder(str(self.job.out))
        with worker_client() as client, lock.hold(folder) as check_lock:
            tally = stored_tally(folder)
            if tally.run != self.run or tally.state not in ("queued", "running"):
                return  # Cancelled or replaced while it waited.
            tally.state = "running"
            tally.save(folder)
            run = Run(self.job, folder, tally, check_lock)
            with run.recorded():
                runner = ClusterRunner(client)
                runner.prepare()
                run.execute(self.sources, runner)
