"""Reading the input for a public function: its keywords, and its time limit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from packing_dist.core.control import Control, Stopped
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import load
from packing_dist.parallel.runner import Runner

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.4


def checked_reading(function: Callable[..., Any], reading: dict[str, Any]) -> ReadOptions:
    """The keywords that `function` does not name itself. A misspelt one gets a suggestion."""
    names = [field.name for field in fields(ReadOptions)]
    for name in reading.keys() - names:
        close = get_close_matches(name, [*names, *function.__annotations__], 1)
        hint = "".join(f" Did you mean {each!r}?" for each in close)
        raise TypeError(f"{function.__name__}() has no option {name!r}.{hint}")
    return ReadOptions(**reading)


def read_within_limits(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Instance:
    """Parsers do not look at the clock, so with a time limit they run on a thread that can be left behind.

    A read that ends just after the time limit is waited for, since it still yields a packing and a bound.
    """
    control.report("Reading")
    if options.time_limit is None:
        return load(data, reading, options, runner, control, weights)
    future: Future[Instance] = Future()

    def run() -> None:
        try:
            future.set_result(load(data, reading, options, runner, control.without_deadline(), weights))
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
