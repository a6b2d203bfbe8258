"""A depth-first walk through all packings, which takes forced sets and branches where choices are fewest.

The rule is that of Knuth's Algorithm X ("Dancing links", 2000). The sets that still fit are a bit set, and
each element knows how many of them hold it. A node either takes a set or drops it, so a place in the tree is
a short list of decisions: a *path*. A path also says which of its decisions have their other branch still to
come. It is therefore all that a walk needs to go on, in any process.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import F64, I32, I64, U64, Bools, ConstI32, ConstI64, I32Matrix, u64
from packing_dist.core.compiled import compiled_or_plain, inlined

#: A cast, which spares compiling a function once more for a constant or a narrower argument.
i64: Any = np.int64

#: A decision is four times its set, plus one of these. An `OPEN` set is taken, and will be dropped later.
TAKEN, OPEN, DROPPED = 0, 1, 2
#: This is added to the choices of a covered element, so that it never has the fewest.
_COVERED = 1 << 30
#: The places in `Cursor.figures`.
DEPTH, CHOSEN, LIVE, UNCOVERED, COST, TRAIL, STARTED, BUSY, WRITTEN, WORK, OPTIONAL, RANDOM = range(12)
#: The work of a node, of removing and restoring one member of a set, and of a look at one word.
_NODE_WORK, _MEMBER_WORK, _WORD_WORK = 50, 2, 2
#: The choice among optional elements looks at this many, since each choice is soon followed by another.
_SAMPLE = 128
#: What `_branching_element` returns where there is nothing to branch on.
_DEAD_END, _LEAF = -1, -2


class Links(NamedTuple):
    """Sets by their elements, and elements by their sets. The first `required` elements must be covered.

    The sets that hold element e are the bits ``masks[i]`` of the words ``words[i]``, for i from ``starts[e]``
    up to ``starts[e + 1]``.
    """

    offsets: I64
    members: I32
    starts: I64
    words: I32
    masks: U64
    required: int
    #: The fewest elements of any set, and the most required ones.
    smallest: int
    widest: int


class Goal(NamedTuple):
    """Which packings a walk looks for, and what it does with them. It always counts them."""

    least: int
    most: int
    #: Write each packing out, and pause after this many.
    listed: int = 0
    #: Write out the path of each branch that has no more than this share of its tree, and do not enter it.
    grain: float = 0.0
    #: Prefer the elements that have caused dead ends, and take a random set in this many of 256 branchings.
    learning: bool = False
    noise: int = 0
    #: The most that the `Cursor.costs` of a packing may add up to.
    budget: int = 0


class Paths(NamedTuple):
    """Path i has the decisions ``entries[offsets[i]:offsets[i + 1]]``."""

    offsets: I64
    entries: I32


class Cursor(NamedTuple):
    """Where a walk stands, and what it has found."""

    figures: I64
    #: A bit for each set that still fits, and for each element how many of those hold it.
    live: U64
    choices: I32
    #: Row k has the choices before the open decision that follows k sets. Deeper ones are counted back.
    saved: I32Matrix
    #: For each depth: the decision, its element, the length of the trail, how many sets are live, and the
    #: node's share of the tree.
    path: I32
    elements: I32
    marks: I32
    lives: I32
    shares: F64
    #: The bits that the decisions have cleared in `live`.
    trail_words: I32
    trail_masks: U64
    #: For each required element, one more than the dead ends that it has caused.
    failures: F64
    #: For each set. They ascend, and none is negative.
    costs: I64
    #: The packings so far, by their number of sets.
    counts: I64


@compiled_or_plain
def link(offsets: ConstI64, elements: ConstI32, cover: Bools, links: Links, choices: I32) -> tuple[int, int]:
    """Fill in `links` and `choices`, which are zero. Returns the values for `smallest` and `widest`."""
    members, starts, number = links.members, links.starts, np.empty(len(cover), np.int32)
    required, optional = 0, links.required
    for e in range(len(cover)):
        number[e] = required if cover[e] else optional
        required, optional = required + cover[e], optional + (not cover[e])
    smallest, widest, last = max(len(cover), 1), 1, np.full(len(cover), -1, np.int32)
    for j in range(len(offsets) - 1):
        held = 0
        for entry in range(offsets[j], offsets[j + 1]):
            e = members[entry] = number[elements[entry]]
            held += e < required
            choices[e] += 1
            starts[e + 1] += last[e] != j >> 6
            last[e] = j >> 6
        smallest, widest = min(smallest, offsets[j + 1] - offsets[j]), max(widest, held)
    for e in range(len(cover)):
        starts[e + 1] += starts[e]
        number[e], last[e] = starts[e] - 1, -1
    for j in range(len(offsets) - 1):
        for entry in range(offsets[j], offsets[j + 1]):
            e = members[entry]
            number[e] += last[e] != j >> 6
            last[e] = links.words[number[e]] = j >> 6
            links.masks[number[e]] |= u64(1) << u64(j & 63)
    return smallest, widest


@compiled_or_plain
def advance(links: Links, at: Cursor, goal: Goal, paths: Paths, out: Paths, work: int) -> None:
    """Walk the trees of `paths`, one after the other, until the work is done or `out` may be full."""
    figures = at.figures
    stop, entry, end = figures[WORK] + work, 0, 0
    while entry < end or (figures[WORK] < stop and _has_room(at, out)):
        depth = figures[DEPTH]
        if entry < end:
            element, decision, entry = -1, i64(paths.entries[entry]), entry + 1
            at.shares[depth + 1] = at.shares[depth] / (2 if decision & OPEN else 1)
        elif figures[BUSY]:
            element, decision, depth = _next_decision(links, at, goal, out)
        elif figures[STARTED] < len(paths.offsets) - 1:
            depth, entry, end = _start(at, paths)
            element = decision = -1
        else:
            return
        if depth < figures[DEPTH]:
            _undo_to(links, at, depth)
        if decision >= 0:
            _decide(links, at, decision, element)


@inlined
def _has_room(at: Cursor, out: Paths) -> bool:
    written = at.figures[WRITTEN]
    return written + 1 < len(out.offsets) and out.offsets[written] + len(at.path) <= len(out.entries)


@inlined
def _start(at: Cursor, paths: Paths) -> tuple[int, int, int]:
    """Turn to the next path. Returns the depth down to which it is the present one, and its other entries."""
    figures, same = at.figures, 0
    first, end = paths.offsets[figures[STARTED]], paths.offsets[figures[STARTED] + 1]
    while same < min(figures[DEPTH], end - first) and at.path[same] == paths.entries[first + same]:
        same += 1
    at.shares[same] = 1.0
    if same:
        at.elements[same - 1] = -1
    figures[WORK] += _NODE_WORK + same
    figures[STARTED] += 1
    figures[BUSY] = 1
    return same, first + same, end


@inlined
def _next_decision(links: Links, at: Cursor, goal: Goal, out: Paths) -> tuple[int, int, int]:
    """The element, the decision and its depth: below this node, or else to drop the last open set.

    If there is none, this tree is done, and the decision is negative.
    """
    depth, element = at.figures[DEPTH], _branching_element(links, at, goal)
    if element == _LEAF:
        _note_packings(at, goal, out)
    decision = _branch(links, at, goal, element, out) if element >= 0 else -1
    if decision >= 0:
        return element, decision, depth
    for last in range(depth - 1, -1, -1):
        if at.path[last] & OPEN:
            at.shares[last + 1] = at.shares[last] - at.shares[last + 1]
            return i64(at.elements[last]), at.path[last] - OPEN + DROPPED, last
    at.figures[BUSY] = 0
    return -1, -1, depth


@inlined
def _branching_element(links: Links, at: Cursor, goal: Goal) -> int:
    """The element with the fewest choices: a required one while there is any.

    A node is a dead end if a required element has no set left, if the sets that may still be chosen are too
    few to hold the uncovered elements, or if the elements that are left cannot fill the sets still needed.
    """
    figures = at.figures
    uncovered, room = figures[UNCOVERED], goal.most - figures[CHOSEN]
    needed, depth = goal.least - figures[CHOSEN], figures[DEPTH]
    if uncovered > room * links.widest or needed > min(figures[LIVE], room):
        return _DEAD_END
    if not uncovered and (room <= (0 if goal.listed else 1) or not figures[LIVE]):
        return _LEAF
    if depth and at.path[depth - 1] & DROPPED and not goal.learning:
        element = at.elements[depth - 1]
        if element >= 0 and at.choices[element]:
            return element
    optional = _DEAD_END
    if not uncovered or (needed - 1) * links.widest >= uncovered:
        enough = max(needed * links.smallest - uncovered, 0)
        optional, usable = _scarcest_optional(links, at, enough)
        if usable < enough:
            return _DEAD_END
    return _scarcest_required(links, at, goal) if uncovered else optional


@inlined
def _scarcest_required(links: Links, at: Cursor, goal: Goal) -> int:
    """With learning, choices are divided by failures, as in Boussemart, Hemery, Lecoutre and Sais, "Boosting
    systematic search by weighting constraints", 2004."""
    choices, fewest, element = at.choices, np.int32(_COVERED), 0
    for e in range(links.required):
        fewest = min(fewest, choices[u64(e)])
    while choices[u64(element)] != fewest:
        element += 1
    at.figures[WORK] += links.required // 8 + element // 2
    if fewest == 0:
        at.failures[element] += 1
        return _DEAD_END
    if goal.learning and fewest > 1:
        at.figures[WORK] += 2 * links.required
        best = at.failures[element] / fewest
        for e in range(links.required):
            if at.failures[u64(e)] > best * choices[u64(e)] and choices[u64(e)] < _COVERED:
                element, best = e, at.failures[u64(e)] / choices[u64(e)]
    return element


