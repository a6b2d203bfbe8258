"""Data that Python already holds: frames, arrays and iterables of sets. Imports no library of frames."""

import json
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError, log
from packing_dist.formats.faults import explained, no_rows, rows_from, shown
from packing_dist.formats.members import is_gap, plain_object
from packing_dist.formats.readers.columnar import typed_table
from packing_dist.formats.sets import from_ragged
from packing_dist.formats.tables import lists
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.weights import weight_column

NAME = "The data"

_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


def _is_from(data: Any, library: str, *names: str) -> bool:
    return any(t.__module__.partition(".")[0] == library and t.__name__ in names for t in type(data).__mro__)


def settled(data: Any) -> Any:
    """The data, with whatever is lazy or can be gone through only once turned into something that stays."""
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
    if isinstance(data, Mapping):
        return bool(data) and all(isinstance(key, str) for key in data)
    if isinstance(data, list):
        return bool(data) and (isinstance(data[0], Mapping) or hasattr(data[0], "_asdict"))
    return hasattr(data, "__arrow_c_stream__") or _is_from(data, "pandas", "DataFrame")


def frame_table(data: Any) -> RawTable:
    """The columns of a frame, an Arrow table, a structured array, a dict of columns or a list of records."""
    if not is_table(data):
        raise InputError(f"{NAME} has no named columns. Pass a table or a frame.")
    if isinstance(data, pa.Table):
        return typed_table(data, NAME)
    if _is_from(data, "pandas", "DataFrame"):
        return _from_pandas(data)
    if isinstance(data, np.ndarray):
        data = {name: data[name] for name in data.dtype.names or ()}
    elif isinstance(data, list):
        data = _record_columns(data)
    if isinstance(data, Mapping):
        return _from_columns(list(map(str, data)), list(data.values()))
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


