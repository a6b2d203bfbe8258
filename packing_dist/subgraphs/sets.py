"""Sets that were found in a graph: as rows of vertices, and as an `Instance`."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64, Bools, I32Matrix
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance, naming_members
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
    def of(cls, paths: list[list[int]], closed: list[bool]) -> "Subgraphs":
        vertices = np.full((len(paths), max([2, *map(len, paths)])), -1, np.int32)
        for row, path in zip(vertices, paths, strict=True):
            row[: len(path)] = path
        return cls(vertices, np.array(closed, np.bool_))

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
        positions, graph = self._positions(rows), self.graph
        if not len(positions):
            return ()
        found = self.found.take(positions)
        vertices, edges = found.vertices, graph.edges_of(found.vertices, found.closed)
        edges = np.where(edges >= 0, graph.rows[edges], -1)
        if graph.cliques:  # Without a sign, the padding sorts last.
            vertices = np.sort(vertices.astype(np.uint32), axis=1).astype(np.int32)
            edges = np.sort(edges.astype(np.uint64), axis=1).astype(np.int64)
        order = np.lexsort(vertices.T[::-1])
        vertices, edges, positions = vertices[order], edges[order], positions[order]
        if self.scale.floats is not None:
            self._refuse_overflow(int(positions[np.abs(self.scale.floats[positions]).argmax()]))
        members = _by_row(self.labels_of(vertices[vertices >= 0]), vertices)
        weights, unnamed = self.weights_at(positions), repeat(None)
        return tuple(
            map(
                ChosenSet,
                unnamed,
                members,
                weights,
                unnamed,
                unnamed,
                _by_row(edges[edges >= 0].tolist(), edges),
            )
        )

    def elements_of(self, column: str, flag: str = "--cover") -> I64:
        raise InputError(
            f"{flag}: a graph has no member column {shown(column)}. Give {flag} "
            f"{'all' if flag == '--cover' else 'N'}, or name vertices with {naming_members(flag)}."
        )

    def _refuse_overflow(self, at: int) -> None:
        if self.rounded and not -OVERFLOW < self.weight_at(at) < OVERFLOW:
            members = [self.label(v) for v in self.found.vertices[at].tolist() if v >= 0]
            raise InputError(
                f"{self.graph.name}: the edges of the set {shown(members)} add up to more than the largest "
                "float. Scale the weights, or write an infinite one for an edge that cannot be chosen."
            )


def _by_row(cells: list[Any], padded: np.ndarray) -> list[tuple[Any, ...]]:
    """The `cells` cut into a tuple for each row, as long as that row is without its padding."""
    borders = np.cumsum((padded >= 0).sum(axis=1)).tolist()
    return [tuple(cells[start:stop]) for start, stop in pairwise([0, *borders])]
