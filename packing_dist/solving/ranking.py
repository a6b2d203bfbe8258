"""The K best packings, by Lawler's partition ("A procedure for computing the K best solutions to discrete
optimization problems and its application to the shortest path problem", 1972).

The packings of a subproblem other than its best, S, fall into parts with no overlap: for each set of S, those
that lack it but hold the sets before it; and those that hold all of S and more. The next best packing is
the best of some part. A part is made and solved only when its bound, the merit of S, comes to the front.
"""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.solving.subproblem import Subproblem


class Packing(NamedTuple):
    #: The greater, the better.
    merit: Any
    rows: I64


class _Part(NamedTuple):
    """The packings of a subproblem that also hold the rows `taken`, and none of `barred`."""

    taken: I64
    barred: I64
    #: At least one more set must be added, although none that fits has a positive weight.
    grows: bool = False


def runners_up(
    whole: Subproblem, best: Packing, count: int, solve: Callable[[Subproblem], Packing | None]
) -> Iterator[I64]:
    """Up to `count` packings of `whole` after `best`, in order. All include ``whole.taken``."""
    none = best.rows[:0]
    # The best packing of each solved part, the best last. Those that `count` others beat are forgotten.
    found: list[tuple[Packing, _Part]] = []
    # For each packing that has been listed, its merit and the parts around it that are still unsolved.
    unsolved = [(best.merit, _parts(whole, _Part(none, none), best.rows))]
    while count and (found or unsolved):
        if found and not (unsolved and unsolved[0][0] > found[-1][0].merit):
            (latest, part), count = found.pop(), count - 1
            yield latest.rows
            unsolved.append((latest.merit, _parts(whole, part, latest.rows)))
        elif (next_part := next(unsolved[0][1], None)) is None:
            del unsolved[0]
        elif (packing := solve(_subproblem(whole, next_part))) is not None:
            bisect.insort_left(found, (packing, next_part), key=lambda entry: entry[0].merit)
            del found[:-count]


def _subproblem(whole: Subproblem, part: _Part) -> Subproblem:
    rest = (whole.taking(part.taken) if len(part.taken) else whole).without(part.barred)
    if part.grows and rest.constraints is not None and rest.constraints.totals:
        # Several sets together may keep a total that each alone breaks.
        return replace(rest, constraints=rest.constraints.with_a_set())
    return replace(rest, p=1, exact=True) if part.grows else rest


def _parts(whole: Subproblem, part: _Part, packing: I64) -> Iterator[_Part]:
    """The other packings of `part`. Last first: those parts are the smallest."""
    rows = packing[~np.isin(packing, np.concatenate([whole.taken, part.taken]))]
    if not whole.exact and not whole.most_sets and len(part.taken) + len(rows) < whole.p:
        yield _Part(np.concatenate([part.taken, rows]), part.barred, grows=True)
    for i in reversed(range(len(rows))):
        yield _Part(
            np.concatenate([part.taken, rows[:i]]), np.append(part.barred, rows[i]), part.grows and not i
        )
