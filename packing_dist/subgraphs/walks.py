"""The best chains or cycles from each first vertex, by dynamic programming over walks of bounded length.

A walk may repeat a vertex, and every chain or cycle is a walk. So no set *gains* more, in its arcs' values
less its vertices' duals, than the best walk from its first vertex. A cycle begins at its lowest vertex.

The search is breadth first. A *label* is a walk, and it is kept only if it gains more than every walk to the
same vertex that has no more arcs: whatever can follow it can follow that one too.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, ConstI32, ConstI64, I32Matrix, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.subgraphs.plans import Pattern
from packing_dist.subgraphs.sets import Subgraphs
from packing_dist.subgraphs.trail import CYCLES

#: Each vertex of a walk loses up to this much at random, so that ties do not all go to the same vertices.
NOISE = 64
#: The dual of a vertex that no walk may hold.
BARRED = 2**61
_NO_GAIN = -(2**60)
#: About 20 ms.
_STEPS_PER_CALL = 10_000_000
_STEPS_PER_LABEL = 10
_BYTES_PER_LABEL = 20
#: The places in `_Labels.counts`: first vertices done, the next label to extend, labels, and walks found.
_ROOTS, _NEXT, _LABELS, _FOUND = range(4)


class _ValuedArcs(NamedTuple):
    starts: ConstI64
    heads: ConstI32
    values: ConstI64

    def frozen(self) -> "_ValuedArcs":
        return _ValuedArcs(read_only(self.starts), read_only(self.heads), read_only(self.values))


class WalkPlan(NamedTuple):
    """The fields are those of a `ListingPlan`, with values in integers."""

    closed: bool
    most: int
    first: _ValuedArcs
    onward: _ValuedArcs
    back: _ValuedArcs

    @classmethod
    def of(cls, pattern: Pattern, values: I64) -> "WalkPlan":
        links = pattern.first, pattern.onward, pattern.back
        first, onward, back = (_ValuedArcs(each.starts, each.heads, values[each.edges]) for each in links)
        return cls(pattern.kind == CYCLES, pattern.most, first, onward, back)


class WalkRequest(NamedTuple):
    """Asks for up to `each` walks from each first vertex that gain more than `floor`."""

    duals: ConstI64
    floor: int
    each: int
    seed: int
    #: Bar the vertices of each walk that is found from all later ones, and take no walk with a repeat.
    greedy: bool = False


class Walks(NamedTuple):
    found: Subgraphs
    #: For each first vertex, no walk from it gains more than this or than the floor.
    ceilings: I64
    steps: int


class _Labels(NamedTuple):
    counts: I64
    # By label:
    vertex: I32
    parent: I32
    size: I32
    gain: I64
    # By vertex:
    duals: I64
    best: I64  # The gain of its latest label.
    latest: I32
    closing: I64  # What it adds to end a walk here.


class _Found(NamedTuple):
    vertices: I32Matrix
    gains: I64
    ceilings: I64
    #: The best labels of the current first vertex, best first.
    ends: I64


def best_walks(plan: WalkPlan, roots: I64, request: WalkRequest, control: Control) -> Walks:
    n, rows = len(request.duals), len(roots) * request.each
    room = min(n, len(plan.onward.heads) + 1) * plan.most + 1
    control.reserve(_BYTES_PER_LABEL * room + 4 * rows * plan.most, "The walks", "Ask for shorter sets.")
    labels = _Labels(
        counts=np.zeros(_FOUND + 1, np.int64),
        vertex=np.empty(room, np.int32),
        parent=np.empty(room, np.int32),
        size=np.empty(room, np.int32),
        gain=np.empty(room, np.int64),
        duals=request.duals.copy(),
        best=np.full(n, _NO_GAIN),
        latest=np.zeros(n, np.int32),
        closing=np.full(n, _NO_GAIN if plan.closed else 0),
    )
    vertices = np.full((rows, max(plan.most, 2)), -1, np.int32)
    out = _Found(
        vertices,
        np.empty(request.each, np.int64),
        np.full(len(roots), request.floor),
        np.empty(request.each, np.int64),
    )
    first, onward, back = (arcs.frozen() for arcs in (plan.first, plan.onward, plan.back))
    plan, steps = plan._replace(first=first, onward=onward, back=back), 0
    request = request._replace(duals=read_only(request.duals))
    while labels.counts[_ROOTS] < len(roots):
        control.check()
        steps += _advance(plan, np.ascontiguousarray(roots), request, labels, out)
    count = int(labels.counts[_FOUND])
    return Walks(Subgraphs(vertices[:count], np.full(count, plan.closed)), out.ceilings, steps)


@compiled
def _advance(plan: WalkPlan, roots: ConstI64, request: WalkRequest, t: _Labels, out: _Found) -> int:
    """Do one call's work, and return it."""
    steps = 0
    while steps < _STEPS_PER_CALL and t.counts[_ROOTS] < len(roots):
        root = roots[t.counts[_ROOTS]]
        if t.duals[root] == BARRED:
            t.counts[_ROOTS] += 1
        elif not t.counts[_LABELS]:
            t.vertex[0], t.parent[0], t.size[0], t.gain[0] = root, -1, 1, -t.duals[root]
            t.counts[_NEXT], t.counts[_LABELS], t.latest[root] = 0, 1, 0
            steps += _mark_closings(plan, t, root, True)
        elif t.counts[_NEXT] < t.counts[_LABELS] and t.size[t.counts[_NEXT]] < plan.most:
            steps += _extend(plan, t, t.counts[_NEXT], request.seed) + _STEPS_PER_LABEL
            t.counts[_NEXT] += 1
        else:
            _hand_over(plan, request, t, out)
            for label in range(t.counts[_LABELS]):
                t.best[t.vertex[label]] = _NO_GAIN
            steps += _mark_closings(plan, t, root, False) + _STEPS_PER_LABEL * t.counts[_LABELS]
            t.counts[_ROOTS] += 1
            t.counts[_LABELS] = 0
    return steps


