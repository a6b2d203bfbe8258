"""Preparing a graph for the compiled search: its arcs by vertex, and the bounds that duals give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, F64Matrix, read_only
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.trail import CHAINS, CLIQUES, CYCLES, Arcs, ListingPlan
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: A path has a bound on its next few vertices, and on more while the sweeps over all arcs, one for each
#: vertex, look at no more than so many arcs.
_LEAST_REACH, _MOST_SWEPT = 8, 2_000_000


class _Links(NamedTuple):
    """`Arcs` that name their edges in place of values."""

    starts: I64
    heads: I32
    edges: I64

    @classmethod
    def of(cls, tails: I32, heads: I32, edges: I64, n: int) -> "_Links":
        keys = tails.astype(np.int64) * n + heads
        order = np.s_[:] if (keys[1:] > keys[:-1]).all() else np.argsort(keys)
        starts = np.zeros(n + 1, np.int64)
        np.cumsum(np.bincount(tails, minlength=n), out=starts[1:])
        return cls(starts, heads[order], edges[order])

    def arcs(self, values: F64) -> Arcs:
        return Arcs(self.starts, self.heads, values[self.edges])

    def greatest(self, values: F64) -> F64:
        """For each vertex, the greatest of the `values` of its arcs."""
        greatest, used = np.full(len(self.starts) - 1, -np.inf), np.flatnonzero(np.diff(self.starts))
        greatest[used] = np.maximum.reduceat(values, self.starts[used])
        return greatest


@dataclass(frozen=True)
class Pattern:
    """One kind of set in one graph. The fields are those of a `ListingPlan`."""

    kind: int
    least: int
    most: int
    first: _Links
    onward: _Links
    back: _Links

    @property
    def roots(self) -> I64:
        """The vertices that can be a set's first."""
        return np.flatnonzero(np.diff(self.first.starts) >= (self.least - 1 if self.kind == CLIQUES else 1))

    def unpriced(self) -> ListingPlan:
        """The plan in which every set gains 0, and no branch is left out."""
        n, zeros = len(self.first.starts) - 1, np.zeros(max(len(self.onward.heads), len(self.first.heads)))
        arcs = [Arcs(links.starts, links.heads, zeros) for links in (self.first, self.onward, self.back)]
        return self._plan(arcs, np.zeros(n), np.full((1, n), np.inf), 0.0)

    def priced(self, weights: F64, duals: F64) -> ListingPlan:
        """The plan in which a set gains its edges' `weights` less its `duals`, or a little more.

        Each term is moved by as much as rounding can cost it in any sum, so no gain comes out too low.
        """
        terms = self.most * (self.most + 1) // 2 if self.kind == CLIQUES else 2 * self.most
        error = (terms + 2) * 2.0**-53
        values = np.where(weights > SAFE_FLOAT, np.inf, weights.clip(-SAFE_FLOAT, SAFE_FLOAT))
        values, duals = values + error * np.abs(values), duals - error * np.abs(duals)
        onward = self.onward.arcs(values)
        first = onward if self.first is self.onward else self.first.arcs(values)
        back = self.back.arcs(values) if self.kind == CYCLES else onward
        with np.errstate(invalid="ignore"):
            reach = self._reach(onward, duals)
        return self._plan([first, onward, back], duals, reach, float(onward.values.max(initial=0)))

    def _reach(self, arcs: Arcs, duals: F64) -> F64Matrix:
        """`ListingPlan.reach`. A path gains no more than the best walk, which may repeat vertices; and a
        cycle closes with no more than the best arc of its last vertex."""
        best_arcs = self.onward.greatest(arcs.values)
        if self.kind == CLIQUES:
            return best_arcs[None]
        ending = best_arcs if self.kind == CYCLES else np.zeros_like(duals)
        longest = max(_LEAST_REACH, _MOST_SWEPT // (len(arcs.heads) + len(duals) + 10_000))
        reach = np.full((max(min(self.most - 2, longest), 1), len(duals)), -np.inf)
        for k in range(len(reach)):
            onward = np.maximum(ending, reach[max(k - 1, 0)]) - duals
            reach[k] = self.onward.greatest(
                np.nan_to_num(arcs.values + onward[arcs.heads], False, np.inf, np.inf, -np.inf)
            )
        return reach

    def _plan(self, arcs: list[Arcs], duals: F64, reach: F64Matrix, best_arc: float) -> ListingPlan:
        degree = max(int(np.diff(each.starts).max(initial=0)) for each in arcs[:2])
        first, onward, back = arcs
        return ListingPlan(
            self.kind, self.least, self.most, first, onward, back, duals, reach, best_arc, degree
        )


def patterns_of(graph: Graph) -> list[Pattern]:
    """The kinds of sets that are asked for, as far as the graph can have them."""
    tails, heads, edges, n = graph.tails, graph.heads, np.arange(len(graph.tails)), graph.n
    if graph.cliques:
        # Edges point to the end of higher degree, which leaves no vertex with more than sqrt(2m) of m.
        degrees = np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n)
        turned = degrees[tails] > degrees[heads]
        links = _Links.of(np.where(turned, heads, tails), np.where(turned, tails, heads), edges, n)
        least, most = graph.cliques[0], min(graph.cliques[1], int(np.diff(links.starts).max(initial=0)) + 1)
        return [Pattern(CLIQUES, least, most, links, links, links)] if least <= most else []
    patterns, links, count = [], _Links.of(tails, heads, edges, n), len(graph.vertices)
    if graph.cycles:
        patterns.append(
            Pattern(CYCLES, 1, min(graph.cycles, count), links, links, _Links.of(heads, tails, edges, n))
        )
    if graph.chains:
        first = _Links.of(tails[graph.starts], heads[graph.starts], edges[graph.starts], n)
        patterns.append(Pattern(CHAINS, 2, min(graph.chains + 1, count), first, links, links))
    return [pattern for pattern in patterns if len(pattern.roots)]


def frozen(plan: ListingPlan) -> ListingPlan:
    """The plan as compiled code takes it. A plan that travelled may have writable arrays or not."""
    first, onward, back = (
        Arcs(read_only(arcs.starts), read_only(arcs.heads), read_only(arcs.values))
        for arcs in (plan.first, plan.onward, plan.back)
    )
    return plan._replace(
        first=first, onward=onward, back=back, duals=read_only(plan.duals), reach=read_only(plan.reach)
    )