@inlined
def _scarcest_optional(links: Links, at: Cursor, enough: int) -> tuple[int, int]:
    """Among the optional elements that a live set holds: the one with the fewest, and how many they are.

    It goes round from the last such element, and stops at a sample of them beyond `enough`.
    """
    element, fewest, usable, e = _DEAD_END, _COVERED, 0, max(at.figures[OPTIONAL], links.required)
    left = optional = len(at.choices) - links.required
    while left and usable < enough + _SAMPLE:
        usable += at.choices[u64(e)] > 0
        if 0 < at.choices[u64(e)] < fewest:
            element, fewest = e, i64(at.choices[u64(e)])
        e, left = e + 1 if e + 1 < len(at.choices) else links.required, left - 1
    at.figures[WORK] += 2 * (optional - left)
    at.figures[OPTIONAL] = element
    return element, usable


@inlined
def _note_packings(at: Cursor, goal: Goal, out: Paths) -> None:
    """The chosen sets cover all that they must. With room for one more, any live set makes a packing too."""
    chosen = at.figures[CHOSEN]
    if chosen >= goal.least:
        at.counts[chosen] += 1
        if goal.listed:
            _write(at, at.figures[DEPTH], out)
    if chosen < goal.most and at.figures[LIVE]:
        at.counts[chosen + 1] += at.figures[LIVE]


