"""A family of weighted sets over numbered elements, and its Arrow form."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I32, I64, Bools
from packing_dist.core.bridge import to_arrow, to_numpy

SCHEMA_VERSION = b"1"

#: How families travel between tasks. `rows` are the input rows behind a set: one for a set of the input,
#: i for a partial solution of i sets.
SCHEMA = pa.schema(
    [
        pa.field("members", pa.large_list(pa.int32()), nullable=False),
        pa.field("weight", pa.int64(), nullable=False),
        pa.field("rows", pa.large_list(pa.int64()), nullable=False),
    ],
    metadata={b"packing_dist.family": SCHEMA_VERSION},
)

#: Readers keep the weight of every packing below this in magnitude, so that sums and differences fit int64.
WEIGHT_LIMIT = 2**62
_BLOCK = 1 << 13
#: From this many members on, a pass over them is worth loading compiled code.
_MANY_MEMBERS = 200_000


@dataclass(frozen=True)
class Family:
    """Set i has the elements ``members[offsets[i]:offsets[i + 1]]``: at least one, distinct, in any order.

    Elements are numbers below `n`; some may be unused. `rows` ascend and identify sets through every
    reduction. In a matching, element e belongs to coordinate ``e % coordinates`` and a set has at most one
    element of each; in a packing `coordinates` is 0. Arrays are contiguous and may be read-only.
    """

    offsets: I64
    members: I32
    weights: I64
    rows: I64
    n: int
    coordinates: int = 0

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def sizes(self) -> I64:
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def q(self) -> int:
        """The size of the largest set. Going by blocks spares a large temporary array its page faults."""
        if len(self.members) == self.coordinates * len(self) > 0:
            return self.coordinates
        blocks = (self.offsets[at : at + _BLOCK + 1] for at in range(0, len(self), _BLOCK))
        return max((int((block[1:] - block[:-1]).max()) for block in blocks), default=0)

    @property
    def used(self) -> Bools:
        """Which elements some set holds, in a new array."""
        used = np.zeros(self.n, np.bool_)
        if len(self.members) < _MANY_MEMBERS:
            used[self.members] = True
        else:
            from packing_dist.core.tallies import mark_members

            mark_members(self.members, used)
        return used

    def take(self, positions: I64) -> "Family":
        """A compact copy of the sets at these positions, which must ascend for the rows to do so."""
        offsets, entries = gather(self.offsets, positions)
        return self._with(offsets, self.members[entries], positions)

    def where(self, keep: Bools) -> "Family":
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def slice(self, start: int, stop: int) -> "Family":
        """A view of the sets from `start` up to `stop`."""
        offsets = self.offsets[start : stop + 1]
        return self._with(offsets - offsets[0], self.members[offsets[0] : offsets[-1]], np.s_[start:stop])

    def _with(self, offsets: I64, members: I32, sets: Any) -> "Family":
        return Family(offsets, members, self.weights[sets], self.rows[sets], self.n, self.coordinates)

    def counts(self, marked: Bools) -> I64:
        """How many of the `marked` elements each set holds."""
        if not len(self):
            return self.offsets[:0]
        if len(self.members) < _MANY_MEMBERS:
            return np.add.reduceat(marked[self.members], self.offsets[:-1], dtype=np.int64)
        from packing_dist.core.tallies import count_marked

        count_marked(self.offsets, self.members, marked.copy(), counts := np.empty(len(self), np.int64))
        return counts

    def positions(self, rows: I64) -> I64:
        """Where the sets with these rows stand. All must be present."""
        return np.searchsorted(self.rows, rows)

    def to_arrow(self) -> pa.Table:
        one_each = np.arange(len(self) + 1)
        return family_table(self.offsets, self.members, self.weights, one_each, self.rows)

    @classmethod
    def from_arrow(cls, table: pa.Table, n: int, coordinates: int = 0) -> "Family":
        offsets, members, weights, _, rows = family_arrays(table)
        return cls(offsets, members, weights, rows, n, coordinates)


def gather(offsets: I64, positions: I64) -> tuple[I64, I64]:
    """For the lists at `positions` of a ragged array: their new offsets, and where their entries stand."""
    starts = offsets[positions]
    sizes = offsets[positions + 1] - starts
    packed = np.zeros(len(positions) + 1, np.int64)
    np.cumsum(sizes, out=packed[1:])
    return packed, np.repeat(starts - packed[:-1], sizes) + np.arange(packed[-1])


def family_table(offsets: I64, members: I32, weights: I64, row_offsets: I64, rows: I64) -> pa.Table:
    """Wrap arrays as a table of `SCHEMA`, without a copy."""
    columns = [
        pa.LargeListArray.from_arrays(to_arrow(offsets), to_arrow(members)),
        to_arrow(weights),
        pa.LargeListArray.from_arrays(to_arrow(row_offsets), to_arrow(rows)),
    ]
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def family_arrays(table: pa.Table) -> tuple[I64, I32, I64, I64, I64]:
    """The inverse of `family_table`, also for slices and concatenations."""
    if not table.schema.equals(SCHEMA, check_metadata=True):
        raise ValueError(f"not a family table of version {SCHEMA_VERSION.decode()}: {table.schema}")
    members, weights, rows = (c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns)
    offsets, row_offsets = to_numpy(members.offsets), to_numpy(rows.offsets)
    return (
        offsets - offsets[0],
        to_numpy(members.values)[offsets[0] : offsets[-1]],
        to_numpy(weights),
        row_offsets - row_offsets[0],
        to_numpy(rows.values)[row_offsets[0] : row_offsets[-1]],
    )
