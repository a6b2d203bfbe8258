"""Rows sorted into buckets on disk, so that memory holds one bucket at a time."""

import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, suppress

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.bridge import to_arrow
from packing_dist.errors import InputError
from packing_dist.formats.faults import explained


class NoRoom(InputError):
    """The temporary folder failed, which is no fault of the input."""


class Spill:
    """Named series of buckets in a temporary file, which even a killed process does not leave behind."""

    def __init__(self) -> None:
        with writing_scratch():
            self._file = tempfile.TemporaryFile(prefix="packing-dist-")  # noqa: SIM115
        #: For each series and each of its buckets, the start and the size of every piece.
        self._pieces: dict[Hashable, dict[int, list[tuple[int, int]]]] = defaultdict(dict)

    def add(self, series: Hashable, table: pa.Table, bucket: int) -> None:
        with writing_scratch():
            start = self._file.seek(0, 2)
            with pa.ipc.new_stream(self._file, table.schema) as stream:
                stream.write_table(table)
            self._file.flush()
            self._pieces[series].setdefault(bucket, []).append((start, self._file.tell() - start))

    def scatter(self, series: Hashable, table: pa.Table, buckets: I64) -> None:
        """Add each row to the bucket whose number `buckets` has for it."""
        sizes = np.bincount(buckets)
        if (buckets[1:] < buckets[:-1]).any():
            narrow = buckets.astype(np.min_scalar_type(len(sizes)))  # NumPy sorts 16-bit numbers by radix.
            table = table.take(to_arrow(np.argsort(narrow, kind="stable")))
        ends = np.cumsum(sizes)
        for bucket in np.flatnonzero(sizes).tolist():
            self.add(series, table.slice(ends[bucket] - sizes[bucket], sizes[bucket]), bucket)

    @property
    def size(self) -> int:
        return self._file.seek(0, 2)

    def tables(self, series: Hashable) -> Iterator[pa.Table]:
        """The buckets by their numbers, each with its rows in the order of their arrival."""
        for _, pieces in sorted(self._pieces[series].items()):
            yield joined([self._read(start, size) for start, size in pieces])

    def _read(self, start: int, size: int) -> pa.Table:
        self._file.seek(start)
        return pa.ipc.open_stream(self._file.read(size)).read_all()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def joined(tables: list[pa.Table]) -> pa.Table:
    """Tables with the same columns, whose integers may differ in width."""
    return pa.concat_tables(tables, promote_options="permissive")


def writing_scratch() -> AbstractContextManager[None]:
    remedy = (
        "Free some space or set TMPDIR to a larger disk, then run the same command again. "
        "Saved results are kept."
    )
    return explained("Cannot write to the temporary folder", remedy, OSError, NoRoom)
