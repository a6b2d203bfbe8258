"""Graphs that Python already holds. Neither NetworkX nor SciPy is imported."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.edges.rows import EDGE_BYTES, Edges, marks, weights_or_one
from packing_dist.formats.edges.table import from_table
from packing_dist.formats.faults import Place, placed, rows_from, shown
from packing_dist.formats.grids.arrays import numeric_marks, stored_cells
from packing_dist.formats.grids.instances import compacted
from packing_dist.formats.members import GAP, is_gap, number_objects
from packing_dist.formats.notices import left_out
from packing_dist.formats.readers.memory import NAME, given_weights, is_sparse
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import FIRST_ROWS, Excerpt, distinct_texts, excerpt_of_cells
from packing_dist.formats.tables.heading import numbered_names
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.weights import weight_column

_GRAPH, _SPARSE = "The graph", "The sparse array"
_EDGE = "Give each edge as (u, v), (u, v, weight) or (u, v, attributes)."


def require_direction(is_directed: bool, options: ReadOptions) -> None:
    if not options.cliques and not is_directed:
        raise InputError(
            "Cycles and chains need a directed graph, and this one is not. To allow both directions of each "
            "edge, pass graph.to_directed()."
        )


def is_adjacency(data: Any) -> bool:
    """Whether a dict gives each vertex its neighbours, as ``graph.adj`` does, and so names no columns."""
    if not isinstance(data, Mapping) or is_sparse(data):
        return False
    if not all(isinstance(each, Mapping | list | tuple | Set) for each in data.values()):
        return False
    are_columns = all(isinstance(key, str) and isinstance(each, list | tuple) for key, each in data.items())
    try:
        known = (other in data for each in data.values() for other in each)
        if not are_columns or len(set(map(len, data.values()))) > 1:
            return any(known) and "weight" not in data
        return all(known) and all(
            key not in each and len(set(each)) == len(each) > 0 for key, each in data.items()
        )
    except TypeError:  # A vertex can be hashed.
        return False


def from_adjacency(data: Mapping[Any, Any], options: ReadOptions, weights: Any) -> Edges:
    """Rows count the neighbours of each vertex in turn. Each may map to a weight or to attributes."""
    edges = []
    for vertex, neighbours in data.items():
        for other in _in_order(neighbours):
            held = neighbours[other] if isinstance(neighbours, Mapping) else {}
            held = held if isinstance(held, Mapping) else {"weight": held}
            by_key = held and all(isinstance(each, Mapping) for each in held.values())  # as in a multigraph
            edges += [(vertex, other, each) for each in (held.values() if by_key else [held])]
    return _from_triples(
        edges, list(data), options, weights, _GRAPH, lambda at: f"{_GRAPH}, edge {shown(edges[at][:2])}"
    )


def from_networkx(graph: Any, options: ReadOptions, weights: Any) -> Edges:
    """Rows count the edges in the order of ``graph.edges``. `starts` may be an attribute of vertices too."""
    require_direction(graph.is_directed(), options)
    edges = list(graph.edges(data=True))
    if options.starts and not any(options.starts in attributes for _, _, attributes in edges):
        marked = {v: each[options.starts] for v, each in graph.nodes(data=True) if options.starts in each}
        if marked:
            edges = [(u, v, {**each, options.starts: marked.get(u)}) for u, v, each in edges]

    def place(at: int) -> str:
        return f"{_GRAPH}, edge {shown(edges[at][:2])}"

    found = _from_triples(edges, list(graph.nodes), options, weights, _GRAPH, place)
    keys = dict.fromkeys(key for _, each in graph.nodes(data=True) for key in each if key != options.starts)
    unread = left_out(_GRAPH, [f"the vertices' {shown(key)}" for key in keys], False)
    return replace(found, description=found.description + unread)


def from_sparse(array: Any, options: ReadOptions, weights: Any) -> Edges:
    """Each stored entry is an edge. Rows count them line by line, after SciPy has added up repeated ones."""
    if len(array.shape) != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"The sparse array has the shape {array.shape}, and that of a graph is square.")
    if options.members or options.starts or options.weight not in (None, "none") or weights is not None:
        raise InputError(
            "A sparse array has its own weights and no columns, so it takes none of members=, weight=, "
            "weights= and starts=. Pass a table of edges."
        )
    (size, _), cells, values = stored_cells(array, _SPARSE)
    limits.reserve(EDGE_BYTES * len(cells), f"The {len(cells):,} edges of the sparse array")
    is_edge = values != 0 if array.dtype == bool else ~np.isin(values, numeric_marks(options.missing or ()))
    rows, unweighted = np.flatnonzero(is_edge), array.dtype == bool or options.weight == "none"
    ends, labels = compacted(np.concatenate(np.divmod(cells[rows], max(size, 1))), size)
    tails, heads = np.split(ends.astype(np.int32), 2)
    n = size if labels is None else len(labels)
    judge(excerpt_of_cells(_SPARSE, options, tails, heads, values[rows], n))
    return Edges(
        name=_SPARSE,
        place=lambda at: f"{_SPARSE}, entry {divmod(int(cells[rows[at]]), size)}",
        description=f"an edge for each stored entry{'; every edge weighs 1' * unweighted}",
        tails=tails,
        heads=heads,
        rows=rows,
        weights=None if unweighted else bridge.whole(weight_column(values[rows])),
        vertices=np.arange(n),
        labels=labels,
        n=n,
    )


def from_list(data: Any, options: ReadOptions, weights: Any) -> Edges:
    """An array with an edge a row, a list of edges, or a dict from pairs to their weights."""
    if isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "iuf":
        return from_table(_array_table(data, options), options, weights)
    if isinstance(data, Mapping):
        if not all(isinstance(key, tuple | frozenset) for key in data):
            raise InputError("A dict must map names to columns, or pairs of vertices to weights.")
        data = [(*_in_order(key), value) for key, value in data.items()]
    items = data.tolist() if isinstance(data, np.ndarray) else data
    items = items.to_pylist() if isinstance(items, pa.Array | pa.ChunkedArray) else items
    if not items:
        raise InputError(f"{NAME} is empty: it has no edges. {_EDGE}")
    triples = [_triple(at, item, options) for at, item in enumerate(items)]
    return _from_triples(triples, [], options, weights, NAME, rows_from(NAME), items)


def _array_table(array: np.ndarray, options: ReadOptions) -> RawTable:
    if array.shape[1] > 3 and array.shape[0] == array.shape[1] and not options.members:
        raise InputError(
            "The array is square, and an array of edges has two or three columns. If it is a matrix of "
            'weights, add layout="matrix".'
        )
    columns = [weight_column(np.ascontiguousarray(column)) for column in array.T]
    return RawTable(pa.table(columns, names=numbered_names(len(columns))), NAME, has_header=False)


def _in_order(ends: Any) -> Sequence[Any]:
    return sorted(ends, key=repr) if isinstance(ends, set | frozenset) else list(ends)


def _triple(at: int, item: Any, options: ReadOptions) -> tuple[Any, Any, Mapping[Any, Any]]:
    """An edge as NetworkX has it: its ends and its attributes."""
    is_row = isinstance(item, Iterable) and not isinstance(item, str | bytes | Mapping)
    cells = _in_order(item) if is_row else []
    if isinstance(item, set | frozenset) and not (options.cliques and len(cells) == 2):
        raise InputError(f"{NAME}, row {at}: {shown(item)} has no order. {_EDGE}")
    if len(cells) not in (2, 3):
        as_matrix = " If the rows are those of a matrix, give --layout matrix." * isinstance(item, list)
        raise InputError(f"{NAME}, row {at}: {shown(item)} is not an edge. {_EDGE}{as_matrix}")
    if len(cells) == 2:
        return cells[0], cells[1], {}
    return cells[0], cells[1], cells[2] if isinstance(cells[2], Mapping) else {"weight": cells[2]}


def _from_triples(
    edges: Sequence[Any],
    vertices: list[Any],
    options: ReadOptions,
    weights: Any,
    name: str,
    place: Place,
    items: Sequence[Any] = (),
) -> Edges:
    """`items` are the edges as the user wrote them, if that was as a list."""
    limits.reserve(EDGE_BYTES * len(edges), f"The {len(edges):,} edges")
    if options.members:
        raise InputError(f"{name} has no named columns. Leave out members=.")
    ends = [end for edge in edges for end in edge[:2]]
    try:
        cells, labels, n = number_objects([*ends, *vertices])
    except TypeError:
        raise InputError(f"{name} has a vertex that cannot be hashed. Use numbers, text or tuples.") from None
    if (cells == GAP).any():
        at = int((cells == GAP).argmax())
        where = place(at // 2) if at < len(ends) else name
        raise InputError(f"{where}: {shown([*ends, *vertices][at])} cannot be a vertex. Give it a name.")
    starts = None
    if options.starts:
        values = _attribute(edges, options.starts, name, "starts=")
        with placed(place):
            starts = marks(bridge.texts("" if is_gap(v) else str(v) for v in values))
    column = _weights(edges, options, weights, name)
    unread = _judged(edges, items, options, name, column is not None)
    description = "edges as given; every edge weighs 1" if column is None else "edges and weights as given"
    return Edges(
        name=name,
        place=place,
        description=description + left_out(name, unread, options.weight is not None),
        tails=cells[: len(ends) : 2].copy(),
        heads=cells[1 : len(ends) : 2].copy(),
        rows=np.arange(len(edges)),
        weights=None if column is None else weights_or_one(column, place),
        starts=starts,
        vertices=np.arange(n),
        labels=labels,
        n=n,
        has_unread=bool(unread),
    )


def _judged(
    edges: Sequence[Any], items: Sequence[Any], options: ReadOptions, name: str, weighed: bool
) -> list[str]:
    """The attributes that are not read. Once the weight is named, they raise no doubt."""
    used = (options.weight or "weight", options.starts)
    keys = [key for key in dict.fromkeys(key for edge in edges for key in edge[2]) if key not in used]
    excerpt = Excerpt(
        "attributes", name, None, {}, len(edges), options, None, weighed, objects=items[:FIRST_ROWS]
    )
    excerpt.as_read = f"--weight {'weight' if any('weight' in edge[2] for edge in edges) else 'none'}"
    if options.weight is None:
        first = edges[: options.settings.reading.head_rows]
        excerpt.unread = {str(key): distinct_texts([edge[2].get(key) for edge in first]) for key in keys}
    judge(excerpt)
    return list(map(str, keys))


def _weights(edges: Sequence[Any], options: ReadOptions, weights: Any, name: str) -> bridge.Column | None:
    has_own = options.weight != "none" and (options.weight or any("weight" in edge[2] for edge in edges))
    if weights is not None:
        if has_own:
            raise InputError(f"{name} has weights, and weights= is given too. Leave out one of them.")
        return given_weights(weights, len(edges))
    if not has_own:
        return None
    values = _attribute(edges, options.weight or "weight", name, "weight=")
    return weight_column([1 if value is None else value for value in values])


def _attribute(edges: Sequence[Any], key: str, name: str, option: str) -> list[Any]:
    if edges and not any(key in edge[2] for edge in edges):
        raise InputError(f"{name} has no edge with the attribute {shown(key)} for {option}. Name another.")
    return [edge[2].get(key) for edge in edges]
