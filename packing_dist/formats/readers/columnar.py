"""Parquet and Arrow IPC."""

import json
from contextlib import AbstractContextManager

import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.faults import explained
from packing_dist.formats.files.source import Source
from packing_dist.formats.tables.heading import check_width, header_names
from packing_dist.formats.tables.raw import RawTable

_THREADED_BYTES = 1 << 18


def starts_as_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")


def is_parquet(source: Source) -> bool:
    return starts_as_parquet(source.head)


def is_arrow(source: Source) -> bool:
    return source.head.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff"))


def read_parquet(source: Source, options: ReadOptions) -> RawTable:
    from pyarrow import parquet

    with parsing(source.name, "Parquet"):
        file = parquet.ParquetFile(bridge.reader(source.data))
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        rows = max(file.metadata.num_rows, sum(group.num_rows for group in groups))
        _check_size(
            source.name, rows, file.metadata.num_columns, sum(group.total_byte_size for group in groups)
        )
        table = file.read(use_threads=len(source.data) > _THREADED_BYTES)
        table.validate(full=True)
        return typed_table(table, source.name)


def read_arrow(source: Source, options: ReadOptions) -> RawTable:
    opener = pa.ipc.open_file if source.head.startswith(b"ARROW1") else pa.ipc.open_stream
    with parsing(source.name, "Arrow"):
        table = opener(bridge.reader(source.data)).read_all()
        _check_size(source.name, table.num_rows, table.num_columns, 0)
        table.validate(full=True)
        return typed_table(table, source.name)


def _check_size(name: str, rows: int, columns: int, size: int) -> None:
    if rows > limits.SETS:
        raise InputError(
            f"{name} declares {rows:,} rows, and the limit is {limits.SETS:,}. Split it into several files."
        )
    if max(size, 4 * rows * columns) > limits.DECOMPRESSED_BYTES:
        raise InputError(
            f"{name} declares more than {limits.DECOMPRESSED_BYTES >> 30} GiB of data, the limit for what "
            "is read at once. Split it into several files."
        )


def parsing(name: str, kind: str) -> AbstractContextManager[None]:
    """Explain Arrow's errors over a damaged file of this kind."""
    errors = (pa.ArrowException, OSError, ValueError)
    return explained(f"{name} cannot be read as {kind}", "Save it again, or give --format.", errors)


def typed_table(table: pa.Table, name: str) -> RawTable:
    """An Arrow table with plain columns and distinct names, and what pandas noted of its index."""
    check_width(table.num_columns, name)
    names = header_names(table.column_names)
    try:
        noted = json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]
        index = tuple(new for old, new in zip(table.column_names, names, strict=True) if old in noted)
    except (KeyError, TypeError, ValueError, RecursionError):
        index = ()
    columns = [bridge.plain(column) for column in table.columns]
    return RawTable(pa.Table.from_arrays(columns, names, metadata=table.schema.metadata), name, index=index)
