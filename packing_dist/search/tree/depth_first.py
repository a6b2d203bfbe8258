"""Depth-first search with fixed duals, whose nodes cost a hundredth of an LP.

A packing that reaches the target spends at most the gap on the reduced costs of its sets and the duals of
the elements that it leaves uncovered (see `lp/duals.py`). The search branches on the element with the fewest
options: cover it by one of its sets, or spend its dual. Three look-ahead rules end a branch:

- Each open element costs its dual, or its share of the reduced cost of a set that covers it.
- Each set still to be chosen costs at least the next smallest reduced cost or, if fewer sets are allowed,
  the dual of the count.
- Exactly p sets need enough elements that some remaining set can cover.
"""

from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, I64Matrix, u64
from packing_dist.core.compiled import compiled, inlined, inner
from packing_dist.search.lp.duals import DualSolution
from packing_dist.search.lp.model import LpModel

#: Reduced costs are rounded down to this many bits of the gap, which only weakens the rules.
_GAP_BITS = 30
#: A cost above any gap.
_NEVER = 1 << 40
#: The longest search, which keeps a call short enough for time limits to hold.
MOST_WORK = 150_000_000
_LOW_HALF = (1 << 32) - 1
#: The stack has room for this many lists of the root's length.
_STACK_LISTS = 64
#: Two words have a bit for each of this many elements, and tell at once whether sets meet.
_WORD, _TWO_WORDS = 64, 128
#: The children of a node, apart from the sets that cover its element.
_NO_CHILD, _UNCOVERED = -2, -1
#: A packing that has been found is a row of a matrix: its weight, its count of sets, and their columns.
_WEIGHT, _COUNT, _COLUMNS = range(3)
#: A node lists its open elements in ``stack[open_from:sets_from]``, and the sets that still fit, cheapest
#: first, from there to `sets_to`. It branches on the element `pick`, and has tried the sets before `cursor`.
#: The `count` sets chosen so far weigh `total`, have `spent` some gap, and lack `missing` of the cover.
_FIELDS = "open_from", "sets_from", "sets_to", "pick", "cursor", "count", "total", "spent", "missing"
_NODE = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class _Target(NamedTuple):
    """Up to p sets that weigh `target`. They may spend `gap`, less `per_weight` for each unit above that."""

    p: int
    exact: bool
    target: int
    gap: int
    per_weight: float


class _Ranked(NamedTuple):
    """Set a has the rank a by its reduced `cost`. Some tables end with an empty set, for `_UNCOVERED`."""

    cost: I64
    share: I64  # By set: its reduced cost, shared among its elements with a positive dual.
    covered: I64  # By set: how many elements of the cover it holds.
    starts: I64
    members: I64
    low: I64  # By set: a bit for each element of the first word,
    high: I64  # and of the second.
    duals: I64  # By element, and last that of the count.
    options: I64  # By element: how many sets of the node hold it,
    cheapest: I64  # and the least share among them.
    closed: I64  # By element: the mark of the last node that closed it.
    stack: I64
    smallest: int  # The size of the smallest set.


def depth_first(
    model: LpModel,
    live: I64,
    equal: Bools,
    dual: DualSolution,
    target: int,
    budget: int,
    bonus: int = 0,
    keep: int = 1,
) -> tuple[Bools, list[I64], int]:
    """Look for the `keep` best packings of `live` columns that weigh `target` or more.

    Returns which of `live` may still be in a better packing (none, if the search was complete within
    `budget`), the columns of each packing found, and the work done. The reduced costs must line up with
    `live`. Each column that is settled adds `bonus` to the budget.
    """
    gap = dual.gap(target)
    coarse = max(0, gap.bit_length() - _GAP_BITS)
    goal = _Target(model.p, model.exact, target, gap >> coarse, 2.0 ** (dual.shift - coarse))
    keys = np.sort(dual.reduced_costs >> coarse << 32 | live)
    duals = np.where(equal, _NEVER, dual.of_constraints >> coarse)
    found, undecided = np.empty((keep, _COLUMNS + model.p), np.int64), np.ones(model.width, np.bool_)
    finished, count, work = _search(model, keys, duals, goal, budget, bonus, found, undecided)
    packings = [each[_COLUMNS : _COLUMNS + each[_COUNT]] for each in found[:count]]
    return undecided[live] & (not finished), packings, work


