"""The alternating trees and blossoms of the weighted matching algorithm, in integers.

A tree of tight pairs grows from every free vertex that still needs a mate. As a clock runs, the duals of the
trees' even vertices fall and those of their odd vertices rise, until the next event: a tree grows, an odd
cycle is shrunk to a blossom, an odd blossom is expanded, or a path is flipped. That takes down only the trees
on the path. Weights count double, so that all duals stay whole.

See Jack Edmonds, "Maximum matching and a polyhedron with 0,1-vertices", 1965. The duals are those of Zvi
Galil, "Efficient algorithms for finding maximum matching in graphs", 1986: a pair's reduced cost is the duals
of its vertices, plus twice those of the blossoms that hold both, less twice its weight.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, u64
from packing_dist.core.compiled import compiled, inlined

#: With weights, a floor and a clock within these magnitudes, no dual or time leaves int64: a first dual is at
#: most 1.5 * 2^60, a stored one twice the clock more, and a time adds up two of those and a doubled weight.
LARGEST_WEIGHT, LARGEST_FLOOR, LATEST = 2**59, 2**60, 2**60 - 16
NONE, NEVER = -1, 2**63 - 1
#: The rate at which a vertex's dual falls. `_OUTSIDE` is in no tree.
_EVEN, _OUTSIDE, _ODD = 1, 0, -1
#: Of events at one time, those that end a tree go first, and then the oldest. That keeps the trees small.
_ENDS_A_TREE, _GROWS, _SHRINKS = 0, 1 << 56, 2 << 56
_WORK_PER_CALL = 700_000


def _record(wide: str, narrow: str = "") -> np.dtype[np.void]:
    """A record with these int64 and int32 fields."""
    fields = [(name, "i8") for name in wide.split()] + [(name, "i4") for name in narrow.split()]
    return np.dtype(fields, align=True)


# A vertex's true dual is ``dual - sign * clock``. Its next event is at `time`, on the pair of this `weight`
# to `other`, and has this `place` in the heap. If `other` has changed since, the event is renewed when due.
# `group` is the first vertex of its outermost node, and that vertex's `top` is the node. `needed` is set if
# it must have a mate, however low its dual falls.
_VERTEX = _record("dual time weight", "sign group tree other place top next_leaf needed")
# A node is a vertex, or from n on a blossom of `size` vertices, listed from `first` to `last`. An outermost
# one has the true dual ``dual + sign * clock``, is matched from its `base` to the vertex `mate`, and if odd
# was reached at `entry` from `parent`. `before` and `after` link the nodes of a tree. A blossom's children
# form a cycle from its largest `child`: each is joined to its `sibling` by the pair from `tail` to `head`.
_NODE = _record("dual mark", "base mate entry parent before after first last size child sibling tail head")
_EVENT = _record("time rank vertex")
# `floor` is the least dual of a vertex that is not needed. `spare` starts the list of unused nodes.
_STATE = _record("clock floor roots pairs events pending spare serial")


class Forest(NamedTuple):
    #: Vertex v has the pairs from ``firsts[v]`` up to ``firsts[v + 1]``, with these partners and weights.
    firsts: I64
    partners: I32
    weights: I64
    vertices: Annotated[Any, _VERTEX]
    nodes: Annotated[Any, _NODE]
    heap: Annotated[Any, _EVENT]
    #: The vertices whose next event must be found again.
    pending: I32
    #: One record.
    state: Annotated[Any, _STATE]


def new_forest(ends: I32, weights: I64, needed: Bools, floor: int) -> Forest:
    """Feasible duals, and no mates or trees yet. Pair i joins ``ends[2 * i : 2 * i + 2]``."""
    n = len(needed)
    forest = Forest(
        firsts=np.zeros(n + 2, np.int64),
        partners=np.empty(len(ends), np.int32),
        weights=np.empty(len(ends), np.int64),
        vertices=np.zeros(n, _VERTEX),
        nodes=np.zeros(n + n // 2 + 1, _NODE),
        heap=np.empty(n + 1, _EVENT),
        pending=np.empty(n + 1, np.int32),
        state=np.zeros(1, _STATE),
    )
    forest.vertices["needed"], forest.state["floor"], forest.state["spare"] = needed, floor, n
    _start(ends, weights, forest)
    return forest


@compiled
def _start(ends: ConstI32, weights: ConstI64, f: Forest) -> None:
    _list_partners(ends, weights, f)
    for b in range(len(f.nodes)):
        f.nodes[b].sibling = b + 1
    for v in range(len(f.vertices)):
        x, node = f.vertices[v], f.nodes[v]
        x.group = x.top = node.base = node.first = node.last = v
        x.time, x.place, node.mate, node.size = NEVER, NONE, NONE, 1
        x.dual = -LARGEST_WEIGHT if x.needed else f.state[0].floor
    _share_weights(ends, weights, f)


@compiled
def match_greedily(f: Forest, order: I64, wishes: I32) -> None:
    """Give each vertex in `order` that is still free its least feasible dual, and if possible a mate.

    A partner that `wishes` for some vertex is left to that one.
    """
    for v in order:
        if f.nodes[v].mate == NONE:
            may_fall = f.vertices[v].needed and f.firsts[v] < f.firsts[v + 1]
            _match_greedily(f, v, -NEVER if may_fall else f.state[0].floor, wishes)
    for v in range(len(f.vertices)):
        if _is_root(f, v):  # With one parity in all trees, a pair between them turns tight at a whole time.
            f.vertices[v].dual += f.vertices[v].dual & 1


@inlined
def _list_partners(ends: ConstI32, weights: ConstI64, f: Forest) -> None:
    for at in range(len(ends)):
        f.firsts[u64(ends[at] + 2)] += 1
    for v in range(2, len(f.firsts)):
        f.firsts[v] += f.firsts[v - 1]
    for at in range(len(ends)):
        slot = u64(f.firsts[u64(ends[at] + 1)])
        f.firsts[u64(ends[at] + 1)] += 1
        f.partners[slot], f.weights[slot] = ends[u64(at ^ 1)], 2 * weights[u64(at >> 1)]


@inlined
def _share_weights(ends: ConstI32, weights: ConstI64, f: Forest) -> None:
    """Make the duals feasible. A pair's vertices share its weight, unless only one of them is needed."""
    for at in range(len(ends)):
        x, y, weight = f.vertices[u64(ends[at])], f.vertices[u64(ends[u64(at ^ 1)])], weights[u64(at >> 1)]
        if x.needed >= y.needed:
            x.dual = max(x.dual, weight if x.needed == y.needed else 2 * weight - f.state[0].floor)


