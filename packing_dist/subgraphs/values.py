"""The edges' weights as integers that are never too low, and the plain bound that they give."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: An edge this many times heavier than the usual one leaves an LP no digits for the others.
OUTLIER = 2.0**20
#: No value has more bits than the first figure, and no packing's total more than the second.
_VALUE_BITS, _TOTAL_BITS = 40, 52
#: Below any sum of values.
_NEVER = -(2**60)


@dataclass(frozen=True)
class EdgeValues:
    """No edge's signed weight exceeds its value times `worth`. So a bound on values is one on weights."""

    values: I64
    worth: Fraction

    @classmethod
    def of(cls, graph: Graph) -> "EdgeValues | None":
        """None if there is no edge, or a weight is too large to add."""
        signed = graph.sign * graph.weights.floats[:-1]
        if not len(signed) or signed.max() > SAFE_FLOAT:
            return None
        # A mark such as -1e30 is raised, so that it does not take the digits of the other edges.
        signed = signed.clip(-OUTLIER * max(graph.weights.usual, float(signed.max())))
        top = math.frexp(max(float(np.abs(signed).max()), 1 / SAFE_FLOAT))[1]
        shift = min(_VALUE_BITS, _TOTAL_BITS - graph.weights.capacity.bit_length()) - top
        return cls(np.rint(np.ldexp(signed, shift)).astype(np.int64) + 1, Fraction(2) ** -shift)


@dataclass(frozen=True)
class Shares:
    """What each vertex can bring to a packing at most, in units of `worth`.

    In a clique that is half of its best edges, as many as a set gives it. In a cycle or a chain it is its
    best incoming arc, or 0 if it starts the chain. Each set weighs no more than the shares of its vertices.
    """

    shares: I64
    worth: Fraction
    #: The fewest and the most vertices of a set.
    least: int
    most: int

    @classmethod
    def of(cls, graph: Graph, edges: EdgeValues, most: int, control: Control) -> "Shares":
        if graph.cliques:
            shares = _best_edges(graph, edges.values, most, control)
            return cls(shares, edges.worth / 2, graph.smallest, most)
        shares = np.full(graph.n, _NEVER)
        shares[graph.tails[graph.starts]] = 0
        np.maximum.at(shares, graph.heads, edges.values)
        return cls(shares, edges.worth, graph.smallest, most)

    @property
    def usable(self) -> Bools:
        """Which vertices have enough edges to be in a set."""
        return self.shares > _NEVER

    @property
    def capacity(self) -> int:
        """No packing has more sets."""
        return int(np.count_nonzero(self.usable)) // self.least

    def bound(self, p: int | None, exact: bool, cover: Bools) -> Fraction | None:
        """The best sum of shares for as many vertices as a packing may hold. None if there is no packing."""
        usable = self.usable
        if (cover & ~usable).any() or (exact and (p or 0) > self.capacity):
            return None
        others = np.sort(self.shares[usable & ~cover])[::-1]
        totals = np.cumsum(np.append(self.shares[cover].sum(), others))
        held = np.count_nonzero(cover) + np.arange(len(totals))
        fewest, most = -(-held // self.most), held // self.least
        if p is not None:
            count = min(p, self.capacity)
            fewest, most = np.maximum(fewest, count * exact), np.minimum(most, count)
        return int(totals[fewest <= most].max()) * self.worth if (fewest <= most).any() else None


def _best_edges(graph: Graph, values: I64, most: int, control: Control) -> I64:
    """For each vertex, the greatest sum of as many of its edges as one of its cliques has."""
    m, order = len(values), np.argsort(-values)
    control.check()
    # A key is a vertex and the rank of one of its edges, so each vertex has its edges in a row, best first.
    ends = np.concatenate([graph.tails[order], graph.heads[order]])
    keys, ranked = ends.astype(np.int64) * m + np.tile(np.arange(m), 2), values[order]
    control.check()
    keys.sort()
    firsts = np.searchsorted(keys, np.arange(graph.n + 1) * m)
    having, degrees = np.arange(graph.n), np.diff(firsts)
    shares, sums = np.full(graph.n, _NEVER), np.zeros(graph.n, np.int64)
    for size in range(2, most + 1):
        control.check()
        having = having[degrees[having] >= size - 1]
        sums[having] += ranked[keys[firsts[having] + size - 2] % m]
        if size >= graph.smallest:
            shares[having] = np.maximum(shares[having], sums[having])
    return shares
