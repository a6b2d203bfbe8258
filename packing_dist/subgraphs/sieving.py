"""Sieving a graph's sets as they are listed, for where prices are not used or prove nothing."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import Bools
from packing_dist.core.control import Control
from packing_dist.reducers.sieve import sieve
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.sets import NOTHING, Found, GraphInstance
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: What sieving takes for each vertex of a set.
_BYTES_PER_VERTEX = 40
#: Up to this many units, a float still tells half a unit apart.
_FINE_UNITS = 2.0**48


@dataclass(frozen=True)
class Sieving:
    """Keeps sets that hold packings as good as the `top` best ones, for every count up to `p`."""

    graph: Graph
    p: int
    top: int
    #: No set has more vertices.
    q: int
    control: Control

    @property
    def enough(self) -> int:
        """Of so many disjoint sets, the other p - 1 sets of a packing miss at least `top`."""
        return self.q * (self.p - 1) + self.top

    @property
    def may_find_spares(self) -> bool:
        return self.q * self.enough <= len(self.graph.vertices)

    def spares(self, best_without: Callable[[Bools], Found]) -> Found:
        """`enough` disjoint sets, chosen greedily, or none. `best_without` lists good sets, the best first,
        that avoid the marked vertices."""
        used, spares = np.zeros(self.graph.n + 1, np.bool_), list[Found]()
        while self.may_find_spares and len(found := best_without(used[:-1])):
            while len(found):
                self.control.check()
                spares.append(found.take([0]))
                if len(spares) == self.enough:
                    return Found.joined(spares)
                used[found.vertices[0]], used[-1] = True, False
                found = found.take(~used[found.vertices].any(axis=1))
        return NOTHING

    def floor(self, spares: Found) -> float:
        """A signed weight up to which no other set is needed: `top` spares can each replace it."""
        if not len(spares):
            return -math.inf
        instance, unit = GraphInstance.of(self.graph, spares), self.graph.weights.unit
        weight = min(SAFE_FLOAT, *(self.graph.sign * instance.weight_at(at) for at in range(len(spares))))
        if abs(float(weight)) < _FINE_UNITS * unit:
            return float(weight) + unit / 2
        return math.nextafter(float(weight), -math.inf) if weight > -SAFE_FLOAT else -math.inf

    def sift(self, blocks: Iterable[Found]) -> Found:
        kept, waiting, count = NOTHING, [], 0
        for block in blocks:
            waiting.append(block)
            count += len(block)
            if count >= max(self.control.settings.scan.waiting_sets, len(kept)):
                kept, waiting, count = self.merge(kept, *waiting), [], 0
        return self.merge(kept, *waiting)

    def merge(self, *parts: Found) -> Found:
        self.control.reserve(
            _BYTES_PER_VERTEX * sum(part.vertices.size for part in parts),
            f"The {sum(map(len, parts)):,} sets of {self.graph.name} that cannot be ruled out so far",
            "Lower -p or --top, ask for smaller sets, or use more memory.",
        )
        found = Found.joined(parts)
        family = GraphInstance.of(self.graph, found).with_order()
        return found.take(sieve(family, self.p, self.control, top=self.top, q=self.q).rows)
