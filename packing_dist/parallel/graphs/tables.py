"""The whole table of WDM-Alg or WSP-Alg as one Dask graph.

Families enter and leave every task as Arrow tables, and only the cells' sizes and each layer's best entry
come back. `table_cuts` cuts the work by the input alone, so the cells are the same wherever they are made.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.paper.partials import NOTHING, START, Partials
from packing_dist.paper.table import CellRules, Summary, Table
from packing_dist.parallel.graphs.estimates import estimates
from packing_dist.parallel.graphs.table_cuts import PivotRun, cut_layer
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import FAN_IN, Tasks

#: The scan's tree joins this many blocks of pivots into one. More would make it lower, and each cell dearer.
SCAN_FAN_IN = 4
#: A union of this many additions takes about as long as one of them.
_UNION_FAN_IN = 4

#: What tasks pass on: a family for each of some pivots.
Families = dict[int, pa.Table]


class _Sizes(NamedTuple):
    """Of some cells of layer i: their entries and bytes, and the heaviest entry of the last."""

    i: int
    entries: list[int]
    nbytes: int
    best: pa.Table


def follow_table(runner: Runner, table: Table, take: Callable[[Summary], None]) -> None:
    """Do what `Table.layers` does, and give `take` the summary of each layer as it is finished."""
    rules, control = table.rules, table.rules.reduce.control.branch()
    graph, wanted = _TableGraph(replace(rules, reduce=replace(rules.reduce, control=control)), table), []
    for i, estimate in enumerate(estimates(table.groups, rules.per_set, rules.p), 1):
        if table.pivots(i):
            wanted += graph.add_layer(i, list(cut_layer(table, i, estimate)))
    entries: list[int] = []
    held = [0] * (rules.p + 1)

    def note(sizes: _Sizes) -> bool:
        entries.extend(sizes.entries)
        held[sizes.i] += sizes.nbytes
        # What is free on this machine says nothing of a cluster.
        if runner.client is None or control.memory_limit is not None:
            control.reserve(held[sizes.i - 1] + held[sizes.i], f"Layer {sizes.i} of the table")
        if len(entries) < len(table.pivots(sizes.i)):
            return False
        if not entries[-1]:
            return True
        take(Summary(sizes.i, entries.copy(), Partials.from_arrow(sizes.best)))
        entries.clear()
        return False

    if wanted:
        graph.tasks.follow(runner, wanted, control, note)


class _TableGraph:
    def __init__(self, rules: CellRules, table: Table) -> None:
        self.rules, self.tasks = rules, Tasks()
        self.groups = [sets.to_arrow() for sets in table.groups]
        #: For each u, the task that has its cell of the layer before.
        self.sources: dict[int, Any] = {}

    def add_layer(self, i: int, runs: list[PivotRun]) -> list[Any]:
        """Add a layer's tasks, and return those that give its sizes.

        The scan is a Fenwick tree over the runs. After run k, `blocks` has as many blocks of each power of
        `SCAN_FAN_IN` runs as that digit of k says, and their union is the cell.
        """
        cells, holders, cell = {}, [], None
        blocks: list[Any] = []
        for k, run in enumerate(runs, 1):
            added, u = self._additions(i, run), run.pivots[-1]
            if len(run.pivots) > 1:
                holders.append(self._task("scan", i, u - 1)(_scan, run.pivots[:-1], cell, *added))
                cells.update(dict.fromkeys(run.pivots[:-1], holders[-1]))
            staying = 0 if k == len(runs) else _digit_sum(k) - 1
            block = self._merge("block" if staying else "scan", i, run, blocks[staying:], added)
            blocks[staying:] = [block]
            cells[u] = cell = self._merge("scan", i, run, blocks, []) if staying else block
            holders.append(cell)
        self.sources = cells
        return [
            self._task("sizes", i, at // FAN_IN)(_sizes, *holders[at : at + FAN_IN])
            for at in range(0, len(holders), FAN_IN)
        ]

    def _additions(self, i: int, run: PivotRun) -> list[Any]:
        """The tasks that add the sets of a run. Each waits for its own source cells only."""
        first, count = run.pivots[0], run.tasks
        sources = dict.fromkeys(self.sources[u - 1] for u in run.pivots if i > 1)
        sets = {u: self.groups[u] for u in run.pivots}
        adds = [
            self._task("add", i, first, k)(_add, sets, run.cuts_sets, k, count, *sources)
            for k in range(count)
        ]
        if count <= 2 * _UNION_FAN_IN:
            return adds
        # Every share of the merge reads all additions, so they had better be few and without copies.
        unions = enumerate(adds[at : at + _UNION_FAN_IN] for at in range(0, count, _UNION_FAN_IN))
        return [
            self._task("union", i, first, k)(_combine, CellRules.unite, first, *parts) for k, parts in unions
        ]

    def _merge(self, name: str, i: int, run: PivotRun, blocks: list[Any], added: list[Any]) -> Any:
        """The task that reduces the union of blocks and additions, after its shares if it has any."""
        u, parts = run.pivots[-1], [*blocks, *added]
        reduced = [
            self._task(f"{name}-share", i, u, k)(_combine, partial(CellRules.share, share=share), u, *parts)
            for k, share in enumerate(run.shares_with_additions if added else run.shares_without)
        ]
        if reduced:
            return self._task(name, i, u)(_combine, CellRules.join, u, *reduced)
        return self._task(name, i, u)(_combine, CellRules.merge, u, *parts)

    def _task(self, name: str, i: int, *place: int) -> Callable[..., Any]:
        key = (f"{self.rules.name}-{name}", i, *place)
        return lambda function, *arguments: self.tasks.keyed(key, function, self.rules, i, *arguments)


def _digit_sum(number: int) -> int:
    return number and number % SCAN_FAN_IN + _digit_sum(number // SCAN_FAN_IN)


def _families(values: Sequence[Families]) -> list[Partials]:
    return [Partials.from_arrow(table) for value in values for table in value.values()]


def _add(
    rules: CellRules, i: int, groups: Families, cuts_sets: bool, k: int, count: int, *sources: Families
) -> Families:
    """For each pivot, the k-th of `count` parts of its additions: by its sets, or else by its source cell.

    Entries that are alike give many equal results, of which one only leaves the task.
    """
    cells, added = {u + 1: table for source in sources for u, table in source.items()}, {}
    for u, table in groups.items():
        sets, cell = Partials.from_arrow(table), Partials.from_arrow(cells[u]) if i > 1 else START
        part = (sets.slice_of(k, count), cell) if cuts_sets else (sets, cell.alike(k, count))
        added[u] = rules.extend(u, i, *part).to_arrow()
    return added


def _scan(rules: CellRules, i: int, pivots: range, before: Families | None, added: Families) -> Families:
    """The cells inside a run of light pivots, each from the one before."""
    cell, cells = NOTHING if before is None else Partials.from_arrow(before[pivots[0] - 1]), {}
    for u in pivots:
        cell = rules.merge(u, i, [cell, Partials.from_arrow(added[u])])
        cells[u] = cell.to_arrow()
    return cells


def _combine(rules: CellRules, i: int, method: Callable[..., Partials], u: int, *parts: Families) -> Families:
    """One family from many, by a `method` of `CellRules`."""
    return {u: method(rules, u, i, _families(parts)).to_arrow()}


def _sizes(_: CellRules, i: int, *holders: Families) -> _Sizes:
    cells = _families(holders)
    best = cells[-1][np.arange(min(len(cells[-1]), 1))]
    return _Sizes(i, [len(cell) for cell in cells], sum(cell.nbytes for cell in cells), best.to_arrow())
