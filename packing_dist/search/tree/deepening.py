"""Branch and bound by iterative deepening: one tree after another, each with a lower target.

A high target leaves few sets and prunes hard. A tree that holds no packing lowers the bound to just below its
target, and one that holds any holds the optimum. The idea is from Richard Korf, "Depth-first
iterative-deepening: an optimal admissible tree search", 1985.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from packing_dist.core.control import Control
from packing_dist.search.dealing import RunJobs, deal_tree
from packing_dist.search.lp.duals import round_duals
from packing_dist.search.lp.parity import parity_forbids
from packing_dist.search.lp.root import RootLp
from packing_dist.search.lp.simplex import Basis
from packing_dist.search.tree.nodes import Node, Subtree, explore, spread

#: Each target is chosen so that its tree takes about this many times the work of the last.
_TREE_GROWTH = 4
#: From one tree to the next, the depth grows by a factor within these limits.
_LEAST_STEP, _MOST_STEP = 1.05, 2.0
#: A tree with less work than this says nothing of how the work grows with the depth.
_TRIVIAL_TREE = 2_000_000
#: If this many times the depth would reach the incumbent, the target is the incumbent's cutoff at once.
_NEARLY_THERE = 1.1
#: In doubles, the LP resolves gaps down to the span of the weights over this number.
_RESOLUTION = 2**26
#: A dive looks at this many sets, those of least reduced cost, for each tight constraint.
_DIVE_SETS_PER_CONSTRAINT = 30
#: Once the search is dealt out, the dive gets one job for this many of the tree's.
_JOBS_PER_DIVE = 10


class BranchAndBound:
    """`run` can be called again and again with more work. It does nothing if the root has no basis."""

    def __init__(self, root: RootLp, control: Control, run_jobs: RunJobs) -> None:
        self.root, self._control, self._run_jobs = root, control, run_jobs
        self._settings = control.settings.search
        self.work = 0
        #: The open nodes of the current tree, and those of the dive.
        self._subtrees: list[Subtree] = []
        self._dives: list[Subtree] = []
        self._reach = np.inf
        #: The work of each tree so far.
        self._tree_work: list[int] = []
        #: How far the target lies below the LP's value, and the factor by which that last grew.
        self._depth, self._step = 0.0, _MOST_STEP

    @property
    def is_dealt_out(self) -> bool:
        return self.work > self._settings.tree_serial_work

    def run(self, work: int) -> bool:
        """Search until the work done in all passes `work`. Returns whether the answer is still open."""
        root, incumbent = self.root, self.root.incumbent
        while incumbent.proved_by is None and self.work < work and root.basis is not None:
            self._subtrees = self._subtrees or [self._next_tree(root.basis)]
            target, before = max(self._subtrees[0].target, root.cutoff), self._tree_work[-1]
            self._advance(target, work - self.work, root.basis)
            parity_is_due = before < self._settings.work_before_parity <= self._tree_work[-1]
            if self._subtrees and parity_is_due and parity_forbids(root.model, *root.fix(target)):
                self._subtrees = []
            # A packing that reaches the target has been found, or lies in an open node.
            open_bounds = (node.bound for subtree in self._subtrees for node in subtree.nodes)
            root.tighten(max([target - 1, *open_bounds]), "search")
            self._control.report(f"Searching: {incumbent.stats['nodes']:,} nodes")
        return incumbent.proved_by is None

    def dive(self, work: int) -> None:
        """Look for any better packing among the sets of least reduced cost, in case a limit ends the solve.

        Once the search is dealt out, the dive only starts here, and `run` carries it on.
        """
        root = self.root
        if root.basis is None:
            return
        if not self._dives:
            live, equal = root.fix(root.cutoff)
            most = root.nth_reduced_cost(_DIVE_SETS_PER_CONSTRAINT * root.basis.size)
            node = Node(root.model, live[root.dual.reduced_costs[live] <= most], equal, root.basis)
            self._dives = [Subtree([node.compacted()], root.cutoff, reach=self._reach)]
        if len(self._dives) == 1 and not self.is_dealt_out:
            self._dives = [
                dive for dive in self._explore(spread(self._dives, 1, root.cutoff), work) if dive.nodes
            ]
            root.tighten(root.bound, "search")

    def _advance(self, target: int, work: int, basis: Basis) -> None:
        """Give each subtree one job, and each dive too unless the dives have had their share."""
        expected = _TREE_GROWTH * self._tree_work[-2] if len(self._tree_work) > 1 else 0
        deal = deal_tree(self.work, expected, basis.size, self._settings)
        subtrees = spread(self._subtrees, deal.jobs, target)
        count, dive_work = len(subtrees), self.work - sum(self._tree_work)
        dive_is_due = count > 1 and _JOBS_PER_DIVE * dive_work < self.work
        dives = spread(self._dives, count // _JOBS_PER_DIVE, self.root.cutoff) if dive_is_due else []
        explored = self._explore(subtrees + dives, min(deal.work, work))
        self._tree_work[-1] += sum(subtree.work for subtree in explored[:count])
        self._reach = sorted(subtree.reach for subtree in explored)[len(explored) // 2]
        left = [replace(subtree, target=target, reach=self._reach) for subtree in explored]
        self._subtrees = [subtree for subtree in left[:count] if subtree.nodes]
        if dives:
            self._dives = [dive for dive in left[count:] if dive.nodes]

    def _explore(self, subtrees: list[Subtree], work: int) -> list[Subtree]:
        incumbent = self.root.incumbent
        explored = self._run_jobs("search", [partial(explore, subtree, work) for subtree in subtrees])
        for subtree in explored:
            self.work += subtree.work
            incumbent.stats["nodes"] = incumbent.stats.get("nodes", 0) + subtree.visited
            if subtree.best is not None:
                incumbent.offer(self.root.model.to_problem(subtree.best[0]), subtree.best[1])
        return explored

    def _next_tree(self, basis: Basis) -> Subtree:
        root, settings = self.root, self._settings
        top = root.dual.total / 2.0**root.dual.shift
        target = self._next_target(basis, top)
        self._tree_work.append(0)
        cut_rounds = settings.sparse_cut_rounds if root.is_sparse else settings.cut_rounds
        node = Node(root.model, *root.fix(target), basis, cut_rounds).compacted()
        if node.model.span > _RESOLUTION * max(top - target, 1):
            rough = round_duals(node.model, node.live, node.equal, node.basis.duals(node.model))
            node.model = node.model.with_preset_duals(rough.whole * node.equal)
        return Subtree([node], target, reach=self._reach)

    def _next_target(self, basis: Basis, top: float) -> int:
        """The target of one more tree, at a greater depth below the LP's value `top`."""
        root, works = self.root, self._tree_work
        if works:
            self._step = self._next_step()
            self._depth = max(self._depth, top - root.bound - 1) * self._step
        else:
            self._depth = root.nth_reduced_cost(int(1.5 * basis.size) + 10) / 2.0**root.dual.shift
        # Where the tree after this one would reach the incumbent anyway, this one is skipped.
        ahead = self._step if len(works) > 1 and works[-1] > _TRIVIAL_TREE else 1
        if top - root.cutoff < max(_NEARLY_THERE, ahead) * self._depth:
            return root.cutoff
        return max(min(root.bound, int(top - self._depth) + 1), root.cutoff)

    def _next_step(self) -> float:
        works = self._tree_work
        if len(works) == 1 or works[-1] < _TRIVIAL_TREE:
            return _MOST_STEP
        growth = max(works[-1] / max(works[-2], 1), 1.5)
        return min(_MOST_STEP, max(_LEAST_STEP, round(self._step ** math.log(_TREE_GROWTH, growth), 3)))
