"""The whole table of WDM-Alg or WSP-Alg as one Dask graph.

Families enter and leave every task as Arrow tables, and only the cells' sizes and each layer's best entry
come back. `table_cuts` cuts the work by the input alone, so the cells are the same wherever they are made.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.paper.merging import Share, shares
from packing_dist.paper.partials import NOTHING, START, Partials
from packing_dist.paper.table import Rules, Summary, Table
from packing_dist.parallel.graphs.table_cuts import Cuts, PivotRun, cut_layers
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
    control = table.rules.reduce.control.branch()
    graph = _TableGraph(
        replace(table.rules, reduce=replace(table.rules.reduce, control=control)), table.groups
    )
    wanted = [sizes for cuts in cut_layers(table) for sizes in graph.add_layer(cuts)]
    entries: list[int] = []
    held = [0] * (table.rules.p + 1)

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
    def __init__(self, rules: Rules, groups: list[Partials]) -> None:
        self.rules, self.tasks = rules, Tasks()
        self.groups, self.tables = groups, [sets.to_arrow() for sets in groups]
        #: For each u, the task that has its cell of the layer before.
        self.sources: dict[int, Any] = {}

    def add_layer(self, cuts: Cuts) -> list[Any]:
        """Add a layer's tasks, and return those that give its sizes.

        The scan is a Fenwick tree over the runs. After run k, `blocks` has as many blocks of each power of
        `SCAN_FAN_IN` runs as that digit of k says, and their union is the cell.
        """
        i, cells, holders, cell = cuts.i, {}, [], None
        blocks: list[Any] = []
        for k, run in enumerate(cuts.runs, 1):
            added, u = self._additions(i, run), run.pivots[-1]
            if len(run.pivots) > 1:
                holders.append(self._task("scan", i, u - 1)(_scan, run.pivots[:-1], cell, *added))
                cells.update(dict.fromkeys(run.pivots[:-1], holders[-1]))
            staying = 0 if k == len(cuts.runs) else _digit_sum(k) - 1
            block = self._merge("block" if staying else "scan", cuts, run, blocks[staying:], added)
            blocks[staying:] = [block]
            cells[u] = cell = self._merge("scan", cuts, run, blocks, []) if staying else block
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
        sets = {u: self.tables[u] for u in run.pivots}
        if run.cuts_sets:
            batches = [{first: self.groups[first].slice_of(k, count).to_arrow()} for k in range(count)]
            adds = [
                self._task("add", i, first, k)(_add, own, 0, 1, *sources) for k, own in enumerate(batches)
            ]
        else:
            adds = [self._task("add", i, first, k)(_add, sets, k, count, *sources) for k in range(count)]
        if count <= 2 * _UNION_FAN_IN:
            return adds
        # Every share of the merge reads all additions, so they had better be few and without copies.
        unions = enumerate(adds[at : at + _UNION_FAN_IN] for at in range(0, count, _UNION_FAN_IN))
        return [self._task("union", i, first, k)(_union, first, *parts) for k, parts in unions]

    def _merge(self, name: str, cuts: Cuts, run: PivotRun, blocks: list[Any], added: list[Any]) -> Any:
        """The task that reduces the union of blocks and additions, after its shares if it has any."""
        i, u, parts = cuts.i, run.pivots[-1], [*blocks, *added]
        count = cuts.shares(run, bool(added))
        if count == 1:
            return self._task(name, i, u)(_merge, u, *parts)
        numbered = enumerate(shares(count, sum(self.rules.budget(i)), run.frontier))
        reduced = [self._task(f"{name}-share", i, u, k)(_share, u, share, *parts) for k, share in numbered]
        return self._task(name, i, u)(_join, u, *reduced)

    def _task(self, name: str, i: int, *place: int) -> Callable[..., Any]:
        key = (f"{self.rules.name}-{name}", i, *place)
        return lambda function, *arguments: self.tasks.keyed(key, function, self.rules, i, *arguments)


def _digit_sum(number: int) -> int:
    return number and number % SCAN_FAN_IN + _digit_sum(number // SCAN_FAN_IN)


def _families(values: Sequence[Families]) -> list[Partials]:
    return [Partials.from_arrow(table) for value in values for table in value.values()]


def _add(rules: Rules, i: int, sets: Families, k: int, count: int, *sources: Families) -> Families:
    """For each pivot, its sets added to the k-th of `count` parts of its source cell.

    Entries that are alike give many equal results, of which one only leaves the task.
    """
    cells, added = {u + 1: table for source in sources for u, table in source.items()}, {}
    for u, table in sets.items():
        cell = Partials.from_arrow(cells[u]) if i > 1 else START
        added[u] = rules.extend(u, i, Partials.from_arrow(table), cell.alike(k, count)).to_arrow()
    return added


def _scan(rules: Rules, i: int, pivots: range, before: Families | None, added: Families) -> Families:
    """The cells inside a run of light pivots, each from the one before."""
    cell, cells = NOTHING if before is None else Partials.from_arrow(before[pivots[0] - 1]), {}
    for u in pivots:
        cell = rules.merge(u, i, [cell, Partials.from_arrow(added[u])])
        cells[u] = cell.to_arrow()
    return cells


def _union(rules: Rules, i: int, u: int, *parts: Families) -> Families:
    return {u: rules.unite(u, _families(parts)).to_arrow()}


def _merge(rules: Rules, i: int, u: int, *parts: Families) -> Families:
    return {u: rules.merge(u, i, _families(parts)).to_arrow()}


def _share(rules: Rules, i: int, u: int, share: Share, *parts: Families) -> Families:
    return {u: rules.share(u, i, _families(parts), share).to_arrow()}


def _join(rules: Rules, i: int, u: int, *parts: Families) -> Families:
    return {u: rules.join(u, i, _families(parts)).to_arrow()}


def _sizes(_: Rules, i: int, *holders: Families) -> _Sizes:
    cells = _families(holders)
    best = cells[-1][np.arange(min(len(cells[-1]), 1))]
    return _Sizes(i, [len(cell) for cell in cells], sum(cell.nbytes for cell in cells), best.to_arrow())
