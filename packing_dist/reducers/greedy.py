"""The greedy reducer: heaviest first, keep X only if some Y within the budget misses X and hits every set
kept so far.

Without such a witness, every Y that misses X also misses a kept set, which is no lighter. With one, the pairs
(X, Y) meet the skew Bollobás condition, so at most C(s + r, s) sets stay; with a budget for each coordinate,
at most the product of these (Alon's version of the inequality).

All the sets of a cell share one search tree. The path to a node is a part of Y. The node's children are the
ways to hit one kept set that the path misses, and a child's subtree leaves out its elder siblings. Leaves
grow only when a search reaches them, and a branch that runs out of budget is cut off for good.
"""

from itertools import pairwise

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import I32, I64, Bools, ConstI32Matrix, ConstI64, I32Matrix, I64Matrix
from packing_dist.core.compiled import compiled, inner
from packing_dist.core.control import Control
from packing_dist.reducers.rank import rank
from packing_dist.reducers.shape import Budget, size_bound

#: The steps that one search may take, in the first pass and in the second.
_EFFORTS = (1 << 16, 1 << 20)
#: After this many searches of one cell were cut short, its others get only `_LEAST_EFFORT`.
_PATIENCE = 128
_LEAST_EFFORT = 1 << 10
#: Up to this size bound, elimination is quicker than a longer search.
_QUICK_RANK = 5000
_STEPS_PER_CALL = 1 << 19
_FEWEST_NODES = 1 << 10
_MOST_NODES = 1 << 22
#: How many missed sets a leaf compares, to branch on the one with the fewest choices.
_CHOICES = 8

# The columns of a node. Node 0 is "none", and node 1 is the parent of the root.
_ELEMENT, _SIBLING, _CHILD, _SET = range(4)
_LEAF, _TOP, _ROOT = -1, 1, 2
# What a call leaves for the next one.
_CELL, _AT, _KEPT, _NODES, _FREE, _STAMP, _STEPS, _UNSURE, _FAILED = range(9)
_NO_WITNESS, _WITNESS, _GAVE_UP = range(3)


