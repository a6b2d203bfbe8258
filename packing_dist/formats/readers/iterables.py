"""Sets that Python holds without named columns: in an array, a list or the keys of a dict."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.instance import Instance, Origins
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import no_rows, placed, rows_from, shown
from packing_dist.formats.members import mark_spellings, without_marks
from packing_dist.formats.readers.memory import NAME, given_weights, in_order, members_in
from packing_dist.formats.sets import assemble, number_lists
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import FIRST_ROWS, excerpt_of_sets
from packing_dist.formats.tables import lists


def read_sets(data: Any, options: ReadOptions, kind: str | None, weights: Any) -> Instance:
    """Settled data without named columns: an array, a list of sets, or a dict from sets to their weights."""
    if options.members or options.weight not in (None, "none") or options.set_column or options.name:
        raise InputError(
            "The data has no named columns. Leave out members=, weight= and name=, and use weights=."
        )
    if isinstance(data, Mapping):
        if weights is not None or any(not isinstance(key, tuple | frozenset) for key in data):
            raise InputError(
                "A dict must map names to columns, or tuples of members to weights, without weights=. "
                "For named sets, pass list(data.values())."
            )
        data, weights = list(data), list(data.values())
    _check_shape(data)
    first: Any
    if isinstance(data, pa.Array | pa.ChunkedArray):
        parts = [lists.list_entries(data)]
        first = [tuple(row or ()) for row in data[:FIRST_ROWS].to_pylist()]
    elif isinstance(data, np.ndarray) and data.dtype.kind in "iuf" and data.dtype.itemsize <= 8:
        parts, first = [(np.arange(len(data) + 1) * data.shape[1], _array_members(data))], data
    else:
        first = _sequences(data.tolist() if isinstance(data, np.ndarray) else data, kind)
        if kind == "mixed":
            # Each place in the sets is a universe, and a collection there lists members of it.
            places = [_python_members(list(map(members_in, cells))) for cells in zip_longest(*first)]
            return replace(_instance(places, options, kind, weights), kind=kind)
        parts = [_python_members(first)]
    judge(excerpt_of_sets(first, NAME, options, kind, weights is not None or options.weight is not None))
    if kind != "mixed":
        return _instance(parts, options, kind, weights)
    if not isinstance(data, np.ndarray):
        raise InputError(f"{NAME} is one column of lists, and --kind mixed needs several. Pass a table.")
    instance = _instance(parts, options, "matching", weights)  # Without lists, mixed means matching.
    return replace(instance, kind=kind, family=replace(instance.family, coordinates=0))


def _instance(parts: list[lists.Ragged], options: ReadOptions, kind: str | None, weights: Any) -> Instance:
    """In a packing, ``--cover`` names the places in the sets, from 0, as it names columns."""
    if not parts:
        raise no_rows(NAME)
    offsets, origins = parts[0][0], None
    parts = [(starts, _unmarked(members, options.missing or ())) for starts, members in parts]
    column = None if weights is None else given_weights(weights, len(offsets) - 1)
    with placed(rows_from(NAME)):
        sets = number_lists(parts, kind, False)
        instance = assemble(sets, column, None)
    if kind in (None, "packing") and sets.by_column:
        origins = Origins(range(np.diff(offsets).max()), partial(_at_place, offsets, sets.by_column(0)))
    weighed = "every weight 1" if weights is None else "weights as given"
    return replace(instance, description=f"one set an item; {weighed}", origins=origins)


def _at_place(offsets: np.ndarray, cells: np.ndarray, place: int) -> np.ndarray:
    return cells[offsets[:-1][np.diff(offsets) > place] + place]


def _check_shape(data: Any) -> None:
    if isinstance(data, np.ndarray) and data.ndim != 2 and (data.ndim != 1 or data.dtype != object):
        raise InputError(
            f"The array has the shape {data.shape}. Pass one of shape (m, q), with one set a row, or give "
            "--layout matrix if it holds costs."
        )
    if isinstance(data, np.ndarray) and data.dtype == bool:
        raise InputError(
            "The array holds booleans, not members. If each column is a member, give --layout incidence."
        )
    if not len(data):
        raise no_rows(NAME)
    is_arrow = isinstance(data, pa.Array | pa.ChunkedArray)
    if is_arrow and (not bridge.is_list(data.type) or pa.types.is_nested(data.type.value_type)):
        raise InputError(f"{NAME} is a column of {data.type}. Pass a table, or a column of lists of members.")


def _unmarked(members: Any, marks: Sequence[str]) -> Any:
    if not isinstance(members, list):
        return without_marks(members, marks)
    spellings = mark_spellings(marks)
    return [None if str(member).strip() in spellings else member for member in members] if marks else members


def _array_members(array: np.ndarray) -> pa.Array:
    values = np.asarray(array, array.dtype.newbyteorder("=")).ravel()
    valid = ~np.ma.getmaskarray(array).ravel() if hasattr(array, "mask") else None
    if values.dtype.kind == "f":
        fractions = (values != np.rint(values)) & ~np.isnan(values) & (True if valid is None else valid)
        if fractions.any():
            row, column = divmod(int(fractions.argmax()), array.shape[1])
            raise InputError(
                f"{NAME}, row {row}: column {column} holds {array[row, column]}, which looks like a weight, "
                "not a member. Pass only members in the array, and the weights as weights=, or give "
                "--layout matrix if it holds costs."
            )
    return bridge.to_arrow(values, valid)


def _sequences(sets: list[Any], kind: str | None) -> list[Any]:
    if not set(map(type, sets)) <= {list, tuple}:
        for at, members in enumerate(sets):
            if isinstance(members, str | bytes | Mapping) or not isinstance(members, Iterable):
                raise InputError(
                    f"{NAME}, row {at}: {shown(members)} is not a set. Give each as a list or a tuple of "
                    "members."
                )
            if kind in ("matching", "mixed") and isinstance(members, Set):
                raise InputError(
                    f"{NAME}, row {at}: a Python set has no order, which a matching needs. Use tuples."
                )
        sets = list(map(in_order, sets))
    return sets


def _python_members(sets: list[Any]) -> tuple[np.ndarray, Any]:
    offsets = np.zeros(len(sets) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, sets), np.int64, len(sets)), out=offsets[1:])
    members = list(chain.from_iterable(sets))
    types = set(map(type, members))
    if types == {int} and min(members) >= -(2**63) and max(members) < 2**63:
        return offsets, bridge.to_arrow(np.array(members, np.int64))
    for at, member in enumerate(() if types <= {str, int} else members):
        try:
            hash(member)
        except TypeError:
            raise InputError(
                f"{NAME}, row {np.searchsorted(offsets, at, 'right') - 1}: the member {shown(member)} "
                "cannot be hashed. Use numbers, text or tuples as members, and pass weights as weights=. "
                "For lists beside single members, give --kind mixed."
            ) from None
    return offsets, members
