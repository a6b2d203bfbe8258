"""The compiled depth-first search that lists the sets with a given first vertex. It can pause at any step.

The *gain* of a trail is the sum of its edges' values less the duals of its vertices, so that of a whole set
is its reduced cost. Only sets that gain more than a floor come out, and a branch is left out where a bound
shows that none of its sets does.

Each set is met once. A clique is built along edges that all point one way, a cycle from its lowest vertex,
and a chain from its start.
"""

from typing import Annotated, NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, ConstI32, ConstI64, F64Matrix, I32Matrix, u64
from packing_dist.core.compiled import compiled, inlined

CLIQUES, CYCLES, CHAINS = range(3)
#: The places in `Trail.counts`: first vertices taken, vertices on the trail, sets in the sink, vertices near
#: a cycle's first, and all sets met.
ROOTS, SIZE, FILLED, NEAR, MET = range(5)
#: The places in `Sink.figures`: the most that a set gains which was met and did not come out, and what
#: probes make of the count of sets and of steps.
PASSED_OVER, SETS, STEPS = range(3)

#: About 20 ms.
_STEPS_PER_CALL = 10_000_000
#: Taking a vertex on or off the trail costs as much as a look at this many arcs.
_STEPS_PER_VERTEX = 10
#: Beyond this, the noise of a key would be lost in rounding.
_MOST_BRANCHING = 1e8
_MIX = 0x2545F4914F6CDD1D


class Arcs(NamedTuple):
    """Vertex v has arcs to ``heads[starts[v]:starts[v + 1]]``, in ascending order."""

    starts: ConstI64
    heads: ConstI32
    values: Annotated[F64, "const"]


class ListingPlan(NamedTuple):
    """Which sets are listed, and what they gain."""

    kind: int
    #: The fewest and the most vertices of a set.
    least: int
    most: int
    #: The arcs that leave a set's first vertex, those that leave the others, and for cycles all reversed.
    first: Arcs
    onward: Arcs
    back: Arcs
    duals: Annotated[F64, "const"]
    #: For a path that ends in v, ``reach[k, v]`` is the most that up to k + 1 more vertices add. For cliques
    #: ``reach[0, v]`` is the greatest value of an arc from v, and `best_arc` that of any arc, or 0.
    reach: Annotated[F64Matrix, "const"]
    best_arc: float
    #: No vertex has more arcs.
    degree: int


class Trail(NamedTuple):
    """Where the search stands. With s vertices, ``candidates[cursor[s]:stop[s]]`` are yet to be tried."""

    counts: I64
    # By the count of vertices on the trail:
    path: I32
    cursor: I64
    stop: I64
    end: I64  # Where the candidates end. Only a probe stops sooner.
    gain: F64
    code: I64  # A hash of the trail.
    best_addition: F64
    branching: F64  # The product of the vertices' counts of arcs.
    stands_for: F64  # In a probe: for how many trails this one counts.
    # By candidate:
    candidates: I32
    addition: F64  # What it adds to the gain.
    earlier_place: I64
    # By vertex:
    place: I64  # In a clique, where it is a candidate. On a path, 0. Else -1.
    closing: F64  # What it adds to end a set here: the arc back for a cycle, and 0 for a chain.
    distance: I64  # A cycle needs at least so many arcs from here.
    near: I32  # The vertices whose `distance` and `closing` are not the default.


class Sink(NamedTuple):
    """Takes the sets that gain more than `floor` and whose key, the gain plus some noise, exceeds `bar`."""

    vertices: I32Matrix
    gains: F64
    keys: F64
    figures: F64
    floor: float
    bar: float
    noise: float


