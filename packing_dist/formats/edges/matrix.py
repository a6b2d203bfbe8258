"""A matrix of pair scores as a graph: each cell that can be chosen is an edge from its row to its column."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from packing_dist import formats
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.edges.rows import EDGE_BYTES, Edges, decimal_texts
from packing_dist.formats.faults import shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.grids.instances import OF_A_GRAPH
from packing_dist.formats.members import number_objects
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import excerpt_of_cells
from packing_dist.formats.tables.roles import flag_value
from packing_dist.formats.weights import rough_weights

_NAME = "The matrix"


def from_matrix(data: Any, options: ReadOptions, weights: Any) -> Edges:
    """Rows count the cells, line by line."""
    if options.layout != "matrix" or options.chains:
        flag = "--chains" if options.layout == "matrix" else "--cliques or --cycles"
        raise InputError(f"--layout {options.layout} does not go with {flag}. Give a table of edges.")
    # Naming the kind leaves the doubts about spellings to the judge of the graph, which sees both axes.
    matrix = formats.read(
        data, replace(options, cliques=None, cycles=None, both_ways=None, unlisted=None), OF_A_GRAPH, weights
    )
    if len(matrix.labels) != 2:
        raise InputError(f"{_NAME} has {len(matrix.labels)} dimensions, and that of a graph has two.")
    rows, columns = _axes(matrix)
    vertices, labels, n = number_objects([*rows, *columns])
    family, scale = matrix.family, matrix.scale
    tails, heads = vertices[family.members[::2] // 2], vertices[len(rows) + family.members[1::2] // 2]
    limits.reserve(EDGE_BYTES * len(tails), f"The {len(tails):,} edges of the matrix")
    name = (
        os.fspath(data)
        if isinstance(data, str | os.PathLike)
        else data.name
        if isinstance(data, Source)
        else _NAME
    )
    excerpt = excerpt_of_cells(name, options, tails, heads, rough_weights(family.weights, scale), n)
    if all(each is not None for each in matrix.labels):
        excerpt.rows, excerpt.columns = rows, columns
        excerpt.members = [label for label in labels or () if isinstance(label, str)]
        excerpt.as_read = f"--members {flag_value(list(map(str, columns)))}"
    judge(excerpt)

    def place(at: int) -> str:
        row, column = (shown(matrix.label(element)) for element in family.members[2 * at : 2 * at + 2])
        return f"{_NAME}, row {row} and column {column}"

    return Edges(
        name=_NAME,
        place=place,
        description=f"an edge for each filled cell of {matrix.description}",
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
    return rows, [known.get(str(label), label) for label in columns]
