"""Solving a subproblem for the user's exact weights, by one or more problems in int64.

Nearly always one is enough. Sets with a hugely negative weight wait until the others prove infeasible. If the
weights had to be rounded, and the rounding could hide a better packing than the promise allows, it
is solved again more finely: without the sets that the first answer rules out, or with its large sets fixed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Stopped
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.settings.weights import WeightSettings
from packing_dist.errors import InputError
from packing_dist.result import Status
from packing_dist.solving.presolve import presolve
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Values, Weights
from packing_dist.solving.weights.grid import Grid
from packing_dist.solving.weights.plain import plain_bound
from packing_dist.solving.weights.tiers import SAFETY, exponents, far_below, gaps, largest, log_size

#: With floats, no packing beats the answer by more than this share of the answer's own magnitudes.
TOLERANCE = 1e-12
#: Magnitudes with a gap of this ratio between them are tiers, and the tolerance is that of the lowest.
TIER_RATIO = 2**12
#: A finer grid that is not yet fine enough is worth a solve only if its steps are this much smaller.
_WORTHWHILE = 16
#: Sets within this ratio of the largest are fixed together, if they are far larger than the rounding error.
_LARGE_RATIO, _CLEAR_OF_ERROR = 2**20, 2**8
#: If the lowest tier of floats has under this share of the sets, it may be zeros with rounding noise. After
#: this many ties the noise is then ignored, and the input is not refused.
_BLURRED_SHARE, _BLURRED_TIES = 0.1, 8
_ROWS_NAMED = 5

Solve = Callable[[Problem, Incumbent], None]
IsClose = Callable[[Fraction, Fraction], bool]


@dataclass
class ExactIncumbent:
    """Like an `Incumbent`, but by the user's exact weights, and with the subproblem's `taken` rows."""

    best: tuple[Fraction, I64] | None = None
    bound: Fraction | None = None
    proved_by: str | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    kernel_seconds: float = 0.0

    def offer(self, weights: Weights, rows: I64) -> None:
        weight = weights.total(rows)
        if self.best is None or weight > self.best[0]:
            self.best = weight, np.sort(rows)


class _Branch(NamedTuple):
    """Packings that are still to be searched."""

    subproblem: Subproblem
    bound: Fraction | None = None
    #: Whether its sets of hugely negative weight take part. They do once the others have proved infeasible.
    whole: bool = False
    #: As for `Grid.of`.
    size: float | None = None
    bold: bool = True


class Refining:
    """A branch and bound over roundings of the weights. It stops once `gap` says that the bound is close."""

    def __init__(self, weights: Weights, solve: Solve, gap: IsClose | None, settings: WeightSettings) -> None:
        self.weights, self.solve, self.gap, self.settings = weights, solve, gap, settings
        self.outcome = ExactIncumbent()
        #: What `run` was given. Until then nothing is known of the best weight.
        self.subproblem: Subproblem | None = None
        self.branches: list[_Branch] = []
        #: While the most sets that fit are sought, before `run`: the rows taken, and that solve's incumbent.
        self.counting: tuple[I64, Incumbent] | None = None
        #: While the last branch is being solved: its subproblem, grid and incumbent, and the cover's bonus.
        self.current: tuple[Subproblem, Grid, Incumbent, int] | None = None
        self.ties = 0

    def run(self, subproblem: Subproblem) -> None:
        """Fill in `outcome`. If `Stopped` is raised, it holds what is known."""
        self.branches, self.subproblem = [_Branch(subproblem)], subproblem
        try:
            while self.branches:
                branch, best = self.branches[-1], self.outcome.best
                hopeless = best is not None and branch.bound is not None and branch.bound <= best[0]
                self.branches[-1:] = [] if hopeless else self._settle(branch)
        finally:
            self.update()

    def update(self) -> ExactIncumbent:
        """Bring the outcome up to date with the solve that is under way."""
        known = self._known(lambda incumbent: incumbent)
        self.outcome.best, self.outcome.bound = known.best, known.bound
        return self.outcome

    def stopped(self) -> ExactIncumbent:
        """A copy of the outcome, with all that counts after a limit. The solve may still be running."""
        known = self._known(Incumbent.when_stopped)
        if self.counting is not None and (best := self.counting[1].when_stopped().best) is not None:
            rows = np.concatenate([self.counting[0], best[1]])
            if known.best is None or len(rows) > len(known.best[1]):
                known.best = self.weights.total(rows), np.sort(rows)
        return known

    def _known(self, view: Callable[[Incumbent], Incumbent]) -> ExactIncumbent:
        # Another thread may go on meanwhile. It offers a branch's packing before it removes the branch.
        has_begun, current, branches = self.subproblem is not None, self.current, list(self.branches)
        current, known = current if current is self.current else None, replace(self.outcome)
        if not has_begun:
            return known
        bounds = [self._plain_bound if each.bound is None else each.bound for each in branches]
        if current is not None:
            subproblem, grid, incumbent, bonus = current
            incumbent = view(incumbent)
            if incumbent.best is not None:
                known.offer(self.weights, np.concatenate([subproblem.taken, incumbent.best[1]]))
            if incumbent.bound is not None:
                bound = self.weights.total(subproblem.taken) + grid.bound(incumbent.bound - bonus)
                bounds[-1] = min(bounds[-1], bound)
        bounds = [self.weights.floored(min(bound, self._plain_bound)) for bound in bounds]
        known.bound = max([*bounds, *(known.best or ())[:1]], default=None)
        return known

    @cached_property
    def _plain_bound(self) -> Fraction:
        assert self.subproblem is not None
        return plain_bound(self.weights, self.subproblem)

    def _settle(self, branch: _Branch) -> list[_Branch]:
        """Search a branch, and return what is left of it, the most promising last."""
        subproblem = presolve(branch.subproblem, self.weights.rough)
        rough = self.weights.rough(subproblem.family)
        if not branch.whole and (far := far_below(rough, subproblem.p)) is not None:
            ordinary = Fraction(largest(rough[~far])) * self.weights.rough_unit
            bound = self.weights.total(subproblem.taken) - 2 * subproblem.p * ordinary
            return [_Branch(subproblem, bound, whole=True), _Branch(subproblem.where(~far), branch.bound)]
        values = self.weights.values(subproblem.family)
        grid = self._grid(subproblem, values, branch.size, branch.bold)
        chosen = self._solve(subproblem, grid)
        if chosen is None or not grid.rounded:
            return []
        size = _size_that_counts(grid, chosen) if values.floats else -math.inf
        if _is_precise(grid, size) and (grid.raised is None or not grid.raised[chosen].any()):
            return []
        if grid.raised is not None:
            return [branch._replace(bold=False)]
        weight = self.weights.total(np.concatenate([subproblem.taken, subproblem.family.rows[chosen]]))
        self.branches[-1] = branch = _Branch(
            subproblem, weight + grid.error * grid.step * grid.unit, branch.whole
        )
        return self._finer(branch, grid, size) or self._with_large_sets_fixed(
            branch, grid, chosen, values.floats
        )

    def _grid(self, subproblem: Subproblem, values: Values, size: float | None, bold: bool = False) -> Grid:
        p = max(1, min(subproblem.p, len(subproblem.family)))
        if size is None and not subproblem.exact and not subproblem.features and values.floats:
            size = math.log2(largest(values.numbers))  # The heaviest set alone is a packing.
        return Grid.of(values, p, subproblem.room, size, bold)

    def _solve(self, subproblem: Subproblem, grid: Grid) -> I64 | None:
        """The positions of the best packing on this grid, if there is one."""
        problem, bonus = subproblem.problem(grid.weights(), grid.rounded)
        incumbent, outcome = (
            Incumbent(watch=self.gap and (lambda now: self._stop_if_close(now, problem))),
            self.outcome,
        )
        if first := outcome.best is None or not outcome.stats:
            outcome.stats = incumbent.stats
        self.current = subproblem, grid, incumbent, bonus
        try:
            self.solve(problem, incumbent)
        finally:
            outcome.kernel_seconds += incumbent.kernel_seconds
            if first:
                outcome.stats, outcome.proved_by = incumbent.stats, incumbent.proved_by
        if incumbent.best is not None:
            outcome.offer(self.weights, np.concatenate([subproblem.taken, incumbent.best[1]]))
        self.current = None
        return None if incumbent.best is None else subproblem.family.positions(incumbent.best[1])

    def _stop_if_close(self, incumbent: Incumbent, problem: Problem) -> None:
        if (
            incumbent.best is None
            or incumbent.bound is None
            or incumbent.bound <= incumbent.best[0] + problem.slack
        ):
            return  # There is nothing to compare yet, or the answer is about to be proved.
        outcome = self.update()
        if (
            self.gap
            and outcome.best
            and outcome.bound is not None
            and self.gap(outcome.best[0], outcome.bound)
        ):
            raise Stopped(Status.WITHIN_GAP)

    def _finer(self, branch: _Branch, grid: Grid, size: float) -> list[_Branch]:
        """The branch again, if what is now known of its best packing allows a much finer grid."""
        assert self.outcome.best is not None
        subproblem = branch.subproblem
        needed = (self.outcome.best[0] - self.weights.total(subproblem.taken)) / self.weights.rough_unit
        subproblem = subproblem.where(can_reach(self.weights.rough(subproblem.family), subproblem.p, needed))
        hint = size if math.isfinite(size) else None
        finer = self._grid(subproblem, self.weights.values(subproblem.family), hint)
        smaller = _WORTHWHILE * finer.step * finer.unit <= grid.step * grid.unit
        if not finer.rounded or smaller or (_is_precise(finer, size) and finer.step < grid.step):
            return [branch._replace(subproblem=subproblem, size=hint, bold=False)]
        return []

    def _with_large_sets_fixed(self, branch: _Branch, grid: Grid, chosen: I64, floats: bool) -> list[_Branch]:
        """Solve again, with a handicap against each choice that was made among the large sets.

        If the same choices come back, any packing that differs in one of them is lighter by more than the
        rounding can hide. What remains has smaller weights only. Otherwise branch on a choice that changed.
        """
        subproblem, magnitudes = branch.subproblem, np.abs(grid.steps)
        top, rows = int(magnitudes.max()), subproblem.family.rows
        large = magnitudes >= min(top, max(top // _LARGE_RATIO, _CLEAR_OF_ERROR * grid.error))
        before = np.isin(np.arange(len(rows)), chosen)
        problem, _ = subproblem.problem(
            grid.weights(large * np.where(before, -1, 1) * (grid.error + 1)), True
        )
        self.solve(problem, incumbent := Incumbent())
        assert incumbent.best is not None
        self.outcome.offer(self.weights, np.concatenate([subproblem.taken, incumbent.best[1]]))
        changed = large & (before != np.isin(rows, incumbent.best[1]))
        if not changed.any():
            return [_Branch(subproblem.where(~large | before).taking(rows[large & before]), branch.bound)]
        self.ties += 1
        if floats and self.ties > _BLURRED_TIES and _only_blurred_zeros_are_left(grid, chosen):
            return []
        if self.ties > self.settings.most_ties:
            smallest = np.argsort(np.abs(grid.rest), kind="stable")[np.count_nonzero(grid.rest == 0) :]
            raise _refusal(rows[changed], rows[smallest])
        row = rows[[np.where(changed, magnitudes, -1).argmax()]]
        return [_Branch(subproblem.without(row), branch.bound), _Branch(subproblem.taking(row), branch.bound)]


def can_reach(numbers: np.ndarray, p: int, needed: Fraction) -> Bools:
    """Which sets may be in a packing of up to p sets that weighs `needed` or more.

    The others fall short even together with the p - 1 heaviest sets that weigh more than nothing.
    """
    top = largest(numbers)
    shares = numbers / top
    others = np.sort(shares[shares > 0])[::-1][: p - 1].sum()
    goal = float(min(max(needed / Fraction(top), Fraction(-2 * p)), Fraction(2 * p)))
    return shares + others >= goal - SAFETY * (abs(goal) + others) - 1e-300


def _in_lowest_tier(grid: Grid, some: np.ndarray) -> np.ndarray:
    """Those of some rests that are not 0, and below the first gap among all."""
    some, starts = some[some != 0], gaps(grid.rest, TIER_RATIO)
    return some[exponents(some) < starts[0]] if len(starts) else some


def _size_that_counts(grid: Grid, chosen: I64) -> float:
    """The `log_size` of a packing's sets in the lowest tier."""
    return log_size(_in_lowest_tier(grid, grid.rest[chosen]))


def _is_precise(grid: Grid, size: float) -> bool:
    error = math.log2(grid.error * grid.step.numerator) - math.log2(grid.step.denominator)
    return error <= size + math.log2(TOLERANCE)


def _only_blurred_zeros_are_left(grid: Grid, chosen: I64) -> bool:
    few = len(_in_lowest_tier(grid, grid.rest)) < _BLURRED_SHARE * len(grid.rest)
    return few and _is_precise(grid, log_size(grid.rest[chosen]))


def _refusal(large: I64, small: I64) -> InputError:
    large_rows, small_rows = (", ".join(map(str, rows[:_ROWS_NAMED].tolist())) for rows in (large, small))
    return InputError(
        "The best packing cannot be proved in 64-bit arithmetic. Hundreds of packings tie on large weights, "
        f"as in rows {large_rows}, and only digits far below them decide, as in rows {small_rows}. Round all "
        "weights to about 15 digits of the largest, or give the large ones one value."
    )
