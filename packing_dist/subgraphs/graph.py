"""A graph with each edge once, and which of its subgraphs are the sets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, I64Matrix
from packing_dist.core.instance import Labels, label_of
from packing_dist.core.reading import ANY_LENGTH, ReadOptions
from packing_dist.core.scale import Scale
from packing_dist.errors import InputError
from packing_dist.formats.edges.rows import Edges
from packing_dist.formats.faults import placed, shown
from packing_dist.formats.notices import notice
from packing_dist.formats.weights import scale_weights
from packing_dist.subgraphs.weights import EdgeWeights

#: Up to this many pairs of vertices, a table of them all finds edges faster than a search does.
_MOST_PAIRS = 1 << 22


@dataclass(frozen=True)
class Graph:
    """Edges ascend by tail and then by head. In an undirected graph the tail is the lower end.

    Edges of infinite weight are gone, since no set that holds one can be chosen.
    """

    name: str
    #: Such as "cliques of 3 vertices"; and that together with how the edges were read.
    sets_in_words: str
    description: str
    #: As in `ReadOptions`, with 0 for none.
    cliques: tuple[int, int] | None
    cycles: int
    chains: int
    minimize: bool
    tails: I32
    heads: I32
    #: The first of the input's rows that give each edge.
    rows: I64
    weights: EdgeWeights
    starts: Bools
    vertices: I64
    labels: Labels
    n: int
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, edges: Edges, reading: ReadOptions, minimize: bool) -> "Graph":
        tails, heads, count = edges.tails, edges.heads, len(edges.vertices)
        if reading.cliques:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        # A packing has at most this many edges, since a clique of k vertices has (k - 1) / 2 for each.
        capacity = max(1, count * min(reading.cliques[1], count) // 2 if reading.cliques else count)
        scaled, scale = scaled_weights(edges, capacity)
        keys = tails.astype(np.int64) * edges.n + heads
        order = np.argsort(keys, kind="stable")
        order = order[tails[order] != heads[order]] if reading.cliques else order
        kept = _finite(edges, _once_each(edges, keys, order, scaled, scale, reading), scale, minimize)
        if edges.starts is not None and not edges.starts.any():
            notice(f"{edges.name}: --starts marks no arc, so there are no chains. Mark some with true or 1.")
        # No graph has more vertices than `ANY_LENGTH`, and sizes up to it fit the arrays.
        sizes = reading.cliques and (min(reading.cliques[0], ANY_LENGTH), min(reading.cliques[1], ANY_LENGTH))
        return cls(
            edges.name,
            _sets_in_words(reading),
            f"{_sets_in_words(reading)}; {edges.description}",
            sizes,
            min(reading.cycles or 0, ANY_LENGTH),
            min(reading.chains or 0, ANY_LENGTH),
            minimize,
            tails[kept],
            heads[kept],
            edges.rows[kept],
            EdgeWeights.of(scaled, scale, kept, capacity),
            np.zeros(len(kept), np.bool_) if edges.starts is None else edges.starts[kept],
            edges.vertices,
            edges.labels,
            edges.n,
        )

    @property
    def sign(self) -> int:
        """Times a weight, it is more for a better one."""
        return -1 if self.minimize else 1

    @property
    def smallest(self) -> int:
        """No set has fewer vertices."""
        if self.cliques:
            return self.cliques[0]
        return 1 if self.cycles and (self.tails == self.heads).any() else 2

    def label(self, vertex: int) -> Any:
        return label_of([self.labels], vertex)

    def edges_of(self, vertices: np.ndarray, closed: Bools) -> I64Matrix:
        """The edges of sets, each given as a row of vertices. Rows of both are padded with -1.

        A cycle, which is `closed`, has its last arc where its last vertex stands.
        """
        columns = list(vertices.T)
        if self.cliques:
            pairs = [(u, v) for at, u in enumerate(columns) for v in columns[at + 1 :]]
            return np.stack([self._edge(np.minimum(u, v), np.maximum(u, v)) for u, v in pairs]).T
        home = np.where(closed, columns[0], -1)
        following = [*(np.where(v < 0, home, v) for v in columns[1:]), home]
        return np.stack([self._edge(u, v) for u, v in zip(columns, following, strict=True)]).T

    def _edge(self, tails: I32, heads: I32) -> I64:
        """The edge between each two vertices, which must be there unless one of them is -1."""
        if (self.n + 1) ** 2 <= _MOST_PAIRS:
            return self._table[tails, heads]
        found = np.searchsorted(self._keys, tails.astype(np.int64) * self.n + heads)
        return np.where((tails < 0) | (heads < 0), -1, found)

    @cached_property
    def _table(self) -> np.ndarray:
        table = np.full((self.n + 1, self.n + 1), -1, np.int32)
        table[self.tails, self.heads] = np.arange(len(self.tails))
        return table

    @cached_property
    def _keys(self) -> I64:
        return self.tails.astype(np.int64) * self.n + self.heads


def scaled_weights(edges: Edges, capacity: int) -> tuple[I64, Scale]:
    """The weights of all rows, where no packing has more than `capacity` edges."""
    if edges.weights is None:
        return np.ones(len(edges.rows), np.int64), Scale()
    with placed(edges.place):
        return scale_weights(edges.weights, lambda: capacity)


def _once_each(edges: Edges, keys: I64, order: I64, scaled: I64, scale: Scale, reading: ReadOptions) -> I64:
    """Of the edges in `order`, the first that joins each two vertices. The others must agree with it."""
    again = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if not len(again):
        return order
    earlier, later = order[again], order[again + 1]
    for values, what in (scale.order(scaled), "weight"), (edges.starts, "mark for --starts"):
        if values is not None and (differs := np.flatnonzero(values[earlier] != values[later])).size:
            at = differs[later[differs].argmin()]
            here, there = int(later[at]), int(earlier[at])
            ends = [shown(label_of([edges.labels], end[here])) for end in (edges.tails, edges.heads)]
            before, now = (
                scale.weight(scaled, i) if what == "weight" else bool(values[i]) for i in (there, here)
            )
            remedy = f"Give each edge once, or with one {what}."
            if reading.layout and what == "weight" and 0 in (before, now):
                remedy += " If 0 means no edge, give --missing 0."
            elif edges.tails[here] != edges.tails[there]:
                remedy += " If each end rates the other, give --both-ways sum."
            raise InputError(
                f"{edges.place(here)}: the edge between {ends[0]} and {ends[1]} has the {what} {now} here, "
                f"and {before} before ({edges.place(there)}). {remedy}"
            )
    # Listing an undirected edge from both of its ends is usual.
    repeats = later[edges.tails[earlier] == edges.tails[later]]
    if len(repeats) and (edges.has_unread or not reading.cliques):
        notice(
            f"{edges.place(int(repeats.min()))}: this edge was given before, and counts once (edges like it: "
            f"{len(repeats):,}). If each row is a person or a thing of its own, make those the vertices. If "
            "not, delete the repeats."
        )
    return np.delete(order, again + 1)


def _finite(edges: Edges, kept: I64, scale: Scale, minimize: bool) -> I64:
    if scale.infinite is None:
        return kept
    if (boundless := kept[scale.infinite[kept] == (-1 if minimize else 1)]).size:
        remedy = "leave out --minimize or write inf" if minimize else "add --minimize or write -inf"
        raise InputError(
            f"{edges.place(int(boundless.min()))}: the weight {'-inf' if minimize else 'inf'} would make the "
            f"total infinite. If the edge cannot be chosen, {remedy}."
        )
    return kept[scale.infinite[kept] == 0]


def _sets_in_words(reading: ReadOptions) -> str:
    if reading.cliques:
        least, most = reading.cliques
        return f"cliques of {least if least == most else f'{least} to {most}'} vertices"
    kinds = ("cycles", reading.cycles), ("chains", reading.chains)
    return " and ".join(f"{kind} of {_length_in_words(arcs)}" for kind, arcs in kinds if arcs)


def _length_in_words(arcs: int) -> str:
    return "any length" if arcs == ANY_LENGTH else f"up to {arcs} arc{'s' * (arcs > 1)}"
