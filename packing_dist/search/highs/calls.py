"""HiGHS in a child process, which is kept for the next call.

HiGHS can go on for a long time without looking at its limits, and only a process can be ended at once. It
also spares users of OR-Tools a clash with the copy of HiGHS inside that library.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from packing_dist.core.control import Control, Stopped
from packing_dist.result import Status

_POLL_SECONDS = 0.05
_idle: list["_Child"] = []


class _Child:
    def __init__(self) -> None:
        script = Path(__file__).with_name("process.py")
        # In a session of its own, the child does not see Ctrl-C.
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.owner = os.getpid()
        threading.Thread(target=self._listen, daemon=True, name="packing-dist-highs").start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout as replies:
            while True:
                self.messages.put(pickle.load(replies))
        self.messages.put(("gone", None))

    def send(self, request: Any) -> None:
        with suppress(BrokenPipeError):  # The listener reports it.
            pickle.dump(request, self.process.stdin, pickle.HIGHEST_PROTOCOL)
            self.process.stdin.flush()

    def memory(self) -> int:
        import psutil

        with suppress(psutil.Error):
            return int(psutil.Process(self.process.pid).memory_info().rss)
        return 0

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


def call(
    name: str, arguments: tuple[Any, ...], control: Control, hear: Callable[[str, Any], None] | None
) -> Any:
    """Run a function of `process`, and pass its messages on the way to `hear`."""
    child = _take_child()
    try:
        child.send((name, arguments))
        while True:
            control.check()
            try:
                kind, value = child.messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                if control.memory_limit is not None:
                    control.reserve(child.memory(), "HiGHS")
                continue
            if kind == "done":
                _idle.append(child)
                return value
            if kind == "gone":
                if (code := child.process.wait()) == -9:
                    raise Stopped(
                        Status.MEMORY_LIMIT, "The system ended HiGHS, most likely for lack of memory."
                    )
                raise RuntimeError(f"The HiGHS process failed with exit code {code}.")
            if hear is not None:
                hear(kind, value)
    except BaseException:
        child.end()
        raise


def _take_child() -> _Child:
    with suppress(IndexError):
        while child := _idle.pop():
            if child.owner == os.getpid() and child.process.poll() is None:
                return child
    return _Child()


@atexit.register
def _end_idle() -> None:
    for child in _idle:
        if child.owner == os.getpid():
            child.end()
