"""Calling HiGHS in a child process, which is kept for the next call.

HiGHS can go on for a long time without looking at its limits, and only a process can be ended at once. It
also spares users of OR-Tools a clash with the copy of HiGHS inside that library.
"""

import atexit
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from packing_dist.core.child import KILLED, Child, Pool, Send
from packing_dist.core.control import Control, Stopped
from packing_dist.result import Status

#: Takes the name of a function of `process` and its arguments, and returns its value.
Call = Callable[..., Any]

_pool = Pool(lambda: Child(f"{__package__}.process"))
atexit.register(_pool.close)


def call(name: str, arguments: tuple[Any, ...], control: Control, hear: Send | None) -> Any:
    """Run a function of `process`, and pass its messages on the way to `hear`."""
    with _pool.borrow() as child:
        return _exchange(child, name, arguments, control, hear)


def prepare() -> None:
    """Start a child unless one is waiting, so that it loads while the caller goes on."""
    _pool.prepare(1)


@contextmanager
def session(control: Control) -> Iterator[Call]:
    """Calls that all go to one child, which keeps a restricted master and its basis between them."""
    with _pool.borrow() as child:
        yield lambda name, *arguments: _exchange(child, name, arguments, control, None)


def _exchange(
    child: Child, name: str, arguments: tuple[Any, ...], control: Control, hear: Send | None
) -> Any:
    child.send((name, arguments))
    while True:
        control.check()
        kind, value = child.receive(lambda: _check(child, control))
        if kind == "done":
            return value
        if kind == "died" and child.process.wait() == KILLED:
            raise Stopped(Status.MEMORY_LIMIT, "The system ended HiGHS, most likely for lack of memory.")
        if kind == "died":
            raise RuntimeError(f"The HiGHS process {child.end()}.")
        if hear is not None:
            hear(kind, value)


def _check(child: Child, control: Control) -> None:
    control.check()
    if control.memory_limit is not None:
        import psutil

        with suppress(psutil.Error):
            control.reserve(psutil.Process(child.process.pid).memory_info().rss, "HiGHS")
