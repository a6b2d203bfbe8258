"""Chvátal-Gomory cuts, which close the gaps left by odd cycles and small dense blocks.

Add up constraints with multipliers that are not negative, and round everything down: every packing obeys the
result, because its left side is a whole number. The fractional parts of a row of the basis inverse are
multipliers whose cut the LP solution breaks. They are made exact fractions first, so no error spoils the cut.

See Václav Chvátal, "Edmonds polytopes and a hierarchy of combinatorial problems", 1973.
"""

import numpy as np

from packing_dist.core.arrays import F64, F64Matrix, I64Matrix
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.model import LpModel
from packing_dist.search.lp.simplex import Basis

#: Multipliers must be fractions with this denominator. Others give dense, shallow cuts.
_DENOMINATOR = 120
_MOST_CUTS = 60
#: The dense matrix of one round's cuts has at most this many entries.
MOST_COEFFICIENTS = 4_000_000
#: A cut is kept only if its violation, divided by its length, exceeds this.
_LEAST_DEPTH = 0.02


def gomory_cuts(model: LpModel, basis: Basis) -> tuple[F64Matrix, F64] | None:
    """Cuts that the basic solution breaks, as arguments for `LpModel.with_constraints`."""
    k = basis.size
    levels = basis.levels[:k]
    scaled = basis.inverse[:k, :k][np.abs(levels - 0.5) < 0.45] * _DENOMINATOR
    whole = np.rint(scaled)
    whole = whole[np.abs(scaled - whole).max(axis=1, initial=0) < 1e-4].astype(np.int64)
    if not len(whole):
        return None
    distinct = {line.tobytes(): line for line in np.concatenate([whole, -whole]) % _DENOMINATOR}
    most = min(4 * _MOST_CUTS, MOST_COEFFICIENTS // model.width)
    sparsest = sorted(distinct.values(), key=np.count_nonzero)[:most]
    if not sparsest:
        return None
    multipliers = np.zeros((len(model.rhs), len(sparsest)), np.int64)
    multipliers[basis.tight[:k]] = np.transpose(sparsest)
    sums = np.zeros((model.width, len(sparsest)), np.int64)
    _add_constraints(model, multipliers, sums)
    coefficients = (sums // _DENOMINATOR).astype(np.float64)
    rhs = (model.rhs.astype(np.int64) @ multipliers // _DENOMINATOR).astype(np.float64)

    basic = coefficients[basis.columns[:k]]
    depth = ((basic * levels[:, None]).sum(axis=0) - rhs) / np.sqrt(1 + (basic * basic).sum(axis=0))
    order = np.argsort(-depth.round(6), kind="stable")[:_MOST_CUTS]
    best = order[depth[order] > max(_LEAST_DEPTH, 0.3 * depth.max())]
    return (coefficients[:, best], rhs[best]) if len(best) else None


@compiled
def _add_constraints(lp: LpModel, multipliers: I64Matrix, sums: I64Matrix) -> None:
    for j in range(len(sums)):
        for e in range(lp.offsets[j], lp.offsets[j + 1]):
            constraint, value = lp.indices[e], np.int64(lp.values[e])
            for cut in range(sums.shape[1]):
                sums[j, cut] += value * multipliers[constraint, cut]