@inlined
def _branch(links: Links, at: Cursor, goal: Goal, element: int, out: Paths) -> int:
    """The decision on a set that holds the element. Negative if the cover would go beyond the budget.

    The first live holder is the cheapest, and no cost is negative. So if it is too dear, all are.
    """
    figures, depth = at.figures, at.figures[DEPTH]
    ways, skipped = at.choices[element] + (element >= links.required), 0
    if goal.noise:
        figures[RANDOM] = (figures[RANDOM] * 1_103_515_245 + 12_345) & 0x7FFFFFFF
        if figures[RANDOM] >> 23 < goal.noise:
            skipped = (figures[RANDOM] >> 8 & 0x7FFF) % at.choices[element]
    j = _live_holder(links, at, element, skipped)
    if figures[COST] + at.costs[j] > goal.budget:
        if skipped or element >= links.required:
            return 4 * j + DROPPED
        at.failures[element] += 1
        return -1
    share, decision = at.shares[depth] / ways, 4 * j + (OPEN if ways > 1 else TAKEN)
    # With room for only one set after this one, the subtree would take less work than its path.
    if goal.grain and share <= goal.grain and goal.most - figures[CHOSEN] > 2:
        at.path[depth] = decision
        _write(at, depth + 1, out)
        share, decision = at.shares[depth] - share, 4 * j + DROPPED
    at.shares[depth + 1] = share
    return decision


@inlined
def _live_holder(links: Links, at: Cursor, element: int, skipped: int) -> int:
    for i in range(links.starts[element], links.starts[element + 1]):
        bits = at.live[u64(links.words[u64(i)])] & links.masks[u64(i)]
        while bits and skipped:
            bits, skipped = bits & (bits - u64(1)), skipped - 1
        if bits:
            return 64 * links.words[u64(i)] + i64(trailing_zeros(bits))  # type: ignore[call-arg]
    return -1


