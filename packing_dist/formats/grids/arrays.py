"""Matrices and incidence tables in NumPy arrays, nested lists and SciPy's sparse arrays."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Place, no_rows, rows_from, shown
from packing_dist.formats.grids.instances import by, check_question, incidence_instance, matrix_instance
from packing_dist.formats.members import is_gap, mark_spellings
from packing_dist.formats.readers import memory
from packing_dist.formats.tables.roles import flag_value
from packing_dist.formats.weights import weight_column

#: What a stored entry takes while it is copied and sorted.
_ENTRY_BYTES = 60


def read_array(data: Any, name: str, options: ReadOptions, kind: str | None, weights: Any = None) -> Instance:
    """An array in the layout that `options` name."""
    if not options.is_grid:
        raise InputError(f"{name}: --layout {options.layout} needs a table with a column for each choice.")
    check_question(name, options, kind, weights is not None)
    if options.members or options.name or options.weight not in (None, "none"):
        raise InputError(f"{name} has no named columns. Leave out --members, --name and --weight.")
    shape, cells, values = stored_cells(data, name) if memory.is_sparse(data) else _dense(data, name)
    place = cell_place(name, shape)
    if options.layout == "matrix" and not options.missing and _are_finite(values):
        return matrix_instance(shape, cells, weight_column(values), place)
    usable = usable_cells(
        values, options.missing or (), lambda at: place(at if cells is None else int(cells[at]))
    )
    if options.layout == "incidence":
        usable[usable] = values[usable] != 0
    elif values.dtype.kind == "f":
        usable &= np.isfinite(values)
    elif values.dtype == object:
        usable[usable] = [abs(value) != math.inf for value in values[usable]]
    if not usable.all() or options.layout == "incidence":
        cells, values = np.flatnonzero(usable) if cells is None else cells[usable], values[usable]
    if options.layout == "matrix" or cells is None:
        return matrix_instance(shape, cells, weight_column(values), place)
    return _incidence(name, shape, cells, values, weights)


def _are_finite(values: np.ndarray) -> bool:
    return values.dtype.kind in "iu" or (values.dtype.kind == "f" and bool(np.isfinite(values).all()))


def _incidence(name: str, shape: tuple[int, ...], cells: I64, values: np.ndarray, weights: Any) -> Instance:
    if len(shape) != 2:
        raise InputError(f"{name} has the shape {by(shape)}. Pass one row a set and one column a member.")
    if not shape[0]:
        raise no_rows(name)
    if (odd := values != 1).any():
        at = odd.argmax()
        raise InputError(
            f"{cell_place(name, shape)(int(cells[at]))}: {values[at]} is neither 0 nor 1. Pass the weights "
            "apart, as weights=, or give --layout matrix if the cells are costs."
        )
    column = None if weights is None else memory.given_weights(weights, shape[0])
    # With more rows than cells, one of the first rows is empty, and is refused.
    rows = np.arange(min(shape[0], len(cells) + 1))
    instance = incidence_instance(cells, range(shape[1]), column, rows, rows_from(name))
    weighed = "every weight 1" if weights is None else "weights as given"
    return replace(instance, description=f"{instance.description}, counted from 0; {weighed}")


def cell_place(name: str, shape: tuple[int, ...]) -> Place:
    return lambda at: f"{name}, cell {[int(i) for i in np.unravel_index(at, shape)]}" if all(shape) else name


def stored_cells(data: Any, name: str) -> tuple[tuple[int, ...], I64, np.ndarray]:
    """The shape, the stored cells in order, and their values. A cell that is stored twice has the sum.

    Blocks and diagonals are padded with zeros, which are no cells.
    """
    shape = tuple(map(int, data.shape))
    if math.prod(shape) >= 2**63:
        raise InputError(
            f"{name} has the shape {by(shape)}, whose cells cannot be counted. Drop unused indices."
        )
    limits.reserve(_ENTRY_BYTES * data.nnz, f"The entries of {name}")
    entries = data.tocoo(copy=True)
    entries.sum_duplicates()
    if data.format in ("bsr", "dia"):
        entries.eliminate_zeros()
    indices = getattr(entries, "coords", None) or (entries.row, entries.col)
    cells = np.ravel_multi_index(indices, shape) if entries.nnz else np.zeros(0, np.int64)
    order = np.argsort(cells, kind="stable")
    return shape, cells[order], _numbers(entries.data[order], name)


def _dense(data: Any, name: str) -> tuple[tuple[int, ...], I64 | None, np.ndarray]:
    """The shape, the cells that are not masked or None for all, and their values."""
    array = data if isinstance(data, np.ndarray) else _from_lists(data, name)
    if not 2 <= array.ndim <= limits.DIMENSIONS:
        raise InputError(
            f"{name} has {array.ndim} dimension{'s' * (array.ndim != 1)}. Pass 2 to {limits.DIMENSIONS}, "
            "with rows of one length, and None for a blank cell."
        )
    limits.reserve(array.size * array.itemsize, f"The cells of {name}")
    values = _numbers(np.asarray(array).ravel(), name)
    if hasattr(array, "mask"):
        cells = np.flatnonzero(~np.ma.getmaskarray(array))
        return array.shape, cells, values[cells]
    return array.shape, None, values


def _from_lists(data: Any, name: str) -> np.ndarray:
    if isinstance(data, Mapping):
        raise InputError(
            f"{name} is a dict from sets to weights, not a grid. Leave out layout=, and give kind=."
        )
    if not isinstance(data, list):  # A column of Arrow.
        data = data.to_pylist()
    with suppress(ValueError):  # The rows differ in length.
        array = np.array(data)
        # Beside a float, a large integer would be rounded.
        if array.dtype.kind in "biu" or (
            array.dtype.kind == "f" and (abs(array[np.isfinite(array)]) < 2**53).all()
        ):
            return array
    with suppress(ValueError):
        return np.array(data, object)
    return np.empty(len(data))


def _numbers(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind in "US":
        return values.astype(str).astype(object)
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.dtype.kind not in "biufO":
        raise InputError(f"{name} holds {values.dtype}. Pass real numbers.")
    return values.view(np.uint8) if values.dtype == bool else values


def numeric_marks(missing: Sequence[str]) -> list[float]:
    numbers = []
    for mark in missing:
        with suppress(ValueError):
            numbers.append(int(mark) if mark.lstrip("-").isdecimal() else float(mark))
    return numbers


def usable_cells(values: np.ndarray, missing: Sequence[str], place: Place) -> Bools:
    """Where there is a number that is no mark of ``--missing``."""
    numbers = numeric_marks(missing)
    if values.dtype != object:
        usable = values == values
        for number in numbers:
            usable &= values != number
        return usable
    usable, marks = np.zeros(len(values), np.bool_), mark_spellings(missing)
    for at, value in enumerate(values.tolist()):
        if isinstance(value, Real | Decimal):
            usable[at] = value == value and value not in numbers
        elif not is_gap(value) and str(value).strip() not in marks:
            raise InputError(
                f"{place(at)}: {shown(value)} is not a number. If it marks a blank, give "
                f"--missing={flag_value([*missing, str(value).strip()])}. For labels, pass a frame."
            )
    return usable
