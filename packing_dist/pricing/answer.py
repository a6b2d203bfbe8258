"""Answering a question for what was loaded: an instance, or sets that are never all held."""

from dataclasses import replace
from functools import partial

from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.loading import Loading
from packing_dist.loading.limits import within_limits
from packing_dist.loading.source import Scannable
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.stopped import unread
from packing_dist.result import Result
from packing_dist.solving.pipeline import solve_instance


def answer(
    sets: Instance | Scannable | Loading, options: Options, runner: Runner, control: Control
) -> Result:
    """A limit or Ctrl-C gives a result too. A `Loading` is run first, and its time counts as reading."""
    if isinstance(sets, Instance):
        return solve_instance(sets, options, runner, control)
    started = now()
    try:
        found = within_limits(partial(_prepared, sets, runner), options, control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        seconds = now() - started
        so_far = sets.so_far() if isinstance(sets, Loading) and not isinstance(error, MemoryError) else None
        result = unread(so_far, options, error)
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


def _prepared(sets: Scannable | Loading, runner: Runner, control: Control) -> Instance | Scannable:
    """An instance with the answer of all sets, unless they are to be priced."""
    found = sets.run(runner, control, priced=True) if isinstance(sets, Loading) else sets
    if isinstance(found, Instance):
        return found
    from packing_dist.pricing.assignment import meet_the_assignment_bound

    return meet_the_assignment_bound(found) or (found if found.suits_pricing else found.plain())