@inlined
def _match_greedily(f: Forest, v: int, least: int, wishes: I32) -> None:
    mate = NONE
    for at in range(u64(f.firsts[v]), u64(f.firsts[v + 1])):
        u = f.partners[at]
        dual = f.weights[at] - f.vertices[u64(u)].dual
        if dual > least or (dual == least and mate == NONE):
            least, mate = (
                dual,
                u if f.nodes[u].mate == NONE and (wishes[u] == NONE or wishes[u] == v) else NONE,
            )
    f.vertices[v].dual = least
    if mate != NONE:
        f.nodes[v].mate, f.nodes[mate].mate = mate, v
        f.state[0].pairs += 1


@inlined
def _is_root(f: Forest, b: int) -> bool:
    base = f.vertices[f.nodes[b].base]
    return f.nodes[b].mate == NONE and (base.needed != 0 or base.dual > f.state[0].floor)


@compiled
def advance(f: Forest, plant: bool, pairs: int, until: int) -> tuple[bool, int]:
    """Run the clock for a while, after planting a tree at each free vertex that needs a mate, if asked.

    Returns whether it is over: no tree is left, there are that many `pairs`, or no event comes by `until`.
    Also returns the time of the next event.
    """
    state, work = f.state[0], 0
    for v in range(len(f.vertices) if plant else 0):
        b = f.vertices[v].top
        if f.vertices[v].group == v and _is_root(f, b):
            f.nodes[b].before = f.nodes[b].after = b
            _label(f, b, _EVEN, v)
            state.roots += 1
    while work < _WORK_PER_CALL:
        if state.pending:
            state.pending -= 1
            work += 20 + _find_event(f, f.pending[state.pending])
        elif not state.roots or state.pairs >= pairs:
            return True, state.clock
        elif not state.events or f.heap[0].time > until:
            return True, f.heap[0].time if state.events else NEVER
        else:
            _take_event(f, f.heap[0].vertex)
    return False, state.clock


