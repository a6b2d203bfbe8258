"""Splitting one table into many instances by the values of a column, for --group-by.

The table is read twice. The first pass counts the groups and sees whether each one's rows are adjacent. If
they are, the second pass cuts the stream between groups. If not, the rows are first sorted into buckets on
disk by a hash of their label. Either way memory holds a piece of the table and one number for each group.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.batch.inputs import Input
from packing_dist.batch.spill import Spill, partition
from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import gather
from packing_dist.errors import InputError
from packing_dist.formats import Layout, RawTable, ReadOptions, choose_layout, find_column
from packing_dist.formats.faults import no_rows
from packing_dist.result.json_text import plain

_PIECE_ROWS = 1 << 17
_BUCKET_ROWS = 1 << 19
_MOST_PARSED_BYTES = 1 << 30


@dataclass(frozen=True)
class Block:
    """Whole groups: group g has the table's rows from ``starts[g]`` up to ``starts[g + 1]``."""

    table: pa.Table
    layout: Layout
    #: For each row of `table`, its number in the file. They ascend within a group.
    rows: I64
    starts: I64
    #: The head of the group that the rows with an empty group cell make up, or -1.
    unlabelled: int

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def heads(self) -> I64:
        """The first row of each group, which identifies it in its file."""
        return self.rows[self.starts[:-1]]

    def subset(self, groups: I64) -> "Block":
        """A compact copy of some ascending groups, since a pickled slice would drag the whole table along."""
        starts, positions = gather(self.starts, groups)
        if positions[-1] - positions[0] == len(positions) - 1:
            run = self.table.slice(positions[0], len(positions))
            table = pa.table([pa.concat_arrays(column.chunks) for column in run.columns], schema=run.schema)
        else:
            table = self.table.take(bridge.to_arrow(positions))
        return replace(self, table=table, rows=self.rows[positions], starts=starts)


