"""The root LP by column generation: solve a restricted master, add columns that improve it, and repeat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, u64
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.search.highs import calls
from packing_dist.search.local.greedy import heaviest_first
from packing_dist.search.lp.model import LpModel, union
from packing_dist.search.lp.simplex import BELOW_CUTOFF, LEAST_GAIN, MOST_TIGHT, UNFINISHED, Basis, optimize

#: Without a cover the LP is sparse, and HiGHS is faster from this many tight constraints on.
_MOST_TIGHT_IF_SPARSE = 600
#: A cover with at most this many columns for each element is solved whole: adding columns costs more.
_ALL_AT_ONCE = 20
#: Equations that lack no more than this in all count as filled.
_LEAST_SHORTFALL = 1e-3


class LpSolution(NamedTuple):
    #: In units of the model's `span`.
    duals: F64
    #: Some columns and their levels. All others are at zero.
    columns: I64
    levels: F64
    #: None where HiGHS has solved the LP, because it is too large for our own simplex method.
    basis: Basis | None = None


def solve_lp(model: LpModel, start: I64, control: Control) -> LpSolution:
    """The LP of all columns. Those of the packing `start` are in the first restricted master."""
    if control.settings.search.own_simplex and (solution := _by_own_simplex(model, start, control)):
        return solution
    start = union(start, heaviest_first(model.weights, 2 * min(model.n, 2 * model.p) + 40))
    program = model.offsets, model.indices, *model.limits, start
    solution = LpSolution(*calls.call("relax", (model.costs, *program), control, None))
    if _shortfall(model, solution) > _LEAST_SHORTFALL:
        ray = calls.call("relax", (np.zeros(model.width), *program), control, None)[0]
        return solution._replace(duals=_along_ray(model, solution.duals, ray))
    return solution


def _shortfall(model: LpModel, solution: LpSolution) -> float:
    """How much of the equations HiGHS has left to its artificial columns."""
    offsets, entries = gather(model.offsets, solution.columns)
    filled = np.bincount(model.indices[entries], np.repeat(solution.levels, np.diff(offsets)), len(model.rhs))
    return float((model.rhs - filled)[model.equal].sum())


def _along_ray(model: LpModel, duals: F64, ray: F64) -> F64:
    """Duals whose bound is negative, if the LP has no solution.

    The duals of the LP without costs then have a negative objective, and adding them lowers no reduced cost
    (Farkas's lemma). Like any duals, the sum is checked in integers.
    """
    slope, value = (float((each * model.rhs).sum()) for each in (ray, duals))
    if slope > -_LEAST_SHORTFALL:
        return duals
    return duals + ray * 2 * (max(value + model.preset_total / model.span, 0) + 1) / -slope


def _by_own_simplex(model: LpModel, start: I64, control: Control) -> LpSolution | None:
    covered = int(np.count_nonzero(model.equal[: model.n]))
    most_tight = MOST_TIGHT if covered else _MOST_TIGHT_IF_SPARSE
    if max(2 * len(start), covered) > most_tight:
        return None
    batch = 2 * min(model.p, most_tight) + 40
    first = model.width if model.width <= _ALL_AT_ONCE * covered else max(batch, 2 * covered)
    live = union(start, heaviest_first(model.costs if covered else model.weights, first))
    basis = replace(Basis.empty(), most=most_tight)
    while True:
        control.check()
        status, duals, _ = optimize(model, live, model.equal, basis, 0, 20 * len(live) + 1000, control)
        if status == UNFINISHED:
            return None
        gains, entering = np.zeros(model.n), np.empty(model.n, np.int64)
        _price_columns(model, duals, live, gains, entering)
        wanted = np.flatnonzero(gains)
        if not len(wanted):
            return LpSolution(duals, basis.columns[: basis.size], basis.levels[: basis.size], basis.copy())
        most = batch + 2 * basis.size
        if len(wanted) > most and status != BELOW_CUTOFF:
            wanted = wanted[np.argsort(-gains[wanted], kind="stable")[:most]]
        live = union(live, entering[wanted])


@compiled
def _price_columns(lp: LpModel, duals: F64, live: I64, gains: F64, entering: I64) -> None:
    """Give each element one improving column outside `live`. The best overall would crowd on few elements."""
    offsets, indices, costs, at = lp.offsets, lp.indices, lp.costs, 0
    for j in range(len(costs)):
        if at < len(live) and live[at] == j:
            at += 1
            continue
        gain = costs[j] - duals[len(gains)]
        if gain <= 0 and not lp.equal[0]:  # Only an element of the cover can have a negative dual.
            continue
        for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
            gain -= duals[u64(indices[e])]
        if gain > LEAST_GAIN:
            poorest = indices[offsets[j]]
            for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
                if gains[u64(indices[e])] < gains[poorest]:
                    poorest = indices[e]
            if gain > gains[poorest]:
                gains[poorest], entering[poorest] = gain, j
