"""A block: the rows of several small instances in one table, so that they travel and are encoded together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import gather
from packing_dist.formats import Layout, RawTable

_NARROW_TYPES = (np.int8, np.int16, np.int32)


@dataclass(frozen=True)
class BlockReading:
    """How the rows of a table are read. It is settled once for a whole file."""

    #: The table as it was opened, without its rows.
    raw: RawTable
    #: None for the edges of graphs, whose columns get their roles in each group.
    layout: Layout | None
    #: The doubts about the reading.
    notices: tuple[str, ...] = ()
    #: What else people are told, such as that a column is left out.
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, raw: RawTable, layout: Layout | None, notices: list[str]) -> "BlockReading":
        left_out = [] if layout is None else layout.left_out
        remarks = (f"{raw.name}: {column}. To choose the members, give --members." for column in left_out)
        empty = replace(raw, table=pa.Table.from_batches([], raw.table.schema), place=None)
        return cls(empty, layout, tuple(notices), tuple(remarks))


@dataclass(frozen=True)
class Block:
    """Whole groups: group g has the table's rows from ``starts[g]`` up to ``starts[g + 1]``."""

    #: The rows, whose integer columns may be `narrowed`. `table` has them as the file does.
    stored: pa.Table
    reading: BlockReading
    #: For each row of the table, its number in the file. They ascend within a group.
    rows: I64 | range
    starts: I64
    #: Rows with an empty group cell form a group too. This is its first row, or -1 if there is none.
    unlabelled: int = -1

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __reduce__(self) -> tuple[Any, ...]:
        """As an Arrow stream, since a pickled slice would drag its whole table along."""
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, self.stored.schema) as stream:
            stream.write_table(self.stored)
        return _received, (sink.getvalue(), self.reading, self.rows, self.starts, self.unlabelled)

    @property
    def table(self) -> pa.Table:
        """The rows, with the types that the file has."""
        table, types = self.stored, self.reading.raw.table.schema
        for at, field in enumerate(table.schema):
            if pa.types.is_signed_integer(field.type) and types.field(field.name).type == pa.int64():
                table = table.set_column(at, field.name, table[at].cast(pa.int64()))
        return table

    def rows_at(self, positions: I64) -> I64:
        return positions + self.rows.start if isinstance(self.rows, range) else self.rows[positions]

    @property
    def heads(self) -> I64:
        """The first row of each group, which identifies it in its file."""
        return self.rows_at(self.starts[:-1])

    def subset(self, groups: I64) -> "Block":
        """The groups at these ascending positions."""
        if groups[-1] - groups[0] == len(groups) - 1:
            starts = self.starts[groups[0] : groups[-1] + 2]
            run = slice(int(starts[0]), int(starts[-1]))
            return replace(self, stored=self.stored[run], rows=self.rows[run], starts=starts - starts[0])
        starts, positions = gather(self.starts, groups)
        stored = self.stored.take(bridge.to_arrow(positions))
        return replace(self, stored=stored, rows=self.rows_at(positions), starts=starts)


def _received(stream: pa.Buffer, *fields: Any) -> Block:
    return Block(pa.ipc.open_stream(stream).read_all(), *fields)


def narrowed(table: pa.Table) -> pa.Table:
    """The table with each int64 column in the fewest bytes, since rows are copied several times."""
    for at, column in enumerate(table.columns):
        if column.type == pa.int64() and not column.null_count:
            ends = pc.min_max(column).as_py()
            largest = max(ends["max"], -ends["min"])
            if kind := next((kind for kind in _NARROW_TYPES if largest <= np.iinfo(kind).max), None):
                cells = column.cast(pa.from_numpy_dtype(kind), safe=False)
                table = table.set_column(at, table.column_names[at], cells)
    return table
