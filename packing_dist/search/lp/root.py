"""The root LP of a problem: its bound, a packing rounded from it, and what reduced-cost fixing leaves."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import heaviest_first, offer_greedy
from packing_dist.search.lp.column_generation import solve_lp
from packing_dist.search.lp.duals import round_duals
from packing_dist.search.lp.model import LpModel, implied_equations
from packing_dist.search.lp.simplex import WHOLE

#: The basis inverse counts as sparse if less than this share of its entries are not zero.
_SPARSE = 0.2
#: The LP is degenerate if this many times its basic columns have a reduced cost below this share of a weight.
_DEGENERATE, _TIE = 1.5, 0.01
_BYTES_PER_MEMBER = 40


class RootLp:
    """Solves the LP when it is made, and tells `incumbent`. Its own weights are in the units of `model`."""

    def __init__(self, problem: Problem, incumbent: Incumbent, control: Control) -> None:
        control.reserve(_BYTES_PER_MEMBER * len(problem.family.members), "The search")
        control.report(f"Pricing {len(problem.family):,} sets")
        self.problem, self.incumbent = problem, incumbent
        self.model = model = LpModel.of(problem).with_cover_preset()
        self._reduced: dict[int, Problem] = {}
        start = incumbent.positions_in(problem.family)
        duals, columns, levels, self.basis = solve_lp(model, start, control)
        used = levels[levels > WHOLE]
        #: The share of the LP's sets that it takes only in part.
        self.fractional = int(np.count_nonzero(used < 1 - WHOLE)) / max(len(used), 1)
        self.dual = round_duals(model, np.arange(model.width), model.equal, duals)
        #: No packing that reaches the `cutoff` weighs more. The searches that start here lower it.
        self.bound = self.dual.bound
        if incumbent.bound is not None:
            self.bound = min(self.bound, model.from_problem(incumbent.bound))
        #: Whether that bound is HiGHS's word. Then so is any proof by it.
        self.rests_on_highs = False
        self._offer_rounded(columns, levels)
        self.tighten(self.bound, "prices")
        left = np.count_nonzero(self.dual.reduced_costs <= self.dual.gap(max(self.cutoff - 1, 0)))
        incumbent.stats["sets_after_kernel"] = max(int(left), len(start))

    @property
    def cutoff(self) -> int:
        """The least weight that improves on the incumbent."""
        weight = self.incumbent.weight
        return self.model.from_problem(None if weight is None else weight + self.problem.slack) + 1

    @cached_property
    def is_sparse(self) -> bool:
        """Whether the basis inverse is mostly zeros, as it is for graphs, blocks and local conflicts."""
        if self.basis is None:
            return True
        k = self.basis.size
        return int(np.count_nonzero(np.abs(self.basis.inverse[:k, :k]) > 1e-9)) < _SPARSE * k * k

    @cached_property
    def is_degenerate(self) -> bool:
        """Whether many sets beyond the basis have next to no reduced cost, as with ties and symmetries."""
        tied = np.count_nonzero(self.dual.reduced_costs <= _TIE * 2.0**self.dual.shift)
        return self.basis is not None and bool(tied > _DEGENERATE * self.basis.size)

    def tighten(self, bound: int, step: str) -> None:
        """Lower the bound, here and in the incumbent. If that completes the proof, credit `step` with it."""
        if bound < self.bound:
            self.bound, self.rests_on_highs = bound, self.rests_on_highs or step == "highs"
        self.incumbent.tighten(self.model.to_problem(self.bound))
        if self.bound < self.cutoff:
            self.incumbent.proved_by = "highs" if self.rests_on_highs else step

    def fix(self, target: int) -> tuple[I64, Bools]:
        """The columns that a packing of `target` or more can hold, and the constraints that it must fill."""
        gap = self.dual.gap(target)
        columns = np.flatnonzero(self.dual.reduced_costs <= gap)
        return columns, self._equations | (self.dual.of_constraints > gap)

    def reduced_problem(self) -> Problem:
        """The problem on those sets that a packing better than the incumbent could hold."""
        if self.cutoff not in self._reduced:
            keep = self.dual.reduced_costs <= max(self.dual.gap(self.cutoff), self.dual.reduced_costs.min())
            self._reduced = {self.cutoff: replace(self.problem, family=self.problem.family.where(keep))}
        return self._reduced[self.cutoff]

    def nth_reduced_cost(self, n: int) -> int:
        """The reduced cost that `n` columns come before, or the largest."""
        n = min(n, self.model.width - 1)
        return int(np.partition(self.dual.reduced_costs, n)[n])

    @cached_property
    def _equations(self) -> Bools:
        return implied_equations(self.problem, self.model)

    def _offer_rounded(self, columns: I64, levels: F64) -> None:
        basic = columns[np.argsort(-levels.round(6), kind="stable")[: np.count_nonzero(levels > WHOLE)]]
        cheap = heaviest_first(-self.dual.reduced_costs, 4 * len(basic) + 4 * self.problem.p)
        offer_greedy(
            self.problem, np.concatenate([basic, cheap, np.arange(self.model.width)]), self.incumbent
        )
