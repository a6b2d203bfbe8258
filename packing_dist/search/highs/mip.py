"""HiGHS with zero gap, on the sets that reduced-cost fixing leaves.

A first run on the sets of least reduced cost finds a good packing, which rules out most others for a second.
"""

import math
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.search.highs import calls
from packing_dist.search.lp.model import LpModel, union
from packing_dist.search.lp.root import RootLp

#: HiGHS computes in doubles. We take its word on differences down to this share of the largest weight.
PRECISION = 2.0**-30
#: The first run proves little, so it ends after this many nodes.
FIRST_NODES = 1000
#: Where less than this share of the LP's sets are fractional, a few cuts tend to settle it. Symmetries and
#: heuristics would take most of the time, so a short run goes without them.
_NEARLY_WHOLE = 0.1
_NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")
}
_CUTS_ONLY = _NO_HEURISTICS | {"mip_detect_symmetry": False, "mip_max_nodes": 10}


def try_highs(root: RootLp, nodes: int, control: Control, twice: bool = True) -> None:
    """Run HiGHS for up to so many nodes. With `twice`, a run on few sets may come first."""
    control.report("HiGHS")
    dual, settings = root.dual, control.settings.search
    usual = {"mip_max_nodes": nodes, "mip_heuristic_run_feasibility_jump": False}
    few = settings.highs_first_sets + settings.highs_first_sets_per_dual * np.count_nonzero(
        dual.of_constraints
    )
    if twice and 4 * few < np.count_nonzero(dual.reduced_costs <= dual.gap(root.cutoff)):
        first = usual | {"mip_max_nodes": min(nodes, FIRST_NODES)}
        _solve_within(root.nth_reduced_cost(int(few)), first, root, control)
    for options in [usual | _CUTS_ONLY] * (root.fractional < _NEARLY_WHOLE) + [usual]:
        if root.incumbent.proved_by is None:
            _solve_within(dual.gap(root.cutoff), options, root, control)


def try_highs_briefly(root: RootLp, polls: int, control: Control) -> None:
    """Run HiGHS until it has looked at its limits so often, which it does for each round of cuts or node.

    Its heuristics never look, so it goes without them.
    """
    control.report("HiGHS")
    _solve_within(root.dual.gap(root.cutoff), _NO_HEURISTICS | {"most_polls": polls}, root, control)


def _solve_within(gap: int, options: dict[str, Any], root: RootLp, control: Control) -> None:
    """Find the best packing of the sets whose reduced cost is `gap` at most, and bound all other packings."""
    dual, incumbent = root.dual, root.incumbent
    columns = np.flatnonzero(dual.reduced_costs <= max(gap, dual.reduced_costs.min()))
    # The bound on the packings that hold a set beyond the gap. It is -1 where none of them is of interest.
    complete = len(columns) == root.model.width or gap >= dual.gap(root.cutoff)
    outside = -1 if complete else dual._replace(total=dual.total - gap - 1).bound
    model, start = _model_of(columns, incumbent.positions_in(root.problem.family), root)
    costs = model.residual_weights()
    scale = max(1.0, int(np.abs(costs).max()) * PRECISION)
    # Where HiGHS cannot tell totals apart, it lists all packings within this margin, and we compare them.
    margin = 0 if scale == 1 else math.ceil(scale * min(model.p, model.width))

    def hear(kind: str, value: Any) -> None:
        if kind == "packing" and model.is_packing(value):
            incumbent.offer(model.to_problem(int(model.weights[value].sum())), model.rows[value])
        elif kind == "bound" and math.isfinite(value):
            inside = model.preset_total + math.floor((value + 0.01) * scale) + margin
            root.tighten(max(outside, inside, root.cutoff - 1), "highs")

    kinds = np.unique(model.weights, return_inverse=True)[1]
    barred: list[I64] = []
    while True:
        program = costs / scale, model.offsets, model.indices, *model.limits
        status, chosen, bound = calls.call("mip", (*program, start, (kinds, barred), options), control, hear)
        if status == "Infeasible":
            break
        if status in ("Solution limit reached", "Interrupted by user"):
            return
        weight = int(model.weights[chosen].sum())
        if (
            status != "Optimal"
            or not model.is_packing(chosen)
            or bound > (weight - model.preset_total) / scale + 0.99
        ):
            raise RuntimeError(f"HiGHS ended as {status!r}, with an answer that fails the check in integers.")
        hear("packing", chosen)
        if weight + margin < root.cutoff:
            break
        barred.append(chosen)
        start = None
    root.tighten(outside, "highs")


def _model_of(columns: I64, known: I64, root: RootLp) -> tuple[LpModel, I64 | None]:
    """The model for HiGHS, and the packing to start from.

    From weights too large for HiGHS, the duals of the constraints that every better packing fills are
    subtracted. What is left is about the size of the gap. The known packing may not fill those constraints,
    so it is then no start.
    """
    whole = root.model
    if whole.span * PRECISION <= 1:
        columns = union(columns, known)
        start = np.searchsorted(columns, known) if len(known) else None
        return whole.restricted(columns, known[:0])[0], start
    equal = root.fix(root.cutoff)[1]
    model, kept = whole._replace(equal=equal).restricted(columns, known[:0])
    return model.with_preset_duals((root.dual.whole * equal)[kept]), None
