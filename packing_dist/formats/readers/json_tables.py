"""JSON and JSON Lines. Their records or lists become a table, which is then read as any other."""

import re
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import chain, repeat
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.reading import ReadOptions
from packing_dist.core.scale import FLOAT_DIGITS
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import Fault, Place, placed, rows_from, shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.json_values import (
    DECODER,
    SeveralValues,
    check_nesting,
    load,
    parse,
    type_name,
    types_of,
)
from packing_dist.formats.readers.words import find, with_line_feeds
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.weights import short_decimals

_START = re.compile(r'\s*(\{\s*("([^"\\]|\\.)*"\s*:|\}\s*$)|\[\s*([\[{]|\]\s*$))')
_SUFFIXES = (".json", ".jsonl", ".ndjson")
_WEIGHT_KEYS = ("weight", "weights")
_NULL = type(None)
#: Below this size Python's parser is done before Arrow's has started.
_ARROW_BYTES = 1 << 16
_SAMPLE_BYTES = 1 << 15
_LARGEST_BLOCK = 2**31 - 2**20


def is_json(source: Source) -> bool:
    text = source.text_head
    return bool(_START.match(text)) or (
        source.suffix in _SUFFIXES and text.lstrip().startswith(("[", "{", "//", "/*", "```"))
    )


def is_json_lines(source: Source) -> bool:
    """The first line is a whole list or object, and it is not the only one unless the name says so."""
    first, _, rest = source.text_head.lstrip().partition("\n")
    if not first.startswith(("[", "{")) or not (rest.strip() or source.suffix in _SUFFIXES[1:]):
        return False
    try:
        load(first.encode(), source.name)
    except InputError:
        return False
    return True


def read_json_lines(source: Source, options: ReadOptions) -> RawTable:
    text, name = with_line_feeds(source), source.name
    limits.check_lines(text, name, options.settings.reading)
    check_nesting(text, name)

    def place(at: int) -> str:
        numbers = [number for number, line in enumerate(text.split(b"\n"), 1) if line.strip()]
        return f"{name}, line {numbers[min(at, len(numbers) - 1)]}"

    table = _by_arrow(text, options, lines=True)
    if table is None:
        return _raw(_parse_lines(text, name), options, name, place)
    return RawTable(table, name, place=place)


def _parse_lines(text: bytes, name: str) -> list[Any]:
    lines = text.split(b"\n")
    filled = list(filter(bytes.strip, lines))
    with suppress(InputError):  # Line by line, the message can name the right one.
        values = parse(b"[" + b",\n".join(filled) + b"]", name)
        if len(values) == len(filled):
            return values
    return [parse(line, name, number) for number, line in enumerate(lines, 1) if line.strip()]


def read_json(source: Source, options: ReadOptions) -> RawTable:
    text, name = bytes(source.utf8), source.name
    check_nesting(text, name)
    place = rows_from(name)
    if (table := _by_arrow(text, options, lines=False)) is not None:
        return RawTable(table, name, place=place)
    try:
        document = parse(text, name)
    except SeveralValues:
        return read_json_lines(source, options)  # Its first line was too long to be recognised.
    return _raw(document, options, name, place)


def _by_arrow(text: bytes, options: ReadOptions, lines: bool) -> pa.Table | None:
    """The fast way, for records that all have the types of the first ones. None leaves it to Python."""
    if not _ARROW_BYTES < len(text) < _LARGEST_BLOCK or (schema := _schema(text, options, lines)) is None:
        return None
    from pyarrow import json as arrow_json

    # Arrow reads decimals as floats, which is exact only while they are short.
    has_floats = any("double" in str(field.type) for field in schema)
    if has_floats and find(text, f"[0-9.]{{{FLOAT_DIGITS + 2}}}") >= 0:
        return None
    if not lines:
        text, schema = b'{"all":' + text + b"}", pa.schema([("all", pa.list_(pa.struct(schema)))])
    try:
        table = arrow_json.read_json(
            bridge.reader(text),
            arrow_json.ReadOptions(block_size=1 << 20 if lines else len(text) + 1),
            arrow_json.ParseOptions(schema, newlines_in_values=not lines, unexpected_field_behavior="error"),
        )
        table.validate(full=True)
    except pa.ArrowException:
        return None
    if not lines:
        table = pa.Table.from_struct_array(bridge.whole(table["all"]).flatten())
    floats = [bridge.to_numpy(column) for column in table.columns if pa.types.is_floating(column.type)]
    return table if all(map(short_decimals, floats)) else None


