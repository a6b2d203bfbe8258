"""Kernel files in CSV, Parquet and JSON: sets with their original rows, and the question that they answer.

docs/files.md describes them.
"""

import csv
import json
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance, label_of
from packing_dist.core.question import KINDS
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import Fault, placed
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.columnar import is_parquet, read_parquet
from packing_dist.formats.readers.json_values import load, types_of
from packing_dist.formats.readers.words import refuse_flags
from packing_dist.formats.sets import Numbered, assemble, number_columns, number_lists
from packing_dist.formats.tables.raw import RawTable

#: Version 2 adds `most_sets` and the kind "mixed". A kernel that needs neither is written as version 1.
VERSION = 2

MARK = "packing-dist kernel"
METADATA_KEY = b"packing_dist.kernel"
_CSV_MARK = re.compile(rf"{MARK} format_version=", re.IGNORECASE)
_CSV_HEADER = re.compile(
    rf'(?<![^\r\n])(?P<names>"?row"?(?P<delimiter>[,;\t])[^\r\n]*?(?P=delimiter)"?weight"?)(?P=delimiter)'
    rf'"?{MARK} (?P<options>[\w=/ -]*)[^\r\n]*',
    re.IGNORECASE,
)
_JSON_MARK = re.compile(rf'"format"\s*:\s*"{MARK}"')
QUESTION = ("kind", "p", "at_most", "minimize", "top")
_LABEL_TYPES = {"integer": pa.int64(), "float": pa.float64(), "text": pa.large_string()}

Metadata = dict[str, Any]


def refuse_kernel_table(raw: RawTable) -> None:
    """A kernel that became a workbook or a frame would lose its question and its rows as a plain table."""
    if METADATA_KEY in (raw.table.schema.metadata or {}) or any(map(_CSV_MARK.match, raw.table.column_names)):
        raise InputError(
            f"{raw.name} is a kernel. Name the file that packing-dist kernel wrote, with no --format."
        )


def label_types(metadata: Metadata, q: int) -> list[pa.DataType]:
    types = [_LABEL_TYPES[name] for name in metadata["labels"].split("/")]
    return types * q if len(types) == 1 else types


def is_kernel(source: Source) -> bool:
    if is_parquet(source):
        return METADATA_KEY in _footer(source)
    text = source.text_head.lstrip()
    if text.startswith("{"):
        return _JSON_MARK.search(text) is not None
    if text.startswith("row,member_1,") and "\n" not in text:  # a header longer than the head
        text = str(source.utf8[: source.settings.line_bytes], "utf-8", "replace")
    return _CSV_MARK.search(text) is not None


def _footer(source: Source) -> bytes:
    return bytes(source.data[-8 - int.from_bytes(source.data[-8:-4], "little") :])


