"""Parquet files, cut between their row groups."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.control import Control
from packing_dist.formats import RawTable
from packing_dist.formats.faults import rows_from
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces.piece import Piece, for_each_file, require_same_columns
from packing_dist.formats.pieces.types import disagreement, is_number
from packing_dist.formats.readers.columnar import parsing, typed_table
from packing_dist.formats.tables.heading import header_names

#: A piece of wide rows ends at this size, before it has its rows.
_PIECE_BYTES = 128 << 20
#: Arrow reads at least this much of a file's end.
_TAIL_BYTES = 1 << 16
_BUFFER_BYTES = 8 << 20


@dataclass
class RowGroups(Piece):
    """Some consecutive row groups of a file."""

    file: File
    schema: pa.Schema
    groups: range
    first_row: int
    batch_rows: int
    share: float
    count: int = 0

    def batches(self, columns: list[str] | None) -> Iterator[RawTable]:
        stored = dict(zip(header_names(self.schema.names), self.schema.names, strict=True))
        # Columns that share a name cannot be asked for.
        columns = columns if len(set(self.schema.names)) == len(stored) else None
        names, row = columns and [stored[name] for name in columns], self.first_row
        with _opened(self.file, _BUFFER_BYTES * (self.share > 2)) as reader:
            for batch in reader.iter_batches(self.batch_rows, list(self.groups), names, use_threads=False):
                table = pa.Table.from_batches([batch])
                table.validate(full=True)
                raw = typed_table(
                    table.select(names).rename_columns(columns) if names else table, self.file.name
                )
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
    sizes = control.settings.scan

    def pieces_of(file: File) -> list[RowGroups]:
        control.check()
        pieces: list[RowGroups] = []
        with _opened(file) as reader:
            schema, row = reader.schema_arrow, 0
            for index in range(reader.num_row_groups):
                group = reader.metadata.row_group(index)
                share = max(group.num_rows / sizes.piece_rows, group.total_byte_size / _PIECE_BYTES)
                if not pieces or pieces[-1].share + share > 1:
                    pieces.append(RowGroups(file, schema, range(index, index), row, sizes.batch_rows, 0))
                last = pieces[-1]
                last.groups = range(last.groups.start, index + 1)
                last.count += group.num_rows
                last.share += share
                row += group.num_rows
        return [piece for piece in pieces if piece.count]

    pieces = [piece for some in for_each_file(pieces_of, files) for piece in some]
    if len(files) > 1 and pieces:
        _check_alike(pieces)
    return pieces


def _check_alike(pieces: Sequence[RowGroups]) -> None:
    """Refuse at once the files that cannot be parts of one table."""
    first, schema = pieces[0].file.name, pieces[0].schema
    for piece in pieces:
        if piece.schema.equals(schema):
            continue
        require_same_columns(piece.file.name, piece.schema.names, first, schema.names)
        for field in piece.schema:
            kinds = field.type, schema.types[schema.names.index(field.name)]
            if any(map(bridge.is_text, kinds)) and any(map(is_number, kinds)):
                raise disagreement(piece.file.name, first, field.name, *kinds)