@compiled
def _search(
    lp: LpModel,
    keys: I64,
    duals: I64,
    goal: _Target,
    budget: int,
    bonus: int,
    found: I64Matrix,
    undecided: Bools,
) -> tuple[bool, int, int]:
    """A key has a reduced cost in its high half and a column in its low half.

    Returns whether the search finished, how many packings it has `found`, and the work.
    """
    t = _ranked(lp, keys, duals)
    nodes, path = np.zeros(lp.n + 2, _NODE), np.empty(goal.p + 1, np.int64)
    node, path[0] = nodes[0], -1
    node.sets_from, node.sets_to = lp.n, lp.n + len(keys)
    for i in range(lp.n):
        node.missing += lp.equal[i]
    depth, count, worst, a, gap, target = 0, 0, 0, _NO_CHILD, goal.gap, goal.target
    work = 3000 + 6 * len(t.members) + 4 * lp.n
    while True:
        is_new_packing = (node.count == goal.p or not goal.exact) and not node.missing and a != _UNCOVERED
        if is_new_packing and node.total >= target:
            count = min(count + 1, len(found))
            worst = _store(found, worst, count, node, path)
            if count == len(found):
                target, work = found[worst, _WEIGHT] + 1, work + count - 1
            gap = goal.gap - int(min((target - goal.target) * goal.per_weight * (1 - 1e-12), 2.0 * _NEVER))
        work += 60 + 2 * (node.sets_from - node.open_from)
        need = goal.p - node.count
        if need > 0 and node.sets_to - node.sets_from >= (need if goal.exact else 1):
            work += _count_options(t, node)
            depth += _is_worth_branching(t, node, need, goal.exact, gap)

        # Go to the next child of the deepest node that has one.
        a = _NO_CHILD
        while depth and a == _NO_CHILD:
            if nodes[depth - 1].count == 0 and path[0] >= 0:
                budget = min(budget + bonus * undecided[path[0]], MOST_WORK)
                undecided[path[0]] = False  # Every packing with this set has been seen.
            a, steps = _next_child(t, nodes[depth - 1], gap)
            work, depth = work + steps, depth - (a == _NO_CHILD)
        if a == _NO_CHILD:
            return True, count, work
        parent, node = nodes[depth - 1], nodes[depth]
        if work > budget or 2 * parent.sets_to - parent.open_from + 1 > len(t.stack):
            return False, count, work
        node.missing = parent.missing - t.covered[a]
        if a == _UNCOVERED:
            node.spent, node.total, node.count = parent.spent + duals[parent.pick], parent.total, parent.count
        else:
            path[parent.count] = column = keys[a] & _LOW_HALF
            node.spent, node.total = parent.spent + t.cost[a], parent.total + lp.weights[column]
            node.count = parent.count + 1
        # `work` has grown since the last child, so it serves as a fresh mark.
        _list_elements(t, parent, node, a, work)
        if node.count < goal.p:
            work += _list_sets(t, parent, node, a, work, gap - node.spent)


@inlined
def _store(found: I64Matrix, at: int, count: int, node: Any, path: I64) -> int:
    """Write the node's packing at this row. Returns the row for the next: an empty one, or the lightest."""
    found[at, _WEIGHT], found[at, _COUNT] = node.total, node.count
    for c in range(node.count):
        found[at, _COLUMNS + c] = path[c]
    if count < len(found):
        return count
    for other in range(count):
        at = other if found[other, _WEIGHT] < found[at, _WEIGHT] else at
    return at


@inner
def _ranked(lp: LpModel, keys: I64, duals: I64) -> _Ranked:
    """Copy the sets in the order of `keys`, cap the duals, and put the root's lists on the stack."""
    m, n, entries, smallest = len(keys), lp.n, 0, lp.n
    for key in keys:
        entries += lp.offsets[(key & _LOW_HALF) + 1] - lp.offsets[key & _LOW_HALF]
    cost, share, members = np.empty(m, np.int64), np.empty(m, np.int64), np.empty(entries, np.int64)
    starts, low, high = np.zeros(m + 1, np.int64), np.zeros(m + 1, np.int64), np.zeros(m + 1, np.int64)
    options, cheapest, closed = np.zeros(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.int64)
    covered = np.zeros(m + 1, np.int64)
    stack = np.empty(min((n + 2) * (m + n), _STACK_LISTS * (m + n) + 4096), np.int64)
    for i in range(n + 1):
        duals[i] = min(duals[i], _NEVER)
    for i in range(n):
        stack[i] = i
    for a in range(m):
        first, size, sharing = lp.offsets[keys[a] & _LOW_HALF], 0, 0
        while lp.indices[first + size] != n:
            members[starts[a] + size] = i = lp.indices[first + size]
            (low if i < _WORD else high)[a] |= 1 << (i & _WORD - 1)
            covered[a] += lp.equal[i]
            size, sharing = size + 1, sharing + (duals[i] > 0)
        starts[a + 1], smallest = starts[a] + size, min(smallest, size)
        stack[n + a], cost[a] = a, keys[a] >> 32
        share[a] = cost[a] // max(sharing, 1)
    return _Ranked(
        cost, share, covered, starts, members, low, high, duals, options, cheapest, closed, stack, smallest
    )


@inlined
def _count_options(t: _Ranked, node: Any) -> int:
    """Fill in `options` and `cheapest`. Returns the work done."""
    at, first, work = node.sets_to, node.sets_from, 0
    while at > first:
        at -= 1
        a = u64(t.stack[u64(at)])
        for e in range(u64(t.starts[a]), u64(t.starts[a + u64(1)])):
            i = u64(t.members[e])
            t.cheapest[i] = t.share[a] if t.options[i] == 0 else min(t.cheapest[i], t.share[a])
            t.options[i] += 1
            work += 3
    return work


