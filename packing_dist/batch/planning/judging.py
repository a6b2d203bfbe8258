"""Settling how a grouped table is read, from a few of its rows, as it would be if it were read whole."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from packing_dist.batch.planning.blocks import BlockReading
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, ReadOptions, choose_layout, find_column, telling_rows
from packing_dist.formats.notices import gathered
from packing_dist.formats.tables.raw import HEAD_ROWS

#: The signs follow only the first few marks of each kind, so later telling rows add nothing.
_MOST_TELLING = 1000


class Judge:
    """Watches a table's pieces go by. It keeps the first rows, the last one, and the telling ones between."""

    def __init__(self, column: str, options: ReadOptions, kind: str | None) -> None:
        #: The --group-by column: as it was asked for and, after the first piece, as the table spells it.
        self.column = column
        self._options, self._kind = options, kind
        self._notices: list[str] = []
        #: Runs of rows: each with the position of its first row in its piece, and that piece's places.
        self._kept: list[tuple[RawTable, int]] = []
        self._last: list[tuple[RawTable, int]] = []
        self._count = 0
        self._trial: Layout | None = None

    def watch(self, pieces: Iterator[RawTable]) -> Iterator[RawTable]:
        for raw in quietly(pieces, self._notices):
            self._look_at(raw)
            yield raw

    def reading(self) -> BlockReading:
        """The verdict, once all pieces have gone by."""
        with gathered() as found:
            raw = _joined([*self._kept, *self._last])
            layout = self._layout(raw)
        notices = list(dict.fromkeys([*self._notices, *found]))
        if notices and self._options.strict:
            raise InputError("\n".join([*notices, "With --strict, a doubt about the reading is an error."]))
        return BlockReading.of(raw, layout, notices)

    def _look_at(self, raw: RawTable) -> None:
        if not self._kept:
            self._find_the_column(raw)
        count = len(raw.table)
        head = min(max(HEAD_ROWS - self._count, 0), count)
        self._count += count
        if head:
            self._kept.append((replace(raw, table=raw.table[:head]), 0))
        if head == count or self._options.is_graph:
            return
        with gathered():
            self._trial = self._trial or self._layout(_joined(self._kept))
        assert self._trial is not None
        telling = telling_rows(raw, self._trial).tolist() if len(self._kept) < _MOST_TELLING else []
        self._kept += [_one_row(raw, row) for row in telling if row >= head]
        self._last = [] if count - 1 in telling else [_one_row(raw, count - 1)]

    def _find_the_column(self, raw: RawTable) -> None:
        self.column = find_column(raw, self.column, "--group-by")
        if pa.types.is_nested(kind := raw.table[self.column].type):
            raise InputError(
                f"{raw.name}: the column {self.column!r} holds {kind}, which cannot name instances. "
                "Give --group-by a column of numbers, dates or text."
            )

    def _layout(self, raw: RawTable) -> Layout | None:
        return (
            None if self._options.is_graph else choose_layout(raw, self._options, [self.column], self._kind)
        )


def quietly(pieces: Iterator[RawTable], notices: list[str] | None = None) -> Iterator[RawTable]:
    """The pieces. The notices that opening them raises go to the list, or else are dropped."""
    while True:
        with gathered() as found:
            raw = next(pieces, None)
        if notices is not None:
            notices += found
        if raw is None:
            return
        yield raw


def _one_row(raw: RawTable, row: int) -> tuple[RawTable, int]:
    """A copy, so that the piece's cells can be freed."""
    columns = [pa.concat_arrays(column[row : row + 1].chunks) for column in raw.table.columns]
    return replace(raw, table=pa.Table.from_arrays(columns, schema=raw.table.schema)), row


def _joined(runs: list[tuple[RawTable, int]]) -> RawTable:
    starts = [0]
    for raw, _ in runs:
        starts.append(starts[-1] + len(raw.table))

    def place(position: int) -> str:
        raw, first = runs[at := bisect_right(starts, position) - 1]
        return raw.where(first + position - starts[at])

    return replace(runs[0][0], table=pa.concat_tables([raw.table for raw, _ in runs]), place=place)
