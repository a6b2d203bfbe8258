"""Child processes that take pickled requests and answer with pickled messages, each a kind and a value.

Work goes to a child if it may crash or may have to be ended at once. The parent holds a `Child`, and the
child's module calls `serve`. A child exits when its input closes, so a parent that is killed leaves none
behind. This module imports nothing heavy, so that children start quickly.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

Send = Callable[[str, Any], None]

_POLL_SECONDS = 0.05
_IDLE_SECONDS = 30
#: The exit code after SIGKILL, which is how Linux ends a process when memory runs out.
KILLED = -9


class Child:
    """A process that runs `module`, and the messages that it has sent."""

    def __init__(self, module: str, *arguments: str) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(_import_path())},
            # Ctrl-C is for the parent, which saves what is done and then ends its children.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
        )
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, name="packing-dist-listener", daemon=True).start()

    def _listen(self) -> None:
        with self.process.stdout as pipe, suppress(Exception):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("died", None))

    def send(self, request: Any) -> None:
        with suppress(OSError):  # The listener reports the death.
            pickle.dump(request, self.process.stdin, pickle.HIGHEST_PROTOCOL)
            self.process.stdin.flush()

    def receive(self, check: Callable[[], None], deadline: float = float("inf")) -> tuple[str, Any]:
        """The next message, "died" or "overdue". `check` is called while none waits, and may raise."""
        while time.monotonic() < deadline:
            if self._messages.empty():
                check()
            with suppress(queue.Empty):
                return self._messages.get(timeout=_POLL_SECONDS)
        return "overdue", None

    def end(self, patience: float = 0) -> str:
        """Kill the process unless it ends by itself in time, and say how it ended."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        code = self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()
        if code >= 0:
            return f"exited with code {code}"
        cause = ", most likely for lack of memory" if code == KILLED else ""
        return f"was killed by signal {-code} ({signal.strsignal(-code)}){cause}"


def _import_path() -> list[str]:
    """Ours, and this package's folder in case an import hook or an earlier working directory led to it."""
    home, folders = str(Path(__file__).parents[2]), [os.path.abspath(entry) for entry in sys.path]
    return folders if home in folders else [home, *folders]


class Pool:
    """Keeps idle children for a while, because starting one takes longer than most requests."""

    def __init__(self, start: Callable[[], Child]) -> None:
        self._start = start
        self._idle: dict[Child, threading.Timer] = {}

    @contextmanager
    def borrow(self) -> Iterator[Child]:
        """A child for one request. If the block raises, the child may still be busy, so it is ended."""
        child = self._take()
        try:
            yield child
        except BaseException:
            child.end()
            raise
        self._keep(child)

    def prepare(self, count: int) -> None:
        """Have this many children waiting, so that they load while the caller does something else."""
        for _ in range(count - len(self._idle)):
            self._keep(self._start())

    def _keep(self, child: Child) -> None:
        self._idle[child] = timer = threading.Timer(_IDLE_SECONDS, self._retire, [child])
        timer.daemon = True
        timer.start()

    def close(self) -> None:
        for child in list(self._idle):
            self._retire(child)

    def _take(self) -> Child:
        """After a fork, the other process's children count as dead here, and ending them does nothing."""
        with suppress(KeyError):
            while True:
                child, timer = self._idle.popitem()
                timer.cancel()
                if child.process.poll() is None:
                    return child
                child.end()
        return self._start()

    def _retire(self, child: Child) -> None:
        if timer := self._idle.pop(child, None):
            timer.cancel()
            child.end()


def serve() -> tuple[Iterator[Any], Send]:
    """In a child: the parent's requests, and the function that sends it a message."""
    # On Windows, loading NumPy deadlocks while another thread waits on standard input.
    import numpy  # noqa: F401

    # What libraries print must not land among the messages.
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Not sys.stdin, which Python cannot close at exit while a thread reads it.
    requests = os.fdopen(os.dup(0), "rb")
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        except (
            EOFError,
            pickle.UnpicklingError,
        ):  # The parent is gone, so even busy children end.
            os._exit(0)
        except Exception:
            logging.exception("Cannot read a request")
            os._exit(1)

    def send(kind: str, value: Any) -> None:
        try:
            # In one write, since several threads may send.
            outbox.write(pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL))
            outbox.flush()
        except OSError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    return iter(inbox.get, None), send
