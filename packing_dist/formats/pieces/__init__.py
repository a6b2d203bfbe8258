"""Cutting large files into pieces: runs of rows that tasks read on their own."""

from collections.abc import Container, Sequence

from packing_dist.core.control import Control
from packing_dist.formats import ReadOptions
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces import parquet, text
from packing_dist.formats.pieces.piece import Piece
from packing_dist.formats.readers.columnar import starts_as_parquet


def cut(
    files: Sequence[File], options: ReadOptions, in_order: Container[File], control: Control
) -> list[Piece]:
    """The pieces of one table's files. A text file that is `in_order` is read from its start by one task."""
    if options.format in (None, "parquet") and starts_as_parquet(files[0].read(0, 16)):
        return [*parquet.cut(files, control)]
    pieces: list[Piece] = []
    for file in files:
        control.check()
        pieces += text.cut(file, options, file in in_order)
    return pieces
