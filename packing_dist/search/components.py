"""Parts that share no element. Where the count of sets does not bind, each is solved on its own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from packing_dist.core.arrays import I64, ConstI32, ConstI64
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.problem import Problem, Standing
from packing_dist.search.heuristics.greedy import greedy_packing
from packing_dist.search.tree.small import solve_small_groups

_PARTS_PER_CALL = 256
#: One part with more than this share of the sets would only be priced all over again.
_LARGEST_SHARE = 0.97


def solve_by_components(
    problem: Problem, solve: Callable[[Problem, Standing], None], control: Control, standing: Standing
) -> None:
    """Solve a problem whose count is not exact, if it falls apart and no packing could have over p sets."""
    family = problem.family
    roots = np.arange(family.n)
    _join(family.offsets, family.members, roots)
    part = roots[family.members[family.offsets[:-1]]]
    sets, elements = np.bincount(part), np.bincount(roots[np.flatnonzero(np.bincount(family.members))])
    most = np.minimum(sets, elements // family.sizes.min())[sets > 0]
    if sets.max() > _LARGEST_SHARE * len(family) or most.sum() > problem.p:
        return

    # Sorted by part, rows ascend within each part only.
    order = np.argsort(part, kind="stable")
    parts = family.take(order)
    starts = np.concatenate([[0], np.cumsum(sets[sets > 0])])
    chosen, unsolved = np.zeros(len(family), np.bool_), []
    try:
        for first in range(0, len(starts) - 1, _PARTS_PER_CALL):
            control.check()
            some = starts[first : first + _PARTS_PER_CALL + 1]
            small = solve_small_groups(parts.slice(some[0], some[-1]), some - some[0], None)
            chosen[order[some[0] : some[-1]]] = small.chosen & np.repeat(small.finished, np.diff(some))
            unsolved += (first + np.flatnonzero(~small.finished)).tolist()
        for index in sorted(unsolved, key=lambda i: starts[i + 1] - starts[i]):
            one, answer = parts.slice(starts[index], starts[index + 1]), Standing()
            try:
                solve(replace(problem, family=one, p=int(most[index])), answer)
            finally:
                if answer.best is not None:
                    chosen[family.positions(answer.best[1])] = True
    finally:
        # After a limit, the parts not reached keep the sets that they had.
        known = np.concatenate([np.flatnonzero(chosen), standing.positions_in(family)])
        standing.offer_sets(family, greedy_packing(family, known, problem.p))
    standing.proved_by = "components"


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
