"""The K best packings of pairs between two sides, by Murty's partition with inherited duals.

One side is the rows, and each row chooses a pair or none. The packings other than a listed one fall into
parts: for each row, those that keep the choices before it and change that row's. The best of a part differs
from its parent by one cycle, which Dijkstra's method finds under the parent's duals.

A packing's *loss* against the optimum is the sum of its pairs' reduced costs, the duals of its free vertices,
and the count's dual for each pair that it lacks. None is negative, so the packings within some loss need only
the pairs within it. That limit is raised until there are enough packings.

See Katta Murty, "An algorithm for ranking all the assignments in order of increasing cost", 1968, and Matt
Miller, Harold Stone and Ingemar Cox, "Optimizing Murty's ranked assignment method", 1997.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, I64Matrix, u64, with_room
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.bipartite import TwoSides, solve_pairs
from packing_dist.search.kept import Unsuited

#: A path's length adds up a few losses, which must stay within int64.
_LARGEST_LOSS = 2**60
#: Each limit on the loss admits this many times the pairs of the last.
_GROWTH = 2
_WORK_PER_CALL = 3_000_000
_FIRST_ROOM = 256
_NONE, _FAR = -1, 2**62
#: The columns of `_Lists.origins`, and the entries of `_Lists.counts`.
_LOSS, _PARENT, _ROW = range(3)
_LISTED, _NEXT_ROW, _WAITING, _LIMIT, _CHOSEN, _STAMP = range(6)


class _Network(NamedTuple):
    """Row r has the choices from ``firsts[r]`` up to ``firsts[r + 1]``, the cheapest first.

    Two nodes follow the columns. Rows without a pair choose the first, *idle*. Paths go through the second,
    *spare*, from a column that they fill to one that they free, or to or from idle to change the count.
    """

    firsts: I64
    row: I64
    column: I64
    cost: I64
    #: The loss of leaving a column free, and last that of one pair fewer.
    vacancy: I64
    p: int


class _Lists(NamedTuple):
    #: For each listed packing: each row's choice, each node's dual, and where it came from.
    choices: I64Matrix
    duals: I64Matrix
    origins: I64Matrix
    #: A heap of the parts that are solved and not yet listed: the loss, and ``parent * rows + row``.
    waiting: I64Matrix
    counts: I64


class _Paths(NamedTuple):
    #: By node: its row in the packing at hand, its distance, and the choice that leads to it. For a step
    #: from node v that moves no row, that is ``~v``.
    holder: I64
    distance: I64
    via: I64
    #: By choice: the stamp of the last search that barred it.
    barred: I64
    heap: I64Matrix
    #: The nodes that have a distance. Last, how many they are, and the length of the heap.
    reached: I64


def best_pairings(problem: Problem, sides: TwoSides, count: int, control: Control) -> Iterator[I64]:
    """The ascending rows of the `count` best packings, in order. Weights may have any sign.

    Each time the limit is raised, the list starts again from the best.
    """
    family, pairs = problem.family, sides.pairs
    duals, level = solve_pairs(problem, sides, incumbent := Incumbent(), control)
    if incumbent.proved_by is None:
        raise Unsuited
    if incumbent.best is None:
        return
    widest = incumbent.best[0] - problem.p * (pairs.low if problem.exact else min(pairs.low, 0))
    if widest > _LARGEST_LOSS:
        raise Unsuited
    ends, best = pairs.ends.reshape(-1, 2), family.positions(incumbent.best[1])
    costs = duals[ends[:, 0]] + duals[ends[:, 1]] + level - family.weights
    vacancy = np.append(np.where(pairs.needed, _FAR, duals), _FAR if problem.exact else level)
    size, limit = 2 * len(best) + 8, -1
    while limit < widest:
        size *= _GROWTH
        limit = min(widest, int(np.partition(costs, size)[size])) if size < len(costs) else widest
        core = np.flatnonzero(costs <= limit)
        size, listed = max(size, len(core)), 0
        network, sets = _network(sides, core, costs[core], vacancy.clip(max=limit + 1), limit, problem.p)
        for choices in _listed(network, _first_choices(network, sets, best), count, limit, control):
            listed += len(choices)
            chosen = np.sort(sets[choices])
            idle = np.count_nonzero(chosen == _NONE, axis=1).tolist()
            yield from (rows[first:] for rows, first in zip(family.rows[chosen], idle, strict=True))
        if listed >= count:
            return


def _network(
    sides: TwoSides, core: I64, costs: I64, vacancy: I64, limit: int, p: int
) -> tuple[_Network, I64]:
    """The network of these pairs, and for each choice its set or `_NONE`.

    The smaller side is the rows. Those whose second choice costs most come first, so that the parts with
    good packings have few rows left to change.
    """
    a, b = sides.pairs.ends.reshape(-1, 2)[core].T
    a, b = np.where(sides.left[a], (a, b), (b, a))
    (rows, row), (columns, column) = sorted(
        (np.unique(side, return_inverse=True) for side in (a, b)), key=lambda side: len(side[0])
    )
    idle = np.flatnonzero(vacancy[rows] <= limit)
    row, column = np.append(row, idle), np.append(column, np.full(len(idle), len(columns)))
    costs, sets = np.append(costs, vacancy[rows[idle]]), np.append(core, np.full(len(idle), _NONE))
    sizes = np.bincount(row)
    second = costs[np.lexsort((costs, row))][np.cumsum(sizes) - sizes + (sizes > 1)]
    row = np.argsort(np.argsort(np.where(sizes > 1, -second, -_FAR), kind="stable"))[row]
    order = np.lexsort((costs, row))
    firsts = np.searchsorted(row[order], np.arange(len(rows) + 1))
    vacancy = np.append(vacancy[columns], vacancy[-1])
    return _Network(firsts, row[order], column[order], costs[order], vacancy, p), sets[order]


def _first_choices(network: _Network, sets: I64, best: I64) -> I64:
    choices = np.empty(len(network.firsts) - 1, np.int64)
    for chosen in np.flatnonzero(sets == _NONE), np.flatnonzero(np.isin(sets, best)):
        choices[network.row[chosen]] = chosen
    return choices


def _listed(network: _Network, first: I64, count: int, limit: int, control: Control) -> Iterator[I64Matrix]:
    """The choices of up to `count` packings whose loss is within the limit, in order, some at a time."""
    nodes, arcs = len(network.vacancy) + 1, len(network.cost)
    counts = np.array([1, 0, 0, limit, 0, 0])
    origins, waiting = np.array([[0, _NONE, _NONE]]), np.zeros((0, 2), np.int64)
    lists = _Lists(first[None], np.zeros((1, nodes), np.int64), origins, waiting, counts)
    paths = _Paths(
        holder=np.empty(nodes, np.int64),
        distance=np.full(nodes, _FAR),
        via=np.empty(nodes, np.int64),
        barred=np.zeros(arcs, np.int64),
        heap=np.empty((arcs + 2 * nodes, 2), np.int64),
        reached=np.zeros(nodes + 2, np.int64),
    )
    shown, going = 0, True
    while True:
        yield lists.choices[shown : counts[_LISTED]]
        shown = int(counts[_LISTED])
        if shown == count or not going:
            return
        control.check()
        control.report(f"Found the {shown:,} best packings")
        lists = _with_room(lists, count, control)
        going = _list_more(network, lists, paths)


def _with_room(lists: _Lists, count: int, control: Control) -> _Lists:
    """Make room, and forget the parts that enough others beat. No later part need be as bad as those."""
    counts = lists.counts
    listed, waiting = int(counts[_LISTED]), lists.waiting[: counts[_WAITING]]
    wanted = count - listed
    if len(waiting) >= wanted:
        waiting = waiting[np.argsort(waiting[:, 0], kind="stable")[:wanted]]
        counts[_WAITING], counts[_LIMIT] = wanted, waiting[-1, 0] - 1
    room = len(lists.choices) if listed < len(lists.choices) else min(count, 2 * listed + _FIRST_ROOM)
    control.reserve(8 * room * (lists.choices.shape[1] + lists.duals.shape[1]), "The list", "Lower --top.")
    places = min(wanted + wanted // 4 + 8, 2 * len(waiting) + _FIRST_ROOM)
    choices, duals, origins = (with_room(each, room) for each in lists[:3])
    return _Lists(choices, duals, origins, with_room(waiting, places), counts)


@compiled
def _list_more(net: _Network, lists: _Lists, paths: _Paths) -> bool:
    """Solve the last packing's parts and list the next, until room or time is up. False if none is left."""
    counts, rows, work, held = lists.counts, len(net.firsts) - 1, 0, _NONE
    while work < _WORK_PER_CALL and counts[_LISTED] < len(lists.choices):
        parent, row, listing = counts[_LISTED] - 1, counts[_NEXT_ROW], counts[_NEXT_ROW] == rows
        loss = counts[_LIMIT]
        if listing:
            if not counts[_WAITING]:
                return False
            loss, part = _pop(lists.waiting, counts[_WAITING])
            counts[_WAITING] -= 1
            parent, row = divmod(part, rows)
        elif counts[_WAITING] == len(lists.waiting):
            break
        if held != parent:
            _hold(net, lists, paths, parent)
            held, work = parent, work + len(paths.holder)
        length, steps = _shortest_cycle(net, lists, paths, parent, row, loss - lists.origins[parent, _LOSS])
        if listing:
            _append(net, lists, paths, parent, row, length)
        elif length != _FAR:
            _push(lists.waiting, counts[_WAITING], lists.origins[parent, _LOSS] + length, parent * rows + row)
            counts[_WAITING] += 1
        counts[_NEXT_ROW], work = row if listing else row + 1, work + steps
    return True


