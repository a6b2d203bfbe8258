"""How the work of a table is cut into tasks. It is counted in pairs of a set and an entry, as estimated."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from packing_dist.paper.merging import Share, shares
from packing_dist.paper.table import Table
from packing_dist.parallel.graphs.estimates import Estimate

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
    #: The shares of a merge at its last pivot: of one that takes in its additions, and of one that does not.
    shares_with_additions: list[Share]
    shares_without: list[Share]


def cut_layer(table: Table, i: int, estimate: Estimate) -> Iterator[PivotRun]:
    """The runs of layer i, which must have a pivot."""
    rules, pivots, (sources, offered, cells, frontier) = table.rules, table.pivots(i), estimate
    task_cost = rules.reduce.control.settings.paper.table_task_cost
    most_tasks = min(_MOST_TASKS_IN_A_LAYER, _MOST_TASKS // rules.p + 1)
    most_shares = _MOST_SHARES if rules.reduce.works_in_shares and i < rules.p else 1
    work = offered + 2 * cells + _PIVOT_COST
    total = float(work[pivots.start : pivots.stop].sum())
    # At this size, a layer spends as long on scheduling as on waiting for its last tasks.
    task_work = max(math.sqrt(task_cost * total), total / most_tasks)

    def shares_at(u: int, pairs: float) -> list[Share]:
        count = min(round((_ENTRY_COST * cells[u] + _OFFERED_COST * pairs) / task_work), most_shares)
        # Two shares and their join are hardly quicker than one merge.
        return shares(count, sum(rules.budget(i)), frontier[u]) if count > 2 else []

    for run in _runs(pivots, work.tolist(), task_work):
        u, pairs = run[-1], float(offered[run.start : run.stop].sum())
        sets = len(table.groups[u])
        tasks = min(pairs / task_work, max(sources[u], sets), _MOST_TASKS_FOR_A_PIVOT)
        tasks = math.ceil(tasks) if len(run) == 1 and tasks > 1 else 1
        yield PivotRun(run, tasks, sets > sources[u], shares_at(u, pairs), shares_at(u, 0))


def _runs(pivots: range, work: list[float], task_work: float) -> Iterator[range]:
    start, total = pivots.start, 0.0
    for u in pivots:
        if u > start and total + work[u] > task_work:
            yield range(start, u)
            start, total = u, 0.0
        total += work[u]
    yield range(start, pivots.stop)
