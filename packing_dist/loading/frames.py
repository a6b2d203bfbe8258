"""Loading a Dask frame. Each partition is sieved on the worker that computes it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from dask import delayed

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats import RawTable, ReadOptions, choose_layout
from packing_dist.formats.faults import no_rows, rows_from
from packing_dist.formats.pieces.piece import BATCH_ROWS
from packing_dist.formats.readers import memory
from packing_dist.loading.rule import Kept, Rule, sifted_instance
from packing_dist.loading.sifting import Seed, sift
from packing_dist.loading.waves import Failure, attempt, combine, named_rows
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import reduce_tree

_NAME = "The frame"


def load_frame(
    frame: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control
) -> Instance | None:
    """The sieved frame, or None if it must be read whole. It is one graph, as partitions may share work."""
    compute = partial(_compute, runner, control)
    partitions = frame.to_delayed()
    head = compute(delayed(_head)(partitions[0], 0))
    if head is None:
        heads = [delayed(_head)(partition, index) for index, partition in enumerate(partitions)]
        head = compute(reduce_tree(delayed(_first), heads))
    if head is None:
        raise no_rows(_NAME)
    layout = replace(choose_layout(head, reading), name=_NAME)
    if layout.set_column is not None:
        return None

    def sift_all(rule: Rule) -> Kept:
        named = named_rows(
            rule, lambda: compute(delayed(list)([delayed(len)(part) for part in partitions])), len(partitions)
        )
        # As arguments, Dask would take these objects apart in search of other tasks.
        jobs = (_task("sift-partition", _sift, index, rule, rows) for index, rows in enumerate(named))
        leaves = [job(partition) for job, partition in zip(jobs, partitions, strict=True)]
        found = compute(reduce_tree(_task("merge-pieces", combine, rule), leaves))
        if isinstance(found, Failure):
            raise found.error
        return rule.merge([found])

    return sifted_instance(Rule.of(head, layout, reading, options, control), sift_all)


def _task(name: str, function: Callable[..., Any], *fixed: Any) -> Any:
    job: Any = partial(function, *fixed)
    job.__name__ = name
    return delayed(job, pure=False, traverse=False)


def _compute(runner: Runner, control: Control, value: Any) -> Any:
    if runner.client is None:
        return runner.compute(dict(value.__dask_graph__()), [value.key], control)[0]
    cluster: Any = runner
    return cluster.gather([runner.client.compute(value)], control)[0]


def _batches(partition: Any, index: int) -> Iterator[RawTable]:
    if not len(partition):
        return
    raw, name = memory.frame_table(partition), f"Partition {index} of the frame"
    for start in range(0, len(partition), BATCH_ROWS):
        yield replace(
            raw, table=raw.table[start : start + BATCH_ROWS], name=name, place=rows_from(name, start)
        )


def _head(partition: Any, index: int) -> RawTable | None:
    return next(_batches(partition.iloc[:BATCH_ROWS].copy(), index), None)


def _first(*heads: RawTable | None) -> RawTable | None:
    return next((head for head in heads if head is not None), None)


def _sift(index: int, rule: Rule, named: I64, partition: Any) -> Kept | Failure:
    return attempt(index, sift, _batches(partition, index), rule, Seed(), named)
