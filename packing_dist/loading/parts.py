"""A table that tasks read piece by piece, whether files or a Dask frame hold it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.control import Stopped
from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, read_table
from packing_dist.formats.notices import gathered, notice, noticed
from packing_dist.loading.loaded import Reader
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scanned import ScannedRows
from packing_dist.result import Status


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

    def read(self, table: RawTable, doubts: Sequence[str], kind: str | None) -> Instance:
        """Read some of the rows as a whole table, about whose parts these doubts were raised."""
        return self.noticed(lambda: read_table(table, self.reading, kind), doubts)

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
