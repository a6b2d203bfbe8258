"""Pairs that each join a left element to a right one: the Hungarian method, in integers.

Each element has a dual, and the count of sets has one too, the *level*. No pair weighs more than its two
duals and the level, and chosen pairs weigh exactly that. The level falls while a tree of such tight pairs
grows from every free left element. A tree that reaches a free right element adds a pair and is taken down,
and the other trees stay. After k pairs the packing is the best of k, so any p is the same work.

See Harold Kuhn, "The Hungarian method for the assignment problem", 1955.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import greedy_packing, offer_greedy

_PAIRS_PER_CALL = 5_000_000
_BYTES_PER_PAIR, _BYTES_PER_ELEMENT = 36, 100
_NONE = -1
#: The offer to a right element that no tree reaches, and to one inside a tree, which no other can beat.
_UNREACHED, _INSIDE = -(2**63) + 1, 2**63 - 1


class Pairs(NamedTuple):
    """Set i joins ``ends[2 * i]`` and ``ends[2 * i + 1]``. A set of one element has a partner of its own."""

    ends: I32
    #: For each element, whether it is on the left.
    left: Bools


class _Forest(NamedTuple):
    #: Element e has the pairs from ``firsts[e]`` up to ``firsts[e + 1]``, with these partners and weights.
    firsts: I64
    partners: I32
    weights: I64
    mate: I64
    #: The free element in whose tree an element is, and the next element of that tree.
    root: I64
    following: I64
    #: A left element outside the trees is stored with the level added, and a right one inside them too.
    #: So nothing needs to change as the level falls.
    dual: I64
    #: For a right element: the most that a pair from a tree weighs above its left dual, that left element,
    #: and its dual then. If it has since left its tree, the offer is too high, and is renewed when due.
    offer: I64
    parent: I64
    parent_dual: I64
    #: The right elements with an offer, the one that turns tight at the highest level first.
    heap: I64
    place: I64
    #: The length of the heap, at position 0.
    waiting: I64


def as_pairs(problem: Problem) -> Pairs | None:
    """The sets as pairs with the smaller side on the left. None if they are not, or duals could overflow."""
    family = problem.family
    if len(family.members) > 2 * len(family) or (sizes := family.sizes).max() > 2:
        return None
    low, high = int(family.weights.min()), int(family.weights.max())
    if (2 * problem.p + 4) * (high - low + 1) + 2 * max(high, -low) >= 2**63:
        return None
    ends, n = family.members, family.n
    if len(ends) < 2 * len(family):
        lone = np.flatnonzero(sizes == 1)
        ends, n = np.insert(ends, family.offsets[lone + 1], n + np.arange(len(lone))), n + len(lone)
    if family.coordinates == 2 and n == family.n:
        left = np.arange(n) % 2 == 0
    elif not _two_colour(ends, left := np.zeros(n, np.bool_)):
        return None
    return Pairs(ends, left)


def solve_pairs(problem: Problem, pairs: Pairs, incumbent: Incumbent, control: Control) -> tuple[I64, int]:
    """Find the best packing, and prove it from the duals alone. Returns the duals and the level."""
    family, p, n = problem.family, problem.p, len(pairs.left)
    control.reserve(_BYTES_PER_PAIR * len(family) + _BYTES_PER_ELEMENT * n, "The matching")
    control.report(f"Matching {len(family):,} pairs")
    forest = _Forest(
        firsts=np.zeros(n + 2, np.int64),
        partners=np.empty(len(pairs.ends), np.int32),
        weights=np.empty(len(pairs.ends), np.int64),
        offer=np.full(n, _UNREACHED),
        waiting=np.zeros(1, np.int64),
        **{name: np.full(n, _NONE) for name in ("mate", "root", "following", "parent", "place")},
        **{name: np.zeros(n, np.int64) for name in ("dual", "parent_dual", "heap")},
    )
    _list_partners(pairs.ends, family.weights, forest)
    used = np.diff(forest.firsts[:-1]) > 0
    left, right = sorted([used & pairs.left, used & ~pairs.left], key=np.count_nonzero)
    # Exactly p pairs fill a side of p elements, whose duals may then be negative.
    full_left, full_right = (problem.exact and np.count_nonzero(side) == p for side in (left, right))
    filled = (left & full_left) | (right & full_left & full_right)
    low, level = int(family.weights.min()), int(family.weights.max())
    # Below this level the bound is less than any p sets weigh.
    floor = level - p * (level - low) - 1 if problem.exact else 0
    _plant(forest, left, filled, level)
    missing = p
    try:
        while missing and level > floor:
            control.check()
            missing, level = _lower_level(forest, missing, level, floor)
    finally:
        duals = forest.dual - level * np.where(left, forest.root == _NONE, forest.root != _NONE)
        duals = np.where(filled, duals, duals.clip(0))
        _conclude(problem, pairs, forest.mate, duals, level, incumbent)
    return duals, level


def _conclude(
    problem: Problem, pairs: Pairs, mate: I64, duals: I64, level: int, incumbent: Incumbent
) -> None:
    """If the duals and the level are feasible, no packing weighs more than all duals and p levels."""
    family = problem.family
    tight = np.empty(len(family), np.bool_)
    feasible = _mark_tight(pairs.ends, family.weights, mate, duals, level, tight)
    order = np.flatnonzero(tight)
    if len(greedy_packing(family, order, problem.p)) < problem.p:  # After a limit, other sets may still fit.
        order = np.concatenate([order, np.arange(len(family))])
    offer_greedy(problem, order, incumbent)
    if not feasible:
        return
    bound = sum(duals.tolist()) + problem.p * level
    if problem.exact and bound < problem.p * int(family.weights.min()):
        incumbent.proved_by = "matching"
        return
    if bound == incumbent.weight:
        incumbent.proved_by = "matching"
    incumbent.tighten(bound)


@compiled
def _two_colour(ends: ConstI32, left: Bools) -> bool:
    """Union-find in which each element knows whether it is opposite its parent. False on an odd cycle."""
    parent = np.arange(len(left))
    for at in range(0, len(ends), 2):
        a, side_a = _find(parent, left, ends[at])
        b, side_b = _find(parent, left, ends[at + 1])
        if a != b:
            parent[max(a, b)], left[max(a, b)] = min(a, b), side_a == side_b
        elif side_a == side_b:
            return False
    for e in range(len(left)):
        left[e] ^= left[parent[e]]
    return True


@inlined
def _find(parent: I64, opposite: Bools, e: int) -> tuple[int, bool]:
    side = False
    while parent[e] != e:
        opposite[e] ^= opposite[parent[e]]
        parent[e] = parent[parent[e]]
        side ^= opposite[e]
        e = parent[e]
    return e, side


@compiled
def _list_partners(ends: ConstI32, weights: ConstI64, f: _Forest) -> None:
    for at in range(len(ends)):
        f.firsts[u64(ends[at] + 2)] += 1
    for e in range(2, len(f.firsts)):
        f.firsts[e] += f.firsts[e - 1]
    for at in range(len(ends)):
        slot = u64(f.firsts[u64(ends[at] + 1)])
        f.firsts[u64(ends[at] + 1)] += 1
        f.partners[slot], f.weights[slot] = ends[u64(at ^ 1)], weights[u64(at >> 1)]


@compiled
def _plant(f: _Forest, left: Bools, filled: Bools, level: int) -> None:
    """Make each left element a tree. One that must be matched starts at the least feasible dual."""
    for e in range(len(left)):
        if left[e]:
            f.root[e] = e
            if filled[e]:
                f.dual[e] = _UNREACHED
                for at in range(u64(f.firsts[e]), u64(f.firsts[e + 1])):
                    f.dual[e] = max(f.dual[e], f.weights[at] - level)
    for e in range(len(left)):
        if not left[e]:
            _gather_offers(f, e)
            if filled[e]:
                f.dual[e] = f.offer[e] - level
            _reorder(f, e)


@compiled
def _lower_level(f: _Forest, missing: int, level: int, floor: int) -> tuple[int, int]:
    """Go on for a while. Returns how many pairs are still missing, and the level."""
    seen = 0
    while missing and seen < _PAIRS_PER_CALL:
        e = f.heap[0]
        if f.waiting[0] == 0 or f.offer[e] - f.dual[e] <= floor:
            return missing, floor
        parent = f.parent[e]
        if f.root[parent] == _NONE or f.dual[parent] != f.parent_dual[e]:
            seen += _gather_offers(f, e)
        elif f.mate[e] == _NONE:
            level, missing = f.offer[e] - f.dual[e], missing - 1
            _augment(f, e)
            seen += _take_down(f, f.root[parent], level)
        else:
            level = f.offer[e] - f.dual[e]
            seen += _grow(f, e, level)
        _reorder(f, e)
        seen += 20
    return missing, level


@inlined
def _gather_offers(f: _Forest, e: int) -> int:
    """Find the best offer to a right element. Like the next two, it returns how many pairs it has seen."""
    best, parent = _UNREACHED, _NONE
    for at in range(u64(f.firsts[e]), u64(f.firsts[e + 1])):
        other = u64(f.partners[at])
        offer = f.weights[at] - f.dual[other] if f.root[other] != _NONE else _UNREACHED
        if offer > best:
            best, parent = offer, f.partners[at]
    f.offer[e], f.parent[e], f.parent_dual[e] = best, parent, f.dual[parent]
    return f.firsts[e + 1] - f.firsts[e]


@inlined
def _grow(f: _Forest, e: int, level: int) -> int:
    """Add a right element and its mate to the tree of its parent. The mate makes its offers."""
    mate, root = f.mate[e], f.root[f.parent[e]]
    f.root[e] = f.root[mate] = root
    f.following[e], f.following[root] = f.following[root], e
    f.offer[e] = _INSIDE
    _reorder(f, e)
    f.dual[e] += level
    f.dual[mate] -= level
    dual = f.dual[mate]
    for at in range(u64(f.firsts[mate]), u64(f.firsts[mate + 1])):
        other = f.partners[at]
        if f.weights[at] - dual > f.offer[u64(other)]:
            f.offer[other], f.parent[other], f.parent_dual[other] = f.weights[at] - dual, mate, dual
            _reorder(f, other)
    return f.firsts[mate + 1] - f.firsts[mate]


@inlined
def _take_down(f: _Forest, root: int, level: int) -> int:
    """Free the elements of a tree that has just gained a pair. Its list holds the right ones."""
    e, seen = f.following[root], 0
    while e != _NONE:
        f.root[e] = f.root[f.mate[e]] = _NONE
        f.dual[f.mate[e]] += level
        f.dual[e] -= level
        e = f.following[e]
    e = f.following[root]
    while e != _NONE:
        seen += _gather_offers(f, e)
        _reorder(f, e)
        e = f.following[e]
    return seen


@inlined
def _augment(f: _Forest, e: int) -> None:
    """Let a free right element join its parent's tree, and flip the path from it to the root."""
    root = f.root[f.parent[e]]
    f.following[e], f.following[root] = f.following[root], e
    f.dual[e], f.offer[e] = f.offer[e], _INSIDE
    _reorder(f, e)
    while e != _NONE:
        parent = f.parent[e]
        f.mate[e], f.mate[parent], e = parent, e, f.mate[parent]


