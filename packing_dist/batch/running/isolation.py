"""Solving packs in child processes, so that a segfault or the OOM killer takes only the child.

The task that waits for a child runs on a local thread or on a Dask worker, and outlives it. A child says
which instance it is at, so no neighbour is blamed.
"""

import time
from collections.abc import Callable
from contextlib import suppress

from packing_dist.batch.planning.packs import Pack, PackOutcome, Scheduling
from packing_dist.batch.running.spawning import workers
from packing_dist.batch.store.rows import Answer, Answers
from packing_dist.core import machine
from packing_dist.core.child import Child
from packing_dist.core.control import Stopped
from packing_dist.errors import ClusterError
from packing_dist.result import Status

#: The solver stops itself at the time limit. A child that is still busy this much later is killed.
_GRACE_SECONDS = 5
#: An instance that holds up the rest of its pack for so long starts again in a pack of its own.
SLOW_SECONDS = 2
_STARTS = 3


def solve_isolated(pack: Pack, scheduling: Scheduling, check: Callable[[], None]) -> PackOutcome:
    """The answers to a pack or, once `check` raises `Stopped`, those that have arrived."""
    outcome = PackOutcome()
    singles: dict[int, Answer] = {}
    with suppress(Stopped):
        for _ in range(_STARTS):
            with workers.borrow() as child:
                child.send("hello")  # A pack must wait, or unpickling it would race the child's imports.
                if child.receive(check)[0] == "ready":
                    child.send((pack, scheduling, machine.granted_memory))
                    _listen(child, pack, outcome, singles, check)
                    break
                how = child.end(1)
        else:
            raise ClusterError(f"A worker process {how} while it started, {_STARTS} times in a row.")
    outcome.answers += [Answers.of(singles)] if singles else []
    return outcome


def _listen(
    child: Child, pack: Pack, outcome: PackOutcome, singles: dict[int, Answer], check: Callable[[], None]
) -> None:
    """Collect a child's answers until it is done with the pack, or dead. `singles` gets those sent alone."""
    limit = pack.options[0].time_limit or float("inf")
    shared = len(pack) > 1 and limit > 2 * SLOW_SECONDS
    patience = SLOW_SECONDS if shared else 1.1 * limit + _GRACE_SECONDS
    current, started, paused_at = None, float("inf"), None
    while True:
        kind, value = child.receive(check, started + patience if paused_at is None else float("inf"))
        if kind == "at":
            current, started = value, time.monotonic()
        elif kind == "paused":
            started += 0 if paused_at is None else time.monotonic() - paused_at
            paused_at = time.monotonic() if value else None
        elif kind == "answer" and current is not None:
            singles[current] = value
            current, started = None, float("inf")
        elif kind == "answers":
            outcome.answers += value
            current, started = None, float("inf")
        elif kind == "done":
            if value:  # An engine that overran its limit would slow down every later instance.
                child.end()
            return
        elif kind == "overdue" and shared:
            child.end()
            outcome.culprit = current
            return
        elif kind == "overdue" and current is not None:
            child.end()
            reason = f"Still busy after the time limit of {limit:g} s, so its worker process was ended."
            singles[current] = Answer(
                Status.TIME_LIMIT.value, seconds=time.monotonic() - started, error=reason
            )
            return
        else:
            outcome.death = value or f"Its worker process {child.end(1)}."
            outcome.culprit = current
            child.end()
            return
