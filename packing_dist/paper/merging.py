"""Reducing a union of families to one cell, at once or in independent shares.

The shares divide the sets Y, not the entries. A share serves the Y that hold, of a few elements Q, exactly
the subset T: it needs only the entries that miss T, the rest of Q means nothing to it, and its
budget is smaller by T. Every Y has its share, so the shares together represent the union. And as `greedy`
keeps just the entries that come first for some Y, they keep together what it would keep at once.
"""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32Matrix, ConstI64, I32Matrix
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.paper.partials import NOTHING, Partials, picked
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import BLANK, Budget, trimmed

# The role of an element: X loses it, X keeps it, or an entry with it is left out.
_IGNORED, _COUNTED, _BARRED = range(3)
_ENTRIES_PER_CALL = 1 << 18
#: Q is chosen by this many entries from the top of each part.
_SAMPLE = 64
#: A share with the part f of all Y takes about f to this power of the work.
_WORK_EXPONENT = 0.75
#: Searches favour the elements of Q, so a Y holds one at least this often, however many others there are.
_LEAST_CHANCE, _MOST_CHANCE = 0.3, 0.8


class _Distinct(NamedTuple):
    """The heaviest entry for each X so far. `slots` is a hash table of their positions, counted from 1."""

    slots: I32
    members: I32Matrix
    weights: I64
    #: Each entry's position in the union.
    origins: I64


def distinct(parts: Sequence[Partials], live: Bools, control: Control) -> Partials:
    """The heaviest entry for each X, heaviest first, once X has lost the elements that are not `live`."""
    members, origins = _heaviest_of_each(parts, live.astype(np.int32), control)
    return replace(picked(parts, origins), members=members)


def merged(parts: Sequence[Partials], live: Bools, budget: Budget, reduce: Reducer) -> Partials:
    """The entries of `distinct` that represent them all."""
    members, origins = _heaviest_of_each(parts, live.astype(np.int32), reduce.control)
    keep = reduce(members, budget)
    return replace(picked(parts, origins[keep]), members=trimmed(members[keep]))


class Share(NamedTuple):
    """The sets Y that hold, of the first `depth` elements of Q, just those at the places `held`."""

    depth: int
    held: tuple[int, ...]


def shares(count: int, r: int, n: float) -> list[Share]:
    """Up to `count` shares of about equal work, for the Y of at most r among about n elements.

    They are the leaves of a tree that asks for one element of Q after the other, so each Y has exactly one.
    """
    chance = min(max(r / max(n, 1), _LEAST_CHANCE), _MOST_CHANCE)
    heap = [(-1.0, Share(0, ()))]
    finished: list[Share] = []
    while heap and len(heap) + len(finished) < count:
        work, (depth, held) = heapq.heappop(heap)
        if len(held) == r:
            finished.append(Share(depth, held))
        else:
            heapq.heappush(heap, (work * (1 - chance) ** _WORK_EXPONENT, Share(depth + 1, held)))
            heapq.heappush(heap, (work * chance**_WORK_EXPONENT, Share(depth + 1, (*held, depth))))
    return [share for _, share in sorted(heap)] + finished


def share_of(
    parts: Sequence[Partials], live: Bools, budget: Budget, reduce: Reducer, share: Share
) -> Partials:
    """One share of `merged`."""
    q = _dividing_elements(parts, live, budget)[: share.depth]
    if max(share.held, default=-1) >= len(q):
        return NOTHING
    t = q[list(share.held)]
    left = np.array(budget) - np.bincount(t % len(budget), minlength=len(budget))
    if left.min() < 0:
        return NOTHING
    roles = live.astype(np.int32)
    roles[q], roles[t] = _IGNORED, _BARRED
    members, origins = _heaviest_of_each(parts, roles, reduce.control)
    return picked(parts, origins[reduce(members, tuple(left.tolist()))])


def _dividing_elements(parts: Sequence[Partials], live: Bools, budget: Budget) -> I64:
    """The elements that a Y may hold, those first that are nearest to lying in half of the entries."""
    sample = np.concatenate([part.members[:_SAMPLE].ravel() for part in parts])
    counts = np.bincount(sample[live[sample]], minlength=len(live))
    counts[np.resize(budget, len(live)) == 0] = 0
    held, entries = np.flatnonzero(counts), sum(min(len(part), _SAMPLE) for part in parts)
    return held[np.argsort(abs(2 * counts[held] - entries), kind="stable")]


def _heaviest_of_each(parts: Sequence[Partials], roles: I32, control: Control) -> tuple[I32Matrix, I64]:
    """Each distinct X, descending, and where its entry is. Heavier entries go first, and then earlier."""
    total, width = sum(map(len, parts)), max((part.members.shape[1] for part in parts), default=0)
    table = _Distinct(
        np.zeros(2 << total.bit_length(), np.int32),
        np.empty((total + 1, width), np.int32),
        np.empty(total, np.int64),
        np.empty(total, np.int64),
    )
    count = first = 0
    for part in parts:
        for start in range(0, len(part), _ENTRIES_PER_CALL):
            control.check()
            span = slice(start, start + _ENTRIES_PER_CALL)
            count = _collect(part.members[span], part.weights[span], roles, first + start, table, count)
        first += len(part)
    order = np.lexsort((table.origins[:count], -table.weights[:count]))
    members = table.members.take(order, axis=0)
    while width and members[:, width - 1].max(initial=BLANK) == BLANK:
        width -= 1
    return np.ascontiguousarray(members[:, :width]), table.origins[order]


@compiled
def _collect(
    members: ConstI32Matrix, weights: ConstI64, roles: I32, first: int, table: _Distinct, count: int
) -> int:
    """Enter these entries in a table that holds `count`, and return how many it holds then."""
    slots, xs, heaviest, origins = table
    for at in range(len(members)):
        barred = False
        for j in range(members.shape[1]):
            barred |= roles[members[at, j]] == _BARRED
        if barred:
            continue
        size = code = 0
        for j in range(members.shape[1]):
            element, place = members[at, j], size
            if roles[element] == _COUNTED:
                while place and xs[count, place - 1] < element:
                    xs[count, place] = xs[count, place - 1]
                    place -= 1
                xs[count, place], size = element, size + 1
                mixed = (element + 1) * 0x2545F4914F6CDD1D
                code += (mixed ^ mixed >> 29) * mixed >> 24
        for j in range(size, xs.shape[1]):
            xs[count, j] = BLANK
        slot = code & len(slots) - 1
        while slots[slot]:
            same = True
            for j in range(xs.shape[1]):
                same &= xs[slots[slot] - 1, j] == xs[count, j]
            if same:
                break
            slot = slot + 1 & len(slots) - 1
        known = slots[slot] - 1
        if known < 0:
            heaviest[count], origins[count], slots[slot] = weights[at], first + at, count + 1
            count += 1
        elif weights[at] > heaviest[known]:
            heaviest[known], origins[known] = weights[at], first + at
    return count