@compiled
def advance(plan: ListingPlan, roots: ConstI64, t: Trail, sink: Sink, probing: bool) -> bool:
    """Go on until all `roots` are done, which returns true, or the sink or the call's work is full.

    A probe follows one random branch from each root and estimates the whole tree from it (Knuth).
    """
    size, steps, gate = t.counts[SIZE], 0, max(sink.floor, sink.bar - sink.noise)
    while steps < _STEPS_PER_CALL and t.counts[FILLED] + plan.degree < len(sink.keys):
        steps += _STEPS_PER_VERTEX
        if size and t.cursor[size] == t.stop[size]:
            _retreat(plan, t, size)
            size -= 1
            continue
        if size:
            vertex, gain = t.candidates[t.cursor[size]], t.gain[size] + t.addition[t.cursor[size]]
            t.cursor[size] += 1
            if gain + _most_to_come(plan, t, size, vertex) <= gate:
                continue
        elif t.counts[ROOTS] < len(roots):
            vertex = np.int32(roots[t.counts[ROOTS]])
            gain, t.code[0] = -plan.duals[vertex], t.counts[ROOTS] * probing
            t.counts[ROOTS] += 1
            steps += _look_back(plan, t, int(vertex)) if plan.kind == CYCLES else 0
        else:
            t.counts[SIZE] = 0
            return True
        t.path[size] = vertex
        size += 1
        t.gain[size], t.code[size], met = gain, _mixed(t.code[size - 1], vertex), t.counts[MET]
        arcs = plan.first if size == 1 else plan.onward
        looked = arcs.starts[vertex + 1] - arcs.starts[vertex]
        t.branching[size] = min(t.branching[size - 1] * looked, _MOST_BRANCHING)
        if plan.kind == CLIQUES:
            _extend_clique(plan, arcs, t, sink, size, gate)
        else:
            _extend_path(plan, arcs, t, sink, size, gate)
        steps += looked
        if probing:
            sink.figures[SETS] += t.stands_for[size - 1] * (t.counts[MET] - met)
            sink.figures[STEPS] += t.stands_for[size - 1] * (looked + 2 * _STEPS_PER_VERTEX)
            _choose_one(t, size, max(plan.least - size, 1) if plan.kind == CLIQUES else 1)
    t.counts[SIZE] = size
    return False


@inlined
def _mixed(code: int, vertex: int) -> int:
    code = (code + vertex + 1) * _MIX
    return (code ^ code >> 32) * _MIX


@inlined
def _fraction(code: int) -> float:
    """A number from 0 up to 1 that looks random."""
    return (code >> 24 & 2**40 - 1) / 2**40


@inlined
def _offer(t: Trail, sink: Sink, size: int, last: int, gain: float) -> None:
    """Put the first `size` vertices of the trail and `last` into the sink, if their key is high enough.

    Of sets with equal gains, each has about the chance that a random walk from its first vertex finds it. So
    the few small sets, and those of vertices with few arcs, are not crowded out by countless others.
    """
    key = gain + sink.noise / (1 + t.branching[size] * _fraction(_mixed(t.code[size], last)))
    if key <= sink.bar:
        sink.figures[PASSED_OVER] = max(sink.figures[PASSED_OVER], gain)
        return
    at = t.counts[FILLED]
    t.counts[FILLED] += 1
    for j in range(sink.vertices.shape[1]):
        sink.vertices[at, j] = t.path[j] if j < size else last if j == size else -1
    sink.gains[at], sink.keys[at] = gain, key


@inlined
def _most_to_come(plan: ListingPlan, t: Trail, size: int, vertex: int) -> float:
    """A bound on what more vertices add to the trail once it has taken `vertex`.

    In a clique, each is a candidate now, and brings an arc from `vertex` and one from each later vertex
    before it. That bound is convex in their number, so the fewest or the most give its maximum.
    """
    most = plan.most - size - 1
    if plan.kind != CLIQUES:
        return plan.reach[most - 1, vertex] if most <= len(plan.reach) else np.inf
    each, fewest = t.best_addition[size] + plan.reach[0, vertex], max(plan.least - size - 1, 1)
    half = plan.best_arc / 2
    return max(fewest * (each + (fewest - 1) * half), most * (each + (most - 1) * half))


