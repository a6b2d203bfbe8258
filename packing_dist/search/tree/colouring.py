"""Branch and bound on bit sets with a colouring bound, for sets of which most pairs meet. It needs no LP.

A *colour* is a group of sets that meet pairwise, so a packing holds one of them at most. Each colour pays
the same amount towards the weight of all its sets, and a set may be paid by several. A packing of fully paid
sets weighs no more than all colours pay. So if they pay too little to reach the target, a packing that does
reach it holds an unpaid set, and only those are branched on. This weighted colouring is from Wladimir
Tavares, "Algoritmos exatos para problema da clique máxima ponderada", 2016.

Weights are positive here, and p times the largest is below 2^62.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import I64, Bools, ConstI64, ConstI64Matrix, I64Matrix, Sets, u64
from packing_dist.core.compiled import compiled, inlined, inner

#: An open node is a row: a bound, the weight and the count of the sets taken, and then two bit sets, of the
#: sets that still fit and of those taken.
BOUND, WEIGHT, COUNT, BITS = 0, 1, 2, 3


class ConflictGraph(NamedTuple):
    #: Bit j of row i says that the sets i and j meet. No set meets itself.
    meets: ConstI64Matrix
    weights: ConstI64
    p: int
    exact: bool


class _Subgraph(NamedTuple):
    """One node's sets, numbered afresh, and the state of the search among them. Bit sets lie end to end."""

    sets: I64
    weights: I64
    meets: I64
    #: For each depth: the sets that fit, those of them that are yet to be branched on, and the one taken.
    fitting: I64
    branches: I64
    path: I64
    #: For colouring: what each set is still owed, the sets that are owed anything, and the current colour.
    owed: I64
    unpaid: I64
    joining: I64
    colour: I64
    #: The least weight of interest, the work done, and the size of the packing in `best`, or -1.
    tally: I64
    best: I64


_TARGET, _WORK, _FOUND = 0, 1, 2
_UNLIMITED = 2**62
#: A split pauses after the work of this many nodes, or of half of what it costs to take it up again.
_NODES_PER_SPLIT = 10


@compiled
def find_meetings(sets: Sets, order: ConstI64, first: int, stop: int, meets: I64Matrix) -> None:
    """Fill in these columns of words for the sets at the positions `order`."""
    holders = np.zeros(sets.n, np.int64)
    for word in range(first, stop):
        _fill_word(sets, order, word, holders, meets)


@inner
def _fill_word(sets: Sets, order: ConstI64, word: int, holders: I64, meets: I64Matrix) -> None:
    offsets, members, block = sets.offsets, sets.members, order[64 * word : 64 * word + 64]
    for bit in range(len(block)):
        for entry in range(offsets[block[bit]], offsets[block[bit] + 1]):
            holders[members[entry]] |= 1 << bit
    for i in range(len(order)):
        met = 0
        for entry in range(u64(offsets[order[i]]), u64(offsets[order[i] + 1])):
            met |= holders[u64(members[entry])]
        meets[i, word] = met & ~(1 << (i & 63)) if i >> 6 == word else met
    for j in block:
        for entry in range(offsets[j], offsets[j + 1]):
            holders[members[entry]] = 0


