"""The reductions that look at one set or element after the other. They clear flags, or list new entries.

Two sets are neighbours if they share an element.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI64, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.problem import Problem
from packing_dist.search.local.candidates import Holders

#: The search for common neighbours gives up on an element after this many steps.
_STEPS_PER_ELEMENT = 1_000_000
_STAMP, _STEPS, _JOINED = range(3)
#: The rules of a sweep. The last two go through the sets, and the others through the elements.
FORCED_SETS, IMPLIED_ELEMENTS, BLOCKING_SETS, MERGED_CLIQUES, SUPERSETS, OUTWEIGHED_SETS = range(6)


class Sweep(NamedTuple):
    offsets: ConstI64
    members: I64
    weights: ConstI64
    firsts: I64
    holders: I64
    cover: Bools
    #: How many elements of the cover each set holds.
    held: I64
    exact: bool
    #: How many sets hold each element. Only the rule of forced sets keeps it up to date.
    degrees: I64
    #: The sets and the elements that are still needed.
    alive: Bools
    active: Bools
    #: A set or an element is marked while its entry is the stamp that it was marked with.
    set_marks: I64
    element_marks: I64
    listed: I64
    #: Sets that join an element, each followed by that element.
    joined: I64
    tally: I64

    @classmethod
    def of(cls, problem: Problem, holders: Holders) -> "Sweep":
        family, m, n = problem.family, len(problem.family), problem.family.n
        cover = np.zeros(n, np.bool_) if problem.cover is None else problem.cover.copy()
        held = np.zeros(m, np.int64) if problem.cover is None else family.counts(cover)
        # With one type of integer, each helper below is compiled once.
        sets = read_only(family.offsets), family.members.astype(np.int64), read_only(family.weights)
        index = holders.firsts, holders.sets.astype(np.int64)
        degrees = np.diff(holders.firsts)
        flags = np.ones(m, np.bool_), degrees > 0
        scratch = np.zeros(m, np.int64), np.zeros(n, np.int64), np.empty(max(m, n), np.int64)
        joined, tally = np.empty(2 * len(family.members), np.int64), np.zeros(3, np.int64)
        return cls._make(
            [*sets, *index, cover, held, problem.exact, degrees, *flags, *scratch, joined, tally]
        )

    @property
    def joins(self) -> I64:
        return self.joined[: self.tally[_JOINED]].reshape(-1, 2)


@compiled
def sweep(s: Sweep, rule: int, first: int, most: int) -> tuple[int, int]:
    """Apply a rule from `first` on, up to `most` steps in all. Returns the next item or -1, and steps."""
    needed = s.alive if rule >= SUPERSETS else s.active
    for item in range(first, len(needed)):
        if s.tally[_STEPS] > most:
            return item, s.tally[_STEPS]
        if not needed[item]:
            continue
        if rule == FORCED_SETS:
            _forced_sets(s, item)
        elif rule == IMPLIED_ELEMENTS:
            _implied_elements(s, item)
        elif rule == BLOCKING_SETS:
            _blocking_sets(s, item)
        elif rule == MERGED_CLIQUES:
            _merged_cliques(s, item)
        elif rule == SUPERSETS:
            _supersets(s, item)
        else:
            _outweighed_sets(s, item)
    return -1, s.tally[_STEPS]


@inlined
def _forced_sets(s: Sweep, start: int) -> None:
    """The only set that holds an element of the cover is in every packing, so its neighbours are in none.

    That may leave other elements with one set, which are followed up at once.
    """
    s.listed[0], waiting = start, int(s.cover[start] and s.degrees[start] == 1)
    while waiting:
        waiting -= 1
        forced = _first_holder(s, s.listed[waiting])
        if forced < 0 or s.set_marks[forced]:
            continue
        s.set_marks[forced] = 1
        for entry in _entries(s, forced):
            e = s.members[entry]
            for place in _places(s, e):
                other = s.holders[place]
                if other != forced and s.alive[other]:
                    waiting = _drop(s, other, waiting)


@inlined
def _drop(s: Sweep, j: int, count: int) -> int:
    """Drop set j. To so many listed elements, add those of the cover that it leaves with one set."""
    s.alive[j] = False
    for entry in _entries(s, j):
        e = s.members[entry]
        s.degrees[e] -= 1
        if s.cover[e] and s.degrees[e] == 1:
            s.listed[count], count = e, count + 1
    return count


@inlined
def _implied_elements(s: Sweep, e: int) -> None:
    """Let every set that holds e hold f too. Then sets that meet in e meet in f, so e can go.

    If e must be covered, its set takes f as well. Then the other sets of f can go, and f in place of e.
    """
    for k in range(_common_elements(s, e)):
        f = s.listed[k]
        if not s.cover[e]:
            s.active[e] = False
            break
        stamp, s.active[f] = _mark_holders(s, e), False
        for place in _places(s, f):
            j = s.holders[place]
            s.alive[j] &= s.set_marks[j] == stamp


@inlined
def _blocking_sets(s: Sweep, e: int) -> None:
    """A set that lacks an element of the cover, and meets all sets that hold it, is in no packing."""
    for k in range(_common_neighbours(s, e) if s.cover[e] else 0):
        j = s.listed[k]
        s.alive[j] = False


@inlined
def _merged_cliques(s: Sweep, e: int) -> None:
    """A set that meets all sets of an element may hold it too: that adds no conflict, and tightens the LP.

    So an element grows to a maximal clique, if it then implies others, which can go. Those stay in view
    during the sweep, since the new entries are not.
    """
    start, count = s.tally[_JOINED], 0 if s.cover[e] else _common_neighbours(s, e)
    while count and s.tally[_JOINED] < len(s.joined):
        s.joined[s.tally[_JOINED]], s.joined[s.tally[_JOINED] + 1] = s.listed[count - 1], e
        s.tally[_JOINED] += 2
        count = _keep_neighbours(s, s.listed[count - 1], count - 1)
    if s.tally[_JOINED] > start and not _drop_implied(s, e, start) and s.degrees[e] > 2:
        s.tally[_JOINED] = start


@inlined
def _supersets(s: Sweep, j: int) -> None:
    """A set can stand in for any that holds it, weighs no more and covers no more, such as a copy."""
    stamp, rarest = _mark_elements(s, j), s.members[s.offsets[j]]
    for entry in _entries(s, j):
        e = s.members[entry]
        rarest = e if s.degrees[e] < s.degrees[rarest] else rarest
    for place in _places(s, rarest):
        other = s.holders[place]
        if other != j and s.alive[other] and s.weights[other] <= s.weights[j] and s.held[other] == s.held[j]:
            shared = 0
            for entry in _entries(s, other):
                e = s.members[entry]
                shared += s.element_marks[e] == stamp
            s.alive[other] = shared < s.offsets[j + 1] - s.offsets[j]


@inlined
def _outweighed_sets(s: Sweep, j: int) -> None:
    """A set can go if a neighbour can always replace it, and pay for all other sets that it then pushes out.

    This is neighbour removal, with cliques to bound those sets, from Sebastian Lamm, Christian Schulz, Darren
    Strash, Robert Williger and Huashuo Zhang, "Exactly solving the maximum weight independent set problem on
    large real-world graphs", 2019. It includes their neighbourhood removal and weighted domination.
    """
    own, near = _mark_elements(s, j), _new_stamp(s)
    s.set_marks[j], limit = near, s.tally[_STEPS] + _STEPS_PER_ELEMENT
    for k in range(_list_neighbours(s, j, near)):
        other = s.listed[k]
        if s.tally[_STEPS] > limit:
            break
        if s.weights[other] >= s.weights[j] and _replaces(s, other, j, own, near):
            s.alive[j] = False
            break


@inlined
def _replaces(s: Sweep, new: int, old: int, own: int, near: int) -> bool:
    """The elements of `old` are marked `own`, and its neighbours `near`. Any other set may be chosen with it.

    Each other element of `new` pushes out one set at most, which neither the cover nor the count may need.
    """
    spare, covered, counted = s.weights[new] - s.weights[old], 0, _new_stamp(s)
    for entry in _entries(s, new):
        e = s.members[entry]
        if s.element_marks[e] == own:
            covered += s.cover[e]
            continue
        heaviest = 0
        for at in range(s.firsts[e], s.firsts[e + 1]):
            j = s.holders[at]
            s.tally[_STEPS] += 1
            if s.alive[j] and s.set_marks[j] != near and s.set_marks[j] != counted:
                if s.exact or s.held[j] or s.weights[j] > spare:
                    return False
                heaviest, s.set_marks[j] = max(heaviest, s.weights[j]), counted
        spare -= heaviest
    return covered == s.held[old]


@inlined
def _drop_implied(s: Sweep, e: int, start: int) -> bool:
    """Drop the later elements whose sets all hold e, or have joined it since `start`. Returns whether any."""
    stamp, dropped = _mark_holders(s, e), False
    for at in range(start, s.tally[_JOINED], 2):
        s.set_marks[s.joined[at]] = stamp
    for at in range(start, s.tally[_JOINED], 2):
        for entry in _entries(s, s.joined[at]):
            f = s.members[entry]
            if f > e and s.active[f] and not s.cover[f] and _are_marked(s, f, stamp):
                s.active[f], dropped = False, True
    return dropped


@inlined
def _are_marked(s: Sweep, e: int, stamp: int) -> bool:
    """Whether all sets of e have this mark."""
    place = s.firsts[e]
    while place < s.firsts[e + 1] and s.set_marks[s.holders[place]] == stamp:
        place += 1
    s.tally[_STEPS] += place - s.firsts[e]
    return place == s.firsts[e + 1]


@inlined
def _common_elements(s: Sweep, e: int) -> int:
    """List the other active elements that all sets of e hold. Returns how many."""
    count = -1
    for at in range(s.firsts[e], s.firsts[e + 1]):
        j = s.holders[at]
        if not s.alive[j]:
            continue
        if count < 0:
            count = 0
            for entry in _entries(s, j):
                f = s.members[entry]
                if f != e and s.active[f]:
                    s.listed[count], count = f, count + 1
        else:
            stamp, before, count = _mark_elements(s, j), count, 0
            for k in range(before):
                f = s.listed[k]
                s.listed[count] = f
                count += s.element_marks[f] == stamp
        if count == 0:
            break
    return max(count, 0)


@inlined
def _common_neighbours(s: Sweep, e: int) -> int:
    """List the sets that lack e, and meet all that hold it. Returns how many.

    Sets that stand side by side tend to be alike, so they are taken from both ends in turn.
    """
    first, limit = _first_holder(s, e), s.tally[_STEPS] + _STEPS_PER_ELEMENT
    count = _list_neighbours(s, first, _mark_holders(s, e)) if first >= 0 else 0
    for k in range(s.degrees[e]):
        if count == 0 or s.tally[_STEPS] > limit:
            return 0
        j = s.holders[s.firsts[e] + k // 2 if k % 2 else s.firsts[e + 1] - 1 - k // 2]
        if j != first and s.alive[j]:
            count = _keep_neighbours(s, j, count)
    return count


@inlined
def _list_neighbours(s: Sweep, j: int, stamp: int) -> int:
    """List and mark the neighbours of set j that lack this mark. Returns how many."""
    count = 0
    for entry in _entries(s, j):
        e = s.members[entry]
        for place in _places(s, e):
            other = s.holders[place]
            if s.alive[other] and s.set_marks[other] != stamp:
                s.set_marks[other], s.listed[count], count = stamp, other, count + 1
    return count


@inlined
def _keep_neighbours(s: Sweep, j: int, count: int) -> int:
    """Of so many listed sets, keep the neighbours of set j. Returns how many."""
    stamp, kept = _mark_elements(s, j), 0
    for k in range(count):
        other = s.listed[k]
        for entry in _entries(s, other):
            e = s.members[entry]
            if s.element_marks[e] == stamp:
                s.listed[kept], kept = other, kept + 1
                break
    return kept


@inlined
def _first_holder(s: Sweep, e: int) -> int:
    for place in _places(s, e):
        j = s.holders[place]
        if s.alive[j]:
            return j
    return -1


@inlined
def _mark_elements(s: Sweep, j: int) -> int:
    stamp = _new_stamp(s)
    for entry in _entries(s, j):
        e = s.members[entry]
        s.element_marks[e] = stamp
    return stamp


@inlined
def _mark_holders(s: Sweep, e: int) -> int:
    stamp = _new_stamp(s)
    for place in _places(s, e):
        j = s.holders[place]
        s.set_marks[j] = stamp
    return stamp


@inlined
def _new_stamp(s: Sweep) -> int:
    s.tally[_STAMP] += 1
    return s.tally[_STAMP]


@inlined
def _entries(s: Sweep, j: int) -> range:
    """Where the elements of set j stand in `members`. They count as steps."""
    s.tally[_STEPS] += s.offsets[j + 1] - s.offsets[j]
    return range(u64(s.offsets[j]), u64(s.offsets[j + 1]))


@inlined
def _places(s: Sweep, e: int) -> range:
    """Where the sets of element e stand in `holders`. They count as steps."""
    s.tally[_STEPS] += s.firsts[e + 1] - s.firsts[e]
    return range(u64(s.firsts[e]), u64(s.firsts[e + 1]))