class Groups:
    """The groups of one file. `check` is called between pieces, and may raise."""

    def __init__(
        self, file: Input, column: str, options: ReadOptions, spill: Spill, check: Callable[[], None]
    ) -> None:
        self._file, self._options, self._spill, self._check = file, options, spill, check
        self._asked = column
        self._buckets: list[tuple[str, int]] = []
        self._parsed: list[tuple[str, str, int]] = []
        #: How many rows and how many groups the file has.
        self.rows = self.count = 0
        if not self._count_adjacent():
            self._sort_into_buckets()

    def blocks(self) -> Iterator[tuple[Block, list[str]]]:
        """Every group once, with its label."""
        tables = (self._spill.read(bucket) for bucket in self._buckets) if self._buckets else self._cut()
        for table in tables:
            codes, labels = self._labels(table)
            if (codes[1:] < codes[:-1]).any():
                table = table.take(bridge.to_arrow(np.argsort(codes, kind="stable")))
            starts = np.append(0, np.cumsum(np.bincount(codes)))
            rows = bridge.to_numpy(table.columns[-1])
            unlabelled = int(rows[starts[labels.index("")]]) if "" in labels else -1
            yield Block(table.select(self._layout.columns), self._layout, rows, starts, unlabelled), labels

    def _count_adjacent(self) -> bool:
        """Count the rows and, unless the rows of some group may lie apart, the groups."""
        hashes, last, adjacent = [], None, True
        for table in self._pieces():
            self.rows += len(table)
            if adjacent:
                codes, labels = self._labels(table)
                adjacent = bool((codes[1:] >= codes[:-1]).all())
                hashes.append(_hashes(labels[labels[0] == last :]))
                last = labels[-1]
        ordered = np.concatenate(hashes)
        ordered.sort()
        self.count = len(ordered)
        # Two labels with one hash merely cost the detour over the disk.
        return adjacent and not (ordered[1:] == ordered[:-1]).any()

    def _sort_into_buckets(self) -> None:
        count, used = math.ceil(self.rows / _BUCKET_ROWS), set()
        for table in self._pieces():
            codes, labels = self._labels(table)
            for bucket, rows in partition(table, (_hashes(labels) % count)[codes]):
                self._spill.add((self._file.name, bucket), rows)
                used.add((self._file.name, bucket))
        self._buckets, self.count = sorted(used), 0
        for each in self._buckets:
            self._check()
            self.count += len(self._labels(self._spill.read(each))[1])

    def _cut(self) -> Iterator[pa.Table]:
        """Tables that end where a group does. The last group of a piece waits for the next piece."""
        waiting: list[pa.Table] = []
        last = None
        for table in self._pieces():
            codes, labels = self._labels(table)
            if labels != [last]:
                border = int(np.searchsorted(codes, codes[-1]))
                if waiting or border:
                    yield pa.concat_tables([*waiting, table.slice(0, border)])
                waiting, table, last = [], table.slice(border), labels[-1]
            waiting.append(table)
        yield pa.concat_tables(waiting)

    def _pieces(self) -> Iterator[pa.Table]:
        """The columns that are read, then the group column, then the row numbers."""
        first = 0
        for table in map(self._spill.read, self._parsed) if self._parsed else self._read():
            spare = "_" * (max(map(len, table.column_names)) + 1)  # Longer than every name of the user's.
            table = table.append_column(spare, bridge.to_arrow(np.arange(first, first + len(table))))
            first += len(table)
            for start in range(0, len(table), _PIECE_ROWS):
                self._check()
                yield table.slice(start, _PIECE_ROWS)
        if not first:
            raise no_rows(self._file.name)

    def _read(self) -> Iterator[pa.Table]:
        """Parsing text takes as long as solving it, so the cells are kept on disk while they are few."""
        parsed, keep = [], not self.rows
        for i, raw in enumerate(self._file.tables(self._options)):
            if not i:
                self._choose_columns(raw)
            table = raw.table.select([*self._layout.columns, self._column])
            keep = keep and raw.from_text and self._spill.size + table.nbytes <= _MOST_PARSED_BYTES
            if keep:
                parsed.append((self._file.name, "parsed", i))
                self._spill.add(parsed[-1], table)
            yield table
        self._parsed = parsed if keep else []

    def _choose_columns(self, raw: RawTable) -> None:
        self._column = find_column(raw, self._asked, "--group-by")
        if pa.types.is_nested(kind := raw.table[self._column].type):
            raise InputError(
                f"{raw.name}: the column {self._column!r} holds {kind}, which cannot name instances. "
                "Give --group-by a column of numbers, dates or text."
            )
        self._layout = choose_layout(raw, self._options, leave_out=[self._column])

    def _labels(self, table: pa.Table) -> tuple[np.ndarray, list[str]]:
        """For each row the number of its group, by first appearance, and the groups' labels."""
        cells = bridge.whole(table.columns[-2])
        # Only the first of a run of equal cells is looked at. A comparison with null is not a match.
        same = bridge.to_numpy(pc.equal(cells[1:], cells[:-1])) if cells.null_count < len(cells) else None
        heads = np.flatnonzero(np.append(True, [] if same is None else ~same))
        encoded = cells.take(bridge.to_arrow(heads)).dictionary_encode(null_encoding="encode")
        labels = [_label(cell, self._layout.from_text) for cell in encoded.dictionary.to_pylist()]
        numbers: dict[str, int] = {}
        merged = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
        codes = merged[bridge.to_numpy(encoded.indices)]
        return np.repeat(codes, np.diff(heads, append=len(cells))), list(numbers)


def _label(cell: Any, from_text: bool) -> str:
    """A cell as the name of an instance. A whole float loses its point, which a gap in a frame gave it."""
    if isinstance(cell, str):
        return cell.strip() if from_text else cell
    if isinstance(cell, int):
        return str(cell)
    if cell is None or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else plain(cell))


def _hashes(labels: list[str]) -> I64:
    return np.fromiter(map(hash, labels), np.int64, len(labels))
