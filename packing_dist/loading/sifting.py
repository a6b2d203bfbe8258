"""Scanning one piece of a table in a task: each batch is screened, and the rows that pass are filtered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.formats import RawTable
from packing_dist.formats.notices import gathered
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import Buffer
from packing_dist.loading.scanned import NOTHING, ScannedRows
from packing_dist.loading.screen import Screen

#: Witnesses are the kept rows by which a screen drops others. A screen from more than this costs more
#: to send and to build than it saves.
_MOST_WITNESSES = 1 << 18


@dataclass(frozen=True)
class WarmStart:
    """Rows that earlier tasks kept and that can rule out later ones, and the screen that they give."""

    kept: ScannedRows = NOTHING
    screen: Screen | None = None

    @classmethod
    def of(cls, kept: ScannedRows, row_filter: RowFilter) -> "WarmStart":
        if not row_filter.drops:
            return cls()
        free = kept.take(np.flatnonzero(~kept.named)[: len(kept) * (len(kept) <= _MOST_WITNESSES)])
        free = ScannedRows(free.table, free.rows, free.named, free.count, q=free.q, ceiling=free.ceiling)
        return cls(free, row_filter.screen(free))


def sift(
    batches: Iterable[RawTable], row_filter: RowFilter, start: WarmStart, named: I64, piece: int
) -> ScannedRows:
    """The rows to keep beside those of `start`. `named` rows are counted from the first of `batches`."""
    buffer, screen, count = Buffer(row_filter, start.kept), start.screen, 0
    with gathered() as notices:
        for raw in batches:
            row_filter.control.check()
            if not raw.table.num_rows:
                continue
            passed = row_filter.screened(raw, screen, named - count)
            if buffer.add(passed) and len(buffer.kept) <= _MOST_WITNESSES:
                screen = row_filter.screen(buffer.kept)
            count += raw.table.num_rows
            row_filter.progress.note(piece, [buffer.kept, *buffer.waiting], start.kept.count, done=False)
    # If few rows have passed a screen, they are filtered later, together with those of other pieces.
    few = screen is not None and sum(map(len, buffer.waiting)) < row_filter.sizes.screened_rows
    if few and buffer.waiting:
        kept = row_filter.reduce(buffer.kept, buffer.waiting, selects=False)
    else:
        kept = buffer.flush()
    kept = replace(kept.after(start.kept.count), counts=(count,), notices=tuple(notices))
    row_filter.progress.note(piece, [kept], 0, done=True)
    return kept
