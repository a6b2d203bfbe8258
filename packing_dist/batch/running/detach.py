"""Handing a run to a cluster, where `leader` goes on with it after this client has left."""

import asyncio
import os
import shutil
import time
import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.store import lock
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.status import Tally, stored_tally
from packing_dist.errors import ClusterError, InputError, log
from packing_dist.formats.files.file import open_place
from packing_dist.parallel.choice import choose
from packing_dist.parallel.runner import open_runner

_START_SECONDS = 15


def detach(job: Job, inputs: Sequence[Input], folder: RunFolder) -> Tally:
    if choose(job.scheduler, job.workers)[0] in ("threads", "sync", "processes"):
        raise InputError("--detach needs a cluster that stays up. Give its address with --scheduler.")
    from distributed import fire_and_forget

    from packing_dist.batch.running.leader import Leader

    folder.create()
    with open_runner(job.scheduler, job.workers) as runner:
        with lock.hold(folder):
            _require_shared(runner.client, folder)
            inputs = _reachable(runner.client, inputs, folder)
            folder.remove("cancel")
            tally = Tally("queued")
            tally.save(folder)
        portable = replace(job, inputs=None, scheduler=None, out=folder.address)
        leader = Leader(portable, inputs, tally.run)
        future = runner.client.submit(leader, key=f"batch-{tally.run}", priority=1)
        fire_and_forget(future)
        return _await_start(future, folder)


def _await_start(future: Any, folder: RunFolder) -> Tally:
    """Wait until the run has listed its instances, so that a bad job is reported to this client."""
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


def _reachable(client: Any, inputs: Sequence[Input], folder: RunFolder) -> list[Input]:
    """The inputs, with a copy in the run folder in place of each that some worker lacks."""
    inputs = [file.digested() for file in inputs]
    answers = client.run(_lacking, [file for file in inputs if not file.temporary])
    lacking = {file.path for file in inputs if file.temporary}.union(*answers.values())
    if lacking:
        log.info("Copying the inputs that workers cannot see to the run folder: %d.", len(lacking))
    return [_copied(file, folder) if file.path in lacking else file for file in inputs]


async def _lacking(inputs: Sequence[Input]) -> set[str]:
    """On a thread, so that the worker's heartbeat goes on."""
    return await asyncio.to_thread(lambda: {file.path for file in inputs if not file.is_here()})


def _copied(file: Input, folder: RunFolder) -> Input:
    if file.problem:
        return file
    name = f"inputs/{file.digest}/{os.path.basename(file.path)}"
    if not folder.fs.exists(folder.path(name)):
        with open_place(file.path, file.name) as original, folder.writing(name) as copy:
            shutil.copyfileobj(original, copy)
            file.unchanged()
    return Input(file.name, f"{folder.address}/{name}")
