"""Sets that were found in a graph: as rows of vertices, and as an `Instance`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools, I32Matrix
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.scale import Scale
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.result import ChosenSet
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.weights import OVERFLOW


@dataclass(frozen=True)
class Subgraphs:
    """A row of `vertices` for each set, padded with -1. The cycles are `closed`."""

    vertices: I32Matrix
    closed: Bools

    @classmethod
    def joined(cls, *blocks: "Subgraphs") -> "Subgraphs":
        parts = [part for part in blocks if len(part)]
        if len(parts) == 1:
            return parts[0]
        width = max((part.vertices.shape[1] for part in parts), default=2)
        vertices, at = np.full((sum(map(len, parts)), width), -1, np.int32), 0
        for part in parts:
            vertices[at : at + len(part), : part.vertices.shape[1]] = part.vertices
            at += len(part)
        return cls(vertices, np.concatenate([np.zeros(0, np.bool_), *(part.closed for part in parts)]))

    def __len__(self) -> int:
        return len(self.closed)

    def take(self, positions: Any) -> "Subgraphs":
        """The sets at some positions, or those that a mask marks."""
        at = np.asarray(positions)
        at = np.flatnonzero(at) if at.dtype == bool else at
        return Subgraphs(self.vertices.take(at, axis=0), self.closed[at])

    def among(self, others: "Subgraphs") -> Bools:
        """Which sets are also in `others`."""
        both = Subgraphs.joined(self, others)
        rows = np.ascontiguousarray(np.column_stack([both.vertices, both.closed]))
        keys = pa.Array.from_buffers(
            pa.binary(rows.shape[1] * rows.itemsize), len(rows), [None, pa.py_buffer(rows)]
        )
        return bridge.to_numpy(pc.is_in(keys[: len(self)], keys[len(self) :]))


NOTHING = Subgraphs.joined()


@dataclass(frozen=True, kw_only=True)
class GraphInstance(Instance):
    """Its rows are positions in `found`, and mean nothing to the user."""

    graph: Graph
    found: Subgraphs

    @classmethod
    def of(cls, graph: Graph, found: Subgraphs, sets_in: int | None = None) -> "GraphInstance":
        filled = found.vertices >= 0
        if filled.all():
            offsets, members = np.arange(len(found) + 1) * filled.shape[1], found.vertices.ravel()
        else:
            offsets, members = np.zeros(len(found) + 1, np.int64), found.vertices[filled]
            np.cumsum(sum(column.astype(np.int32) for column in filled.T), out=offsets[1:])
        weights, scale = np.zeros(0, np.int64), Scale()
        if len(found):
            weights, scale = graph.weights.sums(graph.edges_of(found.vertices, found.closed))
        instance = cls(
            Family(offsets, members, weights, np.arange(len(found)), graph.n),
            "packing",
            (graph.labels,),
            scale,
            len(found) if sets_in is None else sets_in,
            graph.description,
            idle=graph.vertices,
            notices=graph.notices,
            graph=graph,
            found=found,
        )
        if scale.floats is not None and len(found):
            # A sum that is held too low could be passed over. One that is held too high fails if chosen.
            instance._refuse_overflow(int((graph.sign * scale.floats).argmax()))
        return instance

    def chosen(self, rows: Iterable[int]) -> tuple[ChosenSet, ...]:
        """A clique's members ascend. Those of a cycle or a chain, and its edges, come in their order."""
        positions = np.fromiter(rows, np.int64)
        found, graph, sets = self.found.take(positions), self.graph, []
        edges = graph.edges_of(found.vertices, found.closed)
        for at, vertices, its in zip(positions.tolist(), found.vertices.tolist(), edges, strict=True):
            self._refuse_overflow(at)
            vertices, its = [v for v in vertices if v >= 0], graph.rows[its[its >= 0]].tolist()
            if graph.cliques:
                vertices, its = sorted(vertices), sorted(its)
            chosen = ChosenSet(None, tuple(map(self.label, vertices)), self.weight_at(at), edges=tuple(its))
            sets.append((vertices, chosen))
        return tuple(chosen for _, chosen in sorted(sets, key=lambda pair: pair[0]))

    def elements_of(self, column: str) -> I64:
        raise InputError(
            f"--cover: a graph has no member column {shown(column)}. Give --cover all, or name vertices with "
            "--cover-members."
        )

    def _refuse_overflow(self, at: int) -> None:
        if self.rounded and not -OVERFLOW < self.weight_at(at) < OVERFLOW:
            members = [self.label(v) for v in self.found.vertices[at].tolist() if v >= 0]
            raise InputError(
                f"{self.graph.name}: the edges of the set {shown(members)} add up to more than the largest "
                "float. Scale the weights, or write an infinite one for an edge that cannot be chosen."
            )