@inlined
def _sooner(f: _Forest, a: int, b: int) -> bool:
    """Of two that turn tight together a free one goes first, since it ends a tree's growth."""
    at_a, at_b = f.offer[a] - f.dual[a], f.offer[b] - f.dual[b]
    return at_a > at_b or (at_a == at_b and f.mate[a] == _NONE and f.mate[b] != _NONE)


@inlined
def _reorder(f: _Forest, e: int) -> None:
    """Put a right element where its offer belongs in the heap, or take it out if it has none."""
    at, heap = f.place[e], f.heap
    if f.offer[e] == _UNREACHED or f.offer[e] == _INSIDE:
        if at == _NONE:
            return
        f.place[e] = _NONE
        f.waiting[0] -= 1
        if at == f.waiting[0]:
            return
        e = heap[f.waiting[0]]
    elif at == _NONE:
        at = f.waiting[0]
        f.waiting[0] += 1
    while at and _sooner(f, e, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        f.place[heap[at]], at = at, (at - 1) >> 1
    while 2 * at + 1 < f.waiting[0]:
        child = 2 * at + 1
        if child + 1 < f.waiting[0] and _sooner(f, heap[child + 1], heap[child]):
            child += 1
        if not _sooner(f, heap[child], e):
            break
        heap[at] = heap[child]
        f.place[heap[at]], at = at, child
    heap[at], f.place[e] = e, at


@compiled
def _mark_tight(ends: ConstI32, weights: ConstI64, mate: I64, duals: I64, level: int, tight: Bools) -> bool:
    """Mark the sets that join mates and have no reduced cost. Returns whether no set weighs more."""
    feasible = True
    for i in range(len(weights)):
        a, b = ends[2 * i], ends[2 * i + 1]
        cost = duals[u64(a)] + duals[u64(b)]
        feasible &= cost >= weights[i] - level
        tight[i] = (mate[u64(a)] == b) & (cost == weights[i] - level)
    return feasible
