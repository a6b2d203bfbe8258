"""HiGHS with zero gap, on the sets that the prices leave.

A first run on the cheapest sets finds a good packing, which rules out most of the others for a second.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent
from packing_dist.search.highs import calls
from packing_dist.search.lp.model import Model, union
from packing_dist.search.tree.rounds import Search

#: HiGHS computes in doubles. We take its word on differences down to this share of the largest weight.
_PRECISION = 2.0**-30
_CORE_PER_CONSTRAINT, _LEAST_CORE = 2, 50
#: The first run proves little, so it must not keep the second waiting for ever.
_CORE_NODES = 1000
#: Where less than this share of the LP's sets are fractional, a few cuts tend to settle it. Symmetries and
#: heuristics would take most of the time, so a short run goes without them.
_NEARLY_WHOLE = 0.1
_CUTS_ONLY = {
    "mip_detect_symmetry": False,
    "mip_max_nodes": 10,
    **{f"mip_heuristic_run_{name}": False for name in ("rens", "rins", "root_reduced_cost")},
}


def try_highs(search: Search, nodes: int, incumbent: Incumbent, control: Control, twice: bool = True) -> None:
    control.report("HiGHS")
    prices, usual = search.prices, {"mip_max_nodes": nodes, "mip_heuristic_run_feasibility_jump": False}
    core = _CORE_PER_CONSTRAINT * np.count_nonzero(prices.of_constraints) + _LEAST_CORE
    if twice and 4 * core < np.count_nonzero(prices.losses <= prices.gap(search.lowest)):
        first = usual | {"mip_max_nodes": min(nodes, _CORE_NODES)}
        _solve_within(int(np.partition(prices.losses, core)[core]), first, search, incumbent, control)
    for options in [usual | _CUTS_ONLY] * (search.fractional < _NEARLY_WHOLE) + [usual]:
        if incumbent.proved_by is None:
            _solve_within(prices.gap(search.lowest), options, search, incumbent, control)


def _solve_within(
    gap: int, options: dict[str, Any], search: Search, incumbent: Incumbent, control: Control
) -> None:
    """Find the best packing of the sets that lose `gap` at most. Any other packing loses more."""
    prices, known = search.prices, incumbent.positions_in(search.problem.family)
    columns = np.flatnonzero(prices.losses <= max(gap, prices.losses.min()))
    # The bound on the packings that hold a set beyond the gap. It is -1 where none of them is of interest.
    complete = len(columns) == len(search.model) or gap >= prices.gap(search.lowest)
    outside = -1 if complete else prices._replace(total=prices.total - gap - 1).bound
    model, start = _model_of(columns, known, search)
    costs = model.unanchored_weights()
    scale = max(1.0, int(np.abs(costs).max()) * _PRECISION)
    # Where HiGHS cannot tell totals apart, it lists all packings within this margin, and we compare them.
    margin = 0 if scale == 1 else math.ceil(scale * min(model.p, len(model)))

    def hear(kind: str, value: Any) -> None:
        if kind == "packing" and model.is_packing(value):
            incumbent.offer(model.outer(int(model.weights[value].sum())), model.rows[value])
        elif kind == "bound" and math.isfinite(value):
            inside = model.anchored_weight + math.floor((value + 0.01) * scale) + margin
            incumbent.tighten(model.outer(max(outside, inside, search.lowest - 1)))

    kinds = np.unique(model.weights, return_inverse=True)[1]
    barred: list[I64] = []
    while True:
        program = costs / scale, model.offsets, model.indices, *model.limits
        status, chosen, bound = calls.call("mip", (*program, start, (kinds, barred), options), control, hear)
        if status == "Infeasible":
            break
        if status == "Solution limit reached":
            return
        weight = int(model.weights[chosen].sum())
        if (
            status != "Optimal"
            or not model.is_packing(chosen)
            or bound > (weight - model.anchored_weight) / scale + 0.99
        ):
            raise RuntimeError(f"HiGHS ended as {status!r}, with an answer that fails the check in integers.")
        hear("packing", chosen)
        if weight + margin < search.lowest:
            break
        barred.append(chosen)
        start = None
    search.bound = min(search.bound, outside)
    search.publish("highs")


def _model_of(columns: I64, known: I64, search: Search) -> tuple[Model, I64 | None]:
    """The model for HiGHS, and the packing to start from.

    Weights too large for it lose the prices of the constraints that every better packing fills. What is left
    of them is about the size of the gap. The known packing may not fill those, so it is no start.
    """
    whole = search.model
    if whole.span * _PRECISION <= 1:
        columns = union(columns, known)
        start = np.searchsorted(columns, known) if len(known) else None
        return whole.restricted(columns, known[:0])[0], start
    equal = search.within(search.prices.gap(search.lowest))[1]
    model, kept = replace(whole, equal=equal).restricted(columns, known[:0])
    return model.anchored((search.prices.whole * equal)[kept]), None