def _schema(text: bytes, options: ReadOptions, lines: bool) -> pa.Schema | None:
    """The types of the records at the start."""
    sample, records = str(text[:_SAMPLE_BYTES], "utf-8", "replace"), []
    gap = re.match(r"\s*(?={)" if lines else r"\s*\[\s*(?={)", sample)
    with suppress(ValueError, ArithmeticError):  # The sample ends within a record.
        while gap:
            record, end = DECODER.raw_decode(sample, gap.end())
            records.append(record)
            gap = re.compile(r"[\s,]*(?={)").match(sample, end)
    try:
        schema = _table(_by_name(records), options).schema
    except Fault:
        return None
    fields = [(f.name, pa.list_(f.type.value_type) if bridge.is_list(f.type) else f.type) for f in schema]
    return pa.schema(fields) if fields else None


def _raw(document: Any, options: ReadOptions, name: str, place: Place) -> RawTable:
    with placed(place):
        columns = (
            _of_rows(document, options) if isinstance(document, list) else _of_object(document, options, name)
        )
        return RawTable(_table(columns, options), name, place=place)


def _of_rows(rows: list[Any], options: ReadOptions) -> dict[str, list[Any]]:
    types = types_of(rows)
    if types <= {dict}:
        return _by_name(rows)
    if types != {list}:
        expected = type(rows[0]) if isinstance(rows[0], list | dict) else list
        at = next(i for i, row in enumerate(rows) if type(row) is not expected)
        raise Fault(
            at, f"this is {type_name(rows[at])}. Write every set as a list, or every set as an object."
        )
    if set(map(len, rows)) == {2}:
        left, right = map(list, zip(*rows, strict=True))
        for members, weights in (left, right), (right, left):
            if types_of(members) == {list} and list not in types_of(weights):
                return {"members": members, "weight": weights}
    if options.weight == "last" and all(rows):
        return {"members": rows, "weight": list(map(list.pop, rows))}
    if options.weight is None and options.layout is None:
        _refuse_hidden_weights(rows)
    return {"members": rows}


def _refuse_hidden_weights(rows: list[list[Any]]) -> None:
    """Lists that all end in a number unlike their other entries are likely to end in their weight."""
    if min(map(len, rows)) < 2:
        return
    last = types_of([row[-1] for row in rows if row[-1] == row[-1]])  # NaN fills a short row.
    rest = set(map(type, chain.from_iterable(map(list.__getitem__, rows, repeat(slice(-1))))))
    if last and last <= {int, Decimal, float} and (rest == {str} or {Decimal, float} & (last - rest)):
        raise Fault(
            0,
            "the number that ends each list could be a member or the weight. "
            "Give --weight last or --weight none.",
        )