def _from_pandas(frame: Any) -> RawTable:
    # An index without a name only numbers the rows. One with a name may hold members, as after a groupby.
    levels = [i for i, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    names = [*(frame.index.names[i] for i in levels), *frame.columns]
    columns = [*map(frame.index.get_level_values, levels), *(column for _, column in frame.items())]
    raw = _from_columns(list(map(str, names)), columns)
    # Noted as pandas notes it, so that the table can be saved and read again.
    noted = {"pandas": json.dumps({"index_columns": raw.table.column_names[: len(levels)]})}
    return typed_table(raw.table.replace_schema_metadata(noted), NAME) if levels else raw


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
    return typed_table(pa.Table.from_arrays(list(map(_column, columns)), names), NAME)


def _column(values: Any) -> bridge.Column:
    """A column in Arrow. Where its cells have no type in common, they become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if str(getattr(values, "dtype", "object")) == "object" or getattr(values, "ndim", 1) > 1:
        values = list(values)
        if any(issubclass(kind, _COLLECTIONS) for kind in set(map(type, values))):
            cells = [_in_order(cell) if isinstance(cell, _COLLECTIONS) else [cell] for cell in values]
            offsets = bridge.to_arrow(np.cumsum([0, *map(len, cells)]))
            return pa.LargeListArray.from_arrays(
                offsets, bridge.whole(_scalars(list(chain.from_iterable(cells))))
            )
    return _scalars(values)


def _scalars(values: Any) -> bridge.Column:
    with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
        column = pa.array(values, from_pandas=True)
        if not pa.types.is_nested(column.type) or not isinstance(values, list):
            return column
    return bridge.texts("" if is_gap(value) else str(plain_object(value)) for value in values)


def _in_order(members: Iterable[Any]) -> Sequence[Any]:
    """A Python set's own order changes from run to run."""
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


def read_sets(data: Any, kind: str | None, weights: Any) -> Instance:
    """Settled data without named columns: an array, a list of sets, or a dict from sets to their weights."""
    if isinstance(data, Mapping):
        if weights is not None or any(not isinstance(key, tuple | frozenset) for key in data):
            raise InputError(
                "A dict must map names to columns, or tuples of members to weights, without weights=. "
                "For named sets, pass list(data.values())."
            )
        data, weights = list(data), list(data.values())
    if isinstance(data, np.ndarray) and data.ndim != 2 and (data.ndim != 1 or data.dtype != object):
        raise InputError(
            f"The array has the shape {data.shape}. Pass one of shape (m, q), with one set a row."
        )
    if isinstance(data, np.ndarray) and data.dtype == bool:
        raise InputError(
            "The array holds booleans, not members. Pass [np.flatnonzero(row) for row in array]."
        )
    if not len(data):
        raise no_rows(NAME)
    if isinstance(data, pa.Array | pa.ChunkedArray):
        if not bridge.is_list(data.type) or pa.types.is_nested(data.type.value_type):
            raise InputError(
                f"{NAME} is a column of {data.type}. Pass a table, or a column of lists of members."
            )
        offsets, members = lists.list_entries(data)
    elif isinstance(data, np.ndarray) and data.dtype.kind in "iuf" and data.dtype.itemsize <= 8:
        offsets, members = np.arange(len(data) + 1) * data.shape[1], _array_members(data)
    else:
        offsets, members = _python_members(data.tolist() if isinstance(data, np.ndarray) else data, kind)
        if weights is None and isinstance(members, list):
            _refuse_inner_weights(offsets, members)
    return from_ragged(
        offsets,
        members,
        None if weights is None else given_weights(weights, len(data)),
        kind=kind,
        place=rows_from(NAME),
        description="one set an item; " + ("every weight 1" if weights is None else "weights as given"),
    )


def _array_members(array: np.ndarray) -> pa.Array:
    values = np.asarray(array, array.dtype.newbyteorder("=")).ravel()
    valid = ~np.ma.getmaskarray(array).ravel() if hasattr(array, "mask") else None
    if values.dtype.kind == "f":
        fractions = (values != np.rint(values)) & ~np.isnan(values) & (True if valid is None else valid)
        if fractions.any():
            row, column = divmod(int(fractions.argmax()), array.shape[1])
            raise InputError(
                f"{NAME}, row {row}: column {column} holds {array[row, column]}, which looks like a weight, "
                "not a member. Pass only members in the array, and the weights as weights=."
            )
    return bridge.to_arrow(values, valid)


def _refuse_inner_weights(offsets: np.ndarray, members: list[Any]) -> None:
    """In (members, weight) or ("a", "b", 0.5), the number must not become a member."""
    sizes = np.diff(offsets)
    if sizes.min() < 2:
        return
    firsts, lasts = ([members[at] for at in places.tolist()] for places in (offsets[:-1], offsets[1:] - 1))
    if not all(issubclass(kind, Real | Decimal) for kind in set(map(type, lasts))):
        return
    are_pairs = sizes.max() == 2 and all(isinstance(first, _COLLECTIONS) for first in firsts)
    if are_pairs or any(isinstance(last, float) and last % 1 > 0 for last in lasts):
        raise InputError(
            f"{NAME}: the number that ends each set, such as {lasts[0]}, looks like its weight. Pass only "
            "members in the sets, and the weights as weights=."
        )
    if all(isinstance(first, str) for first in firsts):
        log.warning(
            f"{NAME}: the number that ends each set is read as a member. If it is the weight, use weights=."
        )


def _python_members(sets: list[Any], kind: str | None) -> tuple[np.ndarray, Any]:
    if not set(map(type, sets)) <= {list, tuple}:
        for at, members in enumerate(sets):
            if isinstance(members, str | bytes | Mapping) or not isinstance(members, Iterable):
                raise InputError(
                    f"{NAME}, row {at}: {shown(members)} is not a set. Give each as a list or a tuple of "
                    "members."
                )
            if kind == "matching" and isinstance(members, Set):
                raise InputError(
                    f"{NAME}, row {at}: a Python set has no order, which a matching needs. Use tuples."
                )
        sets = list(map(_in_order, sets))
    offsets = np.zeros(len(sets) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, sets), np.int64, len(sets)), out=offsets[1:])
    members = list(chain.from_iterable(sets))
    types = set(map(type, members))
    if types == {int} and min(members) >= -(2**63) and max(members) < 2**63:
        return offsets, np.array(members, np.int64)
    for at, member in enumerate(() if types <= {str, int} else members):
        try:
            hash(member)
        except TypeError:
            raise InputError(
                f"{NAME}, row {np.searchsorted(offsets, at, 'right') - 1}: the member {shown(member)} "
                "cannot be hashed. Use numbers, text or tuples as members, and pass weights as weights=."
            ) from None
    return offsets, members
