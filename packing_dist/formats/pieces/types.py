"""One type for each column of a table whose parts were written with several."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.errors import InputError
from packing_dist.formats import RawTable
from packing_dist.formats.pieces.piece import require_same_columns

_DECIMAL_DIGITS = 38
_INTEGER_DIGITS = 20


class Wider(InputError):
    """A part needs this schema, so the parts before it must be read again."""

    def __init__(self, schema: pa.Schema) -> None:
        super().__init__(schema)
        self.schema = schema


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """A type for the cells of both, if there is one. Text holds any two numbers exactly."""
    if one == other or pa.types.is_null(other):
        return one
    if pa.types.is_null(one):
        return other
    if bridge.is_list(one) and bridge.is_list(other):
        inner = common_type(one.value_type, other.value_type)
        return None if inner is None else pa.large_list(inner)
    kinds = one, other
    if all(map(is_number, kinds)):
        return _common_number(kinds)
    if all(is_number(kind) or bridge.is_text(kind) for kind in kinds):
        return pa.large_string()
    with suppress(pa.ArrowException):
        schemas = [pa.schema([("", kind)]) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    return None


def _common_number(kinds: Sequence[pa.DataType]) -> pa.DataType:
    if all(map(pa.types.is_integer, kinds)):
        return pa.int64()
    decimals = [kind for kind in kinds if pa.types.is_decimal(kind)]
    if not decimals:
        return pa.float64()
    scale = max(0, *(kind.scale for kind in decimals))
    digits = scale + max(_INTEGER_DIGITS, *(kind.precision - kind.scale for kind in decimals))
    fits = digits <= _DECIMAL_DIGITS and not any(map(pa.types.is_floating, kinds))
    return pa.decimal128(digits, scale) if fits else pa.large_string()


def conformed(raw: RawTable, schema: pa.Schema, first_name: str) -> RawTable:
    """The part with the schema's columns, in its order and its types. Raises `Wider` if they do not fit."""
    table = raw.table
    if table.schema.equals(schema):
        return raw
    require_same_columns(raw.name, table.column_names, first_name, schema.names)
    columns = []
    for field in schema:
        column = table[field.name]
        kind = field.type if column.null_count == len(column) else common_type(field.type, column.type)
        if kind is None:
            raise disagreement(raw.name, first_name, field.name, column.type, field.type)
        columns.append(_cast(column, kind))
    table = pa.table(columns, schema.names, metadata=schema.metadata)
    if table.schema.types != schema.types:
        raise Wider(table.schema)
    return replace(raw, table=table)


def disagreement(name: str, first: str, column: str, one: pa.DataType, other: pa.DataType) -> InputError:
    return InputError(
        f"{name} and {first} disagree on a column's type: {column!r} holds {one} and {other}. "
        "Write all parts with the same types."
    )


def _cast(column: bridge.Column, kind: pa.DataType) -> bridge.Column:
    if column.null_count == len(column):
        return pa.nulls(len(column), kind)
    if pa.types.is_float32(column.type) and kind != column.type:
        column = column.cast(pa.string())  # It stands for the decimal that it prints as.
    try:
        return column.cast(kind)
    except pa.ArrowInvalid:  # such as an integer that no float holds
        return column.cast(pa.large_list(pa.large_string()) if bridge.is_list(kind) else pa.large_string())


def stacked(parts: Sequence[RawTable], schema: pa.Schema | None = None) -> RawTable:
    """The parts end to end, as one table whose rows have no places yet."""
    first, unsound = parts[0], {name: why for part in parts[::-1] for name, why in part.unsound.items()}
    schema = first.table.schema if schema is None else schema
    while True:
        try:
            tables = [conformed(part, schema, first.name).table for part in parts]
        except Wider as wider:
            schema = wider.schema
        else:
            return replace(first, table=pa.concat_tables(tables), place=None, unsound=unsound)
