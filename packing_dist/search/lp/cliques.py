"""Clique cuts: of sets that all meet one another, a packing holds one at most.

The LP knows this only of sets that share one element. It takes half of each of {a, b}, {b, c} and {a, c}.
See Manfred Padberg, "On the facial structure of set packing polyhedra", 1973.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import F64, I64, F64Matrix, I64Matrix, u64
from packing_dist.core.compiled import compiled, inner
from packing_dist.search.lp.gomory import MOST_COEFFICIENTS
from packing_dist.search.lp.model import LpModel
from packing_dist.search.lp.simplex import Basis

_MOST_CUTS = 40
#: A clique becomes a cut if the LP solution violates it by this much.
_LEAST_EXCESS = 0.1
#: The most bits in the table of which candidates hold which elements.
_MOST_BITS = 1 << 26


def clique_cuts(model: LpModel, basis: Basis, others: I64) -> tuple[F64Matrix, F64] | None:
    """Cuts that the basic solution breaks, lifted with the columns `others`, in that order."""
    levels = basis.levels[: basis.size]
    order = np.argsort(-levels.round(6), kind="stable")
    order = order[np.abs(levels[order] - 0.5) < 0.499]
    cuts = np.zeros((min(_MOST_CUTS, MOST_COEFFICIENTS // model.width), model.width))
    # Candidates are bits, the basic columns first.
    ranked = np.concatenate(
        [basis.columns[order], others[~np.isin(others, basis.columns[order], kind="table")]]
    )
    ranked = ranked[: max(len(order), _MOST_BITS // (model.n + 1))]
    count = _grow(model, ranked, levels[order], cuts)
    return (cuts[:count].T, np.ones(count)) if count else None


@compiled
def _grow(lp: LpModel, ranked: I64, levels: F64, cuts: F64Matrix) -> int:
    """Grow a clique greedily from each basic column that is in none yet. Returns how many are cuts."""
    k, words, count = len(levels), len(ranked) // 64 + 1, 0
    holders, scratch = np.zeros((lp.n, words), np.int64), np.empty((2, words), np.int64)
    clique, done = np.empty(len(ranked), np.int64), np.zeros(len(ranked), np.bool_)
    for c in range(len(ranked)):
        for e in range(lp.offsets[ranked[c]], lp.offsets[ranked[c] + 1]):
            if lp.indices[e] < lp.n:
                holders[lp.indices[e], c >> 6] |= 1 << (c & 63)
    for seed in range(k):
        if done[seed] or count == len(cuts):
            continue
        # Most cliques are too light, so each is tried on the basic columns before it is grown in full.
        total = 0.0
        for c in range(_complete(lp, ranked, holders, seed, k // 64 + 1, scratch, clique)):
            total += levels[clique[c]] if clique[c] < k else 0.0
        if total >= 1 + _LEAST_EXCESS:
            for c in range(_complete(lp, ranked, holders, seed, words, scratch, clique)):
                cuts[count, ranked[clique[c]]], done[clique[c]] = 1.0, True
            count += 1
    return count


@inner
def _complete(
    lp: LpModel, ranked: I64, holders: I64Matrix, member: int, words: int, scratch: I64Matrix, clique: I64
) -> int:
    """From one member, add each candidate in the first `words` that meets all so far. Returns the size."""
    left, meets, size, first = scratch[0], scratch[1], 0, 0
    for word in range(words):
        left[word] = -1
    while True:
        clique[size], size, e = member, size + 1, lp.offsets[ranked[member]]
        for word in range(u64(first), u64(words)):
            meets[word] = 0
        while lp.indices[e] != lp.n:
            holding, e = holders[lp.indices[e]], e + 1
            for word in range(u64(first), u64(words)):
                meets[word] |= holding[word]
        for word in range(u64(first), u64(words)):
            left[word] &= meets[word]
        left[member >> 6] &= ~(1 << (member & 63))
        while first < words and left[first] == 0:
            first += 1
        if first == words:
            return size
        member = 64 * first + trailing_zeros(left[first])  # type: ignore[call-arg]
