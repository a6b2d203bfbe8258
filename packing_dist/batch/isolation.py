"""Instances are solved in child processes, so that a segfault or the OOM killer takes only the child.

The task that waits for a child runs on a local thread or on a Dask worker, and outlives it. A child says
which instance it is at, so no neighbour is blamed. It exits when its input closes, so none is left behind
by a parent that is killed.
"""

import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple, cast

from packing_dist.batch.packs import Outcome, Pack
from packing_dist.batch.rows import Answer
from packing_dist.core.control import Stopped
from packing_dist.errors import ClusterError
from packing_dist.result import Status

_POLL_SECONDS = 0.1
_IDLE_SECONDS = 30
#: The solver stops itself at the time limit. A child that is still busy this much later is killed.
_GRACE_SECONDS = 5
#: An instance that holds up the rest of its pack for so long starts again in a pack of its own.
SLOW_SECONDS = 2
_STARTS = 3


class Graphs(NamedTuple):
    """Where an instance's own task graphs run: on threads of the child, or on a cluster."""

    threads: int = 0
    address: str | None = None
    security: Any = None


class _Child:
    """A process that runs `worker.main`, which describes the messages."""

    _numbers = itertools.count()

    def __init__(self) -> None:
        flags = [] if next(self._numbers) else ["--first"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "packing_dist.batch.worker", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(_import_path())},
            # Ctrl-C is for the launcher, which saves what is done and then ends the children.
            start_new_session=True,
        )
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.ready = False
        self.idle_since = 0.0
        threading.Thread(target=self._listen, name="packing-dist-listener", daemon=True).start()

    def _listen(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe, suppress(Exception):
            while True:
                self.messages.put(pickle.load(pipe))
        self.messages.put(("died", None))

    def send(self, message: Any) -> None:
        pipe = cast(IO[bytes], self._process.stdin)
        with suppress(OSError):  # The listener reports the death.
            pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
            pipe.flush()

    def lives(self) -> bool:
        return self._process.poll() is None

    def end(self, patience: float = 0) -> str:
        """Kill the process unless it ends by itself in time, and say how it ended."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._process.kill()
        code = self._process.wait()
        with suppress(OSError):
            cast(IO[bytes], self._process.stdin).close()
        if code >= 0:
            return f"exited with code {code}"
        cause = ", most likely for lack of memory" if -code == signal.SIGKILL else ""
        return f"was killed by signal {-code} ({signal.strsignal(-code)}){cause}"


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


class Children:
    """Keeps children between tasks, because starting one takes longer than most tasks."""

    def __init__(self) -> None:
        self._idle: list[_Child] = []
        self._lock = threading.Lock()
        self._reaper: threading.Timer | None = None

    def start(self, count: int) -> None:
        """Let children load the solver while the caller does something else."""
        for _ in range(count):
            self._keep(_Child())

    def solve(self, pack: Pack, graphs: Graphs, check: Callable[[], None]) -> Outcome:
        """Once `check` raises `Stopped`, this returns the answers so far."""
        outcome = Outcome()
        with suppress(Stopped):
            child = self._ready_child(check)
            try:
                child.send((pack, graphs))
                _follow(child, pack, outcome, check)
            except BaseException:
                child.end()
                raise
            self._keep(child)
        return outcome

    def close(self, idle_for: float = 0) -> None:
        """End the children that have had nothing to do for so long."""
        with self._lock:
            if self._reaper is not None:
                self._reaper.cancel()
            self._reaper = None
            while self._idle and self._idle[0].idle_since <= time.monotonic() - idle_for:
                self._idle.pop(0).end()
            self._plan_reaping()

    def _keep(self, child: _Child) -> None:
        with self._lock:
            child.idle_since = time.monotonic()
            self._idle.append(child)
            self._plan_reaping()

    def _plan_reaping(self) -> None:
        if self._idle and self._reaper is None:
            self._reaper = threading.Timer(_IDLE_SECONDS, self.close, [_IDLE_SECONDS])
            self._reaper.daemon = True
            self._reaper.start()

    def _ready_child(self, check: Callable[[], None]) -> _Child:
        failures = 0
        while True:
            with self._lock:
                kept = self._idle.pop() if self._idle else None
            child = kept or _Child()
            try:
                child.ready = child.ready or _receive(child, check)[0] == "ready"
            except BaseException:
                child.end()
                raise
            if child.ready and child.lives():
                return child
            how = child.end(1)
            failures += kept is None
            if failures == _STARTS:
                raise ClusterError(f"A worker process {how} while it started, {_STARTS} times in a row.")


def _receive(child: _Child, check: Callable[[], None], deadline: float = float("inf")) -> tuple[str, Any]:
    while time.monotonic() < deadline:
        if child.messages.empty():  # Answers that have arrived are never dropped.
            check()
        with suppress(queue.Empty):
            return child.messages.get(timeout=_POLL_SECONDS)
    return "overdue", None


def _follow(child: _Child, pack: Pack, outcome: Outcome, check: Callable[[], None]) -> None:
    """Collect a child's answers in `outcome` until it is done with the pack, or dead."""
    limit = pack.tickets[0].options.time_limit or float("inf")
    shared = len(pack) > 1 and limit > 2 * SLOW_SECONDS
    patience = SLOW_SECONDS if shared else 1.1 * limit + _GRACE_SECONDS
    current, started = None, float("inf")
    while True:
        kind, value = _receive(child, check, started + patience)
        if kind == "at":
            current, started = value, time.monotonic()
        elif kind == "answers":
            outcome.answers.update(value)
            current, started = None, float("inf")
        elif kind == "done":
            return
        elif kind == "overdue" and shared:
            child.end()
            outcome.culprit = current
            return
        elif kind == "overdue" and current is not None:
            child.end()
            reason = f"Still busy after the time limit of {limit:g} s, so its worker process was ended."
            outcome.answers[current] = Answer(
                Status.TIME_LIMIT.value, seconds=time.monotonic() - started, error=reason
            )
            return
        else:
            outcome.death = value or f"Its worker process {child.end(1)}."
            outcome.culprit = current
            child.end()
            return
