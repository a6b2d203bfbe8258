"""Splitting one table into many instances by the values of a column, for --group-by.

The table is read twice. The first pass counts the groups and sees whether each one's rows are adjacent. If
they are, the second pass cuts the stream between groups. If not, the rows are first sorted into buckets on
disk by a hash of their label. Either way memory holds a piece of the table and one number for each group.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.batch.planning.blocks import Block, BlockReading, narrowed
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.planning.job import Job
from packing_dist.batch.store.spill import Spill, joined
from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, choose_layout, find_column
from packing_dist.formats.faults import no_rows
from packing_dist.formats.notices import gathered, noticed
from packing_dist.formats.pieces.digest import Digest, place_among
from packing_dist.result.json_text import plain


class Groups:
    """The groups of one file. `check` is called between pieces, and may raise."""

    def __init__(self, file: Input, job: Job, spill: Spill, check: Callable[[], None]) -> None:
        self._file, self._spill, self._check = file, spill, check
        self._options, self._kind, self._sizes = job.read, job.variants[0].kind, job.read.settings.batch
        #: The --group-by column. Once the first piece is read, it is spelt as in the table.
        self._column = str(job.group_by)
        #: Whether the spill holds all of the parsed rows.
        self._is_parsed = False
        #: How many rows and how many groups the file has.
        self.rows = self.count = 0
        with gathered() as notices:
            self._adjacent = self._count_adjacent()
            raw = self._digest.table(self._place)
            asked = self._kind, job.variants[0]
            layout = None if job.read.is_graph else choose_layout(raw, job.read, [self._column], *asked)
        self._reading = BlockReading.of(raw, layout, notices)
        if job.read.strict:
            noticed(lambda: self._reading, strict=True)  # It refuses a reading with notices.
        if not self._adjacent:
            self._sort_into_buckets()

    def blocks(self) -> Iterator[tuple[Block, list[str]]]:
        """Every group once, with its label."""
        layout, first = self._reading.layout, 0
        others = [name for name in self._reading.raw.table.column_names if name != self._column]
        for table in self._cut() if self._adjacent else self._spill.tables(self._file.name):
            codes, sizes, labels = self._runs(table)
            if (codes[1:] < codes[:-1]).any():
                table = table.take(bridge.to_arrow(np.argsort(np.repeat(codes, sizes), kind="stable")))
            starts = np.append(0, np.cumsum(np.bincount(codes, sizes).astype(np.int64)))
            rows = range(first, first + len(table)) if self._adjacent else bridge.to_numpy(table.columns[-1])
            first += len(table)
            unlabelled = int(rows[starts[labels.index("")]]) if "" in labels else -1
            columns = others if layout is None else layout.columns
            yield Block(table.select(columns), self._reading, rows, starts, unlabelled), labels

    def _count_adjacent(self) -> bool:
        """Count the rows and, unless the rows of some group may lie apart, the groups."""
        hashes, last, adjacent = [], None, True
        for table in self._pieces():
            self.rows += len(table)
            if adjacent:
                codes, _, labels = self._runs(table)
                adjacent = bool((codes[1:] >= codes[:-1]).all())
                hashes.append(_hashes(labels[labels[0] == last :]))
                last = labels[-1]
        if not self.rows:
            raise no_rows(self._file.name)
        ordered = np.concatenate(hashes)
        ordered.sort()
        self.count = len(ordered)
        # If two labels share a hash, the rows are sorted on disk needlessly, which is harmless.
        return adjacent and not (ordered[1:] == ordered[:-1]).any()

    def _sort_into_buckets(self) -> None:
        count, first = math.ceil(self.rows / self._sizes.bucket_rows), 0
        for table in self._pieces():
            codes, sizes, labels = self._runs(table)
            spare = "_" * (max(map(len, table.column_names)) + 1)  # Longer than every name of the user's.
            table = table.append_column(spare, bridge.to_arrow(np.arange(first, first + len(table))))
            first += len(table)
            self._spill.scatter(self._file.name, table, np.repeat((_hashes(labels) % count)[codes], sizes))
        self.count = 0
        for table in self._spill.tables(self._file.name):
            self._check()
            self.count += len(self._runs(table)[2])

    def _cut(self) -> Iterator[pa.Table]:
        """Tables that end where a group does. The last group of a piece waits for the next piece."""
        waiting: list[pa.Table] = []
        last = None
        for table in self._pieces():
            codes, sizes, labels = self._runs(table)
            if labels != [last]:
                border = len(table) - int(sizes[codes == codes[-1]].sum())
                if waiting or border:
                    yield joined([*waiting, table.slice(0, border)])
                waiting, table, last = [], table.slice(border), labels[-1]
            waiting.append(table)
        yield joined(waiting)

    def _pieces(self) -> Iterator[pa.Table]:
        for table in self._spill.tables((self._file.name, "parsed")) if self._is_parsed else self._read():
            for start in range(0, len(table), self._sizes.piece_rows):
                self._check()
                yield table.slice(start, self._sizes.piece_rows)

    def _read(self) -> Iterator[pa.Table]:
        """Parse the file. That takes as long as solving it, so the first pass keeps the cells on disk."""
        keep, tables = not self.rows, self._file.tables(self._options)
        for i, raw in enumerate(self._watched(tables) if keep else _without_notices(tables)):
            table = narrowed(raw.table)
            keep = keep and self._spill.size + table.nbytes <= self._sizes.most_parsed_bytes
            if keep:
                self._spill.add((self._file.name, "parsed"), table, i)
            yield table
        self._is_parsed = keep

    def _watched(self, pieces: Iterator[RawTable]) -> Iterator[RawTable]:
        """The pieces of the first pass, from which the digest takes the rows that settle the reading."""
        for i, raw in enumerate(pieces):
            if i == 0:
                self._column = _group_column(raw, self._column)
                head = replace(raw, table=raw.table[:0])
                self._digest: Digest = Digest(head, self._options, self._kind, [self._column])
            self._digest.watch(raw)
            yield raw

    def _place(self, row: int) -> str:
        return place_among(self._file.tables(self._options), row) or f"{self._file.name}, row {row}"

    def _runs(self, table: pa.Table) -> tuple[np.ndarray, I64, list[str]]:
        """The group and the length of each run of equal group cells, and the groups' labels.

        Groups are numbered in the order of their first rows.
        """
        cells = bridge.whole(table[self._column])
        # A comparison with null is not a match.
        same = bridge.to_numpy(pc.equal(cells[1:], cells[:-1])) if cells.null_count < len(cells) else None
        heads = np.flatnonzero(np.append(True, [] if same is None else ~same))
        encoded = cells.take(bridge.to_arrow(heads)).dictionary_encode(null_encoding="encode")
        codes, sizes = bridge.to_numpy(encoded.indices), np.diff(heads, append=len(cells))
        if pa.types.is_integer(cells.type) and not cells.null_count:
            return codes, sizes, list(map(str, bridge.to_numpy(encoded.dictionary).tolist()))
        labels = [_label(cell, self._digest.head.from_text) for cell in encoded.dictionary.to_pylist()]
        numbers: dict[str, int] = {}
        merged = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
        return merged[codes], sizes, list(numbers)


def _group_column(raw: RawTable, asked: str) -> str:
    column = find_column(raw, asked, "--group-by")
    if pa.types.is_nested(kind := raw.table[column].type):
        raise InputError(
            f"{raw.name}: the column {column!r} holds {kind}, which cannot name instances. "
            "Give --group-by a column of numbers, dates or text."
        )
    return column


def _without_notices(pieces: Iterator[RawTable]) -> Iterator[RawTable]:
    """The pieces of a later pass, whose notices the first pass has gathered already."""
    while True:
        with gathered():
            raw = next(pieces, None)
        if raw is None:
            return
        yield raw


def _label(cell: Any, from_text: bool) -> str:
    """A cell as the name of an instance. 7.0 is "7", since a gap turns a frame's integers into floats."""
    if isinstance(cell, str):
        return cell.strip() if from_text else cell
    if isinstance(cell, int):
        return str(cell)
    if cell is None or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else plain(cell))


def _hashes(labels: list[str]) -> I64:
    return np.fromiter(map(hash, labels), np.int64, len(labels))
