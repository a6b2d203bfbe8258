"""Merging the saved parts into results.parquet and results.csv: each instance once, in input order.

A row's slot is its place in that order: ``bases[key] + group * stride``. Rows whose key is not in the agenda
belong to an earlier job or to a file's earlier content, and are left out.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from packing_dist.batch.store.folder import FORMAT_VERSION, RunFolder
from packing_dist.batch.store.rows import SCHEMA, SETTLED, STATUSES, column
from packing_dist.batch.store.spill import Spill
from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.errors import log
from packing_dist.result.cells import guard

_BUCKET_ROWS = 25_000
_COLUMNS = SCHEMA.names[2:]
#: Results have these columns only if some row does: the first release recorded neither.
_OPTIONAL = ("notices", "count")
#: The most digits that Arrow's two decimal types hold.
_DECIMAL_DIGITS = (38, 76)


@dataclass(frozen=True)
class Numbering:
    """What gives each instance its slot. It is stored as plan.json."""

    bases: dict[str, int]
    stride: int

    @classmethod
    def stored(cls, folder: RunFolder) -> "Numbering":
        record = folder.read_json("plan.json") or {"bases": {}, "stride": 1}
        return cls(record["bases"], record["stride"])


class SavedRows:
    """The latest row of each instance of an agenda. Memory holds only its slot and status."""

    def __init__(self, folder: RunFolder, numbering: Numbering, limits: str = "") -> None:
        self._folder, self._numbering, self._names = folder, numbering, folder.parts()
        self.last_part = self._names[-1] if self._names else ""
        self._whole = self._small_counts = True
        self._empty = set(_OPTIONAL if self._names else ["count"])
        slots, statuses, same = [np.zeros(0, np.int64)], [np.zeros(0, np.int8)], [np.zeros(0, bool)]
        for part, part_slots in self._parts(warn=True):
            slots.append(part_slots)
            statuses.append(status_codes(part))
            same.append(np.full(len(part), part.schema.metadata[b"limits"].decode() == limits))
            self._whole &= _all_whole(part["weight"]) and _all_whole(part["bound"])
            self._small_counts &= _all_whole(part["count"])
            self._empty -= {name for name in _OPTIONAL if part[name].null_count < len(part)}
        every = np.concatenate(slots)
        latest = _latest(every)
        #: Ascending, with positions in `STATUSES`, and whether each row was made under these `limits`.
        self.slots = every[latest]
        self.statuses, self.same_limits = np.concatenate(statuses)[latest], np.concatenate(same)[latest]

    def settled(self, retry_failed: bool) -> tuple[I64, Counter[str]]:
        """The slots that need no work, and their statuses. A proof stands whatever the limits are now."""
        stands = self.statuses < len(SETTLED)
        if not retry_failed:
            stands |= self.same_limits
        return self.slots[stands], count(self.statuses[stands])

    def tables(self) -> Iterator[pa.Table]:
        """The rows in order, a bucket at a time."""
        borders = self.slots[_BUCKET_ROWS::_BUCKET_ROWS]
        with closing(Spill()) as spill:
            for part, slots in self._parts():
                rows = part.select(_COLUMNS).append_column("slot", bridge.to_arrow(slots))
                spill.scatter(
                    "rows", rows.replace_schema_metadata(), np.searchsorted(borders, slots, "right")
                )
            for table in spill.tables("rows"):
                latest = _latest(bridge.to_numpy(table["slot"]))
                yield table.take(bridge.to_arrow(latest)).select(self._columns)

    @property
    def _columns(self) -> list[str]:
        return [name for name in _COLUMNS if name not in self._empty]

    def write_results(self) -> None:
        kinds = dict.fromkeys(("weight", "bound"), pa.int64() if self._whole else self._type_of_weights())
        if "count" in self._columns and self._small_counts:
            kinds["count"] = pa.int64()
        with (
            self._folder.writing("results.parquet") as parquet_file,
            self._folder.writing("results.csv") as csv_file,
            pq.ParquetWriter(parquet_file, _typed(empty_results(self._columns), kinds).schema) as parquet,
        ):
            csv_file.write(",".join(self._columns).encode() + b"\n")
            rows_only = pyarrow.csv.WriteOptions(include_header=False)
            with ThreadPoolExecutor(1) as beside:
                for table in self.tables():
                    written = beside.submit(parquet.write_table, _typed(table, kinds))
                    pyarrow.csv.write_csv(_for_csv(table), csv_file, rows_only)
                    written.result()

    def _type_of_weights(self) -> pa.DataType:
        """Floats, unless they would blur a weight's whole digits. Then decimals or, beyond those, text."""
        numbers = [part[name].drop_null() for part, _ in self._parts() for name in ("weight", "bound")]
        if not any(map(_is_blurred, numbers)):
            return pa.float64()
        exact = [Decimal(text) for some in numbers for text in some.unique().to_pylist()]
        scale = max(0, *(-int(number.as_tuple().exponent) for number in exact))
        digits = scale + 1 + max(number.adjusted() for number in exact)
        if digits > _DECIMAL_DIGITS[1]:
            return pa.string()
        return (pa.decimal128 if digits <= _DECIMAL_DIGITS[0] else pa.decimal256)(digits, scale)

    def _parts(self, warn: bool = False) -> Iterator[tuple[pa.Table, I64]]:
        for name in self._names:
            if (part := self._folder.read_part(name)) is None:
                if warn:
                    log.warning("Ignoring parts/%s, which is damaged. Its instances count as unsolved.", name)
                continue
            for missing in [each for each in _OPTIONAL if each not in part.column_names]:
                part = part.append_column(missing, pa.nulls(len(part), pa.string()))
            keys = part["key"].combine_chunks().dictionary_encode()
            bases = np.array([self._numbering.bases.get(key, -1) for key in keys.dictionary.to_pylist()])
            bases = bases[bridge.to_numpy(keys.indices)]
            slots = bases + bridge.to_numpy(part["group"]) * self._numbering.stride
            if (planned := bases >= 0).any():
                yield part.filter(bridge.to_arrow(planned)), slots[planned]


def empty_results(columns: Sequence[str] = _COLUMNS[:-1]) -> pa.Table:
    return pa.Table.from_batches([], SCHEMA).select(columns)


def status_codes(rows: pa.Table) -> np.ndarray:
    """Each row's position in `STATUSES`."""
    return bridge.to_numpy(pc.index_in(rows["status"], bridge.texts(STATUSES))).astype(np.int8)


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


def _is_blurred(weights: pa.ChunkedArray) -> bool:
    large = np.abs(bridge.to_numpy(weights.cast(pa.float64()))) >= 2**53
    texts = weights.filter(bridge.to_arrow(large)).to_pylist()
    return any(Decimal(repr(float(text))) != Decimal(text) for text in texts)


def _typed(table: pa.Table, kinds: dict[str, pa.DataType]) -> pa.Table:
    for name, kind in kinds.items():
        table = table.set_column(table.column_names.index(name), name, table[name].cast(kind))
    return table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)})


def _for_csv(table: pa.Table) -> pa.Table:
    for name in ("instance", "error", "message"):
        # No spreadsheet runs a cell that starts with a letter or a digit.
        if pc.any(pc.match_substring_regex(table[name], "^[^0-9A-Za-z]")).as_py():
            cells = [cell and guard(cell) for cell in table[name].to_pylist()]
            table = table.set_column(_COLUMNS.index(name), name, column(name, cells))
    return table
