"""An answer from the sets at hand, once a limit or Ctrl-C has ended the work on all of them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.question import SoundFor
from packing_dist.errors import InputError
from packing_dist.parallel.runner import LocalRunner
from packing_dist.result import Result, Solution
from packing_dist.solving.pipeline import blank_result, ending, solve_instance

#: With these features a packing of some sets is one of all sets too, once the members to cover are known.
_SOUND_FOR = SoundFor("p at_most minimize top kind require forbid cover most_sets gap")
#: How long past its limit a solve may look for a packing.
SECONDS = 0.4


def best_at_hand(instance: Instance, options: Options, complete: bool) -> Result | None:
    """The best packing of these sets that is found in a moment. `complete` says that all were gone through.

    Until then the members of a covered column are not all known, and so nothing is known to cover them.
    """
    if not _SOUND_FOR.allows(options) or (options.cover and not complete):
        return None
    forbid = tuple(row for row in options.forbid if row < 2**63 and row in instance.family.rows)
    with suppress(InputError):  # such as a required row that was not reached
        quick = replace(options, top=None, method="auto", no_kernel=False, forbid=forbid)
        result = solve_instance(instance, quick, LocalRunner(), Control(SECONDS))
        return None if result.weight is None else result
    return None


def unread(so_far: tuple[Instance, int] | None, options: Options, error: BaseException) -> Result:
    """The result of a stop while reading. `so_far` has the best sets of the first rows, and their count."""
    best = so_far and best_at_hand(so_far[0], options, complete=False)
    if so_far is None or best is None:
        unknown = "The input was not read to its end, so nothing is known of the answer."
        return unproved(None, options, error, None if ending(error)[1] else unknown)
    note = f"The input was not read to its end: this packing is from its first {so_far[1]:,} rows."
    result = unproved(best, options, error, note)
    return replace(result, stats={**result.stats, "sets_in": None})


def unproved(best: Result | None, options: Options, error: BaseException, note: str | None = None) -> Result:
    """The result of a solve that `error` ended. It has no bound, as that of `best` is of some sets only."""
    status, advice = ending(error)
    message = " ".join(filter(None, [advice, note])) or None
    if best is None or best.weight is None:
        stats: dict[str, Any] = {"sets_in": None, "sets_after_kernel": None, "proved_by": None, "seconds": {}}
        return replace(blank_result(options, status, message), stats=stats)
    return replace(
        best,
        status=status,
        bound=None,
        message=message,
        solutions=None if options.top is None else (Solution(best.weight, best.sets),),
        stats={**best.stats, "proved_by": None},
    )
