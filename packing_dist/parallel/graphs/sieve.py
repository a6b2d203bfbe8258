"""The sieve as a tree reduction: the union of representatives of the parts represents the whole."""

import pyarrow as pa

from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.parallel.runner import Runner
from packing_dist.reducers.sieve import sieve

#: Chunks depend on the input alone, so every scheduler keeps the same sets.
CHUNK_SETS = 1 << 19
FAN_IN = 8


def sieve_tree(
    family: Family, p: int, runner: Runner, control: Control, *, top: int = 1, thorough: bool = True
) -> Family:
    """Like `sieve`, with a task for each chunk. A single chunk needs no graph."""
    if len(family) <= CHUNK_SETS:
        return sieve(family, p, control, top=top, thorough=thorough)
    from dask.task_spec import Task, TaskRef

    shared = (family.n, family.coordinates, p, family.q, top, thorough, control)
    graph: dict[tuple[str, int], Task] = {}
    layer = []
    for index, start in enumerate(range(0, len(family), CHUNK_SETS)):
        key = ("sieve-chunk", index)
        graph[key] = Task(key, _sieve_union, *shared, family.slice(start, start + CHUNK_SETS).to_arrow())
        layer.append(key)
    while len(layer) > 1:
        groups = [layer[start : start + FAN_IN] for start in range(0, len(layer), FAN_IN)]
        layer = [("sieve-combine", len(graph) + index) for index in range(len(groups))]
        for key, group in zip(layer, groups, strict=True):
            graph[key] = Task(key, _sieve_union, *shared, *map(TaskRef, group))
    (table,) = runner.compute(graph, layer, control)
    return Family.from_arrow(table, family.n, family.coordinates)


def _sieve_union(
    n: int, coordinates: int, p: int, q: int, top: int, thorough: bool, control: Control, *parts: pa.Table
) -> pa.Table:
    family = Family.from_arrow(pa.concat_tables(parts), n, coordinates)
    return sieve(family, p, control, top=top, q=q, thorough=thorough).to_arrow()
