"""How the open nodes of a search are dealt out to tasks.

The number of trees and the work that each gets follow the work done alone, so that every scheduler visits the
same nodes. Tasks are short, because a graph lasts as long as its longest task.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from packing_dist.search.tree.branch import Subtree

#: Explores each tree with this much work.
Explore = Callable[[list[Subtree], int], list[Subtree]]

#: A search with less work stays in one tree, and never waits for Dask to be imported.
WORK_FOR_A_SPLIT = 100_000_000
#: A task gets this part of the work done so far, within these limits.
_PART_PER_TASK, _LEAST_PER_TASK, _MOST_PER_TASK = 1500, 4_000_000, 2_000_000_000
MOST_TREES = 256
#: Each tree keeps a few inverses of the basis. Together they may take about this much.
_MOST_BYTES, _INVERSES_PER_TREE = 1 << 28, 4
#: Many trees find good packings late. So a search has at most one for this much work done, and only the
#: square root of that number in a round that the last one does not show to be long.
_WORK_PER_TREE = 10_000_000


def budget_after(work: int) -> int:
    """The work of one task in a search that has done this much."""
    return min(max(_LEAST_PER_TASK, work // _PART_PER_TASK), _MOST_PER_TASK)


def trees_after(work: int, expected: int, basis_size: int) -> int:
    """How many trees suit a search that has done this much `work`, and is `expected` to need this much."""
    if work <= WORK_FOR_A_SPLIT:
        return 1
    wanted = max(math.isqrt(work // _WORK_PER_TREE), expected // (2 * budget_after(work)))
    room = _MOST_BYTES // (8 * _INVERSES_PER_TREE * (basis_size + 1) ** 2)
    return min(wanted, work // _WORK_PER_TREE, room, MOST_TREES)


def dealt_out(trees: list[Subtree], wanted: int, target: int) -> list[Subtree]:
    """The same nodes with this target, the shallowest in trees of their own until there are `wanted`."""
    trees = [replace(tree, nodes=list(tree.nodes), target=target) for tree in trees]
    givers = sorted(trees, key=lambda tree: -len(tree.nodes))
    while len(trees) < wanted and (givers := [tree for tree in givers if len(tree.nodes) > 1]):
        trees += [replace(tree, nodes=[tree.nodes.pop(0)]) for tree in givers[: wanted - len(trees)]]
    return trees