@inlined
def _extend_clique(plan: ListingPlan, arcs: Arcs, t: Trail, sink: Sink, size: int, gate: float) -> None:
    """Meet the cliques with one more vertex, which become the candidates."""
    starts, heads, values = arcs
    last, gain, begin = t.path[size - 1], t.gain[size], t.end[size - 1]
    since, end, best, met = t.end[max(size - 2, 0)], begin, -np.inf, 0
    complete, grows = size + 1 >= plan.least, size + 1 < plan.most
    for arc in range(u64(starts[last]), u64(starts[last + 1])):
        vertex = heads[arc]
        place = t.place[u64(vertex)]
        if size > 1 and place < since:
            continue
        addition = values[arc] + (t.addition[u64(place)] if size > 1 else -plan.duals[vertex])
        met += complete
        if complete and gain + addition > gate:
            _offer(t, sink, size, vertex, gain + addition)
        if grows:
            t.candidates[end], t.addition[end], t.earlier_place[end] = vertex, addition, place
            t.place[vertex], best = end, max(best, addition)
            end += 1
    t.counts[MET] += met
    t.cursor[size], t.end[size], t.best_addition[size] = begin, end, best
    t.stop[size] = end if size + end - begin >= plan.least else begin


@inlined
def _extend_path(plan: ListingPlan, arcs: Arcs, t: Trail, sink: Sink, size: int, gate: float) -> None:
    """Meet the cycles or chains with one more vertex, and note where the path can go on."""
    starts, heads, values = arcs
    last, gain, end, met = t.path[size - 1], t.gain[size], t.end[size - 1], 0
    lowest, grows = t.path[0] if plan.kind == CYCLES else 0, size + 1 < plan.most
    t.place[last], t.cursor[size] = 0, end
    if size == 1 and plan.kind == CYCLES and t.closing[last] > -np.inf:
        met += 1
        if gain + t.closing[last] > gate:
            _offer(t, sink, 0, last, gain + t.closing[last])
    for arc in range(starts[last + 1] - 1, starts[last] - 1 if size < plan.most else starts[last + 1], -1):
        vertex = heads[u64(arc)]
        if vertex < lowest:
            break
        addition, closing = values[u64(arc)] - plan.duals[u64(vertex)], t.closing[u64(vertex)]
        free = t.place[u64(vertex)] < 0
        met += free & (closing > -np.inf)
        if gain + addition + closing > gate and free:
            _offer(t, sink, size, vertex, gain + addition + closing)
        if grows and free and size + t.distance[vertex] <= plan.most:
            t.candidates[end], t.addition[end] = vertex, addition
            end += 1
    t.counts[MET] += met
    t.stop[size] = t.end[size] = end


@inlined
def _retreat(plan: ListingPlan, t: Trail, size: int) -> None:
    if plan.kind != CLIQUES:
        t.place[t.path[size - 1]] = -1
        return
    for at in range(t.end[size - 1], t.end[size]):
        t.place[t.candidates[at]] = t.earlier_place[at]


@inlined
def _look_back(plan: ListingPlan, t: Trail, root: int) -> int:
    """Find the arcs into `root`, and by a breadth-first search how far the higher vertices are from it.

    A path that cannot get back within the length of a cycle is then never begun. Returns the work.
    """
    starts, tails, values = plan.back
    far = max(plan.most - 1, 2)
    for at in range(t.counts[NEAR]):
        t.distance[t.near[at]], t.closing[t.near[at]] = far, -np.inf
    for arc in range(starts[root], starts[root + 1]):
        if tails[arc] >= root:
            t.closing[tails[arc]] = values[arc]
    t.near[0], t.distance[root], done, count, steps = root, 0, 0, 1, 0
    while done < count and t.distance[t.near[done]] + 1 < far:
        vertex = t.near[done]
        done, steps = done + 1, steps + starts[vertex + 1] - starts[vertex]
        for arc in range(starts[vertex], starts[vertex + 1]):
            if tails[arc] > root and t.distance[tails[arc]] == far:
                t.near[count], t.distance[tails[arc]] = tails[arc], t.distance[vertex] + 1
                count += 1
    t.counts[NEAR] = count
    return steps


@inlined
def _choose_one(t: Trail, size: int, power: int) -> None:
    """Keep one candidate. A clique that lacks `power` vertices is mostly completed through the early ones."""
    count = t.stop[size] - t.cursor[size]
    if count:
        later = np.int64(count * _fraction(t.code[size]) ** (1 / power))
        chance = ((later + 1) / count) ** (1.0 * power) - (later / count) ** (1.0 * power)
        t.stands_for[size], t.stop[size] = t.stands_for[size - 1] / chance, t.stop[size] - later
        t.cursor[size] = t.stop[size] - 1
