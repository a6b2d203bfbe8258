"""How the work of a table is cut into tasks. It is counted in pairs of a set and an entry, as estimated."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from packing_dist.paper.table import Table
from packing_dist.parallel.graphs.estimates import estimates

#: What a pivot costs before it makes any entry.
_PIVOT_COST = 300
#: What a merge costs for an entry that stays, which takes a search, and for a pair. Most pairs are copies.
_ENTRY_COST, _OFFERED_COST = 8.0, 0.5
#: Where the estimates are far too high, these limits keep the graph itself cheap.
_MOST_TASKS_IN_A_LAYER, _MOST_TASKS, _MOST_TASKS_FOR_A_PIVOT = 512, 8192, 64
_MOST_SHARES = 64


class PivotRun(NamedTuple):
    """Neighbouring pivots: several light ones that share a task, or one with `tasks` of its own."""

    pivots: range
    tasks: int
    #: Whether the tasks divide the pivot's sets, and not its source cell.
    cuts_sets: bool
    #: The estimated pairs of all its pivots, and the entries and elements of its last cell.
    offered: float
    cell: float
    frontier: float


class Cuts(NamedTuple):
    """The cuts of layer i."""

    i: int
    runs: list[PivotRun]
    task_work: float
    most_shares: int

    def shares(self, run: PivotRun, with_additions: bool) -> int:
        """How many shares a merge at the end of this run gets."""
        work = _ENTRY_COST * run.cell + _OFFERED_COST * run.offered * with_additions
        count = min(round(work / self.task_work), self.most_shares)
        return count if count > 2 else 1  # Two shares and their join are hardly quicker than one merge.


def cut_layers(table: Table) -> Iterator[Cuts]:
    """The cuts of each layer that has a cell."""
    rules, counts = table.rules, [len(sets) for sets in table.groups]
    task_cost = rules.reduce.control.settings.paper.table_task_cost
    most_tasks = min(_MOST_TASKS_IN_A_LAYER, _MOST_TASKS // rules.p + 1)
    for i, (sources, offered, cells, frontier) in enumerate(
        estimates(table.groups, rules.per_set, rules.p), 1
    ):
        pivots = table.pivots(i)
        if not pivots:
            return
        work = offered + 2 * cells + _PIVOT_COST
        total = float(work[pivots.start : pivots.stop].sum())
        # At this size, a layer spends as long on scheduling as on waiting for its last tasks.
        task_work = max(math.sqrt(task_cost * total), total / most_tasks)
        runs = []
        for run in _runs(pivots, work.tolist(), task_work):
            u, pairs = run[-1], float(offered[run.start : run.stop].sum())
            tasks = min(pairs / task_work, max(sources[u], counts[u]), _MOST_TASKS_FOR_A_PIVOT)
            tasks = math.ceil(tasks) if len(run) == 1 and tasks > 1 else 1
            runs.append(
                PivotRun(run, tasks, tasks > 1 and counts[u] > sources[u], pairs, cells[u], frontier[u])
            )
        yield Cuts(i, runs, task_work, _MOST_SHARES if rules.reduce.works_in_shares and i < rules.p else 1)


def _runs(pivots: range, work: list[float], task_work: float) -> Iterator[range]:
    start, total = pivots.start, 0.0
    for u in pivots:
        if u > start and total + work[u] > task_work:
            yield range(start, u)
            start, total = u, 0.0
        total += work[u]
    yield range(start, pivots.stop)
