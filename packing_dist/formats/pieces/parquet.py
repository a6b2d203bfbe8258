"""Parquet files, cut between their row groups."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from packing_dist.core.control import Control
from packing_dist.errors import InputError
from packing_dist.formats import RawTable
from packing_dist.formats.faults import explained, rows_from
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces.piece import BATCH_ROWS, Piece, require_same_columns
from packing_dist.formats.readers.columnar import parsing, typed_table
from packing_dist.formats.tables.heading import header_names

PIECE_ROWS = 1 << 22
PIECE_BYTES = 128 << 20

#: Arrow reads at least this much of a file's end.
_TAIL_BYTES = 1 << 16
_BUFFER_BYTES = 8 << 20
_FOOTERS_AT_ONCE = 16


@dataclass
class RowGroups(Piece):
    """`schema` has the types that all files of the input can be read as."""

    file: File
    schema: pa.Schema
    groups: range
    first_row: int
    share: float
    count: int = 0

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        stored = dict(zip(header_names(self.schema.names), self.schema.names, strict=True))
        names, row = [stored[name] for name in columns or stored], self.first_row
        schema = pa.schema(map(self.schema.field, names), self.schema.metadata)
        with _opened(self.file, _BUFFER_BYTES * (self.share > 2)) as reader:
            for batch in reader.iter_batches(BATCH_ROWS, list(self.groups), names, use_threads=False):
                table = pa.Table.from_batches([batch]).select(names)
                table = table if table.schema.equals(schema) else table.cast(schema)
                raw = typed_table(table.rename_columns(columns) if columns else table, self.file.name)
                yield replace(raw, place=rows_from(self.file.name, row))
                row += batch.num_rows

    def carried(self) -> Piece:
        with _opened(self.file) as reader:
            metadata = reader.metadata
        groups = map(metadata.row_group, self.groups)
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        starts = [min(c.dictionary_page_offset or c.data_page_offset, c.data_page_offset) for c in chunks]
        stop = max(start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True))
        tail = max(self.file.size - max(metadata.serialized_size + 8, _TAIL_BYTES), 0)
        # Arrow reads a little past the chunks of some old writers.
        body = min(starts), stop + 100
        spans = [(min(body[0], tail), self.file.size)] if body[1] >= tail else [body, (tail, self.file.size)]
        return replace(self, file=self.file.carrying(*spans))


@contextmanager
def _opened(file: File, buffer_size: int = 0) -> Iterator[Any]:
    from pyarrow import parquet

    with file.open() as stream, parsing(file.name, "Parquet"):
        yield parquet.ParquetFile(stream, buffer_size=buffer_size, pre_buffer=False)


def cut(files: Sequence[File], control: Control) -> list[RowGroups]:
    """The pieces of files whose columns have the same names."""

    def pieces_of(file: File) -> list[RowGroups]:
        control.check()
        pieces: list[RowGroups] = []
        with _opened(file) as reader:
            schema, row = reader.schema_arrow, 0
            for index in range(reader.num_row_groups):
                group = reader.metadata.row_group(index)
                share = max(group.num_rows / PIECE_ROWS, group.total_byte_size / PIECE_BYTES)
                if not pieces or pieces[-1].share + share > 1:
                    pieces.append(RowGroups(file, schema, range(index, index), row, 0))
                last = pieces[-1]
                last.groups = range(last.groups.start, index + 1)
                last.count += group.num_rows
                last.share += share
                row += group.num_rows
        return [piece for piece in pieces if piece.count]

    pool = ThreadPoolExecutor(_FOOTERS_AT_ONCE)
    try:
        pieces = [piece for some in pool.map(pieces_of, files) for piece in some]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    schema = _common_schema(pieces) if pieces else None
    return [replace(piece, schema=schema) for piece in pieces]


def _common_schema(pieces: Sequence[RowGroups]) -> pa.Schema:
    first, schema = pieces[0].file.name, pieces[0].schema
    if len(set(schema.names)) < len(schema):
        raise InputError(f"{first} has two columns with one name. Rename one of them.")
    for piece in pieces:
        if not piece.schema.equals(schema):
            require_same_columns(piece.file.name, piece.schema.names, first, schema.names)
            failure = f"{piece.file.name} and {first} disagree on a column's type"
            with explained(failure, "Write all parts with the same types.", pa.ArrowException):
                schema = pa.unify_schemas([schema, piece.schema], promote_options="permissive")
    return schema
