"""The greedy reducer: heaviest first, keep X only if some Y within the budget misses X and hits every set
kept so far.

Without such a witness, every Y that misses X also misses a kept set, which is no lighter. With one, the pairs
(X, Y) meet the skew Bollobás condition, so at most C(s + r, s) sets stay; with a budget for each coordinate,
at most the product of these (Alon, "An extremal problem for sets with applications to graph theory", 1985).

All the sets of a cell share one search tree. The path to a node is a part of Y. The node's children are the
ways to hit one kept set that the path misses, and a child's subtree leaves out its elder siblings. Leaves
grow only when a search reaches them, and a branch that runs out of budget is cut off for good.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import (
    I32,
    I64,
    Bools,
    ConstI32Matrix,
    ConstI64,
    I32Matrix,
    I64Matrix,
    read_only,
    with_room,
)
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.reducers.rank import rank
from packing_dist.reducers.shape import Budget, size_bound

#: After this many searches of one cell were cut short, its others get only `_LEAST_EFFORT`.
_PATIENCE = 128
_LEAST_EFFORT = 1 << 10
_STEPS_PER_CALL = 1 << 19
#: How many missed sets a leaf compares, to branch on the one with the fewest choices.
_CHOICES = 8
#: After this many steps, and one for each kept set, a search looks for a kept subset of X.
_STEPS_BEFORE_SUBSETS = 32
_WORD = 64

# The columns of a node. Node 0 is "none", and node 1 is the parent of the root. The `_SET` of a leaf is the
# first kept set that it may miss, and that of another node is the set that it branches on.
_ELEMENT, _SIBLING, _CHILD, _SET = range(4)
_LEAF, _TOP, _ROOT = -1, 1, 2
# What a call leaves for the next one.
_CELL, _AT, _KEPT, _NODES, _FREE, _STAMP, _STEPS, _UNSURE, _FAILED = range(9)
_NO_WITNESS, _WITNESS, _GAVE_UP = range(3)


class _Pass(NamedTuple):
    """The state of one pass. X is the set ``members[state[_AT]]``."""

    members: ConstI32Matrix
    coordinate: I32
    limits: I64  # By coordinate: the budget.
    kept: I64  # The cell's kept sets.
    hits: I64Matrix  # Bit k of ``hits[:, e]`` says that the kept set k holds e.
    in_x: I64  # By element: ``state[_AT] + 1`` if X holds it.
    barred: I64  # By element: ``state[_STAMP]`` if an elder sibling on the path has it.
    nodes: I32Matrix
    state: I64


class _Path(NamedTuple):
    """By depth a node, its elder sibling and its element; and by coordinate the budget left."""

    nodes: I64
    elders: I64
    elements: I64
    left: I64


def greedy(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments.

    A search can take s^r steps, so a long one is cut short and its set kept, which is always sound. If a cell
    then exceeds the size bound, longer searches and at last `rank` bring it down.
    """
    settings = control.settings.paper
    first, *later = settings.greedy_efforts
    keep, sure = _one_pass(members, starts, budget, first, control)
    if sure:
        return keep
    bound = size_bound(members, budget)
    for start, stop in pairwise(starts.tolist()):
        for effort in (*(later if bound > settings.greedy_quick_rank else ()), None):
            left = start + np.flatnonzero(keep[start:stop])
            if len(left) > bound:
                cell = members[left], np.array([0, len(left)]), budget
                keep[left] = _one_pass(*cell, effort, control)[0] if effort else rank(*cell, control)
    return keep


