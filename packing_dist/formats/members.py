"""Giving each distinct member of the input an integer, by which the solver knows it.

Numbers follow the members' own order (integers by value, text by code point). So they depend neither on the
format nor on the order of rows, and any part of an input orders its members as the whole does.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I32
from packing_dist.core.instance import Labels
from packing_dist.formats.faults import Fault

#: The number of an empty cell.
GAP = -1

#: Integer members keep their values as numbers if the largest is within this multiple of their count.
_SPREAD = 2
_UNITS = ("day", "s", "ms", "us", "ns")
_INTEGER = r"^(0|-?[1-9]\d{0,17})$"
_WHOLE_FLOAT = r"^(0|-?[1-9]\d*)[.,]0$"
_FRACTION = r"^-?\d+[.,]\d+$"


def number_members(columns: Sequence[bridge.Column], from_text: bool) -> tuple[list[I32], Labels, int]:
    """Number the members of columns that share them. Returns the cells, the labels and the count of numbers.

    `from_text` says that the input had no types, so that cells are trimmed and digits mean integers. A
    single column may be a list, as for `number_objects`.
    """
    if isinstance(columns[0], list):
        cells, labels, count = number_objects(columns[0])
        return [cells], labels, count
    columns = one_type(columns)
    if pa.types.is_integer(columns[0].type) and (own := _own_numbers(columns)) is not None:
        return own[0], None, own[1]
    chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
    encoded = pa.chunked_array(chunks, columns[0].type).dictionary_encode()
    if encoded.null_count == len(encoded):
        return [np.full(len(column), GAP, np.int32) for column in columns], None, 0
    numbers, labels, count = _number_distinct(encoded.chunks[-1].dictionary, from_text, len(encoded))
    indices = pa.concat_arrays([chunk.indices for chunk in encoded.chunks])
    cells = np.append(numbers, np.int32(GAP))[_filled(indices)]
    return np.split(cells, np.cumsum([len(column) for column in columns[:-1]], dtype=int)), labels, count


def _simple(column: bridge.Column) -> bridge.Column:
    """The column as integers, floats or text. Floats that are all whole become integers, and NaN a gap."""
    column = bridge.plain(column)
    kind = column.type
    if column.null_count == len(column):
        return pa.nulls(len(column), pa.int64())
    if pa.types.is_floating(kind):
        values = bridge.to_numpy(column).astype(np.float64)
        valid = bridge.present(column) & ~np.isnan(values)
        values = np.where(valid, values, 0) + 0.0
        whole = (np.abs(values) < 2**63).all() and (values == np.rint(values)).all()
        return bridge.to_arrow(values.astype(np.int64) if whole else values, valid)
    if pa.types.is_decimal(kind):
        with suppress(pa.ArrowInvalid):  # a fraction, or too large
            return column.cast(pa.int64())
    if pa.types.is_uint64(kind):
        return column.cast(pa.int64() if pc.max(column).as_py() < 2**63 else pa.string())
    if pa.types.is_integer(kind) or bridge.is_text(kind):
        return column
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException:
        raise Fault(0, f"members of type {kind} cannot be read. Convert them to text or integers.") from None


def one_type(given: Sequence[bridge.Column]) -> list[bridge.Column]:
    """The columns in the simplest type that holds all their members."""
    columns = [_simple(column) for column in _one_unit(given)]
    kinds = {column.type for column in columns}
    if len(kinds) == 1:
        return columns
    if all(map(pa.types.is_integer, kinds)):
        return [column.cast(pa.int64()) for column in columns]
    if not any(map(bridge.is_text, kinds)):
        with suppress(pa.ArrowInvalid):  # an integer that no float holds
            return [column.cast(pa.float64()) for column in columns]
    return [column.cast(pa.large_string()) for column in columns]


def _one_unit(given: Sequence[bridge.Column]) -> Sequence[bridge.Column]:
    """Times become text, so columns of instants, of times of day or of durations first need one type."""
    columns = list(given)
    if len({column.type for column in columns}) == 1:
        return columns
    columns = list(map(bridge.plain, columns))
    for is_alike in _is_instant, pa.types.is_time, pa.types.is_duration:
        kinds = {column.type for column in columns if is_alike(column.type)}
        if len(kinds) < 2:
            continue
        finest = max(kinds, key=lambda kind: (_UNITS.index(getattr(kind, "unit", "day")), str(kind)))
        if len({getattr(kind, "tz", None) is None for kind in kinds}) > 1:
            raise Fault(0, "some member columns have a time zone and others have none. Give all of them one.")
        try:
            columns = [column.cast(finest) if column.type in kinds else column for column in columns]
        except pa.ArrowException:
            raise Fault(0, f"some members do not fit {finest}. Give all columns one unit of time.") from None
    return columns


def _is_instant(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)


def mark_spellings(marks: Sequence[str]) -> set[str]:
    """The cells that ``--missing`` names. -1.0 is the mark -1, as it would be the member -1."""
    wholes = {found[1] for mark in marks if (found := re.fullmatch(r"(-?\d+)(?:[.,]0)?", mark))}
    return {*map(str.strip, marks), *(whole + ending for whole in wholes for ending in ("", ".0", ",0"))}


def without_marks(cells: bridge.Column, marks: Sequence[str]) -> bridge.Column:
    """The cells, with null for each that is one of the `marks` of ``--missing``."""
    cells = bridge.plain(cells)
    if not marks or not len(cells) or pa.types.is_nested(cells.type):
        return cells
    texts = pc.utf8_trim_whitespace(_simple(cells).cast(pa.large_string()))
    marked = bridge.to_numpy(pc.is_in(texts, bridge.texts(mark_spellings(marks)).cast(pa.large_string())))
    return cells.take(bridge.to_arrow(np.arange(len(cells)), ~marked)) if marked.any() else cells


def _filled(column: bridge.Column) -> I32:
    values = bridge.to_numpy(column).astype(np.int32, copy=False)
    return np.where(bridge.present(column), values, np.int32(GAP)) if column.null_count else values


def _own_numbers(columns: Sequence[bridge.Column], entries: int = 0) -> tuple[list[I32], int] | None:
    """The cells and the count of numbers, if all are small integers from 0 that need no renumbering."""
    limit = min(_SPREAD * (entries or sum(map(len, columns))) + 256, 2**31 - 1)
    count = 0
    for column in columns:
        if column.null_count < len(column):
            extremes = pc.min_max(column).as_py()
            if extremes["min"] < 0 or extremes["max"] >= limit:
                return None
            count = max(count, extremes["max"] + 1)
    return [_filled(column) for column in columns], count


def _number_distinct(distinct: pa.Array, from_text: bool, entries: int) -> tuple[I32, Labels, int]:
    """Numbers for the distinct cells, of which several may be one member and some none."""
    keys = spellings = distinct
    if bridge.is_text(distinct.type):
        spellings = pc.utf8_trim_whitespace(distinct) if from_text else distinct
        filled = bridge.to_numpy(pc.binary_length(spellings)) > 0
        if not filled.all():
            spellings = spellings.take(bridge.to_arrow(np.arange(len(filled)), filled))
        keys, spellings = _read_cells(spellings) if from_text else (spellings, spellings)
    if pa.types.is_integer(keys.type) and (own := _own_numbers([keys], entries)) is not None:
        return own[0][0], None, own[1]
    order = pc.sort_indices(keys)[: len(keys) - keys.null_count]
    in_order = keys.take(order)
    first = np.ones(len(order), bool)
    first[1:] = bridge.to_numpy(pc.not_equal(in_order[1:], in_order[:-1]))
    numbers = np.full(len(keys), GAP, np.int32)
    numbers[bridge.to_numpy(order)] = np.cumsum(first) - 1
    labels = spellings.take(order.filter(bridge.to_arrow(first)))
    return numbers, labels, len(labels)


def _read_cells(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """What identifies each cell's member, and how to spell it.

    3.0 is always the member 3, whatever else the input holds, so that its pieces agree with the whole. It
    keeps its spelling among members such as 3.5.
    """
    keys, characters = cells, bridge.text_bytes(cells)
    if b".0" in characters or b",0" in characters:
        keys = pc.replace_substring_regex(cells, _WHOLE_FLOAT, r"\1")
        cells = cells if pc.any(pc.match_substring_regex(keys, _FRACTION)).as_py() else keys
    if not characters.isascii():
        # Names that look the same are the same, however their accents and spaces were typed.
        return pc.replace_substring(pc.utf8_normalize(keys, "NFD"), "\xa0", " "), cells
    if (
        not characters.translate(None, b"0123456789-.,")
        and pc.all(pc.match_substring_regex(keys, _INTEGER)).as_py()
    ):
        keys = cells = keys.cast(pa.int64())
    return keys, cells


def number_objects(members: Sequence[Any]) -> tuple[I32, Labels, int]:
    """`number_members` for hashable objects, told apart as Python does. None, NaN and "" are gaps."""
    distinct = [member for member in dict.fromkeys(members) if not is_gap(member)]
    labels = [plain_object(member) for member in distinct]
    order = list(range(len(labels)))
    if set(map(type, labels)) in ({int}, {str}):
        order.sort(key=labels.__getitem__)
    numbers = {distinct[at]: number for number, at in enumerate(order)}
    cells = np.fromiter((numbers.get(member, GAP) for member in members), np.int32, len(members))
    return cells, [labels[at] for at in order], len(labels)


def is_gap(member: Any) -> bool:
    if isinstance(member, str):
        return not member
    if isinstance(member, float | np.floating):
        return bool(member != member)
    return member is None or type(member).__name__ in ("NAType", "NaTType")


def plain_object(member: Any) -> Any:
    if isinstance(member, np.number | np.str_ | np.bool_):
        member = member.item()
    return int(member) if isinstance(member, float) and member.is_integer() else member
