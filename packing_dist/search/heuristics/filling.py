"""A local search for disjoint sets that hold all of some elements. It ignores weights, and proves nothing.

Each move brings in a set for a bare element, and evicts the sets that it meets. Of that element's sets it
takes the one that leaves the least urgency bare. An element grows more urgent each time that it is found
bare, which drives the search out of any state in which it is stuck.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, Sets, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.family import Family

_WORK_PER_CALL = 20_000_000
#: The work of a look at one member of a set, in units of about a nanosecond.
_WORK_PER_MEMBER = 3
#: A move weighs no more than this many sets.
_MOST_WEIGHED = 200
#: An evicted set stays out for this many moves.
_BAR = 3
_NOBODY = -1
#: The places in `_State.counts`.
_BARE, _MOVES, _RANDOM = range(3)


class _State(NamedTuple):
    #: The sets that hold element e are ``holders[firsts[e]:firsts[e + 1]]``.
    firsts: I64
    holders: I32
    # By element:
    urgency: I64  # 0 for one that may stay bare.
    owner: I64
    place: I64  # Where it stands in `bare`.
    # By set, with a last entry for nobody:
    stake: I64  # Of a chosen set, the urgency of its elements.
    seen: I64  # The last look that counted it.
    evicted: I64  # The move at which it last left.
    bare: I64
    counts: I64


def fill(family: Family, wanted: Bools, work: int, control: Control) -> I64 | None:
    """The positions of disjoint sets that hold all `wanted` elements, if `work` finds any."""
    n, m, bare = family.n, len(family), np.flatnonzero(wanted)
    firsts = np.zeros(n + 1, np.int64)
    np.cumsum(np.bincount(family.members, minlength=n), out=firsts[1:])
    if not np.diff(firsts)[bare].all():
        return None
    order = np.argsort(family.members.astype(np.min_scalar_type(n)), kind="stable")
    holders = np.repeat(np.arange(m, dtype=np.int32), family.sizes)[order]
    state = _State(
        firsts,
        holders,
        urgency=wanted.astype(np.int64),
        owner=np.full(n, _NOBODY),
        place=np.cumsum(wanted) - 1,
        stake=np.zeros(m + 1, np.int64),
        seen=np.full(m + 1, -1),
        evicted=np.full(m + 1, -_BAR - 1),
        bare=bare,
        counts=np.array([len(bare), 0, 1]),
    )
    while state.counts[_BARE] and work > 0:
        control.check()
        work -= _move(Sets.of(family), state, min(work, _WORK_PER_CALL))
    return None if state.counts[_BARE] else np.unique(state.owner[state.owner != _NOBODY])


@compiled
def _move(sets: Sets, s: _State, most: int) -> int:
    """Move until no element is bare or `most` work is done. Returns the work."""
    work = 0
    while s.counts[_BARE] and work < most:
        s.counts[_MOVES] += 1
        element = s.bare[_random(s, s.counts[_BARE])]
        s.urgency[element] += 1
        first, count = s.firsts[element], s.firsts[element + 1] - s.firsts[element]
        at, best, highest = _random(s, count), _NOBODY, -(2**62)
        for look in range(min(count, _MOST_WEIGHED)):
            j, at = s.holders[first + at], at + 1 if at + 1 < count else 0
            gain = _gain(sets, s, j, s.counts[_MOVES] * _MOST_WEIGHED + look)
            work += _WORK_PER_MEMBER * (sets.offsets[j + 1] - sets.offsets[j])
            if gain > highest and s.counts[_MOVES] - s.evicted[j] > _BAR:
                best, highest = j, gain
        if best != _NOBODY:
            _bring_in(sets, s, best)
    return work


@inlined
def _random(s: _State, below: int) -> int:
    s.counts[_RANDOM] = s.counts[_RANDOM] * 6364136223846793005 + 1442695040888963407
    return (s.counts[_RANDOM] >> 33 & 2**31 - 1) * below >> 31


@inlined
def _gain(sets: Sets, s: _State, j: int, look: int) -> int:
    """By how much less urgency is bare once set j is in. `look` is a number that no other call has."""
    gain = 0
    for entry in range(u64(sets.offsets[j]), u64(sets.offsets[j + 1])):
        element = u64(sets.members[entry])
        owner = s.owner[element]
        gain += s.urgency[element] - s.stake[owner] * (s.seen[owner] != look)
        s.seen[owner] = look
    return gain


@inlined
def _bring_in(sets: Sets, s: _State, j: int) -> None:
    s.stake[j] = 0
    for entry in range(sets.offsets[j], sets.offsets[j + 1]):
        element = sets.members[entry]
        owner = s.owner[element]
        if owner != _NOBODY:
            s.evicted[owner] = s.counts[_MOVES]
            for at in range(sets.offsets[owner], sets.offsets[owner + 1]):
                freed = sets.members[at]
                s.owner[freed] = _NOBODY
                if s.urgency[freed]:
                    s.bare[s.counts[_BARE]], s.place[freed] = freed, s.counts[_BARE]
                    s.counts[_BARE] += 1
        s.owner[element] = j
        s.stake[j] += s.urgency[element]
        if s.urgency[element]:
            s.counts[_BARE] -= 1
            last, hole = s.bare[s.counts[_BARE]], s.place[element]
            s.bare[hole], s.place[last] = last, hole