def greedy(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments.

    A search can take s^r steps, so a long one is cut short and its set kept, which is always sound. If a cell
    then exceeds the size bound, longer searches and at last `rank` bring it down.
    """
    keep, sure = _one_pass(members, starts, budget, _EFFORTS[0], control)
    if sure:
        return keep
    bound = size_bound(members, budget)
    for start, stop in pairwise(starts.tolist()):
        for effort in (*(_EFFORTS[1:] if bound > _QUICK_RANK else ()), None):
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
    keep, state = np.zeros(len(members), np.bool_), np.zeros(9, np.int64)
    kept = np.empty(len(members), np.int64)
    seen, marks = np.zeros(1 << len(members).bit_length(), np.int64), np.zeros((2, n + 1), np.int64)
    hits, nodes = (
        np.zeros((1, n + 1), np.int64),
        np.empty((_FEWEST_NODES + 8 * members.shape[1], 4), np.int32),
    )
    while state[_CELL] < len(starts) - 1:
        control.check()
        more_hits = state[_KEPT] == 64 * len(hits)
        more_nodes = 2 * state[_NODES] > len(nodes)
        if more_nodes and len(nodes) >= _MOST_NODES:
            state[_NODES], more_nodes = 0, False  # The tree only saves time, so it can start afresh.
        size = hits.nbytes * (4 if more_hits else 1) + nodes.nbytes * (4 if more_nodes else 1)
        control.reserve(size + 3 * members.nbytes, "The greedy reducer")
        hits, nodes = _grown(hits) if more_hits else hits, _grown(nodes) if more_nodes else nodes
        _select(members, starts, coordinate, limits, effort, keep, kept, seen, hits, marks, nodes, state)
    return keep, not state[_UNSURE]


def _grown(array: np.ndarray) -> np.ndarray:
    larger = np.zeros((4 * len(array), array.shape[1]), array.dtype)
    larger[: len(array)] = array
    return larger


@compiled
def _select(
    members: ConstI32Matrix,
    starts: ConstI64,
    coordinate: I32,
    limits: I64,
    effort: int,
    keep: Bools,
    kept: I64,
    seen: I64,
    hits: I64Matrix,
    marks: I64Matrix,
    nodes: I32Matrix,
    state: I64,
) -> None:
    """Decide on sets until all are done, a while has passed, or `hits` or `nodes` must grow.

    Bit k of ``hits[:, e]`` says that the kept set k holds e. ``marks[0, e] == at + 1`` says that X does.
    """
    s, depth = members.shape[1], 2
    for limit in limits:
        depth += limit
    path = np.empty((4, depth + len(limits)), np.int64)
    state[_STEPS] = 0
    while state[_CELL] < len(starts) - 1:
        at, count = state[_AT], state[_KEPT]
        if at == starts[state[_CELL] + 1] or (state[_NODES] and nodes[_TOP, _CHILD] == 0):
            for k in range(count):
                for j in range(s):
                    hits[k >> 6, members[kept[k], j]] = 0
            state[_CELL] += 1
            state[_AT], state[_KEPT], state[_NODES], state[_FAILED] = starts[state[_CELL]], 0, 0, 0
            continue
        if state[_STEPS] > _STEPS_PER_CALL or count == 64 * len(hits) or 2 * state[_NODES] > len(nodes):
            return
        if state[_NODES] == 0:
            nodes[_TOP, _CHILD], state[_NODES], state[_FREE] = _ROOT, _ROOT + 1, 0
            nodes[_ROOT, _ELEMENT], nodes[_ROOT, _SIBLING] = len(coordinate) - 1, 0
            nodes[_ROOT, _CHILD], nodes[_ROOT, _SET] = _LEAF, 0

        code = 0
        for j in range(s):
            if members[at, j] >= 0:
                marks[0, members[at, j]] = at + 1
                mixed = (members[at, j] + 1) * 0x2545F4914F6CDD1D
                code += (mixed ^ mixed >> 29) * mixed >> 24
        code &= len(seen) - 1
        state[_STEPS] += 1
        answer = _NO_WITNESS
        if not (seen[code] < count and _inside(members, kept[seen[code]], marks, at)):
            steps = effort if state[_FAILED] < _PATIENCE else min(effort, _LEAST_EFFORT)
            answer = _search(members, at, coordinate, limits, steps, kept, hits, marks, nodes, path, state)
        if answer == _GAVE_UP and state[_NODES] + s > len(nodes) and len(nodes) < _MOST_NODES:
            return
        if answer != _NO_WITNESS:
            keep[at], kept[count], seen[code] = True, at, count
            state[_KEPT] += 1
            state[_UNSURE] += answer == _GAVE_UP
            state[_FAILED] += answer == _GAVE_UP
            for j in range(s):
                if members[at, j] >= 0:
                    hits[count >> 6, members[at, j]] |= 1 << (count & 63)
        state[_AT] += 1


@inner
def _inside(members: I32Matrix, row: int, marks: I64Matrix, at: int) -> bool:
    """Whether the set in `row` lies inside X. Then no Y hits it and misses X."""
    j = 0
    while j < members.shape[1] and (members[row, j] < 0 or marks[0, members[row, j]] == at + 1):
        j += 1
    return j == members.shape[1]


@inner
def _search(
    members: I32Matrix,
    at: int,
    coordinate: I32,
    limits: I64,
    effort: int,
    kept: I64,
    hits: I64Matrix,
    marks: I64Matrix,
    nodes: I32Matrix,
    path: I64Matrix,
    state: I64,
) -> int:
    """Walk the tree, avoiding the elements of X, to a leaf that hits every kept set.

    `path` holds by depth the node, its elder sibling and its element, and by coordinate the budget left.
    The `_SET` of a leaf is the first kept set that it may miss, and that of another node is the row that it
    branches on.
    """
    s, count = members.shape[1], state[_KEPT]
    for c in range(len(limits)):
        path[3, c] = limits[c]
    depth, node, elder, path[0, 0] = 0, _ROOT, 0, _TOP
    steps, pause, answer = 0, min(effort, 32 + count), _NO_WITNESS
    while node or depth:
        steps += 1
        if steps > pause:
            # A kept subset of X makes a search long and hopeless: look for one once that costs no more.
            k = 0
            while k < count and not _inside(members, kept[k], marks, at):
                k += 1
            steps += k >> 4
            if k < count or pause == effort:
                answer = _NO_WITNESS if k < count else _GAVE_UP
                break
            pause = effort
        if node == 0:
            done, elder = path[0, depth], path[1, depth]
            path[3, coordinate[path[2, depth]]] += 1
            depth -= 1
            node = nodes[done, _SIBLING]
            if nodes[done, _CHILD]:
                elder = done
            else:
                nodes[elder if elder else path[0, depth], _SIBLING if elder else _CHILD] = node
                nodes[done, _SIBLING], state[_FREE] = state[_FREE], done
            continue
        element = nodes[node, _ELEMENT]
        if marks[0, element] == at + 1:
            elder, node = node, nodes[node, _SIBLING]
            continue
        depth += 1
        path[0, depth], path[1, depth], path[2, depth] = node, elder, element
        path[3, coordinate[element]] -= 1

        if nodes[node, _CHILD] == _LEAF:
            if state[_NODES] + s > len(nodes):
                answer = _GAVE_UP
                break
            spare = 0
            for c in range(len(limits)):
                spare += path[3, c]
            first, row, fewest, compared, stamp = count, -1, s + 1, 0, state[_STAMP] + 1
            state[_STAMP] = stamp
            for d in range(1, depth if spare else 0):
                branched, j = nodes[path[0, d], _SET], 0
                while members[branched, j] != path[2, d + 1]:
                    marks[1, members[branched, j]] = stamp
                    j += 1
            word = nodes[node, _SET] >> 6
            while 64 * word < count and compared < _CHOICES and fewest:
                missed = -1 if count - 64 * word >= 64 else (1 << count - 64 * word) - 1
                for d in range(2, depth + 1):
                    missed &= ~hits[word, path[2, d]]
                steps += 1 + (depth >> 3)
                while missed and compared < _CHOICES and fewest:
                    k = 64 * word + trailing_zeros(missed)  # type: ignore[call-arg]
                    missed &= missed - 1
                    first, choices = min(first, k), 0
                    for j in range(s if spare else 0):
                        e = members[kept[k], j]
                        choices += (e >= 0) & (marks[1, e] != stamp) & (path[3, coordinate[e]] > 0)
                    if choices < fewest:
                        row, fewest = kept[k], choices
                    compared += 1
                word += 1
            steps += compared
            if row < 0:
                nodes[node, _SET], answer = count, _WITNESS
                break
            nodes[node, _SET], nodes[node, _CHILD] = row, 0
            for j in range(s - 1 if fewest else -1, -1, -1):
                e = members[row, j]
                if e >= 0 and marks[1, e] != stamp and path[3, coordinate[e]] > 0:
                    child = state[_FREE]
                    if child:
                        state[_FREE] = nodes[child, _SIBLING]
                    else:
                        child = state[_NODES]
                        state[_NODES] += 1
                    nodes[child, _ELEMENT], nodes[child, _SIBLING] = e, nodes[node, _CHILD]
                    nodes[child, _CHILD], nodes[child, _SET] = _LEAF, first
                    nodes[node, _CHILD] = child
        elder, node = 0, nodes[node, _CHILD]
    state[_STEPS] += steps
    return answer
