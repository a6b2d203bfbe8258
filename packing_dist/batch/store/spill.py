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
    """Buckets in a temporary file. It has no name, so even a killed process leaves nothing behind."""

    def __init__(self) -> None:
        with writing_scratch():
            self._file = tempfile.TemporaryFile(prefix="packing-dist-")  # noqa: SIM115
        self._pieces: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)

    def add(self, bucket: Hashable, table: pa.Table) -> None:
        with writing_scratch():
            start = self._file.seek(0, 2)
            with pa.ipc.new_stream(self._file, table.schema) as stream:
                stream.write_table(table)
            self._file.flush()
            self._pieces[bucket].append((start, self._file.tell() - start))

    @property
    def size(self) -> int:
        return self._file.seek(0, 2)

    def read(self, bucket: Hashable) -> pa.Table:
        """A bucket's rows, in the order of their arrival."""
        tables = []
        for start, size in self._pieces[bucket]:
            self._file.seek(start)
            tables.append(pa.ipc.open_stream(self._file.read(size)).read_all())
        return joined(tables)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def joined(tables: list[pa.Table]) -> pa.Table:
    """Tables with the same columns, whose integers may differ in width."""
    return pa.concat_tables(tables, promote_options="permissive")


def partition(table: pa.Table, buckets: I64) -> Iterator[tuple[int, pa.Table]]:
    """Each bucket that has rows, and those rows in their order. `buckets` has a number for each row."""
    sizes = np.bincount(buckets)
    if (buckets[1:] < buckets[:-1]).any():
        # NumPy sorts 16-bit numbers by radix.
        table = table.take(
            to_arrow(np.argsort(buckets.astype(np.min_scalar_type(len(sizes))), kind="stable"))
        )
    ends = np.cumsum(sizes)
    for bucket in np.flatnonzero(sizes).tolist():
        yield bucket, table.slice(ends[bucket] - sizes[bucket], sizes[bucket])


def writing_scratch() -> AbstractContextManager[None]:
    remedy = (
        "Free some space or set TMPDIR to a larger disk, then run the same command again. "
        "Saved results are kept."
    )
    return explained("Cannot write to the temporary folder", remedy, OSError, NoRoom)