@inlined
def _hold(net: _Network, lists: _Lists, paths: _Paths, packing: int) -> None:
    """Note which row has each column in a listed packing, and how many pairs it has."""
    for v in range(len(paths.holder)):
        paths.holder[v] = _NONE
    lists.counts[_CHOSEN] = 0
    for choice in lists.choices[packing]:
        paths.holder[net.column[choice]] = net.row[choice]
        lists.counts[_CHOSEN] += net.column[choice] < len(net.vacancy) - 1


@inlined
def _start_search(lists: _Lists, paths: _Paths, parent: int, row: int) -> None:
    """Forget the distances, and bar the row's choices in the parent and in those that it replaced."""
    for at in range(paths.reached[-2]):
        paths.distance[paths.reached[at]] = _FAR
    paths.reached[-2] = paths.reached[-1] = 0
    lists.counts[_STAMP] += 1
    paths.barred[lists.choices[parent, row]] = lists.counts[_STAMP]
    while lists.origins[parent, _ROW] == row:
        parent = lists.origins[parent, _PARENT]
        paths.barred[lists.choices[parent, row]] = lists.counts[_STAMP]


@inlined
def _shortest_cycle(
    net: _Network, lists: _Lists, paths: _Paths, parent: int, row: int, most: int
) -> tuple[int, int]:
    """The least loss of moving a row and any later ones, or `_FAR` if it is over `most`; and the work."""
    choices, duals, idle = lists.choices[parent], lists.duals[parent], len(net.vacancy) - 1
    target, spare, work = net.column[choices[row]], idle + 1, 20
    _start_search(lists, paths, parent, row)
    v, distance, first, last = target, 0, row, row + 1
    while True:
        base = distance + duals[v]
        for mover in range(first, last):
            if net.column[choices[mover]] == v:
                work += _move_row(net, lists, paths, duals, choices[mover], base, most)
        if v == spare:
            for other in range(idle):
                if paths.holder[other] != _NONE:
                    _reach(paths, other, base + net.vacancy[other] - duals[other], ~v, most)
            if lists.counts[_CHOSEN] < net.p:
                _reach(paths, idle, base - net.vacancy[idle] - duals[idle], ~v, most)
        elif v != target and (v == idle or paths.holder[v] == _NONE):
            cost = net.vacancy[v] if v == idle else -net.vacancy[v]
            _reach(paths, spare, base + cost - duals[spare], ~v, most)
        work += 10 + max(last - first, 0) + idle * (v == spare)
        most = min(most, paths.distance[target] - 1)
        distance, v = _nearest(paths, most)
        if v == _NONE:
            return paths.distance[target], work
        first = max(row + 1, paths.holder[v] if v < idle else 0)
        last = len(choices) if v == idle else paths.holder[v] + 1


