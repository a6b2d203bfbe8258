"""HiGHS with zero gap, on the sets that the prices leave.

A first run on the cheapest sets finds a good packing, which rules out most of the others for a second.
"""

import math
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Standing
from packing_dist.search.highs import calls
from packing_dist.search.lp.model import union
from packing_dist.search.tree.rounds import Search

#: HiGHS computes in doubles. We take its word on differences down to this share of the largest weight.
_PRECISION = 2.0**-30
_CORE_PER_CONSTRAINT, _LEAST_CORE = 2, 50


def try_highs(search: Search, nodes: int, standing: Standing, control: Control) -> None:
    control.report("HiGHS")
    prices = search.prices
    core = _CORE_PER_CONSTRAINT * np.count_nonzero(prices.of_constraints) + _LEAST_CORE
    if 4 * core < np.count_nonzero(prices.losses <= prices.gap(search.lowest)):
        _solve_within(int(np.partition(prices.losses, core)[core]), nodes, search, standing, control)
    if standing.proved_by is None:
        _solve_within(prices.gap(search.lowest), nodes, search, standing, control)


def _solve_within(gap: int, nodes: int, search: Search, standing: Standing, control: Control) -> None:
    """Find the best packing of the sets that lose `gap` at most. Any other packing loses more."""
    prices, whole = search.prices, search.model
    known = standing.positions_in(search.problem.family)
    columns = union(np.flatnonzero(prices.losses <= max(gap, prices.losses.min())), known)
    model, _ = whole.restricted(columns, known[:0])
    # The bound on the packings that hold a set beyond the gap. It is -1 where none of them is of interest.
    complete = len(columns) == len(whole) or gap >= prices.gap(search.lowest)
    outside = -1 if complete else prices._replace(total=prices.total - gap - 1).bound
    scale = max(1.0, model.span * _PRECISION)
    # Where HiGHS cannot tell totals apart, it lists all packings within this margin, and we compare them.
    margin = 0 if scale == 1 or search.problem.rounded else math.ceil(scale * model.p)

    def hear(kind: str, value: Any) -> None:
        if kind == "packing" and model.is_packing(value):
            standing.offer(model.outer(int(model.weights[value].sum())), model.rows[value])
        elif kind == "bound" and math.isfinite(value):
            standing.tighten(model.outer(max(outside, math.floor((value + 0.01) * scale) + margin)))

    barred: list[I64] = []
    start = np.searchsorted(columns, known) if len(known) else None
    while True:
        arguments = model.weights / scale, model.offsets, model.indices, *model.limits, start, barred, nodes
        status, chosen, bound = calls.call("mip", arguments, control, hear)
        if status == "Infeasible":
            break
        if status == "Solution limit reached":
            return
        weight = int(model.weights[chosen].sum())
        if status != "Optimal" or not model.is_packing(chosen) or bound > weight / scale + 0.99:
            raise RuntimeError(f"HiGHS ended as {status!r}, with an answer that fails the check in integers.")
        hear("packing", chosen)
        if weight + margin < search.lowest:
            break
        barred.append(chosen)
        start = None
    search.bound = min(search.bound, outside)
    search.publish("highs")
