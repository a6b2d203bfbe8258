"""Partial solutions: the triples (X, S', W) that fill the paper's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64, Bools, I32Matrix, I64Matrix
from packing_dist.core.family import Family, family_arrays, family_table
from packing_dist.reducers.shape import BLANK, as_matrix, renumbered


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

    def heaviest_first(self) -> "Partials":
        return self[np.argsort(-self.weights, kind="stable")]

    def to_arrow(self) -> pa.Table:
        """A table of `family.SCHEMA` whose buffers hold these entries only."""
        members, offsets = self.members.ravel(), np.arange(len(self) + 1) * self.members.shape[1]
        if members.min(initial=0) == BLANK:
            present = self.members != BLANK
            members, offsets = self.members[present], np.append(0, np.cumsum(present.sum(axis=1)))
        row_offsets = np.arange(len(self) + 1) * self.rows.shape[1]
        return family_table(offsets, members, self.weights, row_offsets, self.rows.ravel())

    @classmethod
    def from_arrow(cls, table: pa.Table) -> "Partials":
        offsets, members, weights, _, rows = family_arrays(table)
        return cls(
            as_matrix(offsets, members), rows.reshape(len(weights), -1 if len(weights) else 0), weights
        )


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
