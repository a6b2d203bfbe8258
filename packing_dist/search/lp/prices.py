"""Prices on constraints give an upper bound and a loss for each set, computed in integers.

For any prices y (not negative on inequalities), a packing x weighs exactly

    y @ rhs  -  sum of (y @ column - weight) over its sets  -  sum of y * slack over the constraints.

Sets that would gain are counted into the bound at once, so what is subtracted is never negative. Hence a
packing that reaches a target holds no set whose loss exceeds the gap between bound and target, and leaves no
slack in a constraint whose price does. This holds whatever the LP's tolerances did to y.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, u64
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.search.heuristics.greedy import heaviest_first
from packing_dist.search.highs import calls
from packing_dist.search.lp.model import Lp, Model, union
from packing_dist.search.lp.simplex import BELOW_CUTOFF, LEAST_GAIN, MOST_TIGHT, UNFINISHED, Basis, optimize

#: Packings have sparse LPs, where HiGHS is faster from this many tight constraints on. Covers do not.
_MOST_TIGHT_IF_SPARSE = 600
#: A cover with at most this many columns for each element is solved whole: adding columns costs more.
_ALL_AT_ONCE = 20
#: A larger dual comes from numerical trouble, and counts as zero.
_WILDEST_DUAL = 1e9
#: Finer units than this would only record the LP's rounding errors. Sums stay well inside 63 bits.
_FINEST_SHIFT, _LARGEST_SUM = 40, 2.0**59


class Prices(NamedTuple):
    """All three figures are in units of ``2 ** -shift`` weights."""

    total: int
    of_constraints: I64
    #: For each column that was priced, in that order.
    losses: I64
    shift: int

    @property
    def bound(self) -> int:
        return self.total >> self.shift if self.shift >= 0 else self.total << -self.shift

    @property
    def whole(self) -> I64:
        """The prices of the constraints, rounded to whole weights."""
        return self.of_constraints >> self.shift if self.shift >= 0 else self.of_constraints << -self.shift

    def gap(self, target: int) -> int:
        """How much a packing may lose and still weigh `target`. Negative if none can."""
        return self.total - (target << self.shift if self.shift >= 0 else target >> -self.shift)


def price(model: Model, live: I64, equal: Bools, duals: F64) -> Prices:
    """Round `duals`, which are in units of `model.span`, and bound the packings of the `live` columns."""
    of_constraints, losses = np.empty(len(duals), np.int64), np.empty(len(live), np.int64)
    total, shift = _price(model.lp, live, equal, duals, model.span, of_constraints, losses)
    return Prices(total, of_constraints, losses, shift)


def generate_columns(model: Model, equal: Bools, start: I64, control: Control) -> tuple[Basis, F64] | None:
    """Solve the whole LP on a growing selection of columns. None if it is too large for our simplex."""
    covered = int(np.count_nonzero(model.equal[: model.n]))
    most_tight = MOST_TIGHT if covered else _MOST_TIGHT_IF_SPARSE
    if max(2 * len(start), covered) > most_tight:
        return None
    batch = 2 * min(model.p, most_tight) + 40
    first = len(model) if len(model) <= _ALL_AT_ONCE * covered else max(batch, 2 * covered)
    live = union(start, heaviest_first(model.costs if covered else model.weights, first))
    basis = replace(Basis.empty(), most=most_tight)
    while True:
        control.check()
        status, duals, _ = optimize(model, live, equal, basis, 0, 20 * len(live) + 1000, control)
        if status == UNFINISHED:
            return None
        gains, favourites = np.zeros(model.n), np.empty(model.n, np.int64)
        _find_favourites(model.lp, duals, live, gains, favourites)
        wanted = np.flatnonzero(gains)
        if not len(wanted):
            return basis.copy(), duals
        most = batch + 2 * basis.size
        if len(wanted) > most and status != BELOW_CUTOFF:
            wanted = wanted[np.argsort(-gains[wanted], kind="stable")[:most]]
        live = union(live, favourites[wanted])


def generate_columns_by_highs(model: Model, start: I64, control: Control) -> tuple[F64, I64, F64]:
    """The same for a large LP. Returns the prices, and some columns with their levels."""
    start = union(start, heaviest_first(model.weights, 2 * min(model.n, 2 * model.p) + 40))
    arguments = model.costs, model.offsets, model.indices, *model.limits, start
    return calls.call("relax", arguments, control, None)


@compiled
def _find_favourites(lp: Lp, duals: F64, live: I64, gains: F64, favourites: I64) -> None:
    """Give each element a column outside `live` that gains. The best overall would crowd on few elements."""
    offsets, indices, costs, at = lp.offsets, lp.indices, lp.costs, 0
    for j in range(len(costs)):
        if at < len(live) and live[at] == j:
            at += 1
            continue
        gain = costs[j] - duals[len(gains)]
        if gain <= 0 and not lp.equal[0]:  # Only an element of the cover can have a negative price.
            continue
        for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
            gain -= duals[u64(indices[e])]
        if gain > LEAST_GAIN:
            poorest = indices[offsets[j]]
            for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
                if gains[u64(indices[e])] < gains[poorest]:
                    poorest = indices[e]
            if gain > gains[poorest]:
                gains[poorest], favourites[poorest] = gain, j


@compiled
def _price(
    lp: Lp, live: I64, equal: Bools, duals: F64, span: int, prices: I64, losses: I64
) -> tuple[int, int]:
    """Fill in `prices` and `losses`, in the finest unit that cannot overflow. Returns total and shift."""
    offsets, indices, values, rhs, weights, _, anchors, _, n = lp
    mass, gain, rough = 1.0, 0.0, np.empty(len(rhs))
    for i in range(len(rhs)):
        if not (abs(duals[i]) < _WILDEST_DUAL and (equal[i] or duals[i] > 0)):
            duals[i] = 0.0
        rough[i] = duals[i] * span + anchors[i]
        mass += (abs(duals[i]) * span + abs(anchors[i])) * max(rhs[i], 1.0)
    for j in live:
        reduced = 1.0 * weights[j]
        for e in range(u64(offsets[j]), u64(offsets[j + 1])):
            reduced -= rough[u64(indices[e])] * values[e]
        gain += max(reduced, 0.0)
        mass = max(mass, -reduced, 1.0 * weights[j])
    shift, scale = _FINEST_SHIFT, 2.0**_FINEST_SHIFT
    while (mass + gain) * scale > _LARGEST_SUM:
        shift, scale = shift - 1, scale / 2

    total = gains = most = 0
    for i in range(len(rhs)):
        prices[i] = np.int64(np.ceil(duals[i] * span * scale))
        prices[i] += anchors[i] << shift if shift >= 0 else anchors[i] >> -shift
        total += prices[i] * np.int64(rhs[i])
    for a in range(len(live)):
        j = live[a]
        loss = -weights[j] << shift if shift >= 0 else -weights[j] >> -shift  # Weights round up.
        for e in range(u64(offsets[j]), u64(offsets[j + 1])):
            loss += prices[u64(indices[e])] * np.int64(values[e])
        losses[a] = loss
        gains, most = gains - min(loss, 0), max(most, -loss)
    # Where many sets gain a little, it is cheaper to raise the price of the count.
    raised = most if most * rhs[n] < gains else 0
    prices[n] += raised
    for a in range(len(live)):
        losses[a] = max(losses[a] + raised, 0)
    return total + (raised * int(rhs[n]) if raised else gains), shift