@inlined
def _move_row(
    net: _Network, lists: _Lists, paths: _Paths, duals: I64, present: int, base: int, most: int
) -> int:
    """Reach the nodes that a row may choose in place of its `present` choice. Returns the work done.

    No node's dual is positive, so a choice's distance is at least the `base` and its cost.
    """
    row, base = net.row[present], base - net.cost[present]
    dearest = min(most - base, lists.counts[_LIMIT] + 1)
    for choice in range(net.firsts[row], net.firsts[row + 1]):
        if net.cost[choice] > dearest:
            break
        v = net.column[choice]
        if paths.barred[choice] != lists.counts[_STAMP]:
            _reach(paths, v, base + net.cost[choice] - duals[u64(v)], choice, most)
    return net.firsts[row + 1] - net.firsts[row]


@inlined
def _reach(paths: _Paths, v: int, distance: int, via: int, most: int) -> None:
    if distance <= most and distance < paths.distance[u64(v)]:
        if paths.distance[v] == _FAR:
            paths.reached[paths.reached[-2]] = v
            paths.reached[-2] += 1
        paths.distance[v], paths.via[v] = distance, via
        _push(paths.heap, paths.reached[-1], distance, v)
        paths.reached[-1] += 1


@inlined
def _nearest(paths: _Paths, most: int) -> tuple[int, int]:
    """The distance and the number of the next node to settle, or `_NONE` if none is within `most`."""
    while paths.reached[-1] and paths.heap[0, 0] <= most:
        distance, v = _pop(paths.heap, paths.reached[-1])
        paths.reached[-1] -= 1
        if distance == paths.distance[v]:
            return distance, v
    return 0, _NONE


