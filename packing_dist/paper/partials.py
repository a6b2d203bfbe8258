"""Partial solutions: the triples (X, S', W) that fill the paper's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64, Bools, I32Matrix, I64Matrix
from packing_dist.core.bridge import to_numpy, whole
from packing_dist.core.family import SCHEMA, Family, family_table
from packing_dist.reducers.shape import BLANK, as_matrix, renumbered

_KEY_BITS = 62


@dataclass(frozen=True)
class Partials:
    """Entry k has X = ``members[k]`` without its blanks, S' = the input's ``rows[k]``, W = ``weights[k]``."""

    members: I32Matrix
    rows: I64Matrix
    weights: I64

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, which: slice | I64 | Bools) -> "Partials":
        if isinstance(which, slice):
            return Partials(self.members[which], self.rows[which], self.weights[which])
        # Unlike indexing, `take` copies whole rows, and lets other threads run.
        at = np.flatnonzero(which) if which.dtype == np.bool_ else which
        return Partials(self.members.take(at, axis=0), self.rows.take(at, axis=0), self.weights.take(at))

    def extended(self, sets: "Partials") -> "Partials":
        """Each entry with the set at its position. X leaves out the set's first member."""
        members = np.hstack([self.members, sets.members[:, 1:]])
        return Partials(members, np.hstack([self.rows, sets.rows]), self.weights + sets.weights)

    @property
    def nbytes(self) -> int:
        return self.members.nbytes + self.rows.nbytes + self.weights.nbytes

    def slice_of(self, k: int, count: int) -> "Partials":
        """The k-th of `count` slices of about equal length."""
        return self[len(self) * k // count : len(self) * (k + 1) // count]

    def alike(self, k: int, count: int) -> "Partials":
        """The k-th of `count` parts of about equal length, in each of which the X begin alike."""
        if count == 1 or not len(self):
            return self.slice_of(k, count)
        bits, keys = int(self.members.max(initial=0) + 1).bit_length(), np.zeros(len(self), np.int64)
        for column in self.members.T[: _KEY_BITS // bits]:
            keys = (keys << bits) + column + 1
        ends = [len(self) * k // count, len(self) * (k + 1) // count]
        low, high = np.partition(np.append(keys, 1 << _KEY_BITS), ends)[ends]
        return self[(low <= keys) & (keys < high)]

    def to_arrow(self) -> pa.Table:
        """A table of `family.SCHEMA`. The blanks stay, so that neither direction copies the entries."""
        steps = np.arange(len(self) + 1)
        offsets, row_offsets = steps * self.members.shape[1], steps * self.rows.shape[1]
        return family_table(offsets, self.members.ravel(), self.weights, row_offsets, self.rows.ravel())

    @classmethod
    def from_arrow(cls, table: pa.Table) -> "Partials":
        """The inverse of `to_arrow`, not for slices of its table."""
        if not table.schema.equals(SCHEMA, check_metadata=True):
            raise ValueError(f"not a family table of this version: {table.schema}")
        count = table.num_rows
        if not count:
            return NOTHING
        members, weights, rows = map(whole, table.itercolumns())
        x, chosen = to_numpy(members.values), to_numpy(rows.values)
        return cls(x.reshape(count, -1), chosen.reshape(count, -1), to_numpy(weights))


#: A cell with no entry, and the cell that holds only the empty packing.
NOTHING = Partials(np.zeros((0, 0), np.int32), np.zeros((0, 0), np.int64), np.zeros(0, np.int64))
START = Partials(np.zeros((1, 0), np.int32), np.zeros((1, 0), np.int64), np.zeros(1, np.int64))


def union(parts: Sequence[Partials]) -> Partials:
    """The entries of all parts in order. They must hold equally many sets each."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else NOTHING
    width = max(part.members.shape[1] for part in parts)
    members = np.vstack([_widened(part.members, width) for part in parts])
    return Partials(
        members, np.vstack([part.rows for part in parts]), np.hstack([part.weights for part in parts])
    )


def picked(parts: Sequence[Partials], positions: I64) -> Partials:
    """The entries at these positions of the union, which is not made."""
    if len(parts) == 1:
        return parts[0][positions]
    order, firsts = np.argsort(positions), np.cumsum([0, *map(len, parts)])
    ascending, back = positions[order], np.empty_like(order)
    back[order] = np.arange(len(order))
    cuts = pairwise(np.searchsorted(ascending, firsts).tolist())
    own = zip(parts, firsts, cuts, strict=False)
    pieces = [part[ascending[start:stop] - first] for part, first, (start, stop) in own if start < stop]
    return union(pieces)[back]


def _widened(members: I32Matrix, width: int) -> I32Matrix:
    missing = width - members.shape[1]
    return np.hstack([members, np.full((len(members), missing), BLANK, np.int32)]) if missing else members


def as_tuples(family: Family) -> Partials:
    """A matching's tuples, with coordinate c in column c and private dummy elements in the gaps."""
    q = family.coordinates
    members = renumbered(family, q)
    tuples = (members.max() // q + 1) * q + np.arange(len(family) * q, dtype=np.int32).reshape(-1, q)
    at, column = np.nonzero(members != BLANK)
    tuples[at, members[at, column] % q] = members[at, column]
    return Partials(tuples, family.rows[:, None], family.weights)


def as_sets(family: Family, place: I64) -> Partials:
    """The sets with each element renamed to its `place`, ascending, and filled with private dummies."""
    members = as_matrix(family.offsets, place[family.members].astype(np.int32))
    gaps = members == BLANK
    members[gaps] = members.max() + 1 + np.arange(gaps.sum())
    return Partials(np.sort(members, axis=1), family.rows[:, None], family.weights)
