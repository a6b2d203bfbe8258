"""A table that tasks read piece by piece, whether files or a Dask frame hold it, and what each task does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.control import Stopped
from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, read_table
from packing_dist.formats.notices import gathered, notice, noticed
from packing_dist.loading.loaded import Reader
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scan import Buffer
from packing_dist.loading.scanned import NOTHING, ScannedRows
from packing_dist.loading.screen import Screen
from packing_dist.result import Status

#: Witnesses are the kept rows by which a screen drops others. A screen from more than this costs more
#: to send and to build than it saves.
_MOST_WITNESSES = 1 << 18


class ReadAgain(Exception):
    """A late piece has shown that the earlier ones were cut, decoded or typed wrongly.

    The parts have learnt from it, and must be read again from the first.
    """


class Parts(ABC):
    #: What messages call the table, and its first part.
    name: str
    first_name: str
    reading: ReadOptions
    #: Doubts about its files and how they are written.
    notices: tuple[str, ...] = ()
    #: How many runs of rows can be scanned apart, and their work, where 1 is enough for a task.
    count: int
    share: float
    #: The types that late pieces have asked for.
    schema: pa.Schema | None = None

    @abstractmethod
    def head(self) -> RawTable:
        """The rows on which a reading is first judged."""

    @abstractmethod
    def scan(self, row_filter: RowFilter, parts: range) -> ScannedRows:
        """What the filter keeps of these parts. It may stop as soon as the filter is misled."""

    @abstractmethod
    def where(self, row: int, counts: Sequence[int]) -> str:
        """What messages call a row. `counts` are those of `ScannedRows`, as far as they are known."""

    @abstractmethod
    def table(self) -> RawTable:
        """All rows as one table."""

    def whole(self) -> Reader:
        """The table, read at once."""
        with gathered() as doubts:
            table = self.table()
        return partial(self.read, table, doubts)

    def read(
        self, table: RawTable, doubts: Sequence[str], kind: str | None, question: Question | None = None
    ) -> Instance:
        """Read some of the rows as a whole table, about whose parts these doubts were raised."""
        return self.noticed(lambda: read_table(table, self.reading, kind, question=question), doubts)

    def advising(self) -> AbstractContextManager[None]:
        """Adds to a refusal what reading the whole would add."""
        return nullcontext()

    def noticed(self, read: Callable[[], Instance], more: Sequence[str] = ()) -> Instance:
        """What `read` makes or refuses, with all doubts, as if it had opened the table too."""

        def opened_and_read() -> Instance:
            for text in (*self.notices, *more):
                notice(text)
            with self.advising():
                return read()

        return noticed(opened_and_read, self.reading.strict)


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
    piece: int, batches: Iterable[RawTable], row_filter: RowFilter, named: I64, start: WarmStart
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


class Failure(Exception):
    """Why piece `index` was not read. Tasks return it, so the first is reported and not the quickest."""

    def __init__(self, index: int, error: InputError | Stopped) -> None:
        super().__init__(index, error)
        self.index, self.error = index, error


def attempt(index: int, work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError as error:
        return Failure(index, type(error)(*error.args))  # A copy without its causes, which may not pickle.
    except Stopped as stop:
        if stop.status != Status.MEMORY_LIMIT:
            raise
        return Failure(index, Stopped(*stop.args))  # Raised, it would cancel the solve's other ways too.


def combine(row_filter: RowFilter, *parts: ScannedRows | Failure) -> ScannedRows | Failure:
    for part in parts:
        if isinstance(part, Failure):
            return part
    return attempt(0, row_filter.merge, parts, row_filter.sizes.merged_rows)


def named_rows(row_filter: RowFilter, counts: Callable[[], Sequence[int]], pieces: int) -> list[I64]:
    """The required and forbidden rows in each piece, counted from its start."""
    rows = np.array(
        sorted(row for row in row_filter.options.require + row_filter.options.forbid if row < 2**63), np.int64
    )
    if not len(rows):
        return [rows] * pieces
    starts = np.cumsum([0, *counts()])
    ends = np.searchsorted(rows, starts)
    return [rows[ends[i] : ends[i + 1]] - starts[i] for i in range(pieces)]