@inlined
def _find_event(f: Forest, v: int) -> int:
    """Schedule a vertex's next event, and if it is even, those that it gives vertices outside the trees.

    The first vertex of an odd blossom stands for the blossom. Returns how many pairs were seen.
    """
    x, time, rank, last = f.vertices[v], NEVER, _ENDS_A_TREE, f.firsts[v + 1]
    x.other = NONE
    if x.sign == _ODD:
        last = f.firsts[v]
        if x.group == v and x.top != v:
            time, rank = f.nodes[x.top].dual, _GROWS
    elif x.sign == _EVEN and not x.needed:
        time = x.dual - f.state[0].floor
    for at in range(u64(f.firsts[v]), u64(last)):
        u = f.partners[at]
        y = f.vertices[u64(u)]
        tight = x.dual + y.dual - f.weights[at]
        if y.sign == _EVEN and y.group != x.group:
            tight >>= x.sign
            if tight < time or (tight == time and rank == _SHRINKS):
                time, x.other, x.weight = tight, u, f.weights[at]
                rank = _SHRINKS if y.tree == x.tree and x.sign == _EVEN else _ENDS_A_TREE
        elif y.sign == _OUTSIDE and x.sign == _EVEN and tight < y.time:
            y.other, y.weight = v, f.weights[at]
            _schedule(f, u, tight, _rank_outside(f, u))
    _schedule(f, v, time, _rank_outside(f, v) if x.sign == _OUTSIDE else rank)
    return last - f.firsts[v]


@inlined
def _rank_outside(f: Forest, v: int) -> int:
    return _ENDS_A_TREE if f.nodes[_top(f, v)].mate == NONE else _GROWS


@inlined
def _take_event(f: Forest, v: int) -> None:
    x = f.vertices[v]
    u, y = x.other, f.vertices[x.other]
    if u != NONE and (
        y.sign != _EVEN or y.group == x.group or (x.dual + y.dual - x.weight) >> x.sign != x.time
    ):
        _renew(f, v)
        return
    f.state[0].clock = x.time
    if x.sign == _ODD:
        _expand(f, x.top)
    elif x.sign == _OUTSIDE and f.nodes[_top(f, v)].mate != NONE:
        _grow(f, v, u)
    elif u != NONE and x.sign == _EVEN and x.tree == y.tree:
        _shrink(f, v, u)
    else:  # Two vertices become mates, or one has reached the floor and may stay free.
        f.state[0].pairs += u != NONE
        for _ in range(1 if u == NONE else 2):
            _flip_path(f, v, u)
            _take_down(f, v)
            v, u = u, v


@inlined
def _top(f: Forest, v: int) -> int:
    return f.vertices[u64(f.vertices[u64(v)].group)].top


@inlined
def _renew(f: Forest, v: int) -> None:
    f.pending[f.state[0].pending] = v
    f.state[0].pending += 1


@inlined
def _label(f: Forest, b: int, sign: int, tree: int) -> None:
    """Make an outermost node even, odd or outside. Its true duals stay as they are."""
    v = f.nodes[b].first
    shift = (sign - f.vertices[v].sign) * f.state[0].clock
    f.nodes[b].dual -= shift
    for _ in range(f.nodes[b].size):
        x = f.vertices[u64(v)]
        x.dual, x.sign, x.tree = x.dual + shift, sign, tree
        _renew(f, v)
        v = x.next_leaf


@inlined
def _link(f: Forest, b: int, beside: int) -> None:
    """List a node in the tree of another."""
    after = f.nodes[beside].after
    f.nodes[b].before, f.nodes[b].after = beside, after
    f.nodes[beside].after = f.nodes[after].before = b


@inlined
def _unlink(f: Forest, b: int) -> None:
    node = f.nodes[b]
    f.nodes[node.before].after, f.nodes[node.after].before = node.after, node.before


