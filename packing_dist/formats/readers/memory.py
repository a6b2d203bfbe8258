"""Data that Python already holds, and the tables among it. Imports no library of frames."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from itertools import chain, filterfalse, islice
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained, shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.members import is_gap, plain_object
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.columnar import typed_table
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.weights import weight_column

NAME = "The data"

#: Values of these types may safely become text. In a column that also has text, 1 is the member "1".
_PLAIN_TYPES = (str, int, float, np.number, np.bool_, type(None))


def _is_from(data: Any, library: str, *names: str) -> bool:
    return any(t.__module__.partition(".")[0] == library and t.__name__ in names for t in type(data).__mro__)


def is_sparse(data: Any) -> bool:
    return _is_from(data, "scipy", "sparray", "spmatrix")


def is_network(data: Any) -> bool:
    return _is_from(data, "networkx", "Graph")


def members_in(cell: Any) -> Sequence[Any]:
    """The members that a cell lists, or else the cell as the only one."""
    return in_order(cell) if _lists_members(type(cell)) else [cell]


def _lists_members(kind: type) -> bool:
    return issubclass(kind, Collection | Iterator) and not issubclass(
        kind, str | bytes | bytearray | Mapping | Enum
    )


def is_edge_view(data: Any) -> bool:
    """Whether the data is NetworkX's ``graph.edges``, called or not."""
    return _is_from(data, "networkx", "OutEdgeView", "OutEdgeDataView")


def is_undirected_view(data: Any) -> bool:
    return _is_from(data, "networkx", "EdgeView", "EdgeDataView", "MultiEdgeView", "MultiEdgeDataView")


def viewed_edges(view: Any) -> list[tuple[Any, ...]]:
    """The ends of each edge with its attributes, or the one that the view shows. Keys are left out."""
    if isinstance(view, Mapping):
        return [(*edge[:2], attributes) for edge, attributes in view.items()]
    if getattr(view, "_data", None) is False:  # As in graph.edges(vertices), which has no public way back.
        view = view._viewer(view._nbunch, data=True)
    has_keys = getattr(view, "keys", False)
    return [(*edge[:2], *edge[2 + has_keys :]) for edge in view]


def weighted_edges(data: Any) -> tuple[list[Any], list[Any]] | None:
    """The ends and the weights of a view such as NetworkX's ``graph.edges(data="weight")``."""
    edges = viewed_edges(data) if is_edge_view(data) else []
    if not edges or len(edges[0]) == 2:
        return None
    attributes = [edge[2] if isinstance(edge[2], Mapping) else {"weight": edge[2]} for edge in edges]
    keys = list(dict.fromkeys(chain.from_iterable(attributes)))
    if keys and "weight" not in keys:
        notice(
            f"{NAME}: the attribute {shown(keys[0])} is not read, so every edge weighs 1. If it is the "
            f"weight, pass graph.edges(data={shown(keys[0])}). If not, pass list(graph.edges())."
        )
    return [edge[:2] for edge in edges], [each.get("weight", 1) for each in attributes]


def as_source(data: Any, options: ReadOptions) -> Source | None:
    """A dict that is a document of the Hypergraph Interchange Format, as its file would be."""
    if not isinstance(data, Mapping) or not (
        options.format == "hif" or (options.format is None and "incidences" in data)
    ):
        return None
    with explained(f"{NAME} cannot be read as HIF", "Use only what JSON holds.", (TypeError, ValueError)):
        text = json.dumps(
            data, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value)
        )
    return Source(NAME, content=text.encode())