@inlined
def _write(at: Cursor, length: int, out: Paths) -> None:
    """Append the path to `out`, as a tree of its own: with no open decision."""
    written = at.figures[WRITTEN]
    for depth in range(length):
        out.entries[out.offsets[written] + depth] = at.path[depth] & ~OPEN
    out.offsets[written + 1] = out.offsets[written] + length
    at.figures[WRITTEN] += 1
    at.figures[WORK] += length


@inlined
def _decide(links: Links, at: Cursor, decision: int, element: int) -> None:
    figures, j = at.figures, decision >> 2
    depth, first = figures[DEPTH], figures[TRAIL]
    at.path[depth], at.elements[depth], at.marks[depth] = decision, element, first
    at.lives[depth] = figures[LIVE]
    if decision & OPEN and figures[CHOSEN] < len(at.saved):
        for e in range(len(at.choices)):
            at.saved[u64(figures[CHOSEN]), u64(e)] = at.choices[u64(e)]
    if decision & DROPPED:
        at.trail_words[first], at.trail_masks[first] = j >> 6, u64(1) << u64(j & 63)
        at.live[j >> 6] ^= at.trail_masks[first]
        figures[TRAIL] += 1
    else:
        _tally(links, at, j, i64(1))
        _clear_conflicts(links, at, j)
    figures[DEPTH] += 1
    figures[WORK] += _NODE_WORK + _MEMBER_WORK * _recount(links, at, first, i64(-1))


@inlined
def _clear_conflicts(links: Links, at: Cursor, j: int) -> None:
    """Move set j and all that meet it from `live` to the trail."""
    trail, looks = at.figures[TRAIL], 0
    for entry in range(links.offsets[j], links.offsets[j + 1]):
        first, stop = links.starts[u64(links.members[entry])], links.starts[u64(links.members[entry] + 1)]
        looks += stop - first
        for i in range(u64(first), u64(stop)):
            word = links.words[i]
            bits = at.live[u64(word)] & links.masks[i]
            at.live[u64(word)] ^= bits
            at.trail_words[u64(trail)], at.trail_masks[u64(trail)] = word, bits
            trail += bits != 0
    at.figures[TRAIL] = trail
    at.figures[WORK] += _WORD_WORK * looks


@inlined
def _undo_to(links: Links, at: Cursor, depth: int) -> None:
    figures, first = at.figures, i64(at.marks[depth])
    for later in range(depth, figures[DEPTH]):
        if not at.path[later] & DROPPED:
            _tally(links, at, i64(at.path[later] >> 2), i64(-1))
    is_saved = at.path[depth] & OPEN and figures[CHOSEN] < len(at.saved)
    if is_saved:
        for e in range(len(at.choices)):
            at.choices[u64(e)] = at.saved[u64(figures[CHOSEN]), u64(e)]
        figures[WORK] += len(at.choices) // 8
    else:
        figures[WORK] += _MEMBER_WORK * _recount(links, at, first, i64(1))
    for i in range(u64(first), u64(figures[TRAIL])):
        at.live[u64(at.trail_words[i])] |= at.trail_masks[i]
    figures[DEPTH], figures[TRAIL], figures[LIVE] = depth, first, at.lives[depth]


@inlined
def _tally(links: Links, at: Cursor, j: int, sign: int) -> None:
    """Count set j as chosen, or with a negative sign no longer."""
    at.figures[CHOSEN] += sign
    at.figures[COST] += sign * at.costs[j]
    for entry in range(u64(links.offsets[j]), u64(links.offsets[j + 1])):
        if links.members[entry] < links.required:
            at.choices[u64(links.members[entry])] += sign * _COVERED
            at.figures[UNCOVERED] -= sign


@inlined
def _recount(links: Links, at: Cursor, first: int, sign: int) -> int:
    """Add the sets of the trail from `first` on to the choices, or take them off. Returns their members."""
    offsets, members, choices = links.offsets, links.members, at.choices
    sets = touched = 0
    for i in range(u64(first), u64(at.figures[TRAIL])):
        bits, base = at.trail_masks[i], u64(64 * at.trail_words[i])
        while bits:
            j = base + u64(trailing_zeros(bits))  # type: ignore[call-arg]
            bits &= bits - u64(1)
            entry, stop = u64(offsets[j]), u64(offsets[j + u64(1)])
            sets, touched = sets + 1, touched + i64(stop - entry)
            while entry < stop:
                choices[u64(members[entry])] += sign
                entry += u64(1)
    at.figures[LIVE] += sign * sets
    return touched
