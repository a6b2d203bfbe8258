"""A local search with constraint weighting, for disjoint sets that hold all elements of a cover.

Each move brings in a set for an uncovered element, and evicts the sets that it meets. Of that element's sets
it takes the one that leaves the least penalty uncovered. An element's penalty grows each time that it is
found uncovered, which drives the search out of any local minimum. See Paul Morris, "The breakout method for
escaping from local minima", 1993.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, Sets, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem
from packing_dist.search.local.candidates import Holders
from packing_dist.search.local.local_search import WORK_PER_CALL, Found, Leg, LocalSearch

#: The work of a look at one member of a set, in units of about a nanosecond.
_WORK_PER_MEMBER = 3
#: A move compares no more than this many sets.
_MOST_COMPARED = 200
#: An evicted set is tabu for this many moves.
_TENURE = 3
_NOBODY = -1
#: The places in `_Covering.counts`.
_UNCOVERED, _MOVES, _RANDOM = range(3)


class _Covering(NamedTuple):
    holders: Holders
    # By element:
    penalty: I64  # 0 for one that may stay uncovered.
    owner: I64
    place: I64  # Where it stands in `uncovered`.
    # By set, with a last entry for nobody:
    stake: I64  # Of a chosen set, the penalty of its elements.
    seen: I64  # The last look that counted it.
    evicted: I64  # The move at which it last left.
    uncovered: I64
    counts: I64


@dataclass(frozen=True)
class BreakoutSearch(LocalSearch):
    """It ignores the weights and the count, and ends at the first disjoint sets that hold the cover."""

    name = "breakout"

    def run(self, leg: Leg, control: Control) -> Found:
        family, cover, work = self.problem.family, self.problem.cover, leg.work
        assert cover is not None
        holders, m, uncovered = Holders.of(family), len(family), np.flatnonzero(cover)
        if not np.diff(holders.firsts)[uncovered].all():
            return Found(None)
        s = _Covering(
            holders,
            penalty=cover.astype(np.int64),
            owner=np.full(family.n, _NOBODY),
            place=np.cumsum(cover) - 1,
            stake=np.zeros(m + 1, np.int64),
            seen=np.full(m + 1, -1),
            evicted=np.full(m + 1, -_TENURE - 1),
            uncovered=uncovered,
            counts=np.array([len(uncovered), 0, leg.seed]),
        )
        _move(Sets.of(family), s, leg.start, 0)
        while s.counts[_UNCOVERED] and work > 0:
            control.check()
            work -= _move(Sets.of(family), s, leg.start[:0], min(work, WORK_PER_CALL))
        return Found(None if s.counts[_UNCOVERED] else np.unique(s.owner[s.owner != _NOBODY]))


def fill(family: Family, wanted: Bools, work: int, control: Control) -> I64 | None:
    """The positions of disjoint sets that hold all `wanted` elements, if `work` finds any."""
    search = BreakoutSearch(Problem(family, len(family), exact=False, cover=wanted))
    return search.run(Leg(np.zeros(0, np.int64), seed=1, work=work), control).best


@compiled
def _move(sets: Sets, s: _Covering, start: I64, most: int) -> int:
    """Put in the sets of `start`, and move until all is covered or `most` work is done. Returns the work."""
    for j in start:
        _bring_in(sets, s, j)
    (firsts, holders), work = s.holders, 0
    while s.counts[_UNCOVERED] and work < most:
        s.counts[_MOVES] += 1
        element = s.uncovered[_random(s, s.counts[_UNCOVERED])]
        s.penalty[element] += 1
        first, count = firsts[element], firsts[element + 1] - firsts[element]
        at, best, highest = _random(s, count), _NOBODY, -(2**62)
        for look in range(min(count, _MOST_COMPARED)):
            j, at = holders[first + at], at + 1 if at + 1 < count else 0
            gain = _gain(sets, s, j, s.counts[_MOVES] * _MOST_COMPARED + look)
            work += _WORK_PER_MEMBER * (sets.offsets[j + 1] - sets.offsets[j])
            if gain > highest and s.counts[_MOVES] - s.evicted[j] > _TENURE:
                best, highest = j, gain
        if best != _NOBODY:
            _bring_in(sets, s, best)
    return work


@inlined
def _random(s: _Covering, below: int) -> int:
    s.counts[_RANDOM] = s.counts[_RANDOM] * 6364136223846793005 + 1442695040888963407
    return (s.counts[_RANDOM] >> 33 & 2**31 - 1) * below >> 31


@inlined
def _gain(sets: Sets, s: _Covering, j: int, look: int) -> int:
    """How much less penalty is uncovered once set j is in. `look` is a number that no other call has."""
    gain = 0
    for entry in range(u64(sets.offsets[j]), u64(sets.offsets[j + 1])):
        element = u64(sets.members[entry])
        owner = s.owner[element]
        gain += s.penalty[element] - s.stake[owner] * (s.seen[owner] != look)
        s.seen[owner] = look
    return gain


@inlined
def _bring_in(sets: Sets, s: _Covering, j: int) -> None:
    s.stake[j] = 0
    for entry in range(sets.offsets[j], sets.offsets[j + 1]):
        element = sets.members[entry]
        owner = s.owner[element]
        if owner != _NOBODY:
            s.evicted[owner] = s.counts[_MOVES]
            for at in range(sets.offsets[owner], sets.offsets[owner + 1]):
                freed = sets.members[at]
                s.owner[freed] = _NOBODY
                if s.penalty[freed]:
                    s.uncovered[s.counts[_UNCOVERED]], s.place[freed] = freed, s.counts[_UNCOVERED]
                    s.counts[_UNCOVERED] += 1
        s.owner[element] = j
        s.stake[j] += s.penalty[element]
        if s.penalty[element]:
            s.counts[_UNCOVERED] -= 1
            last, hole = s.uncovered[s.counts[_UNCOVERED]], s.place[element]
            s.uncovered[hole], s.place[last] = last, hole