@inlined
def _grow(f: Forest, v: int, parent: int) -> None:
    """Add the node of v and its mate to the parent's tree. Without a dual, it would be expanded at once."""
    b = _top(f, v)
    while b != v and f.nodes[b].dual == 0:
        _split(f, b)
        b = _top(f, v)
    f.nodes[b].entry, f.nodes[b].parent = v, parent
    for sign in range(_ODD, _EVEN + 1, 2):
        _label(f, b, sign, f.vertices[parent].tree)
        _link(f, b, _top(f, parent))
        b = _top(f, f.nodes[b].mate)


@inlined
def _flip_path(f: Forest, v: int, mate: int) -> None:
    """Give v this mate, and flip the pairs up to its root. A blossom's inside is matched when it is split."""
    while True:
        even = f.nodes[_top(f, v)]
        above, even.base, even.mate = even.mate, v, mate
        if above == NONE:
            return
        odd = f.nodes[_top(f, above)]
        odd.base, odd.mate, v, mate = odd.entry, odd.parent, odd.parent, odd.entry


@inlined
def _take_down(f: Forest, v: int) -> None:
    """Put the nodes of v's tree outside. If v is in none, it has just got a mate, and its event is over."""
    if f.vertices[v].sign == _OUTSIDE:
        _renew(f, v)
        return
    f.state[0].roots -= 1
    b = _top(f, v)
    while f.vertices[f.nodes[b].first].sign != _OUTSIDE:
        _label(f, b, _OUTSIDE, NONE)
        b = f.nodes[b].after


@inlined
def _common_ancestor(f: Forest, a: int, b: int) -> int:
    """Climb from two even nodes in turn, until one reaches a node that the other has passed."""
    f.state[0].serial += 1
    while a == NONE or f.nodes[a].mark != f.state[0].serial:
        if a != NONE:
            f.nodes[a].mark, mate = f.state[0].serial, f.nodes[a].mate
            a = NONE if mate == NONE else _top(f, f.nodes[_top(f, mate)].parent)
        a, b = b, a
    return a


@inlined
def _close_cycle(f: Forest, v: int, u: int, stem: int) -> int:
    """Link the nodes from `stem` down to v, across to u, and up again. Returns the largest."""
    largest = stem
    for downward in range(2):
        b = _top(f, v if downward else u)
        while b != stem:
            node = f.nodes[b]
            is_odd = f.vertices[node.first].sign == _ODD
            inside, outside = (node.entry, node.parent) if is_odd else (node.base, node.mate)
            above = _top(f, outside)
            if downward:
                f.nodes[above].sibling, f.nodes[above].tail, f.nodes[above].head = b, outside, inside
            else:
                node.sibling, node.tail, node.head = above, inside, outside
            largest, b = b if node.size > f.nodes[largest].size else largest, above
    node = f.nodes[_top(f, v)]
    node.sibling, node.tail, node.head = _top(f, u), v, u
    return largest


@inlined
def _shrink(f: Forest, v: int, u: int) -> None:
    """Make the cycle that this pair closes an even blossom. Its largest child's vertices keep their group."""
    state, stem = f.state[0], _common_ancestor(f, _top(f, v), _top(f, u))
    b, c = state.spare, _close_cycle(f, v, u, stem)
    blossom = f.nodes[b]
    state.spare, blossom.child, blossom.dual = blossom.sibling, c, -state.clock
    blossom.base, blossom.mate, blossom.first = f.nodes[stem].base, f.nodes[stem].mate, f.nodes[c].first
    f.vertices[blossom.first].top = b
    _link(f, b, stem)
    while c != blossom.child or not blossom.size:
        child = f.nodes[c]
        if f.vertices[child.first].sign == _ODD:
            _label(f, c, _EVEN, f.vertices[v].tree)
        if blossom.size:
            f.vertices[blossom.last].next_leaf = child.first
            _regroup(f, c, blossom.first)
        _unlink(f, c)
        child.dual += state.clock
        blossom.last, blossom.size, c = child.last, blossom.size + child.size, child.sibling
    _renew(f, v)


@inlined
def _regroup(f: Forest, b: int, group: int) -> None:
    v = f.nodes[b].first
    for _ in range(f.nodes[b].size):
        f.vertices[u64(v)].group, v = group, f.vertices[u64(v)].next_leaf