@inlined
def _is_worth_branching(t: _Ranked, node: Any, need: int, exact: bool, gap: int) -> bool:
    """Pick the node's element, and apply the look-ahead rules for `need` more sets."""
    to_cover = _cost_of_covering(t, node)
    node.pick, node.cursor = _pick_element(t, node, gap - node.spent, to_cover), node.sets_from
    too_few = exact and node.sets_from - node.open_from < need * t.smallest
    too_costly = max(to_cover, _cost_of_choosing(t, node, need)) > gap - node.spent
    return node.pick >= 0 and not (too_few or too_costly)


@inlined
def _cost_of_covering(t: _Ranked, node: Any) -> int:
    """Spend the duals of open elements that no set can cover, and drop them. Returns what the rest cost."""
    cost, kept, spent = 0, node.sets_from, node.spent
    for at in range(node.sets_from - 1, node.open_from - 1, -1):
        i = t.stack[at]
        if t.options[i]:
            kept -= 1
            t.stack[kept] = i
            cost += min(t.duals[i], t.cheapest[i])
        else:
            spent = min(spent + t.duals[i], _NEVER)
    node.open_from, node.spent = kept, spent
    return cost


@inlined
def _cost_of_choosing(t: _Ranked, node: Any, need: int) -> int:
    """The least that `need` more sets cost, where leaving one out costs the dual of the count."""
    cost = 0
    for at in range(node.sets_from, node.sets_from + need):
        cost += min(t.duals[len(t.closed)], t.cost[t.stack[at]] if at < node.sets_to else _NEVER)
    return cost


@inlined
def _pick_element(t: _Ranked, node: Any, left: int, to_cover: int) -> int:
    """The open element to branch on, or -1, when `left` of the gap remains. Clears `options`."""
    best, pick = np.inf, -1
    for at in range(node.open_from, node.sets_from):
        i = t.stack[at]
        if t.duals[i] - min(t.duals[i], t.cheapest[i]) > left - to_cover:
            score = 1.0 * t.options[i]  # It must be covered.
        elif t.duals[i] > 0:  # Leaving it uncovered is one more option, which settles little if cheap.
            score = (t.options[i] + 1) * (3 - 2 * t.duals[i] / (left + 1))
        else:  # Free elements come last, and among them those of cheap sets first.
            score = 1e6 * (1 + 16 * t.cheapest[i] // (abs(left) + 1)) + t.options[i]
        if score < best:
            best, pick = score, i
        t.options[i] = 0
    return pick


@inlined
def _next_child(t: _Ranked, node: Any, gap: int) -> tuple[int, int]:
    """The next affordable set that holds the node's element, then `_UNCOVERED`; and the work done."""
    a, left, work = _NO_CHILD, gap - node.spent, 0
    while a < 0 and node.cursor < node.sets_to and t.cost[t.stack[node.cursor]] <= left:
        other = t.stack[node.cursor]
        for e in range(u64(t.starts[other]), u64(t.starts[other + 1])):
            if t.members[e] == node.pick:
                a = other
        node.cursor, work = node.cursor + 1, work + 4
    if a < 0 and node.cursor <= node.sets_to and t.duals[node.pick] <= left:
        a, node.cursor = _UNCOVERED, node.sets_to + 1
    return a, work


@inlined
def _list_elements(t: _Ranked, parent: Any, node: Any, a: int, mark: int) -> None:
    """Close the parent's element and those of set a with `mark`, and list the others as the node's."""
    t.closed[parent.pick], end = mark, parent.sets_to
    if a != _UNCOVERED:
        for e in range(t.starts[a], t.starts[a + 1]):
            t.closed[t.members[e]] = mark
    for at in range(u64(parent.open_from), u64(parent.sets_from)):
        t.stack[u64(end)] = t.stack[at]
        end += t.closed[u64(t.stack[at])] != mark
    node.open_from, node.sets_from, node.sets_to = parent.sets_to, end, end


@inlined
def _list_sets(t: _Ranked, parent: Any, node: Any, a: int, mark: int, left: int) -> int:
    """List the parent's sets that miss the closed elements and cost `left` at most. Returns the work done."""
    pick, end, work = parent.pick, node.sets_from, 0
    shut_low = t.low[a] | (1 << pick if pick < _WORD else 0)
    shut_high = t.high[a] | (0 if pick < _WORD else 1 << (pick & _WORD - 1))
    for at in range(u64(parent.sets_from), u64(parent.sets_to)):
        other = u64(t.stack[at])
        if t.cost[other] > left:
            break
        fits, work = True, work + 2
        if len(t.closed) <= _TWO_WORDS:
            fits = (t.low[other] & shut_low) | (t.high[other] & shut_high) == 0
        else:
            for e in range(u64(t.starts[other]), u64(t.starts[other + u64(1)])):
                fits &= t.closed[u64(t.members[e])] != mark
                work += 2
        t.stack[u64(end)] = other
        end += fits
    node.sets_to = end
    return work
