"""The kernel's one call of the reducer, with its sets Y shared out to Dask tasks."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64, Bools, I32Matrix
from packing_dist.paper.merging import Share, share_of, shares
from packing_dist.paper.partials import Partials
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import Budget, size_bound

#: Every share reads all the sets, so more would gain little.
_MOST_SHARES = 16


@dataclass(frozen=True)
class SharedReducer(Reducer):
    """A reducer for one large cell, which keeps the same sets on any `runner`."""

    runner: Runner

    def __call__(self, members: I32Matrix, budget: Budget, starts: I64 | None = None) -> Bools:
        reduce = Reducer(self.name, self.control)
        count = min(len(members) // self.control.settings.paper.kernel_sets_per_task, _MOST_SHARES)
        if count < 3 or starts is not None or not self.works_in_shares:
            return reduce(members, budget, starts)
        tasks, places = Tasks(), np.arange(len(members))
        table = tasks.add("kernel-sets", Partials.to_arrow, Partials(members, places[:, None], -places))
        ys = shares(count, sum(budget), int(members.max()) + 1)
        parts = [tasks.add("kernel-share", _kept, table, budget, reduce, y) for y in ys]
        keep = np.zeros(len(members), np.bool_)
        keep[np.concatenate(tasks.compute(self.runner, parts, self.control))] = True
        if keep.sum() > size_bound(members, budget):  # Searches were cut short.
            keep[keep] = reduce(members[keep], budget)
        return keep


def _kept(table: pa.Table, budget: Budget, reduce: Reducer, share: Share) -> I64:
    sets = Partials.from_arrow(table)
    live = np.append(np.ones(sets.members.max() + 1, np.bool_), False)  # The last entry serves `BLANK`.
    return share_of([sets], live, budget, reduce, share).rows.ravel()
