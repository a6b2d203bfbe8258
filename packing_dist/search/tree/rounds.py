"""The search in rounds, each for a target a little further below the bound.

A high target leaves few sets and prunes hard. A round that finds nothing lowers the bound to just below its
target, and one that finds something has found the optimum.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.heuristics.greedy import greedy_packing, heaviest_first
from packing_dist.search.lp.model import Model, filled_constraints
from packing_dist.search.lp.parity import parity_forbids
from packing_dist.search.lp.prices import generate_columns, generate_columns_by_highs, price
from packing_dist.search.lp.simplex import Basis
from packing_dist.search.tree.branch import WHOLE, Node, Subtree
from packing_dist.search.tree.forest import WORK_FOR_A_SPLIT, Explore, budget_after, dealt_out, trees_after

#: Rounds of cuts at the root. They pay for longer where less than `_SPARSE` of the basis inverse is filled.
_CUT_ROUNDS, _SPARSE_CUT_ROUNDS, _SPARSE = 8, 40, 0.2
#: A round that ends sooner is not worth a parity check.
_WORK_BEFORE_PARITY = 3_000_000
#: A round with less work says nothing of how the work grows with the depth.
_TRIVIAL_ROUND = 2_000_000
#: The depth grows by a factor within these limits, chosen so that each round takes this many times longer.
_LEAST_STEP, _MOST_STEP, _ROUND_GROWTH = 1.05, 2.0, 4
#: The LP resolves gaps down to the span over this.
_FINEST = 2**26
#: A dive looks at this many of the cheapest sets for each tight constraint.
_DIVE_SETS_PER_CONSTRAINT = 30
#: Once the search is split, this many of its trees go with one of the dive.
_TREES_PER_DIVE = 10
#: A round that would end short of the best packing by less than this factor goes all the way.
_SHORT = 1.1
_BYTES_PER_ENTRY = 40


class Search:
    """Prices the problem when made. `run` can then be called again and again with more work."""

    def __init__(self, problem: Problem, incumbent: Incumbent, control: Control) -> None:
        control.reserve(_BYTES_PER_ENTRY * len(problem.family.members), "The search")
        control.report(f"Pricing {len(problem.family):,} sets")
        self.problem, self.incumbent, self.control = problem, incumbent, control
        self.model = model = Model.of(problem).with_cover_paid()
        self.work = 0
        self._cores: dict[int, Problem] = {}
        #: The open nodes of the round, and of the dive.
        self.trees: list[Subtree] = []
        self.diving: list[Subtree] = []
        self.reach = np.inf
        self.round_work: list[int] = []
        #: How far below the LP's value the round looks, and the factor by which that last grew.
        self.depth, self.step = 0.0, _MOST_STEP
        start = incumbent.positions_in(problem.family)
        root = generate_columns(model, model.equal, start, control)
        #: None where the LP is too large for our own simplex, and so for our own search.
        self.basis = None if root is None else root[0]
        if root is None:
            duals, columns, levels = generate_columns_by_highs(model, start, control)
        else:
            duals, columns, levels = root[1], root[0].columns[: root[0].size], root[0].levels[: root[0].size]
        used = levels[levels > WHOLE]
        #: The share of the LP's sets that it takes only in part.
        self.fractional = int(np.count_nonzero(used < 1 - WHOLE)) / max(len(used), 1)
        self.prices = price(model, np.arange(len(model)), model.equal, duals)
        self.bound = self.prices.bound
        if incumbent.bound is not None:
            self.bound = min(self.bound, model.inner(incumbent.bound))
        self._round_lp(columns, levels)
        self.publish("prices")
        left = np.count_nonzero(self.prices.losses <= self.prices.gap(max(self.lowest - 1, 0)))
        incumbent.stats["sets_after_kernel"] = max(int(left), len(start))

    @cached_property
    def filled(self) -> Bools:
        return filled_constraints(self.problem, self.model)

    @cached_property
    def is_sparse(self) -> bool:
        """Whether the basis inverse is mostly zeros, as it is for graphs, blocks and local conflicts."""
        if self.basis is None:
            return True
        k = self.basis.size
        return int(np.count_nonzero(np.abs(self.basis.inverse[:k, :k]) > 1e-9)) < _SPARSE * k * k

    @property
    def lowest(self) -> int:
        """The least weight, in the model's units, that is of interest."""
        weight = self.incumbent.weight
        return self.model.inner(None if weight is None else weight + self.problem.slack) + 1

    def publish(self, step: str) -> None:
        """Tell `incumbent` of the bound, and of the proof if this step has completed one."""
        self.incumbent.tighten(self.model.outer(self.bound))
        if self.bound < self.lowest:
            self.incumbent.proved_by = step

    def core(self) -> Problem:
        """The problem on those sets that a better packing could hold."""
        if self.lowest not in self._cores:
            keep = self.prices.losses <= max(self.prices.gap(self.lowest), self.prices.losses.min())
            self._cores = {self.lowest: replace(self.problem, family=self.problem.family.where(keep))}
        return self._cores[self.lowest]

    def run(self, work: int, explore: Explore) -> bool:
        """Search until the work done in all passes `work`. Returns whether the answer is still open."""
        incumbent = self.incumbent
        while incumbent.proved_by is None and self.work < work and self.basis is not None:
            self.trees = self.trees or [self._next_round(self.basis)]
            target, before = max(self.trees[0].target, self.lowest), self.round_work[-1]
            self._explore(target, work - self.work, self.basis.size, explore)
            if (
                self.trees
                and before < _WORK_BEFORE_PARITY <= self.round_work[-1]
                and parity_forbids(self.model, *self.within(self.prices.gap(target)))
            ):
                self.trees = []
            # A packing that reaches the target has been found, or lies in an open node.
            open_bounds = (node.bound for tree in self.trees for node in tree.nodes)
            self.bound = min(self.bound, max([target - 1, *open_bounds]))
            self.publish("search")
            self.control.report(f"Searching: {incumbent.stats['nodes']:,} nodes")
        return incumbent.proved_by is None

    def dive(self, work: int, explore: Explore) -> None:
        """Look for any better packing among the cheapest sets, so that a limit finds a good one at hand.

        Once the search is split, the dive only starts here, and goes on beside the rounds.
        """
        if self.basis is None:
            return
        if not self.diving:
            core = min(len(self.model) - 1, _DIVE_SETS_PER_CONSTRAINT * self.basis.size)
            live, equal = self.within(self.prices.gap(self.lowest))
            live = live[self.prices.losses[live] <= np.partition(self.prices.losses, core)[core]]
            root = Node(self.model, live, equal, self.basis).compacted()
            self.diving = [Subtree([root], self.lowest, reach=self.reach)]
        if len(self.diving) == 1 and self.work <= WORK_FOR_A_SPLIT:
            (tree,) = explore(dealt_out(self.diving, 1, self.lowest), work)
            self._take_in(tree)
            self.diving = [tree] if tree.nodes else []
            self.publish("search")

    def _explore(self, target: int, work: int, basis_size: int, explore: Explore) -> None:
        """Give the trees of the round one task each, and those of the dive too if the search is split."""
        expected = _ROUND_GROWTH * self.round_work[-2] if len(self.round_work) > 1 else 0
        wanted = trees_after(self.work, expected, basis_size)
        trees = dealt_out(self.trees, wanted, target)
        dive = len(trees) > 1 and _TREES_PER_DIVE * (self.work - sum(self.round_work)) < self.work
        dives = dealt_out(self.diving, len(trees) // _TREES_PER_DIVE, self.lowest) if dive else []
        explored = explore(trees + dives, min(budget_after(self.work), work))
        spent = [self._take_in(tree) for tree in explored]
        self.round_work[-1] += sum(spent[: len(trees)])
        self.reach = sorted(tree.reach for tree in explored)[len(explored) // 2]
        left = [replace(tree, target=target, reach=self.reach) for tree in explored]
        self.trees = [tree for tree in left[: len(trees)] if tree.nodes]
        if dives:
            self.diving = [tree for tree in left[len(trees) :] if tree.nodes]

    def _take_in(self, tree: Subtree) -> int:
        self.work += tree.work
        self.incumbent.stats["nodes"] = self.incumbent.stats.get("nodes", 0) + tree.visited
        if tree.best is not None:
            self.incumbent.offer(self.model.outer(tree.best[0]), tree.best[1])
        return tree.work

    def within(self, gap: int) -> tuple[I64, Bools]:
        """The columns that a packing within `gap` can hold, and the constraints that it must fill."""
        return np.flatnonzero(self.prices.losses <= gap), self.filled | (self.prices.of_constraints > gap)

    def _round_lp(self, columns: I64, levels: F64) -> None:
        family, p = self.problem.family, self.problem.p
        basic = columns[np.argsort(-levels.round(6), kind="stable")[: np.count_nonzero(levels > WHOLE)]]
        cheap = heaviest_first(-self.prices.losses, 4 * len(basic) + 4 * p)
        chosen = greedy_packing(family, np.concatenate([basic, cheap, np.arange(len(family))]), p)
        if self.problem.admits(chosen):
            self.incumbent.offer_sets(family, chosen)

    def _next_target(self, basis: Basis, top: float) -> int:
        """The target for one more round, at a greater depth below the LP's value `top`."""
        prices, rounds = self.prices, self.round_work
        if not rounds:
            core = min(len(self.model) - 1, int(1.5 * basis.size) + 10)
            self.depth = float(np.partition(prices.losses, core)[core]) / 2.0**prices.shift
        else:
            if len(rounds) == 1 or rounds[-1] < _TRIVIAL_ROUND:
                self.step = _MOST_STEP
            else:
                growth = max(rounds[-1] / max(rounds[-2], 1), 1.5)
                step = round(self.step ** math.log(_ROUND_GROWTH, growth), 3)
                self.step = min(_MOST_STEP, max(_LEAST_STEP, step))
            self.depth = max(self.depth, top - self.bound - 1) * self.step
        target = min(self.bound, int(top - self.depth) + 1)
        # Where the round after this one would reach the best packing anyway, this one is skipped.
        ahead = self.step if len(rounds) > 1 and rounds[-1] > _TRIVIAL_ROUND else 1
        return (
            self.lowest if top - self.lowest < max(_SHORT, ahead) * self.depth else max(target, self.lowest)
        )

    def _next_round(self, basis: Basis) -> Subtree:
        prices, model = self.prices, self.model
        top = prices.total / 2.0**prices.shift
        target = self._next_target(basis, top)
        self.round_work.append(0)
        cut_rounds = _SPARSE_CUT_ROUNDS if self.is_sparse else _CUT_ROUNDS
        root = Node(model, *self.within(prices.gap(target)), basis, cut_rounds).compacted()
        if root.model.span > _FINEST * max(top - target, 1):
            rough = price(root.model, root.live, root.equal, root.basis.duals(root.model))
            root.model = root.model.anchored(rough.whole * root.equal)
        return Subtree([root], target, reach=self.reach)
