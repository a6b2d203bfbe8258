"""Connected components, which share no element. Where the count does not bind, each is solved alone."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI32, ConstI64, Sets
from packing_dist.core.compiled import compiled_or_plain
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import offer_greedy
from packing_dist.search.tree.colouring import solve_components

#: A small component gets this much work for each set, which is about what its LP would take.
_WORK_PER_SET = 10_000
#: A component with more than this share of the sets would only have the same LP solved all over again.
_LARGEST_SHARE = 0.85
_BYTES_PER_SET = 60

Solve = Callable[[Problem, Incumbent], None]


def components_of(family: Family) -> tuple[I64, I64]:
    """The component of each set and of each element, named by its lowest element."""
    roots = np.arange(family.n)
    _join(family.offsets, family.members, roots)
    return roots[family.members[family.offsets[:-1]]], roots


def solve_by_components(
    problem: Problem, solve: Solve | None, control: Control, incumbent: Incumbent
) -> None:
    """Solve a problem whose count is not exact, if it has several components and p does not bind.

    Small components are solved in bulk, and the others by `solve`. Without it, they leave the answer open.
    """
    family = problem.family
    control.reserve(_BYTES_PER_SET * len(family), "The parts")
    component, roots = components_of(family)
    sets, elements = np.bincount(component), np.bincount(roots[np.flatnonzero(np.bincount(family.members))])
    most = np.minimum(sets, elements // family.sizes.min())[sets > 0]
    largest = _LARGEST_SHARE * len(family) if solve else control.settings.search.small_component_sets
    if sets.max() > largest or most.max() > problem.p:
        return
    # Small sets tend to meet few others, and the colouring wants those first.
    order = np.lexsort((family.sizes, component))
    components = _Components(problem, order, np.cumsum([0, *sets[sets > 0].tolist()]), most)
    try:
        components.solve_small(control)
        if np.count_nonzero(components.chosen) + most[~components.solved].sum() > problem.p:
            return
        for index in sorted(np.flatnonzero(~components.solved).tolist(), key=components.size):
            if solve is None:
                return
            if not components.solve_one(index, solve, incumbent):
                break  # No packing covers this component, so none covers the whole.
    finally:
        components.offer(incumbent)
    incumbent.proved_by = "highs" if components.rests_on_highs else "components"


class _Components:
    """Component i has the sets ``order[starts[i]:starts[i + 1]]``, and room for ``most[i]`` at most."""

    def __init__(self, problem: Problem, order: I64, starts: I64, most: I64) -> None:
        self.problem, self.family = problem, problem.family
        self.order, self.starts, self.most = order, starts, most
        self.chosen, self.solved = np.zeros(len(order), np.bool_), np.zeros(len(most), np.bool_)
        #: The best that a component can weigh, as far as is known.
        self.bounds = most * np.maximum.reduceat(self.family.weights[order], starts[:-1])
        self.rests_on_highs = False

    def size(self, index: int) -> int:
        return int(self.starts[index + 1] - self.starts[index])

    def solve_small(self, control: Control) -> None:
        """The bulk search ignores the cover, so its packings count only where they happen to cover."""
        family, chosen, settings = self.family, np.zeros_like(self.chosen), control.settings.search
        small, at_once = settings.small_component_sets, settings.component_sets_per_call
        cuts = np.unique(np.searchsorted(self.starts, [*range(0, len(family), at_once), len(family)]))
        for first, stop in pairwise(cuts):
            control.check()
            starts, solved = self.starts[first : stop + 1], self.solved[first:stop]
            solve_components(Sets.of(family), self.order, starts, small, _WORK_PER_SET, chosen, solved)
        if (cover := self.problem.cover) is not None:
            uncovered = cover.copy()
            uncovered[family.where(chosen).members] = False
            self.solved &= np.add.reduceat(family.counts(uncovered)[self.order], self.starts[:-1]) == 0
        self.chosen[self.order] = chosen[self.order] & np.repeat(self.solved, np.diff(self.starts))
        weights = np.add.reduceat((family.weights * self.chosen)[self.order], self.starts[:-1])
        self.bounds[self.solved] = weights[self.solved]

    def solve_one(self, index: int, solve: Solve, incumbent: Incumbent) -> bool:
        """Solve a component, and tell `incumbent` how that goes. Returns whether it has a packing."""
        positions = np.sort(self.order[self.starts[index] : self.starts[index + 1]])
        family = self.family.take(positions)
        problem = replace(self.problem, family=family, p=int(self.most[index]), cover=self._cover_of(family))

        def note(answer: Incumbent) -> None:
            self.chosen[positions] = False
            self.chosen[positions[answer.positions_in(family)]] = True

        def pass_on(answer: Incumbent) -> None:
            if answer.bound is not None:
                self.bounds[index] = min(int(self.bounds[index]), answer.bound + problem.slack)
            note(answer)
            self.offer(incumbent)
            incumbent.tighten(sum(self.bounds.tolist()))

        # Only the last component, which is the largest, can bring the bound near the packing.
        answer = Incumbent(watch=pass_on if np.count_nonzero(~self.solved) == 1 else None)
        if problem.admits(known := incumbent.positions_in(family)):
            answer.offer_sets(family, known)
        try:
            solve(problem, answer)
        finally:
            note(answer)
        self.solved[index], self.bounds[index] = True, (answer.weight or 0) + problem.slack
        self.rests_on_highs |= answer.proved_by == "highs"
        return answer.best is not None

    def offer(self, incumbent: Incumbent) -> None:
        """The components that have not been reached keep the sets that they had."""
        known = np.concatenate([np.flatnonzero(self.chosen), incumbent.positions_in(self.family)])
        offer_greedy(self.problem, known, incumbent)

    def _cover_of(self, component: Family) -> Bools | None:
        if self.problem.cover is None:
            return None
        cover = np.zeros(component.n, np.bool_)
        cover[component.members] = self.problem.cover[component.members]
        return cover if cover.any() else None


@compiled_or_plain
def _join(offsets: ConstI64, members: ConstI32, roots: I64) -> None:
    """Union-find: leave in `roots` the lowest element of each element's component."""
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
