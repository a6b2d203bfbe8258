"""The K best packings, by Lawler's partition.

The packings of a question other than its best, S, fall into parts with no overlap: for each set of S, those
that lack it but hold the sets before it; and those that hold all of S and more. The next best packing is
the best of some part. A part is solved only when its bound, the weight of S, comes to the front.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.solving.prepare import Question

Packing = tuple[int, I64]


class _Part(NamedTuple):
    taken: I64
    barred: I64
    #: One more set at least must be added, although none that fits weighs more than nothing.
    grows: bool = False


def runners_up(whole: Question, best: Packing, solve: Callable[[Question], Packing | None]) -> Iterator[I64]:
    """The packings of `whole` after `best`, heaviest first. None of them includes ``whole.taken``."""
    none, tick = best[1][:0], itertools.count()
    whole = replace(whole, taken=none, taken_weight=0)
    # Entries are (minus the weight or bound, is it unsolved, arrival, part, its best rows beyond `taken`).
    queue = [(-best[0], True, next(tick), part, none) for part in _parts(whole, _Part(none, none), best[1])]
    while queue:
        key, unsolved, _, part, rows = heapq.heappop(queue)
        if not unsolved:
            yield np.concatenate([part.taken, rows])
            for smaller in _parts(whole, part, rows):
                heapq.heappush(queue, (key, True, next(tick), smaller, none))
            continue
        rest = (whole.taking(part.taken) if len(part.taken) else whole).without(part.barred)
        found = solve(replace(rest, p=1, exact=True) if part.grows else rest)
        if found is not None:
            heapq.heappush(queue, (-rest.taken_weight - found[0], False, next(tick), part, found[1]))


def _parts(whole: Question, part: _Part, rows: I64) -> Iterator[_Part]:
    # Last first: those parts are the smallest.
    if not whole.exact and len(part.taken) + len(rows) < whole.p:
        yield _Part(np.concatenate([part.taken, rows]), part.barred, grows=True)
    for i in reversed(range(len(rows))):
        yield _Part(np.concatenate([part.taken, rows[:i]]), np.append(part.barred, rows[i]), part.grows)