def read_kernel(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    refuse_flags(source, options, "a kernel file", weights=False)
    name = source.name
    try:
        if is_parquet(source):
            metadata, rows, sets, weights = _read_parquet(source)
        else:
            reader = _read_json if source.text_head.lstrip().startswith("{") else _read_csv
            metadata, rows, sets, weights = reader(source)
        if metadata["kind"] == "mixed":
            sets = _in_universes(sets, [int(word) for word in metadata["universes"].split("/")])
        if metadata["weights"] == "float":
            weights = weights.cast(pa.float64())
    except InputError:
        raise
    except Fault as fault:
        _refuse(name, fault.message.rstrip("."))
    except (LookupError, TypeError, ValueError, OverflowError, OSError, csv.Error, pa.ArrowException):
        _refuse(name, "its fields or their values are not those of a kernel")
    if kind not in (None, metadata["kind"]):
        raise InputError(
            f"{name} is the kernel of a {metadata['kind']}. For a {kind}, solve the original input."
        )
    if options.maximize and metadata["minimize"]:
        raise InputError(
            f"{name} was made for the lightest packing, so it may lack sets. Leave out --maximize, or solve "
            "the original input."
        )
    if len(rows) != metadata["count"] or (np.diff(rows, prepend=-1) <= 0).any():
        _refuse(
            name,
            f"it must hold {metadata['count']:,} sets, each with a row of its own, and has {len(rows):,}",
        )
    with placed(lambda at: f"{name}, row {rows[at]}"):
        instance = assemble(sets, weights, rows, allow_empty=True)
    stored = {key: metadata[key] for key in QUESTION} | {
        key: True for key in ["most_sets"] if metadata.get(key)
    }
    return replace(
        instance, kind=stored["kind"], stored=stored, description=f"kernel for p up to {stored['p']:,}"
    )


def _refuse(name: str, cause: str) -> NoReturn:
    raise InputError(f"{name} is a damaged kernel file: {cause}. Make it again with packing-dist kernel.")


def _checked(metadata: Metadata, name: str) -> Metadata:
    version = metadata["format_version"]
    if type(version) is int and version > VERSION:
        raise InputError(f"{name} is a kernel of format version {version}. Upgrade packing-dist to read it.")
    counts = metadata["p"], 1 if metadata["top"] is None else metadata["top"], metadata["count"] + 1, version
    if not (
        all(type(count) is int and count > 0 for count in counts)
        and all(type(metadata[flag]) is bool for flag in ("at_most", "minimize"))
        and type(metadata.get("most_sets", False)) is bool
        and isinstance(metadata.get("universes", ""), str)
        and metadata["kind"] in KINDS
        and metadata["weights"] in ("float", "decimal")
        and isinstance(metadata.get("labels", ""), str)
    ):
        _refuse(name, "its stored options are not valid")
    return metadata


def _in_universes(sets: Numbered, universes: list[int]) -> Numbered:
    """From a matching of all columns, the mixed one in which column j belongs to ``universes[j]``."""
    if sorted(set(universes)) != list(range(count := max(universes) + 1)):
        raise ValueError
    codes: list[dict[Any, int]] = [{} for _ in range(count)]
    elements, uses = np.unique(sets.members, return_inverse=True)
    numbers = []
    for element in elements.tolist():
        universe = universes[element % sets.coordinates]
        code = codes[universe].setdefault(label_of(sets.labels, element), len(codes[universe]))
        numbers.append(code * count + universe)
    members = np.array(numbers, np.int32)[uses]
    return Numbered(sets.offsets, members, tuple(map(list, codes)), count * max(map(len, codes)), 0)


Contents = tuple[Metadata, I64, Numbered, bridge.Column]


def _read_json(source: Source) -> Contents:
    metadata = _checked(load(source.utf8, source.name), source.name)
    records = sorted(metadata["sets"], key=lambda record: record["row"])
    rows, sets, weights = ([record[key] for record in records] for key in ("row", "members", "weight"))
    if types_of(rows) - {int} or types_of(sets) - {list}:
        raise TypeError
    members = [float(label) if isinstance(label, Decimal) else label for labels in sets for label in labels]
    kind = "packing" if metadata["kind"] == "packing" else "matching"
    numbered = number_lists([(np.cumsum([0, *map(len, sets)]), members)], kind, False)
    return metadata, np.array(rows, np.int64), numbered, bridge.texts(map(str, weights))


def _read_parquet(source: Source) -> Contents:
    table = read_parquet(source, ReadOptions()).table
    metadata = _checked(load(table.schema.metadata[METADATA_KEY], source.name), source.name)
    return _from_columns(metadata, table.columns)


def _read_csv(source: Source) -> Contents:
    from pyarrow import csv as arrow_csv

    text = str(source.utf8, "utf-8")
    header = _CSV_HEADER.search(text)
    if header is None:
        _refuse(source.name, "its header must be row, the members, weight and the options, in that order")
    delimiter = header["delimiter"]
    pairs = dict(pair.split("=") for pair in header["options"].lower().split())
    words = ("kind", "weights", "labels", "universes")
    metadata = _checked({k: v if k in words else json.loads(v[:30]) for k, v in pairs.items()}, source.name)
    numbers = list(map(str, range(len(next(csv.reader([header[0]], delimiter=delimiter))))))
    used = len(next(csv.reader([header["names"]], delimiter=delimiter)))
    table = arrow_csv.read_csv(
        bridge.reader(f"{text[header.start() :]}\n".encode()),
        arrow_csv.ReadOptions(column_names=numbers, block_size=source.settings.line_bytes),
        arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(numbers, pa.string()), null_values=[""], strings_can_be_null=True
        ),
    )[1:]
    table = table.filter(pc.or_(table[0].is_valid(), table[used - 1].is_valid()))
    *columns, weights = (
        pc.replace_substring_regex(c, "^'", "", max_replacements=1) for c in table.columns[:used]
    )
    # Where spreadsheets save semicolons, they also save decimal commas.
    return _from_columns(
        metadata, [*columns, pc.replace_substring(weights, ",", ".") if delimiter == ";" else weights]
    )


def _from_columns(metadata: Metadata, columns: list[pa.ChunkedArray]) -> Contents:
    """Columns of rows, members and weights, in any order of rows."""
    if columns[0].null_count:
        raise ValueError
    rows = bridge.to_numpy(columns[0].cast(pa.int64()))
    order = np.argsort(rows)
    *members, weights = (column.take(bridge.to_arrow(order)) for column in columns[1:])
    typed = [c.cast(kind) for c, kind in zip(members, label_types(metadata, len(members)), strict=True)]
    return metadata, rows[order], number_columns(typed, metadata["kind"] != "packing", False), weights
