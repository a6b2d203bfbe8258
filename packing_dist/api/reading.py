"""Reading an input and answering a question about it, in one call."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.guard import guarded
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loading
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.stopped import unread
from packing_dist.result import Result
from packing_dist.solving.pipeline import solve_instance

if TYPE_CHECKING:
    from packing_dist.loading.graph.source import GraphSets

T = TypeVar("T")


def read_and_solve(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Result:
    """The answer, with the seconds of reading among its stats. A limit or Ctrl-C gives a result too."""
    started, loading = now(), Loading(data, reading, options, weights)
    try:
        found = read_guarded(partial(loading.run, runner, control, priced=True), data, control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        seconds = now() - started
        result = unread(None if isinstance(error, MemoryError) else loading.so_far(), options, error)
    else:
        seconds = now() - started
        if isinstance(found, Instance):
            result = solve_instance(found, options, runner, control)
        elif reading.is_graph:
            from packing_dist.pricing.graph.answer import solve_graph

            result = solve_graph(cast("GraphSets", found))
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
