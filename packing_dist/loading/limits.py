"""Reading within a time limit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import Options

T = TypeVar("T")

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.4


def within_limits(read: Callable[[Control], T], options: Options, control: Control) -> T:
    """Parsers do not look at the clock, so with a time limit they run on a thread that can be left behind.

    A read that ends just after the time limit is waited for, since it still yields a packing and a bound.
    """
    control.report("Reading")
    if options.time_limit is None:
        return read(control)
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(read(control.without_deadline()))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True, name="packing-dist-read").start()
    try:
        while not wait([future], _POLL_SECONDS).done:
            control.check()
    except (Stopped, KeyboardInterrupt) as stop:
        if not (isinstance(stop, Stopped) and wait([future], _GRACE_SECONDS).done):
            control.cancel()
            wait([future], _GRACE_SECONDS)  # For a cluster's tasks to be withdrawn.
            raise
    return future.result()
