"""Reading the input for a public function, within its time limit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loading, load
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.hurried import hurried, unproved
from packing_dist.result import Result
from packing_dist.solving.pipeline import ending, solve_instance

T = TypeVar("T")

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.4


def read_within_limits(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Instance:
    return _within_limits(
        lambda limits: load(data, reading, options, runner, limits, weights), options, control
    )


def read_and_solve(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Result:
    """The answer for the data, with the seconds of reading among its stats."""
    started, loading = now(), Loading(data, reading, options, weights)
    try:
        found = _within_limits(partial(loading.run, runner, priced=True), options, control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        seconds, result = now() - started, _unread(loading, error)
    else:
        seconds = now() - started
        if isinstance(found, Instance):
            result = solve_instance(found, options, runner, control)
        else:
            from packing_dist.pricing.passes import solve_scanned

            result = solve_scanned(found, options, runner, control)
    spent = {"read": 0.0, **result.stats["seconds"]}
    spent["read"] = round(spent["read"] + seconds, 6)
    return replace(result, stats={**result.stats, "seconds": spent})


def _unread(loading: Loading, error: BaseException) -> Result:
    """The best packing of the rows that were read before the stop."""
    seen = None if isinstance(error, MemoryError) else loading.so_far()
    best = seen and hurried(seen[0], loading.options, complete=False)
    if seen is None or best is None:
        unknown = "The input was not read to its end, so nothing is known of the answer."
        return unproved(None, loading.options, error, None if ending(error)[1] else unknown)
    note = f"The input was not read to its end: this packing is from its first {seen[1]:,} rows."
    result = unproved(best, loading.options, error, note)
    return replace(result, stats={**result.stats, "sets_in": None})


def _within_limits(read: Callable[[Control], T], options: Options, control: Control) -> T:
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
