"""Solving a pack inside a worker process: first its tiny instances together, then the others one by one."""

from packing_dist.batch.planning.packs import Pack, Scheduling, unanswered
from packing_dist.batch.worker.stacking import solve_stacked
from packing_dist.batch.worker.tiny import solve_tiny
from packing_dist.core.child import Send
from packing_dist.core.control import now
from packing_dist.core.guard import left_behind
from packing_dist.parallel.runner import open_runner

#: The launcher has already reached the cluster, so a slow answer means that it is busy.
_CONNECT_SECONDS = 30


def solve_pack(pack: Pack, scheduling: Scheduling, send: Send) -> None:
    """Send the messages that `__main__` describes."""
    if pack.block is not None:
        tiny = solve_tiny(pack.block, pack.options[0])
    else:
        tiny = list(solve_stacked(pack, lambda i: send("at", i)))
    send("answers", tiny)
    if not (left := unanswered(pack, tiny)):
        return
    from packing_dist.batch.worker.single import (
        solve_one,  # It loads the whole solver, which tiny ones do without.
    )

    started = now()
    scheduler, threads, security = scheduling
    with open_runner(scheduler, threads, security=security, timeout=_CONNECT_SECONDS) as runner:
        for i in left:
            send("at", i)
            send("answer", solve_one(pack, i, runner))
            if now() - started > pack.read.settings.batch.pack_seconds or left_behind():
                return