def _by_name(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(chain.from_iterable(records))
    if len(names) > limits.COLUMNS or len(names) * len(records) > 10**6 + 100 * sum(map(len, records)):
        raise Fault(0, f'the records have {len(names):,} different fields. List the members under "members".')
    return {name: list(map(dict.get, records, repeat(name))) for name in names}


def _of_object(document: Any, options: ReadOptions, name: str) -> dict[str, list[Any]]:
    """Sets under a key, one record, or a frame as pandas saves it."""
    fields = document if isinstance(document, dict) else {}
    rows, names = fields.get("sets", fields.get("data")), fields.get("columns")
    if isinstance(rows, list) and isinstance(names, list) and types_of(rows) <= {list}:
        if set(map(len, rows)) <= {len(set(map(str, names)))} and len(set(map(str, names))) == len(names):
            labels = fields.get("index") if options.layout else None
            index = {"Unnamed: 0": labels} if isinstance(labels, list) and len(labels) == len(rows) else {}
            return index | dict(zip(map(str, names), map(list, zip(*rows, strict=True)), strict=False))
    elif isinstance(rows, list):
        return _with_parallel_lists(rows, fields, options, name)
    values = list(fields.values())
    if (
        options.members
        or options.weight
        or options.layout
        or "weight" in (key.strip().lower() for key in fields)
    ):
        if types_of(values) == {list} and len(set(map(len, values))) == 1:
            return fields
        if types_of(values) == {dict} and all(value.keys() == values[0].keys() for value in values):
            index = {"Unnamed: 0": list(values[0])} if options.layout else {}
            return index | {key: list(map(value.get, values[0])) for key, value in fields.items()}
    if types_of(values) - {list, dict} and ("members" in fields or not types_of(values) & {list, dict}):
        return _by_name([fields])
    raise InputError(
        f"{name} holds no sets: it is not a list of sets, an object with 'sets', or HIF, which needs "
        "'incidences'. If its fields are columns of one length, name them with --members."
    )


def _with_parallel_lists(
    rows: list[Any], fields: dict[str, Any], options: ReadOptions, name: str
) -> dict[str, list[Any]]:
    weighted = options.weight is None and any(key.lower() in _WEIGHT_KEYS for key in fields)
    columns = _of_rows(rows, replace(options, weight="weight") if weighted else options)
    for key, value in fields.items():
        is_weight = key.lower() in _WEIGHT_KEYS
        if isinstance(value, list) and value is not rows and len(value) == len(rows):
            columns.setdefault("weight" if is_weight else key, value)
        elif is_weight and "weight" not in columns:
            raise InputError(
                f"{name}: {shown(key)} must be a list of {len(rows):,} numbers, one for each set."
            )
    return columns


def _table(columns: dict[str, list[Any]], options: ReadOptions) -> pa.Table:
    arrays = {}
    for name, values in columns.items():
        try:
            arrays[name.encode(errors="replace").decode()] = _column(name, values)
        except Fault:
            if options.members is None or name in (*options.members, options.weight or "weight"):
                raise
    return pa.Table.from_arrays(list(arrays.values()), list(arrays))


def _column(name: str, values: list[Any]) -> pa.Array:
    types = types_of(values)
    if list in types and types <= {list, _NULL}:
        lists = [value or [] for value in values] if _NULL in types else values
        offsets = np.concatenate([[0], np.cumsum(np.fromiter(map(len, lists), np.int64))])
        entries = list(chain.from_iterable(lists))
        if (at := _first_nested(entries)) is None:
            return pa.LargeListArray.from_arrays(bridge.to_arrow(offsets), _scalars(entries))
        at = int(np.searchsorted(offsets, at, side="right")) - 1
    elif (at := _first_nested(values)) is None:
        return _scalars(values)
    raise Fault(
        at,
        f"{shown(name)} must hold text or a number in every set, or a flat list of them in every set. "
        "Correct it, or name the fields to use with --members.",
    )


def _first_nested(values: list[Any]) -> int | None:
    if not types_of(values) & {list, dict}:
        return None
    return next(i for i, value in enumerate(values) if isinstance(value, list | dict))


def _scalars(values: list[Any]) -> pa.Array:
    """Integers, floats where they are exact, or else text. NaN, which pandas writes for a gap, is null."""
    types, valid = types_of(values), None
    if types & {_NULL, float}:
        valid = np.array([value is not None and value == value for value in values])
        types = types_of([value for value, present in zip(values, valid, strict=True) if present])
        filler = "" if str in types else 0
        values = [value if present else filler for value, present in zip(values, valid, strict=True)]
    array = _numbers(values, types)
    if array is None:
        array = bridge.texts(values if types == {str} else list(map(_spelled, values)))
    return array if valid is None else array.take(bridge.to_arrow(np.arange(len(values)), valid))


def _numbers(values: list[Any], types: set[type]) -> pa.Array | None:
    with suppress(OverflowError):
        if types <= {int}:
            return bridge.to_arrow(np.array(values, np.int64))
        if types <= {int, Decimal} and max(map(len, map(str, values))) <= FLOAT_DIGITS + 1:
            floats = np.fromiter(map(float, values), np.float64)
            return bridge.to_arrow(floats) if short_decimals(floats) else None
    return None


def _spelled(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, Decimal) else str(value)