def _one_pass(
    members: I32Matrix, starts: I64, budget: Budget, effort: int, control: Control
) -> tuple[Bools, bool]:
    """Which sets to keep, and whether every search ran to its end."""
    n = int(members.max(initial=0)) + 1
    limits = np.array([*(min(r, n) for r in budget), 1])
    # Element n stands for the root, in a coordinate of its own.
    coordinate = np.arange(n + 1, dtype=np.int32) % len(budget)
    coordinate[n] = len(budget)
    keep, kept = np.zeros(len(members), np.bool_), np.empty(len(members), np.int64)
    seen, state = np.zeros(1 << len(members).bit_length(), np.int64), np.zeros(_FAILED + 1, np.int64)
    hits, in_x, barred = np.zeros((1, n + 1), np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    fewest_nodes, most_nodes = control.settings.paper.greedy_nodes
    nodes = np.empty((fewest_nodes + 8 * members.shape[1], _SET + 1), np.int32)
    while state[_CELL] < len(starts) - 1:
        control.check()
        more_hits, more_nodes = state[_KEPT] == _WORD * len(hits), 2 * state[_NODES] > len(nodes)
        if more_nodes and len(nodes) >= most_nodes:
            state[_NODES], more_nodes = 0, False  # The tree only saves time, so it can start afresh.
        words, places = len(hits) * (4 if more_hits else 1), len(nodes) * (4 if more_nodes else 1)
        size = words * hits[0].nbytes + places * nodes[0].nbytes
        control.reserve(size + 3 * members.nbytes, "The greedy reducer")
        hits, nodes = with_room(hits, words), with_room(nodes, places)
        g = _Pass(read_only(members), coordinate, limits, kept, hits, in_x, barred, nodes, state)
        _select(g, starts, effort, most_nodes, seen, keep)
    return keep, not state[_UNSURE]


@compiled
def _select(g: _Pass, starts: ConstI64, effort: int, most_nodes: int, seen: I64, keep: Bools) -> None:
    """Decide on sets until all are done, a while has passed, or `hits` or `nodes` must grow.

    `seen` holds kept sets by their hash, so that a copy of one needs no search.
    """
    nodes, state, size = g.nodes, g.state, 2
    for limit in g.limits:
        size += limit
    path = _Path(
        np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64), g.limits.copy()
    )
    state[_STEPS] = 0
    while state[_CELL] < len(starts) - 1:
        at, count = state[_AT], state[_KEPT]
        if at == starts[state[_CELL] + 1] or (state[_NODES] and nodes[_TOP, _CHILD] == 0):
            for k in range(count):
                for j in range(g.members.shape[1]):
                    g.hits[k // _WORD, g.members[g.kept[k], j]] = 0
            state[_CELL] += 1
            state[_AT], state[_KEPT], state[_NODES], state[_FAILED] = starts[state[_CELL]], 0, 0, 0
            continue
        if state[_STEPS] > _STEPS_PER_CALL or count == _WORD * len(g.hits) or 2 * state[_NODES] > len(nodes):
            return
        if state[_NODES] == 0:
            nodes[_TOP, _CHILD], state[_NODES], state[_FREE] = 0, _ROOT, 0
            _add_leaf(nodes, state, _TOP, len(g.coordinate) - 1, 0)
        code, answer = _mark_and_hash(g, at) & len(seen) - 1, _NO_WITNESS
        state[_STEPS] += 1
        if not (seen[code] < count and _inside(g, g.kept[seen[code]], at)):
            answer = _search(
                g, path, at, effort if state[_FAILED] < _PATIENCE else min(effort, _LEAST_EFFORT)
            )
        if answer == _GAVE_UP and state[_NODES] + g.members.shape[1] > len(nodes) and len(nodes) < most_nodes:
            return
        if answer != _NO_WITNESS:
            keep[at], g.kept[count], seen[code], state[_KEPT] = True, at, count, count + 1
            state[_UNSURE] += answer == _GAVE_UP
            state[_FAILED] += answer == _GAVE_UP
            for j in range(g.members.shape[1]):
                if g.members[at, j] >= 0:
                    g.hits[count // _WORD, g.members[at, j]] |= 1 << count % _WORD
        state[_AT] += 1


@inlined
def _mark_and_hash(g: _Pass, at: int) -> int:
    """Mark the elements of X, and return a hash that does not depend on their order."""
    code = 0
    for j in range(g.members.shape[1]):
        if g.members[at, j] >= 0:
            g.in_x[g.members[at, j]] = at + 1
            mixed = (g.members[at, j] + 1) * 0x2545F4914F6CDD1D
            code += (mixed ^ mixed >> 29) * mixed >> 24
    return code


@inlined
def _inside(g: _Pass, other: int, at: int) -> bool:
    """Whether the set `other` lies inside X. Then no Y hits it and misses X."""
    j = 0
    while j < g.members.shape[1] and (g.members[other, j] < 0 or g.in_x[g.members[other, j]] == at + 1):
        j += 1
    return j == g.members.shape[1]


@inlined
def _search(g: _Pass, path: _Path, at: int, effort: int) -> int:
    """Walk the tree, avoiding the elements of X, to a leaf that hits every kept set."""
    nodes, count = g.nodes, g.state[_KEPT]
    for c in range(len(g.limits)):
        path.left[c] = g.limits[c]
    depth, node, elder, path.nodes[0] = 0, _ROOT, 0, _TOP
    steps, pause, answer = 0, min(effort, _STEPS_BEFORE_SUBSETS + count), _NO_WITNESS
    while (node or depth) and answer == _NO_WITNESS:
        steps += 1
        if steps > pause:
            # A kept subset of X makes a search long and hopeless: look for one once that costs no more.
            k = 0
            while k < count and not _inside(g, g.kept[k], at):
                k += 1
            steps += k >> 4
            if k < count or pause == effort:
                answer = _NO_WITNESS if k < count else _GAVE_UP
                break
            pause = effort
        if node == 0:
            elder, node = _step_back(g, path, depth)
            depth -= 1
        elif g.in_x[nodes[node, _ELEMENT]] == at + 1:
            elder, node = node, nodes[node, _SIBLING]
        else:
            depth += 1
            path.nodes[depth], path.elders[depth], path.elements[depth] = node, elder, nodes[node, _ELEMENT]
            path.left[g.coordinate[path.elements[depth]]] -= 1
            if nodes[node, _CHILD] == _LEAF:
                answer, more_steps = _grow_leaf(g, path, depth)
                steps += more_steps
            elder, node = 0, nodes[node, _CHILD]
    g.state[_STEPS] += steps
    return answer


@inlined
def _step_back(g: _Pass, path: _Path, depth: int) -> tuple[int, int]:
    """Leave the path's last node, and free it if it has no children. Returns the next elder and node."""
    done, elder = path.nodes[depth], path.elders[depth]
    path.left[g.coordinate[path.elements[depth]]] += 1
    node = g.nodes[done, _SIBLING]
    if g.nodes[done, _CHILD]:
        return done, node
    g.nodes[elder if elder else path.nodes[depth - 1], _SIBLING if elder else _CHILD] = node
    g.nodes[done, _SIBLING], g.state[_FREE] = g.state[_FREE], done
    return elder, node


@inlined
def _grow_leaf(g: _Pass, path: _Path, depth: int) -> tuple[int, int]:
    """Branch on a kept set that the path misses; without one it is a witness. Returns answer and steps."""
    node, s, spare = path.nodes[depth], g.members.shape[1], 0
    if g.state[_NODES] + s > len(g.nodes):
        return _GAVE_UP, 0
    for c in range(len(path.left)):
        spare += path.left[c]
    g.state[_STAMP] = stamp = g.state[_STAMP] + 1
    for d in range(1, depth if spare else 0):
        branched, j = g.nodes[path.nodes[d], _SET], 0
        while g.members[branched, j] != path.elements[d + 1]:
            g.barred[g.members[branched, j]] = stamp
            j += 1
    missed, choices, first, steps = _find_missed(g, path, depth, spare > 0)
    if missed < 0:
        g.nodes[node, _SET] = g.state[_KEPT]
        return _WITNESS, steps
    g.nodes[node, _SET], g.nodes[node, _CHILD] = missed, 0
    for j in range(s - 1 if choices else -1, -1, -1):
        e = g.members[missed, j]
        if e >= 0 and g.barred[e] != stamp and path.left[g.coordinate[e]] > 0:
            _add_leaf(g.nodes, g.state, node, e, first)
    return _NO_WITNESS, steps


@inlined
def _find_missed(g: _Pass, path: _Path, depth: int, has_budget: bool) -> tuple[int, int, int, int]:
    """Of the first few kept sets that the path misses, the one with the fewest ways to hit it, or -1.

    Also returns the number of these ways, the position in `kept` of the first missed set, and the steps.
    """
    s, count, stamp = g.members.shape[1], g.state[_KEPT], g.state[_STAMP]
    first, best, fewest, compared, steps = count, -1, s + 1, 0, 0
    word = g.nodes[path.nodes[depth], _SET] // _WORD
    while _WORD * word < count and compared < _CHOICES and fewest:
        missed = -1 if count - _WORD * word >= _WORD else (1 << count - _WORD * word) - 1
        for d in range(2, depth + 1):
            missed &= ~g.hits[word, path.elements[d]]
        while missed and compared < _CHOICES and fewest:
            k = _WORD * word + trailing_zeros(missed)  # type: ignore[call-arg]
            missed &= missed - 1
            first, choices, compared = min(first, k), 0, compared + 1
            for j in range(s if has_budget else 0):
                e = g.members[g.kept[k], j]
                choices += (e >= 0) & (g.barred[e] != stamp) & (path.left[g.coordinate[e]] > 0)
            if choices < fewest:
                best, fewest = g.kept[k], choices
        word, steps = word + 1, steps + 1 + (depth >> 3)
    return best, fewest, first, steps + compared


@inlined
def _add_leaf(nodes: I32Matrix, state: I64, parent: int, element: int, first_missed: int) -> None:
    """Give `parent` a new eldest child, in a freed node if there is one."""
    child = state[_FREE]
    if child:
        state[_FREE] = nodes[child, _SIBLING]
    else:
        child, state[_NODES] = state[_NODES], state[_NODES] + 1
    nodes[child, _ELEMENT], nodes[child, _SIBLING] = element, nodes[parent, _CHILD]
    nodes[child, _CHILD], nodes[child, _SET], nodes[parent, _CHILD] = _LEAF, first_missed, child
