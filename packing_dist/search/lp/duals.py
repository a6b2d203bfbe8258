"""Duals in integers, which give an upper bound and a reduced cost for each set.

For any duals y (not negative on inequalities), a packing x weighs exactly

    y @ rhs  -  sum of (y @ column - weight) over its sets  -  sum of y * slack over the constraints.

The term in brackets is a set's reduced cost. Negative ones are counted into the bound at once, so what is
subtracted is never negative. Reduced-cost fixing follows: a packing that reaches a target holds no set whose
reduced cost exceeds the gap between bound and target, and leaves no slack in a constraint whose dual does.
This holds whatever the LP's tolerances did to y.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, u64
from packing_dist.core.compiled import compiled, inner
from packing_dist.search.lp.model import LpModel

#: A larger dual comes from numerical trouble, and counts as zero.
_WILDEST_DUAL = 1e9
#: Duals get at most this many bits after the point. More would only record the LP's rounding errors.
_FINEST_SHIFT = 40
#: They get fewer where a sum could pass this, so that all sums fit int64.
_LARGEST_SUM = 2.0**59


class DualSolution(NamedTuple):
    """The dual objective `total`, the duals and the reduced costs, in units of ``2 ** -shift`` weights."""

    total: int
    of_constraints: I64
    #: For each column given to `round_duals`, in that order.
    reduced_costs: I64
    shift: int

    @property
    def bound(self) -> int:
        return self.total >> self.shift if self.shift >= 0 else self.total << -self.shift

    @property
    def whole(self) -> I64:
        """The duals of the constraints, rounded to whole weights."""
        return self.of_constraints >> self.shift if self.shift >= 0 else self.of_constraints << -self.shift

    def gap(self, target: int) -> int:
        """What the reduced costs of a packing that weighs `target` may add up to. Negative if none can."""
        return self.total - (target << self.shift if self.shift >= 0 else target >> -self.shift)


def round_duals(model: LpModel, live: I64, equal: Bools, duals: F64) -> DualSolution:
    """Round `duals`, which are in units of `model.span`, and bound the packings of the `live` columns."""
    of_constraints, reduced_costs = np.empty(len(duals), np.int64), np.empty(len(live), np.int64)
    total, shift = _round_duals(model, live, equal, duals, of_constraints, reduced_costs)
    return DualSolution(total, of_constraints, reduced_costs, shift)


@inner
def _finest_shift(lp: LpModel, live: I64, duals: F64, span: int) -> int:
    """How many bits after the point the duals can have, so that no sum overflows."""
    mass, gain, rough = 1.0, 0.0, np.empty(len(duals))
    for i in range(len(duals)):
        rough[i] = duals[i] * span + lp.preset_duals[i]
        mass += (abs(duals[i]) * span + abs(lp.preset_duals[i])) * max(lp.rhs[i], 1.0)
    for j in live:
        profit = 1.0 * lp.weights[j]
        for e in range(u64(lp.offsets[j]), u64(lp.offsets[j + 1])):
            profit -= rough[u64(lp.indices[e])] * lp.values[e]
        gain += max(profit, 0.0)
        mass = max(mass, -profit, 1.0 * lp.weights[j])
    shift, scale = _FINEST_SHIFT, 2.0**_FINEST_SHIFT
    while (mass + gain) * scale > _LARGEST_SUM:
        shift, scale = shift - 1, scale / 2
    return shift


@compiled
def _round_duals(
    lp: LpModel, live: I64, equal: Bools, duals: F64, rounded: I64, reduced_costs: I64
) -> tuple[int, int]:
    """Fill in the `rounded` duals and the reduced costs. Returns the dual objective and the shift."""
    offsets, indices, values, rhs = lp.offsets, lp.indices, lp.values, lp.rhs
    weights, preset_duals, span, n = lp.weights, lp.preset_duals, lp.span, lp.n
    for i in range(len(rhs)):
        if not (abs(duals[i]) < _WILDEST_DUAL and (equal[i] or duals[i] > 0)):
            duals[i] = 0.0
    shift = _finest_shift(lp, live, duals, span)
    scale = 2.0**shift
    total = gains = most = 0
    for i in range(len(rhs)):
        rounded[i] = np.int64(np.ceil(duals[i] * span * scale))
        rounded[i] += preset_duals[i] << shift if shift >= 0 else preset_duals[i] >> -shift
        total += rounded[i] * np.int64(rhs[i])
    for a in range(len(live)):
        j = live[a]
        reduced = -weights[j] << shift if shift >= 0 else -weights[j] >> -shift  # Weights round up.
        for e in range(u64(offsets[j]), u64(offsets[j + 1])):
            reduced += rounded[u64(indices[e])] * np.int64(values[e])
        reduced_costs[a] = reduced
        gains, most = gains - min(reduced, 0), max(most, -reduced)
    # Where many reduced costs are slightly negative, raising the dual of the count gives a tighter bound.
    raised = most if most * rhs[n] < gains else 0
    rounded[n] += raised
    for a in range(len(live)):
        reduced_costs[a] = max(reduced_costs[a] + raised, 0)
    return total + (raised * int(rhs[n]) if raised else gains), shift