@inlined
def _mark_closings(plan: WalkPlan, t: _Labels, root: int, on: bool) -> int:
    if not plan.closed:
        return 1
    starts, tails, values = plan.back
    for arc in range(starts[root], starts[root + 1]):
        t.closing[tails[arc]] = values[arc] if on else _NO_GAIN
    return starts[root + 1] - starts[root]


@inlined
def _extend(plan: WalkPlan, t: _Labels, label: int, seed: int) -> int:
    """Follow each arc from the end of a walk. Returns how many arcs that took."""
    starts, heads, values = plan.onward if label else plan.first
    root, last, size, gain = t.vertex[0], t.vertex[label], t.size[label] + 1, t.gain[label]
    lowest, code, steps = root if plan.closed else 0, (seed * 1_000_003 + root) * 1_000_003 + last, 0
    for arc in range(starts[last + 1] - 1, starts[last] - 1, -1):
        vertex = heads[u64(arc)]
        if vertex < lowest:
            break
        steps += 1
        reached = gain + values[u64(arc)] - t.duals[u64(vertex)]
        if reached <= t.best[u64(vertex)]:
            continue
        reached -= _noise(code, vertex)
        if reached <= t.best[u64(vertex)] or vertex in (root, last):
            continue
        at = t.latest[vertex]
        if t.best[vertex] == _NO_GAIN or t.size[at] < size:
            at = t.latest[vertex] = t.counts[_LABELS]
            t.counts[_LABELS] += 1
        t.vertex[at], t.parent[at], t.size[at], t.gain[at] = vertex, label, size, reached
        t.best[vertex] = reached
    return steps


@inlined
def _noise(code: int, vertex: int) -> int:
    """From 2 up to `NOISE`. That outweighs the rounding of a value, so of equal walks the shorter wins."""
    code = (code * 1_000_003 + vertex) * 0x2545F4914F6CDD1D
    return 2 + ((code ^ code >> 32) * 0x2545F4914F6CDD1D >> 40 & NOISE // 2 - 1)


@inlined
def _hand_over(plan: WalkPlan, request: WalkRequest, t: _Labels, out: _Found) -> None:
    """Note the ceiling of the current first vertex, and write out its best walks."""
    count, place = 0, t.counts[_ROOTS]
    for label in range(0 if plan.closed else 1, t.counts[_LABELS]):
        vertex = t.vertex[label]
        gain = t.gain[label] + t.closing[vertex]
        if t.closing[vertex] == _NO_GAIN:
            continue
        out.ceilings[place] = max(out.ceilings[place], gain + NOISE * plan.most)
        if gain <= (request.floor if count < request.each else out.gains[count - 1]):
            continue
        if _repeats(t, label) if request.greedy else t.latest[vertex] != label:
            continue
        at, count = min(count, request.each - 1), min(count + 1, request.each)
        while at and out.gains[at - 1] < gain:
            out.gains[at], out.ends[at], at = out.gains[at - 1], out.ends[at - 1], at - 1
        out.gains[at], out.ends[at] = gain, label
    for rank in range(count):
        label = out.ends[rank]
        while label >= 0:
            out.vertices[t.counts[_FOUND], t.size[label] - 1] = t.vertex[label]
            if request.greedy:
                t.duals[t.vertex[label]] = BARRED
            label = t.parent[label]
        t.counts[_FOUND] += 1


@inlined
def _repeats(t: _Labels, label: int) -> bool:
    while label > 0:
        earlier = t.parent[label]
        while earlier > 0:
            if t.vertex[earlier] == t.vertex[label]:
                return True
            earlier = t.parent[earlier]
        label = t.parent[label]
    return False
