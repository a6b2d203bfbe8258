"""A Dask frame as the parts of a table. Each partition is sieved on the worker that computes it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from dask import delayed

from packing_dist import formats
from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.formats import RawTable, ReadOptions
from packing_dist.formats.faults import rows_from
from packing_dist.formats.pieces.types import Wider, stacked
from packing_dist.formats.readers import memory
from packing_dist.loading.parts import (
    Failure,
    Parts,
    ReadAgain,
    WarmStart,
    attempt,
    combine,
    named_rows,
    sift,
)
from packing_dist.loading.row_filter import RowFilter
from packing_dist.loading.scanned import NOTHING, ScannedRows
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import reduce_tree


class FrameParts(Parts):
    """A scan is one graph, as partitions may share work."""

    name = first_name = memory.NAME
    count = 1

    def __init__(self, frame: Any, reading: ReadOptions, runner: Runner, control: Control) -> None:
        self.partitions, self.reading = frame.to_delayed(), reading
        self.runner, self.control = runner, control
        self.share = len(self.partitions)

    def head(self) -> RawTable:
        rows = self.reading.settings.reading.head_rows
        first = self._compute(delayed(_first_rows)(rows, self.partitions[0]))
        if len(first) < rows and len(self.partitions) > 1:
            heads = [delayed(_first_rows)(rows, partition) for partition in self.partitions]
            first = self._compute(reduce_tree(_task("first-rows", _first_rows, rows), heads))
        self.share = len(self.partitions) if len(first) == rows else 0
        return stacked([formats.open_table(first, self.reading)], self.schema)

    def scan(self, row_filter: RowFilter, parts: range) -> ScannedRows:
        named = named_rows(row_filter, lambda: self._lengths, len(self.partitions))
        # As arguments, Dask would take these objects apart in search of other tasks.
        jobs = (_task("sift-partition", _sift, index, row_filter, rows) for index, rows in enumerate(named))
        leaves = [job(partition) for job, partition in zip(jobs, self.partitions, strict=True)]
        row_filter.progress.start(NOTHING, 0)
        found = self._compute(
            reduce_tree(_task("merge-pieces", combine, row_filter), leaves, fan_in=row_filter.sizes.fan_in)
        )
        if not isinstance(found, Failure):
            return row_filter.merge([found])
        if isinstance(found.error, Wider):
            self.schema = found.error.schema
            raise ReadAgain
        raise found.error

    def where(self, row: int, counts: Sequence[int]) -> str:
        return rows_from(self.name)(row)

    def table(self) -> RawTable:
        return formats.open_table(self._compute(delayed(_first_rows)(None, *self.partitions)), self.reading)

    @cached_property
    def _lengths(self) -> list[int]:
        return self._compute(delayed(list)([delayed(len)(part) for part in self.partitions]))

    def _compute(self, value: Any) -> Any:
        runner: Any = self.runner
        if runner.client is None:
            return runner.compute(dict(value.__dask_graph__()), [value.key], self.control)[0]
        return runner.gather([runner.client.compute(value)], self.control)[0]


def _task(name: str, function: Callable[..., Any], *fixed: Any) -> Any:
    job: Any = partial(function, *fixed)
    job.__name__ = name
    return delayed(job, pure=False, traverse=False)


def _first_rows(count: int | None, *frames: Any) -> Any:
    from dask.dataframe.dispatch import concat

    filled = [frame.iloc[:count] for frame in frames if len(frame)] or [frames[0]]
    return concat(filled).iloc[:count].copy()


def _batches(partition: Any, size: int) -> Iterator[RawTable]:
    if len(partition):
        raw = memory.frame_table(partition)
        for start in range(0, len(partition), size):
            yield replace(raw, table=raw.table[start : start + size])


def _sift(index: int, row_filter: RowFilter, named: I64, partition: Any) -> ScannedRows | Failure:
    batches = _batches(partition, row_filter.sizes.batch_rows)
    return attempt(index, sift, index, batches, row_filter, named, WarmStart())
