"""A table file piece by piece, so that the launcher's memory does not grow with it."""

from collections.abc import Iterator

from packing_dist import formats
from packing_dist.batch.sources import Source
from packing_dist.formats import RawTable, ReadOptions

PIECE_ROWS = 1 << 17


def pieces(source: Source, options: ReadOptions) -> Iterator[RawTable]:
    """At least one piece, and none empty."""
    raw = formats.open_table(source.read(options), options)
    for start in range(0, len(raw.table), PIECE_ROWS):
        yield RawTable(raw.table.slice(start, PIECE_ROWS), raw.name, raw.from_text)
