"""Cutting large files into pieces: runs of rows that tasks read on their own."""

from collections.abc import Sequence

from packing_dist.core.control import Control
from packing_dist.formats import ReadOptions
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces import dialects, parquet, text
from packing_dist.formats.pieces.dialects import Learnt
from packing_dist.formats.pieces.piece import Piece
from packing_dist.formats.readers.columnar import starts_as_parquet


def cut(files: Sequence[File], options: ReadOptions, learnt: Learnt, control: Control) -> list[Piece]:
    """The pieces of one table's files."""
    if options.format in (None, "parquet") and starts_as_parquet(files[0].read(0, 16)):
        return [*parquet.cut(files, control)]
    texts = dialects.sniff(files, options, learnt, control)
    return [
        piece
        for file, found in zip(files, texts, strict=True)
        for piece in text.cut(
            file, found, options, file in learnt.in_order, control.settings.scan.piece_bytes
        )
    ]