@inlined
def _append(net: _Network, lists: _Lists, paths: _Paths, parent: int, row: int, length: int) -> None:
    """List the parent with the cycle that has just been found, and duals under which that is optimal."""
    new = lists.counts[_LISTED]
    lists.counts[_LISTED] += 1
    lists.origins[new, _LOSS] = lists.origins[parent, _LOSS] + length
    lists.origins[new, _PARENT], lists.origins[new, _ROW] = parent, row
    for v in range(len(paths.distance)):
        lists.duals[new, v] = lists.duals[parent, v] - max(length - paths.distance[v], 0)
    for each in range(len(net.firsts) - 1):
        lists.choices[new, each] = lists.choices[parent, each]
    v = net.column[lists.choices[parent, row]]
    while lists.choices[new, row] == lists.choices[parent, row]:
        via = paths.via[v]
        v = ~via if via < 0 else net.column[lists.choices[parent, net.row[via]]]
        if via >= 0:
            lists.choices[new, net.row[via]] = via


@inlined
def _push(heap: I64Matrix, at: int, key: int, value: int) -> None:
    """Add to a heap that has `at` entries."""
    while at and key < heap[u64(at - 1 >> 1), 0]:
        above = at - 1 >> 1
        heap[u64(at), 0], heap[u64(at), 1], at = heap[u64(above), 0], heap[u64(above), 1], above
    heap[u64(at), 0], heap[u64(at), 1] = key, value


@inlined
def _pop(heap: I64Matrix, size: int) -> tuple[int, int]:
    """Take the least entry from a heap that has `size` of them."""
    least, at, last = (heap[0, 0], heap[0, 1]), 0, size - 1
    while 2 * at + 1 < last:
        below = 2 * at + 1 + (heap[u64(2 * at + 2), 0] < heap[u64(2 * at + 1), 0])
        if heap[u64(below), 0] >= heap[u64(last), 0]:
            break
        heap[u64(at), 0], heap[u64(at), 1], at = heap[u64(below), 0], heap[u64(below), 1], below
    heap[u64(at), 0], heap[u64(at), 1] = heap[u64(last), 0], heap[u64(last), 1]
    return least
