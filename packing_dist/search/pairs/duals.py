"""The check of a matching's duals, which trusts nothing of the search that found them.

A packing has at most one pair at a vertex, (s - 1) / 2 pairs inside an odd set of s vertices, and p pairs in
all. So if no pair has a negative reduced cost, no packing weighs more than the duals times those figures.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, u64
from packing_dist.core.compiled import compiled


class Duals(NamedTuple):
    """For doubled weights. The count has the dual ``2 * level``, and vertex v has ``of_vertices[v] - level``.

    The vertices whose `order` is in the range of `sizes[i]` from `starts[i]` are a blossom with the dual
    ``2 * of_blossoms[i]``. Two blossoms are nested or apart.
    """

    of_vertices: I64
    level: int
    order: I64
    starts: I64
    sizes: I64
    of_blossoms: I64

    def bound(self, needed: Bools, p: int, exact: bool, excess: int = 0) -> int | None:
        """The most that a packing weighs, if no reduced cost is below `-excess`. None if a sign is wrong."""
        wrong = (self.of_vertices < self.level) & ~needed
        if wrong.any() or (self.of_blossoms < 0).any() or not (self.sizes & 1).all():
            return None
        if self.level < 0 and not exact:
            return None
        total = sum(self.of_vertices.tolist()) + (2 * p - len(needed)) * self.level + p * excess
        blossoms = zip(self.of_blossoms.tolist(), self.sizes.tolist(), strict=True)
        return int(total + sum(dual * (size - 1) for dual, size in blossoms)) // 2

    def tight_pairs(self, ends: I32, weights: I64, scale: int = 2) -> tuple[I64, I64]:
        """The pairs whose weight times `scale` reaches their vertices' duals, and their reduced costs."""
        found = np.empty(len(weights), np.int64)
        found = found[: _list_tight(ends, weights, scale, self.of_vertices, found)]
        a, b = ends[2 * found], ends[2 * found + 1]
        costs = self.of_vertices[a] + self.of_vertices[b] - scale * weights[found]
        if len(self.starts):
            costs += 2 * self._of_common_blossoms(self.order[a], self.order[b])
        return found, costs

    def _of_common_blossoms(self, a: I64, b: I64) -> I64:
        """The duals of the ranges that hold both places. They nest, so that is the least sum in between."""
        steps = np.zeros(len(self.order), np.int64)
        np.add.at(steps, self.starts, self.of_blossoms)
        np.subtract.at(steps, self.starts + self.sizes - 1, self.of_blossoms)
        # ``least[i]`` is the least sum over any gap between the places i and i + width.
        least, width = np.cumsum(steps), 1
        low, high, common = np.minimum(a, b), np.maximum(a, b), np.zeros(len(a), np.int64)
        todo = np.flatnonzero(least[low] > 0)
        while len(todo):
            near = high[todo] - low[todo] < 2 * width
            now, todo = todo[near], todo[~near]
            common[now] = np.minimum(least[low[now]], least[high[now] - width])
            least, width = np.minimum(least[:-width], least[width:]), 2 * width
        return common


@compiled
def _list_tight(ends: ConstI32, weights: ConstI64, scale: int, duals: I64, found: I64) -> int:
    count = 0
    for i in range(len(weights)):
        found[u64(count)] = i
        count += duals[u64(ends[2 * i])] + duals[u64(ends[2 * i + 1])] <= scale * weights[i]
    return count
