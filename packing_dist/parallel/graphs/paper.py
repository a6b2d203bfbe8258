"""A layer of the paper's tables as a Dask graph. Families enter and leave every task as Arrow tables.

Tasks only bundle work that the algorithms have already cut up, by the input alone, so the cells are the same
wherever they run.
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import pyarrow as pa

from packing_dist.paper.dm_cells import Trial
from packing_dist.paper.partials import NOTHING, Partials, union
from packing_dist.paper.table import Layer, Rules, Step
from packing_dist.parallel.runner import Runner

#: About 50 ms of work, in entries made. A batch costs `_OVERHEAD` entries before it makes any.
TASK_ENTRIES = 1 << 15
_OVERHEAD = 200
#: A layer with less work than this many tasks is still cut so often, which costs a few milliseconds.
_FEWEST_TASKS = 4
#: DM-Alg's subsets P are shared out once a task would make more entries than this.
SHARE_ENTRIES = 1 << 16
_MOST_SHARES = 16

Tables = dict[int, pa.Table]
#: The cells of a layer in one table, and how many entries each u has in it.
Packed = tuple[pa.Table, dict[int, int]]


def table_layer(runner: Runner, rules: Rules, i: int, steps: list[Step], held: int) -> Layer:
    """A `table.Fill`: independent ``add`` tasks, and a chain of ``scan`` tasks that follows them."""
    from dask.task_spec import Task, TaskRef

    sources = {step.u: step.source for step in steps}
    graph: dict[Any, Task] = {}
    scans: list[Any] = []
    waiting: list[Any] = []
    pivots = [step.u for step in steps]
    bundles = list(_bundles(steps))
    for index, bundle in enumerate(bundles):
        key = (f"{rules.name}-add", i, bundle[0][0], index)
        rules.reduce.control.check()
        batches = [(u, sets.to_arrow(), sources[u].to_arrow()) for u, sets in bundle]
        graph[key] = Task(key, _add, rules, i, batches)
        waiting.append(key)
        # The scan can pass every pivot that has no batch in a later bundle.
        stop = bundles[index + 1][0][0] if index + 1 < len(bundles) else pivots[-1] + 1
        start = scans[-1][2] + 1 if scans else pivots[0]
        if start < stop:
            scan = (f"{rules.name}-scan", i, stop - 1)
            before = TaskRef(scans[-1]) if scans else None
            graph[scan] = Task(
                scan, _scan, rules, i, range(start, stop), held, before, *map(TaskRef, waiting)
            )
            scans.append(scan)
            waiting = [key] if bundle[-1][0] == stop else []
    parts = runner.compute(graph, scans, rules.reduce.control) if graph else []
    return {u: Partials.from_arrow(table) for tables, _ in parts for u, table in tables.items()}


def _bundles(steps: list[Step]) -> Iterator[list[tuple[int, Partials]]]:
    batches = [
        (step.u, sets, len(sets) * len(step.source) + _OVERHEAD) for step in steps for sets in step.batches
    ]
    enough = min(TASK_ENTRIES, sum(cost for _, _, cost in batches) // _FEWEST_TASKS)
    bundle, total = [], 0
    for u, sets, cost in batches:
        bundle.append((u, sets))
        total += cost
        if total >= enough:
            yield bundle
            bundle, total = [], 0
    if bundle:
        yield bundle


def _add(rules: Rules, i: int, batches: list[tuple[int, pa.Table, pa.Table]]) -> list[tuple[int, pa.Table]]:
    return [
        (u, rules.extend(u, i, Partials.from_arrow(sets), Partials.from_arrow(cell)).to_arrow())
        for u, sets, cell in batches
    ]


def _scan(
    rules: Rules,
    i: int,
    pivots: range,
    held: int,
    before: tuple[Tables, int] | None,
    *added: list[tuple[int, pa.Table]],
) -> tuple[Tables, int]:
    """The cells of these pivots, and the bytes that the table holds so far."""
    cell, held = (Partials.from_arrow(before[0][pivots[0] - 1]), before[1]) if before else (NOTHING, held)
    parts: dict[int, list[Partials]] = {}
    for u, table in (pair for pairs in added for pair in pairs):
        parts.setdefault(u, []).append(Partials.from_arrow(table))
    cells = {}
    for u in pivots:
        cell = rules.merge(u, i, [cell, *parts.get(u, [])])
        cells[u] = cell.to_arrow()
        held += 2 * cell.nbytes
        rules.reduce.control.reserve(held, f"Layer {i} of the table")
    return cells, held


def dm_layers(runner: Runner, i: int, work: list[tuple[Trial, list[Partials], Layer]]) -> list[Layer]:
    """A `dm.Fill`: a task for each trial (t, r) and each share of its subsets P."""
    from dask.task_spec import DataNode, Task, TaskRef

    control = work[0][0].reduce.control
    control.reserve(
        3 * sum(c.nbytes for _, _, layer in work for c in layer.values()), f"Layer {i} of the table"
    )
    graph: dict[Any, Any] = {}
    keys = []
    for trial, groups, previous in work:
        entries = sum(len(previous.get(u - 1, NOTHING)) * len(sets) for u, sets in enumerate(groups))
        # Each share reads all of the previous layer, so their number grows more slowly than the work.
        shares = min(math.isqrt(entries // SHARE_ENTRIES) + 1, _MOST_SHARES)
        inputs = (f"dm-layer-t{trial.t}-r{trial.r}", trial.p, i - 1)
        graph[inputs] = DataNode(inputs, (_packed(dict(enumerate(groups))), _packed(previous)))
        cells = [(f"dm-cells-t{trial.t}-r{trial.r}", trial.p, i, share) for share in range(shares)]
        for share, key in enumerate(cells):
            graph[key] = Task(key, _dm_cells, trial, i, TaskRef(inputs), share, shares)
        keys.append((f"dm-gather-t{trial.t}-r{trial.r}", trial.p, i))
        graph[keys[-1]] = Task(keys[-1], _gather, *map(TaskRef, cells))
    return [_Unpacked(packed) for packed in runner.compute(graph, keys, control)]


def _dm_cells(trial: Trial, i: int, inputs: tuple[Packed, Packed], share: int, shares: int) -> Packed:
    groups, previous = map(_Unpacked, inputs)
    return _packed(trial.fill(i, list(groups.values()), previous, share, shares))


def _gather(*shares: Packed) -> Packed:
    """One layer from its shares of the subsets P."""
    spans = [(table, _spans(sizes)) for table, sizes in shares]
    pivots = shares[0][1]
    pieces = [table[own[u]] for u in pivots for table, own in spans] or [shares[0][0]]
    return pa.concat_tables(pieces).combine_chunks(), {
        u: sum(sizes[u] for _, sizes in shares) for u in pivots
    }


class _Unpacked(dict[int, Partials]):
    """A layer whose cells are views of one table, which can go to the next tasks as it is."""

    def __init__(self, packed: Packed) -> None:
        entries = Partials.from_arrow(packed[0])
        super().__init__({u: entries[span] for u, span in _spans(packed[1]).items()})
        self.packed = packed


def _packed(layer: Layer) -> Packed:
    if isinstance(layer, _Unpacked):
        return layer.packed
    return union(list(layer.values())).to_arrow(), {u: len(cell) for u, cell in layer.items()}


def _spans(sizes: dict[int, int]) -> dict[int, slice]:
    return {
        u: slice(stop - sizes[u], stop) for u, stop in zip(sizes, accumulate(sizes.values()), strict=True)
    }
