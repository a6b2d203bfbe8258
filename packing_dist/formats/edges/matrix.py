"""A matrix of pair scores as a graph: each cell that can be chosen is an edge from its row to its column."""

from dataclasses import replace
from typing import Any

import numpy as np

from packing_dist import formats
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.edges.rows import Edges, decimal_texts
from packing_dist.formats.faults import shown
from packing_dist.formats.members import number_objects
from packing_dist.formats.notices import notice

_NAME = "The matrix"


def from_matrix(data: Any, options: ReadOptions, weights: Any) -> Edges:
    """Rows count the cells, line by line."""
    if options.layout != "matrix" or options.chains:
        flag = "--chains" if options.layout == "matrix" else "--cliques or --cycles"
        raise InputError(f"--layout {options.layout} does not go with {flag}. Give a table of edges.")
    matrix = formats.read(data, replace(options, cliques=None, cycles=None), None, weights)
    if len(matrix.labels) != 2:
        raise InputError(f"{_NAME} has {len(matrix.labels)} dimensions, and that of a graph has two.")
    rows, columns = _axes(matrix)
    vertices, labels, n = number_objects([*rows, *columns])
    family, scale = matrix.family, matrix.scale
    tails, heads = vertices[family.members[::2] // 2], vertices[len(rows) + family.members[1::2] // 2]
    if scale.originals is None:
        _mention_zeros(family.weights, family.weights[tails == heads], scale.decimals, options)

    def place(at: int) -> str:
        row, column = (shown(matrix.label(element)) for element in family.members[2 * at : 2 * at + 2])
        return f"{_NAME}, row {row} and column {column}"

    return Edges(
        name=_NAME,
        place=place,
        description=f"an edge for each filled cell of a {len(rows)} x {len(columns)} matrix",
        tails=tails,
        heads=heads,
        rows=family.rows,
        weights=decimal_texts(family.weights, scale.decimals) if scale.originals is None else scale.originals,
        vertices=np.arange(n),
        labels=labels,
        n=n,
    )


def _axes(matrix: Instance) -> tuple[list[Any], list[Any]]:
    """The vertices of the rows and of the columns. Labels on one side only stand for both."""
    elements = np.flatnonzero(np.bincount(np.concatenate([matrix.family.members, matrix.idle])))
    rows, columns = ([matrix.label(e) for e in elements[elements % 2 == axis]] for axis in (0, 1))
    if any(labels is None for labels in matrix.labels):
        if len(rows) != len(columns):
            raise InputError(
                f"{_NAME} is {len(rows)} x {len(columns)}. That of a graph is square, or labels both its "
                "rows and its columns."
            )
        return (columns, columns) if matrix.labels[0] is None else (rows, rows)
    # The names of a frame's columns are often text where its index has numbers.
    known = {str(label): label for label in rows}
    if known.keys().isdisjoint(map(str, columns)):
        notice(f"{_NAME} has no label on both a row and a column. If they are one group, label them alike.")
    return rows, [known.get(str(label), label) for label in columns]


def _mention_zeros(weights: np.ndarray, diagonal: np.ndarray, decimals: int, options: ReadOptions) -> None:
    if len(weights) and not decimals and weights.min() == 0 and weights.max() == 1:
        notice(f"{_NAME}: a 0 is read as an edge of weight 0. If it means no edge, leave the cell blank.")
    elif options.cycles and len(diagonal) and not diagonal.any():
        notice(f"{_NAME}: each 0 on the diagonal is read as a cycle of one arc. If not, leave it blank.")