@inlined
def _split(f: Forest, b: int) -> int:
    """Make a blossom's children outermost, and match them around the one with its base, which is returned."""
    state, blossom = f.state[0], f.nodes[b]
    c, shift = blossom.child, f.vertices[blossom.first].sign * state.clock
    while blossom.size:
        child = f.nodes[c]
        if c != blossom.child:
            _regroup(f, c, child.first)
        f.vertices[child.first].top = c
        child.dual, blossom.size, c = child.dual - shift, blossom.size - child.size, child.sibling
    stem = _top(f, blossom.base)
    f.nodes[stem].base, f.nodes[stem].mate, c = blossom.base, blossom.mate, f.nodes[stem].sibling
    while c != stem:
        one, other = f.nodes[c], f.nodes[f.nodes[c].sibling]
        one.base = other.mate = one.tail
        one.mate = other.base = one.head
        c = other.sibling
    blossom.sibling, state.spare = state.spare, b
    return stem


@inlined
def _expand(f: Forest, b: int) -> None:
    """Split an odd blossom. The way of even length from its entry to its base stays in the tree."""
    blossom, previous = f.nodes[b], _split(f, b)
    stem, entered, entry = previous, _top(f, blossom.entry), 0
    while previous != entered:
        previous, entry = f.nodes[previous].sibling, entry + 1
    forward, previous, position = entry & 1, stem, 0
    while previous != stem or not position:
        c, position = f.nodes[previous].sibling, position + 1
        child, steps = f.nodes[c], position - entry if forward else entry - position * (c != stem)
        if steps >= 0:
            _link(f, c, b)
        if steps < 0 or steps & 1:
            _label(f, c, _OUTSIDE if steps < 0 else _EVEN, f.vertices[child.first].tree)
        else:
            link = f.nodes[previous] if forward else child
            child.entry, child.parent = (link.head, link.tail) if forward else (link.tail, link.head)
            _renew(f, child.first)
        previous = c
    f.nodes[entered].entry, f.nodes[entered].parent = blossom.entry, blossom.parent
    _unlink(f, b)


@inlined
def _schedule(f: Forest, v: int, time: int, rank: int) -> None:
    """Put a vertex where its event belongs in the heap, or take it out if it has none."""
    state, heap, at = f.state[0], f.heap, f.vertices[v].place
    state.serial += 1
    f.vertices[v].time, rank = time, rank + state.serial
    if time == NEVER:
        f.vertices[v].place = NONE
        state.events -= at != NONE
        if at == NONE or at == state.events:
            return
        time, rank, v = heap[state.events].time, heap[state.events].rank, heap[state.events].vertex
    elif at == NONE:
        at = state.events
        state.events += 1
    while at and not _is_sooner(heap[u64(at - 1 >> 1)], time, rank):
        at = _move_event(f, at - 1 >> 1, at)
    while 2 * at + 1 < state.events:
        child, left = 2 * at + 1, heap[u64(2 * at + 1)]
        child += (child + 1 < state.events) & _is_sooner(heap[u64(child + 1)], left.time, left.rank)
        if not _is_sooner(heap[u64(child)], time, rank):
            break
        at = _move_event(f, child, at)
    heap[at].time, heap[at].rank, heap[at].vertex, f.vertices[v].place = time, rank, v, at


@inlined
def _is_sooner(event: Any, time: int, rank: int) -> bool:
    return bool((event.time < time) | ((event.time == time) & (event.rank < rank)))


@inlined
def _move_event(f: Forest, source: int, target: int) -> int:
    f.heap[u64(target)] = f.heap[u64(source)]
    f.vertices[u64(f.heap[u64(target)].vertex)].place = target
    return source


@compiled
def open_blossoms(f: Forest, order: I64) -> None:
    """Number the vertices so that each blossom is a range. Then split all, which gives each its own mate."""
    position = 0
    for first in range(len(order)):
        v = first
        for _ in range(f.nodes[f.vertices[v].top].size if f.vertices[v].group == v else 0):
            order[v], position, v = position, position + 1, f.vertices[v].next_leaf
    for v in range(len(order)):
        while _top(f, v) != v:
            _split(f, _top(f, v))
