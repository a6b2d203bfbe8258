"""The LP of a problem with constraints, and then HiGHS with zero gap on what reduced-cost fixing leaves."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.errors import InputError
from packing_dist.search.highs import calls
from packing_dist.search.highs.mip import FIRST_NODES, PRECISION
from packing_dist.search.rules.greedy import offer_if_valid, pack_greedily
from packing_dist.search.rules.program import LARGEST_CELL, Lagrangian, Program

#: The LP's largest cost. Its tolerances are absolute, and then small against a unit of most weights.
_LP_COST = 2.0**14
#: Column generation adds at least this many sets at a time.
_FEWEST_COLUMNS = 200
#: After this many answers of HiGHS that fail the check in integers, the problem is refused.
_MOST_EXCLUDED = 50
#: Each run of HiGHS before the last has this many times the sets of the one before.
_GROWTH = 4


class _Core(NamedTuple):
    """The `program` of the `free` columns, beside the `fixed` ones. Its totals lack `base`."""

    program: Program
    free: I64
    fixed: I64
    base: int


@dataclass
class Mip:
    problem: Problem
    #: It is coarse, so every packing is checked against the problem.
    program: Program
    incumbent: Incumbent
    control: Control

    @property
    def cutoff(self) -> int:
        """The least weight that is of interest. At first no packing weighs less."""
        if self.incumbent.weight is not None:
            return self.incumbent.weight + self.problem.slack + 1
        return self.problem.p * min(int(self.program.weights.min()), 0)

    def solve(self) -> str:
        """Find the best packing, if there is any, and return what proved it."""
        if (self.program.lower > self.program.upper).any():
            return "count"
        dual, levels = self._relax()
        self.incumbent.tighten(dual.bound)
        offer_if_valid(self.problem, np.flatnonzero(levels > 0.5), self.incumbent)
        order = np.lexsort((-dual.profits, -levels.round(6)))
        pack_greedily(self.problem, self.program, order, self.incumbent, self.control)
        self.incumbent.review()
        if dual.bound < self.cutoff:
            return "prices"
        self.control.report("HiGHS")
        losses = np.sort(np.abs(dual.profits))
        settings = self.control.settings.search
        few = settings.highs_first_sets + settings.highs_first_sets_per_dual * int(
            np.count_nonzero(dual.duals)
        )
        # Runs on the sets of least reduced cost find good packings, which rule out most other sets.
        while 2 * few < len(losses) and int(losses[2 * few]) <= dual.gap(self.cutoff):
            self._search(self._core(dual, int(losses[few])), proving=False)
            few = _GROWTH * int(np.searchsorted(losses, losses[few], "right"))
        if dual.bound < self.cutoff:
            return "prices"
        self._search(self._core(dual, dual.gap(self.cutoff)), proving=True)
        return "highs"

    def _relax(self) -> tuple[Lagrangian, F64]:
        self.control.report("Solving the LP")
        program, weights = self.program, self.program.weights
        scale = max(int(np.abs(weights).max()), 1) / _LP_COST
        batch = max(_FEWEST_COLUMNS, 2 * min(self.problem.p, len(program.lower)))
        start = np.argsort(-weights, kind="stable")[:batch]
        arguments = weights / scale, *program.for_highs(), start, program.values
        duals, columns, found = calls.call("relax_bounded", arguments, self.control, None)
        levels = np.zeros(len(weights))
        levels[columns] = found
        return Lagrangian.of(program, duals * scale), levels

    def _core(self, dual: Lagrangian, gap: int) -> _Core:
        """It holds every packing that loses no more than `gap` of the duals' total.

        Such a packing follows each profit or loss beyond the gap, and leaves no slack where a dual is beyond
        it. Subtracting the duals of those equations makes weights that are too large for HiGHS small.
        """
        gap = min(gap, 2**63 - 1)
        free, fixed = np.flatnonzero(np.abs(dual.profits) <= gap), np.flatnonzero(dual.profits > gap)
        program, taken = self.program.take(free), self.program.take(fixed)
        lower, upper = (end - taken.sums().astype(object) for end in (program.lower, program.upper))
        lower, upper = np.where(dual.duals > gap, upper, lower), np.where(dual.duals < -gap, lower, upper)
        weights, base = program.weights, sum(taken.weights.tolist())
        if len(free) and np.abs(weights).max() * PRECISION > 1:
            preset = (dual.duals >> dual.places) * (lower == upper)
            weights, base = (
                weights - program.prices(preset),
                base + int((preset.astype(object) * upper).sum()),
            )
        return _Core(program._replace(weights=weights, lower=lower, upper=upper), free, fixed, base)

    def _search(self, core: _Core, proving: bool) -> None:
        """Find the core's best packing. Unless `proving`, a good one will do."""
        program, free = core.program, core.free
        if not len(free):
            self._offer(core, free)
            return
        scale = max(1.0, int(np.abs(program.weights).max()) * PRECISION)
        # Where HiGHS cannot tell totals apart, it lists all packings within this margin, and we compare them.
        margin = 0 if scale == 1 else math.ceil(scale * min(self.problem.p, len(free)))

        def ceiling(bound: float) -> int:
            return core.base + math.floor((bound + 0.01) * scale) + margin

        def hear(kind: str, value: Any) -> None:
            if kind == "packing":
                self._offer(core, value)
            elif proving and math.isfinite(value):
                self.incumbent.tighten(max(ceiling(value), self.cutoff - 1))

        distinct, kinds = np.unique(self.program.weights[free], return_inverse=True)
        outdone, excluded = list[I64](), list[I64]()
        options = {"mip_heuristic_run_feasibility_jump": False} | (
            {} if proving else {"mip_max_nodes": FIRST_NODES}
        )
        while len(excluded) <= _MOST_EXCLUDED:
            start = None if outdone or excluded else self._start(core)
            arguments = (program.weights / scale, *program.for_highs(), start, (kinds, outdone), options)
            further = program.values, distinct < 0, excluded
            status, chosen, bound = calls.call("mip", (*arguments, *further), self.control, hear)
            if status == "Infeasible" or not proving:
                if status == "Optimal":
                    self._offer(core, chosen)
                return
            if status != "Optimal":
                raise RuntimeError(f"HiGHS ended as {status!r}.")
            (outdone if self._offer(core, chosen) else excluded).append(chosen)
            if ceiling(bound) < self.cutoff:
                return
        raise InputError(
            "--total cannot be proved exactly here: many packings miss its range only in the last digits. "
            f"Round its cells to at most {LARGEST_CELL:,} times their unit, or widen the range."
        )

    def _start(self, core: _Core) -> I64 | None:
        """The incumbent among the free columns. HiGHS ignores it if it is no solution there."""
        known = self.incumbent.positions_in(self.problem.family)
        return np.flatnonzero(np.isin(core.free, known)) if len(known) else None

    def _offer(self, core: _Core, chosen: I64) -> bool:
        valid = offer_if_valid(self.problem, np.union1d(core.fixed, core.free[chosen]), self.incumbent)
        self.incumbent.review()
        return valid
