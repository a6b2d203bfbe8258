"""Clique cuts: of sets that all meet one another, a packing holds one at most.

The LP knows this only of sets that share one element. It takes half of each of {a, b}, {b, c} and {a, c}.
"""

import numpy as np

from packing_dist.core.arrays import F64, I64, F64Matrix, u64
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.gomory import MOST_COEFFICIENTS
from packing_dist.search.lp.model import Lp, Model
from packing_dist.search.lp.simplex import Basis

_MOST_CUTS = 40
_LEAST_EXCESS = 0.1


def clique_cuts(model: Model, basis: Basis, others: I64) -> tuple[F64Matrix, F64] | None:
    """Cuts that the basic solution breaks, widened by those of `others` that fit, in that order."""
    levels = basis.levels[: basis.size]
    order = np.argsort(-levels.round(6), kind="stable")
    order = order[np.abs(levels[order] - 0.5) < 0.499]
    cuts = np.zeros((min(_MOST_CUTS, MOST_COEFFICIENTS // len(model)), len(model)))
    count = _grow(model.lp, basis.columns[order], levels[order], others, cuts)
    return (cuts[:count].T, np.ones(count)) if count else None


@compiled
def _grow(lp: Lp, basic: I64, levels: F64, others: I64, cuts: F64Matrix) -> int:
    """Grow a clique greedily from each basic column that is in none yet."""
    offsets, indices, n, k, count = lp.offsets, lp.indices, lp.n, len(basic), 0
    marks, mark = np.zeros(n + 1, np.int64), 0
    level, done = np.zeros(len(offsets)), np.zeros(len(offsets), np.bool_)
    clique, pool = np.empty(k + len(others), np.int64), np.empty(k + len(others), np.int64)
    for s in range(k):
        level[basic[s]] = levels[s]
    for seed in basic:
        if done[seed] or count == len(cuts):
            continue
        clique[0], size, total = seed, 1, level[seed]
        for source in (basic, others):
            for c in range(len(source)):
                pool[c] = source[c]
            left, at = len(source), 0
            while left:
                if at == size:
                    clique[size] = pool[0]
                    total += level[pool[0]]
                    size += 1
                # Keep the candidates that meet this member.
                member, mark, kept = clique[at], mark + 1, 0
                e = offsets[member]
                while indices[e] != n:
                    marks[indices[e]] = mark
                    e += 1
                for c in range(left):
                    e, meets = u64(offsets[pool[c]]), False
                    while indices[e] != n:
                        meets |= marks[u64(indices[e])] == mark
                        e += u64(1)
                    pool[kept] = pool[c]
                    kept += meets & (pool[c] != member)
                left, at = kept, at + 1
            if total < 1 + _LEAST_EXCESS:
                break
        if total >= 1 + _LEAST_EXCESS:
            for c in range(size):
                cuts[count, clique[c]], done[clique[c]] = 1.0, True
            count += 1
    return count
