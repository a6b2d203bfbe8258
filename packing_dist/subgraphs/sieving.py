"""Sieving a graph's sets as they are listed, for where prices are not used or prove nothing."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from packing_dist.core.control import Control
from packing_dist.reducers.sieve import sieve
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.listing import Listing
from packing_dist.subgraphs.sets import NOTHING, Found, GraphInstance
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: So many sets wait before they are sieved, or as many as are kept already.
WAITING_SETS = 1 << 18
#: What sieving takes for each vertex of a set.
_BYTES_PER_VERTEX = 40


@dataclass(frozen=True)
class Sieving:
    """Keeps sets that hold packings as good as the `top` best ones, for every count up to `p`."""

    graph: Graph
    p: int
    top: int
    control: Control

    @property
    def q(self) -> int:
        graph = self.graph
        return min(graph.cliques[1] if graph.cliques else max(graph.cycles, graph.chains + 1), graph.n)

    @property
    def spares(self) -> int:
        """Of so many disjoint sets, the other p - 1 sets of a packing miss at least `top`."""
        return self.q * (self.p - 1) + self.top

    @property
    def can_find_a_floor(self) -> bool:
        return self.q * self.spares <= len(self.graph.vertices)

    def sift(self, listings: Iterable[Listing]) -> Found:
        """What is kept of listings whose gains are the signed weights."""
        kept, waiting, count = NOTHING, [], 0
        for listing in listings:
            for block in listing:
                waiting.append(block.found)
                count += len(block.found)
                if count >= max(WAITING_SETS, len(kept)):
                    kept, waiting, count = self.reduce(Found.joined([kept, *waiting])), [], 0
                    listing.sink = listing.sink._replace(floor=max(listing.sink.floor, self.floor(kept)))
        return self.reduce(Found.joined([kept, *waiting]))

    def reduce(self, found: Found) -> Found:
        self.control.reserve(
            _BYTES_PER_VERTEX * found.vertices.size,
            f"The {len(found):,} sets of {self.graph.name} that cannot be ruled out so far",
            "Lower -p or --top, ask for smaller sets, or use more memory.",
        )
        family = GraphInstance.of(self.graph, found).with_order()
        return found.take(sieve(family, self.p, self.control, top=self.top, q=self.q).rows)

    def floor(self, kept: Found) -> float:
        """A signed weight up to which no further set is needed.

        Once `spares` disjoint sets are kept, `top` of them can each replace any set that is no better.
        """
        lacking, instance = self.spares, GraphInstance.of(self.graph, kept)
        if lacking > min(len(kept), self.graph.n):
            return -math.inf
        order = np.argsort(-instance.with_order().weights, kind="stable")
        used = np.zeros(self.graph.n + 1, np.bool_)
        while len(order):
            self.control.check()
            if (lacking := lacking - 1) == 0:
                weight = self.graph.sign * instance.weight_at(int(order[0]))
                return (
                    math.nextafter(float(min(weight, SAFE_FLOAT)), -math.inf)
                    if weight > -SAFE_FLOAT
                    else -math.inf
                )
            used[kept.vertices[order[0]]], used[-1] = True, False
            order = order[~used[kept.vertices[order]].any(axis=1)]
        return -math.inf
