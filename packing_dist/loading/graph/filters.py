"""The sieve and the duals as filters of a graph's sets, and how each prunes the search that lists them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from packing_dist.core.arrays import Bools
from packing_dist.core.control import Control
from packing_dist.loading.scan import Buffer, SieveFilter, greatest
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.listing import Listing, PricedSets
from packing_dist.subgraphs.sets import NOTHING, GraphInstance, Subgraphs
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: What sieving takes for each vertex of a set.
_BYTES_PER_VERTEX = 40
#: Up to this many units, a float still tells half a unit apart.
_FINE_UNITS = 2.0**48


@dataclass(frozen=True)
class GraphSieve:
    """Its early test is a floor on the weight, which comes from *substitutes*.

    Those are q(p - 1) + top disjoint sets. The other p - 1 sets of a packing miss at least `top` of them, so
    no set that weighs at most as much as the lightest substitute is needed.
    """

    graph: Graph
    sieve: SieveFilter
    control: Control

    @property
    def needed(self) -> int:
        return self.sieve.q * (self.sieve.p - 1) + self.sieve.top

    @property
    def may_find_substitutes(self) -> bool:
        return self.sieve.q * self.needed <= len(self.graph.vertices)

    def substitutes(self, best_without: Callable[[Bools], Subgraphs]) -> Subgraphs:
        """Chosen greedily; or none, if too few are found. `best_without` lists good sets, the best first,
        that avoid the marked vertices."""
        used, chosen = np.zeros(self.graph.n + 1, np.bool_), list[Subgraphs]()
        while self.may_find_substitutes and len(found := best_without(used[:-1])):
            while len(found):
                self.control.check()
                chosen.append(found.take([0]))
                if len(chosen) == self.needed:
                    return Subgraphs.joined(*chosen)
                used[found.vertices[0]], used[-1] = True, False
                found = found.take(~used[found.vertices].any(axis=1))
        return NOTHING

    def floor(self, substitutes: Subgraphs) -> float:
        """A signed weight up to which no other set is needed."""
        if not len(substitutes):
            return -math.inf
        instance, unit = GraphInstance.of(self.graph, substitutes), self.graph.weights.unit
        weights = (self.graph.sign * instance.weight_at(at) for at in range(len(substitutes)))
        weight = min(SAFE_FLOAT, *weights)
        if abs(float(weight)) < _FINE_UNITS * unit:
            return float(weight) + unit / 2
        return math.nextafter(float(weight), -math.inf) if weight > -SAFE_FLOAT else -math.inf

    def scan(self, listings: list[Listing]) -> Subgraphs:
        buffer = Buffer(self, NOTHING)
        for block in chain(*listings):
            buffer.add(block.found)
        return buffer.flush()

    def is_due(self, kept: Subgraphs, waiting: Sequence[Subgraphs]) -> bool:
        return sum(map(len, waiting)) >= max(self.control.settings.scan.waiting_sets, len(kept))

    def reduce(self, kept: Subgraphs, waiting: Sequence[Subgraphs]) -> Subgraphs:
        parts = [kept, *waiting]
        self.control.reserve(
            _BYTES_PER_VERTEX * sum(part.vertices.size for part in parts),
            f"The {sum(map(len, parts)):,} sets of {self.graph.name} that cannot be ruled out so far",
            "Lower -p or --top, ask for smaller sets, or use more memory.",
        )
        found = Subgraphs.joined(*parts)
        return found.take(self.sieve.select(GraphInstance.of(self.graph, found), self.control))


@dataclass(frozen=True)
class GraphDuals:
    """Keeps the `most` sets of highest key that are not `held`. Its early test is the lowest kept key.

    A key is the reduced cost plus up to `noise`, which breaks ties at random. Sets that came in the order of
    the search would nearly all share their first vertices, and so be of little use together.
    """

    most: int
    noise: float
    held: Subgraphs

    def scan(self, listing: Listing) -> PricedSets:
        listing.admit(-math.inf, self.noise)
        buffer = Buffer(self, PricedSets(NOTHING, np.zeros(0), np.zeros(0)))
        for block in listing:
            if buffer.add(block) and len(buffer.kept) == self.most:
                listing.admit(float(buffer.kept.keys.min()), self.noise)
        kept = buffer.flush()
        return replace(kept, ceiling=max(kept.ceiling, listing.ceiling))

    def is_due(self, kept: PricedSets, waiting: Sequence[PricedSets]) -> bool:
        return sum(map(len, waiting)) >= self.most

    def reduce(self, kept: PricedSets, waiting: Sequence[PricedSets]) -> PricedSets:
        new = best_of(self.most + len(self.held), *waiting)
        return best_of(self.most, kept, new.take(np.flatnonzero(~new.found.among(self.held))))


def best_sets(listings: list[Listing], most: int, noise: float, held: Subgraphs) -> PricedSets:
    return best_of(most, *map(GraphDuals(most, noise, held).scan, listings))


def best_of(most: int, *parts: PricedSets) -> PricedSets:
    """The `most` sets of highest key."""
    sets = PricedSets.joined(*parts)
    if len(sets) <= most:
        return sets
    kept = greatest(sets.keys, most)
    return sets.take(kept, float(np.delete(sets.reduced_costs, kept).max()))
