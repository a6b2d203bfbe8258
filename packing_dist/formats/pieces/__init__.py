"""Cutting large files into pieces: runs of rows that tasks read on their own."""

from collections.abc import Sequence

from packing_dist.core.control import Control
from packing_dist.formats import ReadOptions
from packing_dist.formats.files.file import File
from packing_dist.formats.pieces import dialects, parquet
from packing_dist.formats.pieces.dialects import Learnt
from packing_dist.formats.pieces.piece import Piece, WholeFile
from packing_dist.formats.pieces.text import EXPANSION, Lines, Stream
from packing_dist.formats.readers.columnar import starts_as_parquet


def cut(files: Sequence[File], options: ReadOptions, learnt: Learnt, control: Control) -> list[Piece]:
    """The pieces of one table's files."""
    if options.format in (None, "parquet") and starts_as_parquet(files[0].read(0, 16)):
        return [*parquet.cut(files, control)]
    pieces: list[Piece] = []
    size = control.settings.scan.piece_bytes
    for file, text in zip(files, dialects.sniff(files, options, learnt, control), strict=True):
        share = file.size / size
        if text is None:
            pieces.append(WholeFile(file, options, share))
        elif text.compression or file in learnt.in_order or share <= 1:
            pieces.append(Stream(text, share * (EXPANSION if text.compression else 1)))
        else:
            pieces += [Lines(text, at, at + size) for at in range(text.skipped, file.size, size)]
    return pieces