def settled(data: Any) -> Any:
    """The data in a form that can be read twice: lazy frames are computed, and iterators become lists."""
    if is_sparse(data) or is_network(data):
        return data
    if is_edge_view(data):
        return [edge[:2] for edge in viewed_edges(data)]
    if _is_from(data, "polars", "LazyFrame"):
        return data.collect()
    if hasattr(data, "__dask_graph__"):
        return data.compute()
    if _is_from(data, "polars", "Series"):
        return data.to_arrow()
    if _is_from(data, "pandas", "Series"):
        return data.tolist()
    if hasattr(data, "read") and not hasattr(data, "__arrow_c_stream__"):
        raise InputError("The data is an open file. Pass its path instead.")
    if isinstance(data, bytes | bytearray) or not (isinstance(data, Iterable) or is_table(data)):
        raise InputError(
            f"Data of type {type(data).__name__} cannot be read. Pass a path, a table, a frame, an (m, q) "
            "array or an iterable of sets."
        )
    if isinstance(data, Set):
        raise InputError(
            "The data is a Python set, which has no order to number rows by. Pass a list of sets."
        )
    keeps = isinstance(data, np.ndarray | Mapping | list | pa.Array | pa.ChunkedArray) or is_table(data)
    return data if keeps else list(data)


def is_table(data: Any) -> bool:
    """Whether settled data has named columns."""
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return pa.types.is_struct(data.type)
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    if isinstance(data, Mapping) and not is_sparse(data):
        return bool(data) and all(isinstance(key, str) for key in data)
    if isinstance(data, list):
        return bool(data) and (isinstance(data[0], Mapping) or hasattr(data[0], "_asdict"))
    return hasattr(data, "__arrow_c_stream__") or _is_from(data, "pandas", "DataFrame")


def frame_table(data: Any, labelled: bool = False) -> RawTable:
    """The columns of a frame, an Arrow table, a structured array, a dict of columns or a list of records.

    If `labelled`, a pandas index is a column even without a name.
    """
    if not is_table(data):
        raise InputError(f"{NAME} has no named columns. Pass a table or a frame.")
    if isinstance(data, pa.Table):
        return typed_table(data, NAME)
    if _is_from(data, "pandas", "DataFrame"):
        return _from_pandas(data, labelled)
    from_dict = isinstance(data, Mapping)
    if isinstance(data, np.ndarray):
        data = {name: data[name] for name in data.dtype.names or ()}
    elif isinstance(data, list):
        data = _record_columns(data)
    if labelled and from_dict and all(isinstance(row, Mapping) for row in data.values()):
        data = {"Unnamed: 0": list(data), **_record_columns(list(data.values()))}  # as in costs[worker][job]
    if isinstance(data, Mapping):
        return replace(_from_columns(list(map(str, data)), list(data.values())), from_dict=from_dict)
    remedy = "Pass a list of sets instead."
    with explained(f"{NAME} cannot be read as a table", remedy, (pa.ArrowException, TypeError)):
        return typed_table(pa.table(pa.chunked_array([data]) if isinstance(data, pa.Array) else data), NAME)


def _record_columns(rows: list[Any]) -> dict[Any, list[Any]]:
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    for at, record in enumerate(records):
        if not isinstance(record, Mapping):
            raise InputError(
                f"{NAME}, row {at}: {shown(record)} is not a record like the first. Make all rows alike."
            )
    return {
        key: [record.get(key) for record in records] for key in dict.fromkeys(chain.from_iterable(records))
    }


