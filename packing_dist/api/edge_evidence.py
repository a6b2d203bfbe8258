"""What a graph's edges say of a clique, cycle or chain that a result claims. No set is listed for it."""

from collections.abc import Iterable
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from packing_dist.api.claims import Claim
from packing_dist.api.evidence import FLOAT_SLACK, Finding
from packing_dist.core.instance import Instance
from packing_dist.formats.edges.rows import UNLISTED
from packing_dist.formats.faults import shown
from packing_dist.loading import Loaded
from packing_dist.result.json_text import spelling
from packing_dist.subgraphs.graph import scaled_weights
from packing_dist.subgraphs.sets import NOTHING, GraphInstance

Pair = tuple[int, int]


class _Wrong(Exception):
    """Why a claimed set is none of the graph's, in words that follow its name."""


class EdgeEvidence:
    """The edges are looked up and added as the input has them, not as the solver holds them."""

    noun = "Set"

    def __init__(self, loaded: Loaded, minimize: bool) -> None:
        graph, edges = loaded.graph(minimize), loaded.edges
        self.reading, self.edges = loaded.reading, edges
        self.instance: Instance = GraphInstance.of(graph, NOTHING)
        self.scaled, self.scale = scaled_weights(edges, graph.weights.capacity)
        self.rounded, self.floats = self.scale.may_be_floats, graph.weights.plain.dtype.kind == "f"
        self.vertices = {spelling(graph.label(vertex)): vertex for vertex in edges.vertices.tolist()}
        self.keys = self._key(edges.tails.astype(np.int64), edges.heads.astype(np.int64))
        self.order = np.argsort(self.keys, kind="stable")

    def name(self, chosen: Claim) -> str:
        members = list(map(spelling, chosen["members"]))
        if self.reading.cliques or not members:
            return f"{{{', '.join(sorted(members))}}}"
        if self._is_cycle(chosen):
            at = members.index(min(members))
            members = members[at:] + members[: at + 1]
        return " -> ".join(members)

    def examine(self, chosen: Claim, claim: Claim) -> Finding:
        vertices = [self.vertices.get(spelling(member), -1) for member in chosen["members"]]
        known, subject = [vertex for vertex in vertices if vertex >= 0], f"Set {self.name(chosen)}"
        try:
            if -1 in vertices:
                raise _Wrong(f"holds {shown(chosen['members'][vertices.index(-1)])}, which is no vertex")
            edges = self._edges_of(chosen, vertices)
        except _Wrong as wrong:
            return Finding([f"{subject} {wrong}."], known)
        terms = [Decimal(str(self.scale.weight(self.scaled, edge))) for edge in edges]
        if not all(term.is_finite() for term in terms):
            return Finding([f"{subject} has an edge of infinite weight, so it cannot be chosen."], known)
        with localcontext(prec=MAX_PREC):
            weight = sum(terms, Decimal(0))
        slack = sum(abs(Fraction(term)) for term in terms) * 2 * FLOAT_SLACK * self.floats
        said = chosen.get("weight", weight)
        if said is None or abs(Fraction(said) - Fraction(weight)) > slack:
            return Finding([f"{subject} weighs {weight} by its edges, not {said}."], known, weight, slack)
        return Finding([], known, weight, slack)

    def _is_cycle(self, chosen: Claim) -> bool:
        """A cycle has as many edges as members, and a chain one fewer."""
        if self.reading.cycles and self.reading.chains:
            return "edges" not in chosen or len(chosen["edges"]) >= len(chosen["members"])
        return bool(self.reading.cycles)

    def _edges_of(self, chosen: Claim, vertices: list[int]) -> list[int]:
        """The positions of the set's edges, once it has passed every check but that of its weight."""
        if chosen["row"] is not None:
            raise _Wrong(f"has the row {chosen['row']}, and the sets of a graph have none")
        if len(set(vertices)) < len(vertices):
            raise _Wrong("holds a vertex twice")
        pairs = self._pairs(chosen, vertices)
        edges = list(map(self._edge, pairs))
        starts = self.edges.starts
        if starts is not None and not self._is_cycle(chosen) and not starts[edges[0]]:
            raise _Wrong("starts with an arc that --starts does not mark")
        if "edges" in chosen:
            listed = [edge for edge in edges if self.edges.rows[edge] != UNLISTED]
            said, wanted = list(map(self._key_of_row, chosen["edges"])), self.keys[listed].tolist()
            if (sorted(said) != sorted(wanted)) if self.reading.cliques else (said != wanted):
                raise _Wrong(
                    f"has the edges {shown(self.edges.rows[listed].tolist())}, not {shown(chosen['edges'])}"
                )
        return edges

    def _pairs(self, chosen: Claim, vertices: list[int]) -> list[Pair]:
        """The vertices that edges must join, if the set has a size that was asked for."""
        reading, size = self.reading, len(vertices)
        pairs: Iterable[Pair]
        if reading.cliques:
            flag, (least, most), pairs = "--cliques", reading.cliques, combinations(vertices, 2)
        elif self._is_cycle(chosen):
            flag, least, most, pairs = "--cycles", 1, reading.cycles or 0, pairwise(vertices + vertices[:1])
        else:
            flag, least, most, pairs = "--chains", 2, (reading.chains or 0) + 1, pairwise(vertices)
        if not least <= size <= most:
            allowed = f"at most {most}" if size > most else f"at least {least}"
            raise _Wrong(f"has {size} vertices, and {flag} allows {allowed}")
        return list(pairs)

    def _edge(self, pair: Pair) -> int:
        key = self._key(*pair)
        at = int(np.searchsorted(self.keys, key, sorter=self.order))
        if at == len(self.keys) or self.keys[self.order[at]] != key:
            tail, head = (shown(self.instance.label(vertex)) for vertex in pair)
            raise _Wrong(f"needs an edge from {tail} to {head}, which the graph lacks")
        return int(self.order[at])

    def _key_of_row(self, row: int) -> int:
        rows = self.edges.rows
        at = int(rows.searchsorted(row)) if 0 <= row < 2**63 else len(rows)
        return int(self.keys[at]) if at < len(rows) and rows[at] == row else -1

    def _key(self, tails: Any, heads: Any) -> Any:
        """A number that is the same for all rows that give one edge."""
        if self.reading.cliques:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails * self.edges.n + heads