@compiled
def explore(
    graph: ConflictGraph, nodes: I64Matrix, top: int, target: int, budget: int, work_per_node: int, best: I64
) -> tuple[int, int, int, int]:
    """Settle or split the last of the first `top` nodes, until the budget or the free rows run out.

    A node is split if it takes more work than `work_per_node`.
    Returns the new `top`, the new target, the work, and how many sets of `best` raised the target, or -1.
    """
    m, words = graph.meets.shape
    s = _empty_subgraph(m, graph.p)
    s.tally[_TARGET], found = target, -1
    while top and top + m <= len(nodes) and s.tally[_WORK] < budget:
        top -= 1
        node = nodes[top].copy()
        if node[BOUND] < s.tally[_TARGET]:
            continue
        k = _renumber(graph.meets, graph.weights, node[BITS : BITS + words], s)
        left = graph.p - node[COUNT]
        if not _depth_first(s, k, node[WEIGHT], left, graph.exact, s.tally[_WORK] + work_per_node):
            until = s.tally[_WORK] + max(k * k // 2, _NODES_PER_SPLIT * work_per_node)
            top = _split(s, k, node, left, nodes, top, until)
        if s.tally[_FOUND] >= 0:
            found = _list_bits(node[BITS + words :], best)
            for i in s.best[: s.tally[_FOUND]]:
                best[found], found = s.sets[i], found + 1
    return top, s.tally[_TARGET], s.tally[_WORK], found


@compiled
def solve_components(
    sets: Sets, order: ConstI64, starts: ConstI64, most: int, work_per_set: int, chosen: Bools, solved: Bools
) -> None:
    """Find the best packing, of any count, of each small component ``order[starts[g]:starts[g + 1]]``."""
    s, holders = _empty_subgraph(most, most), np.zeros(sets.n, np.int64)
    meets = np.empty((most, (most + 63) >> 6), np.int64)
    for g in range(len(solved)):
        component = order[starts[g] : starts[g + 1]]
        k, words = len(component), (len(component) + 63) >> 6
        if k > most:
            continue
        for word in range(words):
            _fill_word(sets, component, word, holders, meets)
        for i in range(k):
            s.weights[i] = sets.weights[component[i]]
            for word in range(words):
                s.meets[i * words + word] = meets[i, word]
        solved[g] = _solve_component(s, k, s.tally[_WORK] + work_per_set * k)
        for i in s.best[: max(s.tally[_FOUND], 0)]:
            chosen[component[i]] = True


@inner
def _solve_component(s: _Subgraph, k: int, until: int) -> bool:
    """For nested sets and the like the colours pay exactly the optimum, so that is the first target."""
    _let_all_fit(s, k)
    s.tally[_TARGET] = _UNLIMITED - _colour(s, (k + 63) >> 6, 0, _UNLIMITED)
    if _depth_first(s, k, 0, k, False, (s.tally[_WORK] + until) // 2) and s.tally[_FOUND] >= 0:
        return True
    _let_all_fit(s, k)
    s.tally[_TARGET] = 1
    return _depth_first(s, k, 0, k, False, until)


@inlined
def _let_all_fit(s: _Subgraph, k: int) -> None:
    for word in range((k + 63) >> 6):
        s.fitting[word] = -1 if 64 * word + 64 <= k else (1 << (k & 63)) - 1


@inner
def _empty_subgraph(m: int, p: int) -> _Subgraph:
    words, depth, kind = (m + 63) >> 6, min(m, p) + 2, np.int64
    return _Subgraph(
        np.empty(m, kind),
        np.empty(m, kind),
        np.empty(m * words, kind),
        np.empty(depth * words, kind),
        np.empty(depth * words, kind),
        np.empty(2 * depth, kind),
        np.empty(m, kind),
        np.empty(words, kind),
        np.empty(words, kind),
        np.empty(m, kind),
        np.zeros(3, kind),
        np.empty(depth, kind),
    )


@inlined
def _list_bits(bits: I64, listed: I64) -> int:
    count = 0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            listed[count], count = 64 * word + trailing_zeros(rest), count + 1  # type: ignore[call-arg]
            rest &= rest - 1
    return count


@inlined
def _renumber(meets: ConstI64Matrix, weights: ConstI64, fitting: I64, s: _Subgraph) -> int:
    """Copy the graph of the `fitting` sets, which takes fewer words a row. Returns how many they are."""
    k = _list_bits(fitting, s.sets)
    words = (k + 63) >> 6
    for word in range(words):
        size = min(64, k - 64 * word)
        for i in range(k):
            row, met = u64(s.sets[i]), 0
            for bit in range(size):
                j = s.sets[u64(64 * word + bit)]
                met |= (meets[row, u64(j >> 6)] >> (j & 63) & 1) << bit
            s.meets[i * words + word] = met
    for i in range(k):
        s.weights[i] = weights[s.sets[i]]
    _let_all_fit(s, k)
    s.tally[_WORK] += k * k + 200
    return k


@inlined
def _colour(s: _Subgraph, words: int, depth: int, allowance: int) -> int:
    """Pay the sets that fit at this depth, up to `allowance` in all, and leave the others in `branches`.

    Returns what is left of the allowance, or -1 if a set stays unpaid.
    """
    w, at, meets, owed, unpaid, joining = u64(words), u64(depth * words), s.meets, s.owed, s.unpaid, s.joining
    work, short = 0, False
    for word in range(w):
        rest = unpaid[word] = s.fitting[at + word]
        s.branches[at + word] = 0
        while rest:
            i = u64(64) * word + u64(trailing_zeros(rest))  # type: ignore[call-arg]
            owed[i], rest = s.weights[i], rest & (rest - 1)
    while True:
        size, least = 0, allowance
        for word in range(w):
            joining[word] = unpaid[word]
        for word in range(w):
            rest = joining[word]
            while rest:
                i = u64(64) * word + u64(trailing_zeros(rest))  # type: ignore[call-arg]
                bit = rest & -rest
                if owed[i] > allowance:  # It can never be paid, so it must not keep others out of the colour.
                    s.branches[at + word] |= bit
                    unpaid[word] ^= bit
                    rest, short = rest ^ bit, True
                    continue
                s.colour[u64(size)], size, least = i, size + 1, min(least, owed[i])
                rest &= meets[i * w + word]
                for later in range(word + u64(1), w):
                    joining[later] &= meets[i * w + later]
        work += size + 2
        if size == 0:
            s.tally[_WORK] += work * (words + 8)
            return -1 if short else allowance
        allowance -= least
        for member in range(u64(size)):
            j = s.colour[member]
            owed[u64(j)] -= least
            unpaid[u64(j >> 6)] ^= (owed[u64(j)] == 0) << (j & 63)


@inlined
def _next_branch(s: _Subgraph, words: int, depth: int) -> int:
    """Take a set out of this depth, and put those that do not meet it in the next. -1 if none is left."""
    at = depth * words
    for word in range(words):
        if s.branches[at + word]:
            i = 64 * word + trailing_zeros(s.branches[at + word])  # type: ignore[call-arg]
            s.branches[at + word] ^= 1 << (i & 63)
            s.fitting[at + word] ^= 1 << (i & 63)
            for other in range(u64(words)):
                s.fitting[u64(at + words) + other] = (
                    s.fitting[u64(at) + other] & ~s.meets[u64(i * words) + other]
                )
            return i
    return -1


@inner
def _depth_first(s: _Subgraph, k: int, weight: int, left: int, exact: bool, until: int) -> bool:
    """Add up to `left` sets to a packing of this weight. False if the work reaches `until` first: then
    depth 0 is left with the sets that are still open."""
    words, depth, heaviest = (k + 63) >> 6, 0, 0
    for i in range(k):
        heaviest = max(heaviest, s.weights[i])
    s.tally[_FOUND] = -1
    while True:
        if weight >= s.tally[_TARGET] and (depth == left or not exact):
            s.tally[_TARGET], s.tally[_FOUND] = weight + 1, depth
            for d in range(depth):
                s.best[d] = s.path[d]
        allowance = s.tally[_TARGET] - weight - 1
        if depth == left or (allowance // (left - depth) >= heaviest):
            for word in range(words):
                s.branches[depth * words + word] = 0
        else:
            _colour(s, words, depth, allowance)
        i = _next_branch(s, words, depth)
        while i < 0:
            if depth == 0:
                return True
            depth -= 1
            weight -= s.weights[s.path[depth]]
            i = _next_branch(s, words, depth)
        s.path[depth], depth, weight = i, depth + 1, weight + s.weights[i]
        if s.tally[_WORK] > until:
            s.fitting[s.path[0] >> 6] |= 1 << (s.path[0] & 63)
            return False


@inner
def _split(s: _Subgraph, k: int, node: I64, left: int, nodes: I64Matrix, top: int, until: int) -> int:
    """Push a child for each set that depth 0 must still branch on, with the bound of its own colours.

    If the work reaches `until` first, push the node again without the sets that have their child.
    """
    words, all_words = (k + 63) >> 6, (len(node) - BITS) // 2
    _colour(s, words, 0, s.tally[_TARGET] - node[WEIGHT] - 1)
    while True:
        i = _next_branch(s, words, 0)
        if i < 0:
            return top
        weight = node[WEIGHT] + s.weights[i]
        unspent = _colour(s, words, 1, node[BOUND] - weight) if left > 1 else node[BOUND] - weight
        bound = node[BOUND] - max(unspent, 0)
        if bound >= s.tally[_TARGET]:
            child, top = nodes[top], top + 1
            _copy_node(s, node, s.fitting[words : 2 * words], child)
            child[BOUND], child[WEIGHT], child[COUNT] = bound, weight, node[COUNT] + 1
            child[BITS + all_words + (s.sets[i] >> 6)] |= 1 << (s.sets[i] & 63)
        if s.tally[_WORK] > until and _list_bits(s.branches[:words], s.colour):
            _copy_node(s, node, s.fitting[:words], nodes[top])
            return top + 1


@inner
def _copy_node(s: _Subgraph, node: I64, fitting: I64, copy: I64) -> None:
    """Copy a node, but let only these sets of the subgraph fit."""
    taken = BITS + (len(node) - BITS) // 2
    for at in range(len(node)):
        copy[at] = 0 if BITS <= at < taken else node[at]
    count = _list_bits(fitting, s.colour)
    for at in range(count):
        j = s.sets[s.colour[at]]
        copy[BITS + (j >> 6)] |= 1 << (j & 63)
    s.tally[_WORK] += len(node) + 2 * count
