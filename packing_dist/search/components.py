"""Parts that share no element. Where the count of sets does not bind, each is solved on its own."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI32, ConstI64, Sets
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.heuristics.greedy import greedy_packing
from packing_dist.search.tree.colouring import solve_parts

#: Parts of up to this many sets are searched in bulk, each with about the work that its LP would take.
_SMALL_PART, _WORK_PER_SET = 512, 10_000
_SETS_PER_CALL = 5000
#: One part with more than this share of the sets would only be priced all over again.
_LARGEST_SHARE = 0.85
_BYTES_PER_SET = 60

Solve = Callable[[Problem, Incumbent], None]


def parts_of(family: Family) -> tuple[I64, I64]:
    """The part of each set and of each element, named by its lowest element."""
    roots = np.arange(family.n)
    _join(family.offsets, family.members, roots)
    return roots[family.members[family.offsets[:-1]]], roots


def solve_by_components(
    problem: Problem, solve: Solve | None, control: Control, incumbent: Incumbent
) -> None:
    """Solve a problem whose count is not exact, if it falls apart and the parts need no more than p sets.

    Small parts are solved in bulk, and the others by `solve`. Without `solve`, they leave the answer open.
    """
    family = problem.family
    control.reserve(_BYTES_PER_SET * len(family), "The parts")
    part, roots = parts_of(family)
    sets, elements = np.bincount(part), np.bincount(roots[np.flatnonzero(np.bincount(family.members))])
    most = np.minimum(sets, elements // family.sizes.min())[sets > 0]
    largest = _LARGEST_SHARE * len(family) if solve else _SMALL_PART
    if sets.max() > largest or most.max() > problem.p:
        return
    # Small sets tend to meet few others, and the colouring wants those first.
    parts = _Parts(problem, np.lexsort((family.sizes, part)), np.cumsum([0, *sets[sets > 0].tolist()]), most)
    try:
        parts.solve_small(control)
        if np.count_nonzero(parts.chosen) + most[~parts.solved].sum() > problem.p:
            return
        for index in sorted(np.flatnonzero(~parts.solved).tolist(), key=lambda i: len(parts.positions(i))):
            if solve is None:
                return
            if not parts.solve_one(index, solve, incumbent):
                break  # No packing covers this part, so none covers the whole.
    finally:
        parts.offer(incumbent)
    incumbent.proved_by = "components"


class _Parts:
    """Part i has the sets ``order[starts[i]:starts[i + 1]]``, of which ``most[i]`` at most fit together."""

    def __init__(self, problem: Problem, order: I64, starts: I64, most: I64) -> None:
        self.problem, self.family, self.order, self.starts, self.most = (
            problem,
            problem.family,
            order,
            starts,
            most,
        )
        self.chosen, self.solved = np.zeros(len(order), np.bool_), np.zeros(len(most), np.bool_)
        #: The best that a part can weigh, as far as is known.
        self.bounds = most * np.maximum.reduceat(self.family.weights[order], starts[:-1])

    def positions(self, index: int) -> I64:
        return self.order[self.starts[index] : self.starts[index + 1]]

    def solve_small(self, control: Control) -> None:
        """The bulk search ignores the cover, so its packing of a part counts only if it happens to cover."""
        family, chosen = self.family, np.zeros_like(self.chosen)
        cuts = np.unique(np.searchsorted(self.starts, [*range(0, len(family), _SETS_PER_CALL), len(family)]))
        for first, stop in pairwise(cuts):
            control.check()
            starts, solved = self.starts[first : stop + 1], self.solved[first:stop]
            solve_parts(Sets.of(family), self.order, starts, _SMALL_PART, _WORK_PER_SET, chosen, solved)
        if (cover := self.problem.cover) is not None:
            bare = cover.copy()
            bare[family.where(chosen).members] = False
            self.solved &= np.add.reduceat(family.counts(bare)[self.order], self.starts[:-1]) == 0
        self.chosen[self.order] = chosen[self.order] & np.repeat(self.solved, np.diff(self.starts))
        weights = np.add.reduceat((family.weights * self.chosen)[self.order], self.starts[:-1])
        self.bounds[self.solved] = weights[self.solved]

    def solve_one(self, index: int, solve: Solve, incumbent: Incumbent) -> bool:
        """Solve a part, and tell `incumbent` how that goes. Returns whether the part has a packing."""
        family = self.family.take(positions := np.sort(self.positions(index)))
        part = replace(self.problem, family=family, p=int(self.most[index]), cover=self._cover_of(family))

        def note(answer: Incumbent) -> None:
            self.chosen[positions] = False
            self.chosen[positions[answer.positions_in(family)]] = True

        def pass_on(answer: Incumbent) -> None:
            if answer.bound is not None:
                self.bounds[index] = min(int(self.bounds[index]), answer.bound + part.slack)
            note(answer)
            self.offer(incumbent)
            incumbent.tighten(sum(self.bounds.tolist()))

        # Only the last part, which is the largest, can bring the bound near the packing.
        answer = Incumbent(watch=pass_on if np.count_nonzero(~self.solved) == 1 else None)
        if part.admits(known := incumbent.positions_in(family)):
            answer.offer_sets(family, known)
        try:
            solve(part, answer)
        finally:
            note(answer)
        self.solved[index], self.bounds[index] = True, (answer.weight or 0) + part.slack
        return answer.best is not None

    def offer(self, incumbent: Incumbent) -> None:
        """The parts that have not been reached keep the sets that they had."""
        known = np.concatenate([np.flatnonzero(self.chosen), incumbent.positions_in(self.family)])
        if self.problem.admits(packing := greedy_packing(self.family, known, self.problem.p)):
            incumbent.offer_sets(self.family, packing)

    def _cover_of(self, part: Family) -> Bools | None:
        if self.problem.cover is None:
            return None
        cover = np.zeros(part.n, np.bool_)
        cover[part.members] = self.problem.cover[part.members]
        return cover if cover.any() else None


@compiled
def _join(offsets: ConstI64, members: ConstI32, roots: I64) -> None:
    """Union-find: leave in `roots` the lowest element of each element's part."""
    for i in range(len(offsets) - 1):
        lowest = -1
        for entry in range(offsets[i], offsets[i + 1]):
            root = roots[members[entry]]
            while roots[root] != root:
                roots[root] = roots[roots[root]]
                root = roots[root]
            if lowest >= 0:
                roots[max(root, lowest)] = min(root, lowest)
            lowest = root if lowest < 0 else min(root, lowest)
    for element in range(len(roots)):
        roots[element] = roots[roots[element]]