def _from_pandas(frame: Any, labelled: bool) -> RawTable:
    # An index without a name only numbers the rows. One with a name may hold members, as after a groupby.
    levels = [i for i, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    if labelled and frame.index.tolist() != list(range(len(frame))):
        levels = list(range(frame.index.nlevels))
    names = [*(frame.index.names[i] or f"__index_level_{i}__" for i in levels), *frame.columns]
    columns = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    raw = _from_columns(list(map(str, names)), columns)
    # Noted as pandas notes it, so that the table can be saved and read again.
    noted = {"pandas": json.dumps({"index_columns": raw.table.column_names[: len(levels)]})}
    return (
        replace(typed_table(raw.table.replace_schema_metadata(noted), NAME), unsound=raw.unsound)
        if levels
        else raw
    )


def _from_columns(names: list[str], columns: list[Any]) -> RawTable:
    for name, column in zip(names, columns, strict=True):
        if (
            isinstance(column, str | bytes | Set | Mapping)
            or not hasattr(column, "__len__")
            or len(column) != len(columns[0])
        ):
            raise InputError(
                f"{NAME} is taken as named columns, but {shown(name)} is not a column as long as the first. "
                "For named sets, pass list(data.values())."
            )
    objects: list[list[Any]] = [[] for _ in columns]
    raw = typed_table(pa.Table.from_arrays(list(map(_column, columns, objects)), names), NAME)
    return replace(raw, unsound=_misspelt(dict(zip(raw.table.column_names, objects, strict=True))))


def _column(values: Any, objects: list[Any]) -> bridge.Column:
    """A column in Arrow. Cells with no type in common become text, and are added to `objects`."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if getattr(values, "dtype", object) == np.dtype(object) or getattr(values, "ndim", 1) > 1:
        values = list(values)
        if any(map(_lists_members, set(map(type, values)))):
            cells = list(map(members_in, values))
            offsets = bridge.to_arrow(np.cumsum([0, *map(len, cells)]))
            entries = _scalars(list(chain.from_iterable(cells)), objects)
            return pa.LargeListArray.from_arrays(offsets, bridge.whole(entries))
    return _scalars(values, objects)


def _scalars(values: Any, objects: list[Any]) -> bridge.Column:
    with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        column = pa.array(values, from_pandas=True)
        is_object = pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType)
        if not is_object or not isinstance(values, list):
            return column
    objects += [value for value in values if not isinstance(value, _PLAIN_TYPES) and not is_gap(value)]
    return bridge.texts("" if is_gap(value) else str(plain_object(value)) for value in values)


def _misspelt(objects: dict[str, list[Any]]) -> dict[str, str]:
    """A refusal for each column in which equal objects print differently, or different ones alike."""
    texts: dict[Any, str] = {}
    owners: dict[str, Any] = {}

    def is_faithful(value: Any) -> bool:
        try:
            return (
                texts.setdefault(value, text := str(value)) == text
                and owners.setdefault(text, value) == value
            )
        except (TypeError, ValueError):  # It cannot be hashed, or compared.
            return False

    return {
        name: f"{NAME}: the column {shown(name)} holds objects of type {type(value).__name__}, which their "
        "text does not tell apart. Use numbers or text, or pass a list of tuples, whose members stay objects."
        for name, values in objects.items()
        for value in islice(filterfalse(is_faithful, values), 1)
    }


def in_order(members: Iterable[Any]) -> Sequence[Any]:
    """The members as a list. A Python set is sorted, since its own order changes from run to run."""
    if not isinstance(members, Set):
        return members.tolist() if isinstance(members, np.ndarray) else list(members)
    if not any(isinstance(member, Set) for member in members):  # Sets compare, but not in a total order.
        with suppress(TypeError):
            return sorted(members)
    return sorted(members, key=repr)


def given_weights(weights: Any, count: int) -> bridge.Column:
    """The argument ``weights=`` as a column, checked to have one for each set."""
    if _is_from(weights, "polars", "Series"):
        weights = weights.to_arrow()
    elif hasattr(weights, "__array__") and not isinstance(weights, np.ndarray | pa.Array | pa.ChunkedArray):
        weights = np.asarray(weights)
    if (
        isinstance(weights, str | bytes | Mapping | Set)
        or not isinstance(weights, Iterable)
        or getattr(weights, "ndim", 1) != 1
    ):
        hint = " To name a column, use weight=." if isinstance(weights, str) else ""
        raise InputError(
            f"weights= takes one number for each set, in their order, not {shown(weights)}.{hint}"
        )
    column = weight_column(
        weights if isinstance(weights, np.ndarray | pa.Array | pa.ChunkedArray) else list(weights)
    )
    if len(column) != count:
        raise InputError(
            f"There are {count:,} sets but {len(column):,} weights. Give one weight for each set."
        )
    return column
