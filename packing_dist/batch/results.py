"""Merging the saved parts into results.parquet and results.csv: each instance once, in input order.

A row's slot is its place in that order: ``bases[key] + group * stride``. Rows whose key is not in the agenda
belong to an earlier job or to a file's earlier content, and are left out.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from packing_dist.batch.folder import FORMAT_VERSION, RunFolder
from packing_dist.batch.rows import SCHEMA, STATUSES
from packing_dist.batch.spill import Spill, partition
from packing_dist.core.arrays import I64
from packing_dist.errors import log
from packing_dist.result.cells import guard

_BUCKET_ROWS = 25_000
_COLUMNS = SCHEMA.names[2:]


@dataclass(frozen=True)
class Numbering:
    """What gives each instance its slot. It is stored as plan.json."""

    bases: dict[str, int]
    stride: int

    @classmethod
    def stored(cls, folder: RunFolder) -> "Numbering":
        record = folder.read_json("plan.json") or {"bases": {}, "stride": 1}
        return cls(record["bases"], record["stride"])


class Saved:
    """The latest row of each instance of an agenda. Memory holds ten bytes of each."""

    def __init__(self, folder: RunFolder, numbering: Numbering, limits: str = "") -> None:
        self._folder, self._numbering, self._names = folder, numbering, folder.parts()
        self.last_part = self._names[-1] if self._names else ""
        self._whole = True
        slots, statuses, same = [np.zeros(0, np.int64)], [np.zeros(0, np.int8)], [np.zeros(0, bool)]
        for part, part_slots in self._parts(warn=True):
            slots.append(part_slots)
            statuses.append(pc.index_in(part["status"], pa.array(STATUSES)).to_numpy().astype(np.int8))
            same.append(np.full(len(part), part.schema.metadata[b"limits"].decode() == limits))
            self._whole &= _all_whole(part["weight"]) and _all_whole(part["bound"])
        every = np.concatenate(slots)
        latest = _latest(every)
        #: Ascending, with positions in `STATUSES`, and whether each row was made under these `limits`.
        self.slots = every[latest]
        self.statuses, self.same_limits = np.concatenate(statuses)[latest], np.concatenate(same)[latest]

    def tables(self) -> Iterator[pa.Table]:
        """The rows in order, a bucket at a time."""
        borders = self.slots[_BUCKET_ROWS::_BUCKET_ROWS]
        buckets = set()
        with closing(Spill()) as spill:
            for part, slots in self._parts():
                part = part.select(_COLUMNS).append_column("slot", [slots]).replace_schema_metadata()
                for bucket, rows in partition(part, np.searchsorted(borders, slots, "right")):
                    spill.add(bucket, rows)
                    buckets.add(bucket)
            for bucket in sorted(buckets):
                table = spill.read(bucket)
                yield table.take(_latest(table["slot"].to_numpy())).select(_COLUMNS)

    def typed(self, table: pa.Table) -> pa.Table:
        """With weights as numbers: integers if all of the run's are, since floats would round big ones."""
        for name in ("weight", "bound"):
            numbers = table[name].cast(pa.int64() if self._whole else pa.float64())
            table = table.set_column(_COLUMNS.index(name), name, numbers)
        return table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)})

    def write_results(self) -> None:
        empty = empty_results()
        with (
            self._folder.writing("results.parquet") as parquet_file,
            self._folder.writing("results.csv") as csv_file,
            pq.ParquetWriter(parquet_file, self.typed(empty).schema) as parquet,
        ):
            csv_file.write(",".join(_COLUMNS).encode() + b"\n")
            for table in self.tables():
                parquet.write_table(self.typed(table))
                pyarrow.csv.write_csv(
                    _for_csv(table), csv_file, pyarrow.csv.WriteOptions(include_header=False)
                )

    def _parts(self, warn: bool = False) -> Iterator[tuple[pa.Table, I64]]:
        for name in self._names:
            if (part := self._folder.read_part(name)) is None:
                if warn:
                    log.warning("Ignoring parts/%s, which is damaged. Its instances count as unsolved.", name)
                continue
            keys = part["key"].combine_chunks().dictionary_encode()
            bases = np.array([self._numbering.bases.get(key, -1) for key in keys.dictionary.to_pylist()])
            bases = bases[keys.indices.to_numpy()]
            slots = bases + part["group"].to_numpy() * self._numbering.stride
            if (planned := bases >= 0).any():
                yield part.filter(planned), slots[planned]


def empty_results() -> pa.Table:
    return SCHEMA.empty_table().select(_COLUMNS)


def count(statuses: np.ndarray) -> Counter[str]:
    return Counter(dict(zip(STATUSES, np.bincount(statuses, minlength=len(STATUSES)).tolist(), strict=True)))


def _latest(slots: I64) -> I64:
    """For each distinct slot in order, the position of its last row."""
    order = np.argsort(slots, kind="stable")
    ordered = slots[order]
    return order[np.append(ordered[1:] != ordered[:-1], True)[: len(order)]]


def _all_whole(weights: pa.ChunkedArray) -> bool:
    try:
        weights.cast(pa.int64())
    except pa.ArrowInvalid:
        return False
    return True


def _for_csv(table: pa.Table) -> pa.Table:
    for name in ("instance", "error", "message"):
        cells = [cell and guard(cell) for cell in table[name].to_pylist()]
        table = table.set_column(_COLUMNS.index(name), name, pa.array(cells, pa.string()))
    return table
