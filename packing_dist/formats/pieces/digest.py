"""Judging a table from its pieces, as it would be judged whole.

A digest is the table's first rows and its rows of `evidence`. The code that reads whole tables gives it the
layout, the notices and the refusals that it would give the whole.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, ReadOptions, choose_layout
from packing_dist.formats.notices import gathered
from packing_dist.formats.pieces.evidence import evidence


class Rows(NamedTuple):
    """Some rows as the input has them, and their ascending numbers."""

    table: pa.Table
    numbers: I64

    @classmethod
    def of(cls, table: pa.Table) -> "Rows":
        return cls(table, np.arange(table.num_rows))

    def take(self, positions: I64) -> "Rows":
        if len(positions) == len(self.numbers):
            return self
        return Rows(self.table.take(bridge.to_arrow(positions)), self.numbers[positions])

    def shifted(self, by: int) -> "Rows":
        return Rows(self.table, self.numbers + by)


NO_ROWS = Rows.of(pa.Table.from_arrays([], []))


def united(parts: Sequence[Rows]) -> Rows:
    """The rows of all parts, each once. Columns that a part lacks are empty there."""
    parts = [part for part in parts if len(part.numbers)] or [NO_ROWS]
    table = pa.concat_tables([part.table for part in parts], promote_options="default")
    numbers = np.concatenate([part.numbers for part in parts])
    if (numbers[1:] > numbers[:-1]).all():
        return Rows(table, numbers)
    numbers, firsts = np.unique(numbers, return_index=True)
    return Rows(table.take(bridge.to_arrow(firsts)), numbers)


class Digest:
    """Starts from a table's first rows. Tasks `add` the evidence that they found, or it watches all rows.

    Columns in `leave_out` get no role.
    """

    def __init__(
        self, head: RawTable, reading: ReadOptions, kind: str | None, leave_out: Collection[str] = ()
    ) -> None:
        self.head, self.reading, self.kind, self.leave_out = head, reading, kind, leave_out
        self._rows, self._watched = Rows.of(head.table), 0
        self._trial: Layout | None = None

    def add(self, *found: Rows) -> None:
        """Earlier evidence stays, so that a layout which it ruled out cannot come back."""
        self._rows = united([self._rows, *found])

    def watch(self, raw: RawTable) -> None:
        """Look at the next piece, for a caller that goes through all of them in order, from the first."""
        head_rows = self.reading.settings.reading.head_rows
        rows, start = Rows.of(raw.table).shifted(self._watched), self._watched
        self._watched += raw.table.num_rows
        if start < head_rows:
            self.add(Rows.of(raw.table[: head_rows - start]).shifted(start))
        if self._watched > head_rows and not self.reading.is_graph:
            self._trial = self._trial or self.layout() or self.any_layout()
            self.add(rows.take(evidence(raw, self._trial)))

    def table(self, where: Callable[[int], str] | None = None) -> RawTable:
        """The rows to judge in place of the whole. `where` names a row of the whole by its number."""
        table, numbers = self._rows
        return replace(self.head, table=table, place=where and (lambda at: where(int(numbers[at]))))

    def layout(self) -> Layout | None:
        """The layout of the rows so far, without notices. None if they are refused."""
        with gathered(), suppress(InputError):
            return choose_layout(self.table(), self.reading, self.leave_out, self.kind)
        return None

    def any_layout(self) -> Layout:
        """A layout under which to gather evidence while the rows so far are refused."""
        members = tuple(name for name in self.head.table.column_names if name not in self.leave_out)
        return Layout(name=self.head.name, members=members, weight=None)


def place_among(pieces: Iterable[RawTable], row: int) -> str | None:
    """What messages call a row of these pieces, which are read again to find it. None if they end before."""
    with gathered():
        for raw in pieces:
            if row < raw.table.num_rows:
                return raw.where(row)
            row -= raw.table.num_rows
    return None
