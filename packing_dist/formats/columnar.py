"""Parquet and Arrow IPC."""

import pyarrow as pa

from packing_dist.formats.layout import RawTable
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.source import Source


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1\x15")


def is_arrow(source: Source) -> bool:
    return source.head.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff"))


def read_parquet(source: Source, options: ReadOptions) -> RawTable:
    from pyarrow import parquet

    return RawTable(parquet.ParquetFile(pa.BufferReader(source.data)).read(), source.name)


def read_arrow(source: Source, options: ReadOptions) -> RawTable:
    opener = pa.ipc.open_file if source.head.startswith(b"ARROW1") else pa.ipc.open_stream
    return RawTable(opener(pa.BufferReader(source.data)).read_all(), source.name)
