"""The sieve as a tree reduction: the union of representatives of the parts represents the whole."""

from functools import partial

import pyarrow as pa

from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.reducers.sieve import sieve


def sieve_tree(
    family: Family, p: int, runner: Runner, control: Control, *, top: int = 1, thorough: bool = True
) -> Family:
    """Like `sieve`, with a task for each chunk. A single chunk needs no graph."""
    size = control.settings.paper.sieve_chunk_sets
    if len(family) <= size:
        return sieve(family, p, control, top=top, thorough=thorough)
    tasks = Tasks()
    merge = partial(_sieve_union, family.n, family.coordinates, p, family.q, top, thorough, control)
    chunks = (family.slice(start, start + size) for start in range(0, len(family), size))
    parts = [tasks.add("sieve-chunk", merge, chunk.to_arrow()) for chunk in chunks]
    (table,) = tasks.compute(runner, [tasks.reduce("sieve-combine", merge, parts)], control)
    return Family.from_arrow(table, family.n, family.coordinates)


def _sieve_union(
    n: int, coordinates: int, p: int, q: int, top: int, thorough: bool, control: Control, *parts: pa.Table
) -> pa.Table:
    family = Family.from_arrow(pa.concat_tables(parts), n, coordinates)
    return sieve(family, p, control, top=top, q=q, thorough=thorough).to_arrow()
