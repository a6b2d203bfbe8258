"""Reading an input and answering a question about it, in one call."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.guard import guarded
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loading
from packing_dist.loading.source import Scannable
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.stopped import unread
from packing_dist.result import Result
from packing_dist.solving.pipeline import solve_instance

T = TypeVar("T")


def read_and_solve(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Result:
    """The answer, with the seconds of reading among its stats. A limit or Ctrl-C gives a result too."""
    started, loading = now(), Loading(data, reading, options, weights)
    try:
        found = read_guarded(partial(loading.run, runner, control, priced=True), data, control)
        if not isinstance(found, Instance):
            found = guarded(partial(_prepared, found), control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        seconds = now() - started
        result = unread(None if isinstance(error, MemoryError) else loading.so_far(), options, error)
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


def read_guarded(read: Callable[[], T], data: Any, control: Control) -> T:
    """Read under the guard, since parsers do not look at the limits.

    Without a time limit, a user's own object is read on the user's thread, as a database cursor demands.
    """
    control.report("Reading")
    return guarded(read, control) if control.has_deadline or isinstance(data, str | os.PathLike) else read()


def _prepared(found: Scannable) -> Instance | Scannable:
    """An instance with the answer of all sets, unless they are to be priced."""
    from packing_dist.pricing.assignment import meet_the_assignment_bound

    return meet_the_assignment_bound(found) or (found if found.suits_pricing else found.plain())
