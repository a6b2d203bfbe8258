"""The K best packings in one branch and bound, whose incumbent is the K-th best so far.

So one root LP serves them all, and a node is pruned only if it cannot beat K others. A packing is proved once
the bound on those that have not been met falls to its weight.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.dealing import RunJobs
from packing_dist.search.kept import Kept, Unsuited
from packing_dist.search.lp.root import RootLp
from packing_dist.search.lp.simplex import Basis
from packing_dist.search.tree.deepening import BranchAndBound
from packing_dist.search.tree.nodes import Subtree

#: The packings that are proved are handed out after this much work, and after each such share more.
_FIRST_WORK, _SHARE = 20_000_000, 8


@dataclass
class _LastOfTheBest(Incumbent):
    """Its `weight` is the one to beat, and its `bound` holds for the packings that are not `kept`."""

    kept: Kept = field(default_factory=Kept)
    #: Far enough below every packing for all to count as better.
    floor: int = 0

    @property
    def weight(self) -> int:
        return self.floor if self.kept.to_beat is None else self.kept.to_beat

    def offer(self, weight: int, rows: I64) -> None:
        self.kept.offer(int(weight), rows)


class _Search(BranchAndBound):
    def __init__(self, root: RootLp, kept: Kept, control: Control, run_jobs: RunJobs) -> None:
        super().__init__(root, control, run_jobs)
        self.kept = kept

    def _next_tree(self, basis: Basis) -> Subtree:
        return replace(super()._next_tree(basis), kept=Kept(self.kept.count))

    def _explore(self, subtrees: list[Subtree], work: int) -> list[Subtree]:
        explored = super()._explore(subtrees, work)
        for subtree in explored:
            for weight, rows in subtree.kept.packings:
                self.kept.offer(self.root.model.to_problem(weight), rows)
        return explored


def best_packings(
    problem: Problem, count: int, most_work: int, control: Control, run_jobs: RunJobs
) -> Iterator[I64]:
    """The ascending rows of the `count` best packings, in order. Sets outside the cover may be negative."""
    low, kept = int(problem.family.weights.min()), Kept(count)
    floor = problem.p * (low if problem.exact else min(low, 0)) - problem.slack - 1
    last = _LastOfTheBest(kept=kept, floor=floor)
    search, listed = _Search(RootLp(problem, last, control), kept, control, run_jobs), 0
    while last.proved_by is None:
        if search.root.basis is None or search.work >= most_work:
            raise Unsuited
        search.run(min(search.work + max(_FIRST_WORK, search.work // _SHARE), most_work))
        bound = search.root.model.to_problem(search.root.bound)
        while listed < len(kept.packings) and kept.packings[listed][0] >= bound:
            yield kept.packings[listed][1]
            listed += 1
    yield from (rows for _, rows in kept.packings[listed:])
