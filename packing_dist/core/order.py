"""Orders of the elements with a narrow frontier.

A sweep takes each set at its first element, the pivot. The frontier is the elements that both a set already
taken and a set still to come hold: all that the past can mean to the future.
"""

from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import I64, Sets
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.family import Family

#: A state of the frontier is one machine word.
WIDEST = 63
_MOST_VISITS = 20_000_000


@dataclass(frozen=True)
class Order:
    #: For each element, its place in the order.
    place: I64
    #: For each set, its step: the number of its pivot among all pivots.
    step: I64
    #: For each element, the first and the last step whose sets hold it.
    first: I64
    last: I64
    #: For each step, the size of the frontier after it.
    width: I64

    @classmethod
    def of(cls, family: Family, place: I64) -> "Order":
        pivots, step = np.unique(
            np.minimum.reduceat(place[family.members], family.offsets[:-1]), return_inverse=True
        )
        steps = np.repeat(step, family.sizes)
        first, last = np.full(family.n, len(pivots)), np.full(family.n, -1)
        np.minimum.at(first, family.members, steps)
        np.maximum.at(last, family.members, steps)
        opened, closed = (np.bincount(ends[first < last], minlength=len(pivots)) for ends in (first, last))
        return cls(place, step, first, last, np.cumsum(opened - closed))


def narrow_order(family: Family, control: Control, visits: int = _MOST_VISITS) -> Order | None:
    """The narrowest of a few orders, or None if each has a frontier beyond `WIDEST`."""
    holders = np.repeat(np.arange(len(family)), family.sizes)[np.argsort(family.members, kind="stable")]
    degrees = np.bincount(family.members, minlength=family.n)
    starts, seeds = np.append(0, np.cumsum(degrees)), np.argsort(degrees, kind="stable")
    numbers = np.arange(family.n)
    places = [numbers % max(family.coordinates, 1) * family.n + numbers]
    for newest in (True, False):
        control.check()
        place = np.full(family.n, -1)
        if _grow(Sets.of(family), starts, holders, seeds, newest, min(visits, _MOST_VISITS), place):
            places.append(place)
    orders = [order for place in places if (order := Order.of(family, place)).width.max() <= WIDEST]
    return min(orders, key=lambda order: sum(1 << width for width in order.width.tolist()), default=None)


def element_places(family: Family, control: Control) -> I64:
    """Each element's place, from 0 for those in use: in a narrow order, or else the most frequent first."""
    order = narrow_order(family, control)
    degrees = np.bincount(family.members, minlength=family.n)
    return np.argsort(np.lexsort((-degrees if order is None else order.place, degrees == 0)))


@compiled
def _grow(sets: Sets, starts: I64, holders: I64, seeds: I64, newest: bool, budget: int, place: I64) -> bool:
    """Always take the reached element whose sets reach the fewest new ones; of equals, the newest or the
    oldest. Return False if that gets too wide or too slow."""
    offsets, members, _, n = sets
    reached, counted, waiting = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    taken = np.zeros(len(offsets), np.int64)
    size = seed = visits = stamp = 0
    for turn in range(n):
        if size == 0:
            while reached[seeds[seed]]:
                seed += 1
            waiting[0], reached[seeds[seed]], size = seeds[seed], 1, 1
        best, fewest = 0, n
        for k in range(size):
            at = size - 1 - k if newest else k
            stamp, fresh = stamp + 1, 0
            for h in range(starts[waiting[at]], starts[waiting[at] + 1]):
                if not taken[holders[h]]:
                    for entry in range(offsets[holders[h]], offsets[holders[h] + 1]):
                        e = members[entry]
                        fresh += not reached[e] and counted[e] != stamp and starts[e + 1] - starts[e] > 1
                        counted[e] = stamp
                        visits += 1
            if fresh < fewest:
                best, fewest = at, fresh
            if fewest == 0 or visits > budget:
                break
        if fewest and size > 2 * WIDEST:  # Each waiting element has sets to come, so all are in the frontier.
            return False
        element = waiting[best]
        place[element] = turn
        size -= 1
        for at in range(best, size):
            waiting[at] = waiting[at + 1]
        for h in range(starts[element], starts[element + 1]):
            taken[holders[h]] = 1
            for entry in range(offsets[holders[h]], offsets[holders[h] + 1]):
                if not reached[members[entry]]:
                    waiting[size], reached[members[entry]] = members[entry], 1
                    size += 1
        visits += size
        if fewest > WIDEST + 1 or visits > budget:
            return False
    return True
