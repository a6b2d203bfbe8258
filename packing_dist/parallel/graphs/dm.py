"""Steps 3 to 17 of DM-Alg as one Dask graph: every t and r, and the subsets P of each layer in shares.

Families enter and leave every task as Arrow tables, and only each trial's outcome comes back. The shares
follow from the input and from counted work, so the answer is the same wherever the tasks run.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64
from packing_dist.core.control import Stopped
from packing_dist.errors import InputError
from packing_dist.paper.dm_cells import BEFORE_ALL, Sizes, Trial
from packing_dist.paper.partials import Partials
from packing_dist.paper.table import by_pivot, useful_pivots
from packing_dist.parallel.graphs.estimates import estimates
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks

#: Where the estimates are far too high, this limit keeps the graph itself cheap.
_MOST_TASKS = 4096
#: A trial with so many times the expected work shows that the later ones have too few shares.
_SURPRISE = 16


class _Layer(NamedTuple):
    """A layer of one trial, or a share of it, and the sizes of the layers up to it."""

    tables: tuple[pa.Table, ...]
    sizes: tuple[Sizes, ...]
    #: What ended the trial. It counts only if all lower trials fail, as in a loop.
    error: Exception | None = None


class Trials:
    """A `dm.FirstSuccess` that runs on `runner`, and notes the sizes of the cells."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        #: The trials of the last call, up to the one that succeeded, with the sizes of their layers.
        self.finished: list[tuple[Trial, tuple[Sizes, ...]]] = []
        self.largest_layer = 0

    def __call__(self, trials: Sequence[Trial], by_t: Sequence[Partials]) -> I64 | None:
        self.finished, tables = [], [tuples.to_arrow() for tuples in by_t]
        expected = _expected(by_t[0], trials[0]) if trials else []
        while len(self.finished) < len(trials):
            rows = self._follow(trials[len(self.finished) :], tables, expected)
            if rows is not None:
                return rows
            measured = [layer.offered for layer in self.finished[-1][1]]
            expected = [max(pair) for pair in zip_longest(expected, measured, fillvalue=0)]
        return None

    def _follow(self, trials: Sequence[Trial], tables: list[pa.Table], expected: list[int]) -> I64 | None:
        """Take the outcomes in order, and withdraw the other trials at a success or a surprise."""
        reduce = replace(trials[0].reduce, control=trials[0].reduce.control.branch())
        task_cost = reduce.control.settings.paper.dm_task_cost
        shares = _shares(expected, len(trials), task_cost)
        tasks, waiting = Tasks(), iter(trials)
        found: list[I64] = []
        outcomes = [
            _add_trial(tasks, replace(trial, reduce=reduce), tables[trial.t - 1], shares) for trial in trials
        ]

        def take(outcome: _Layer) -> bool:
            if outcome.error is not None:
                raise outcome.error
            trial = next(waiting)
            reduce.control.report(f"DM-Alg: {trial.p} tuples, past t = {trial.t} and r = {trial.r}")
            self.finished.append((trial, outcome.sizes))
            self.largest_layer = max(self.largest_layer, *(layer.entries for layer in outcome.sizes))
            found.extend(Partials.from_arrow(table).rows[0] for table in outcome.tables)
            work = sum(layer.offered for layer in outcome.sizes)
            return bool(found) or work > _SURPRISE * max(sum(expected), task_cost * len(trials) * trial.p)

        tasks.follow(self.runner, outcomes, reduce.control, take)
        return found[0] if found else None


def _expected(tuples: Partials, trial: Trial) -> list[int]:
    """For each layer, how many entries a trial may be offered."""
    p, share = trial.p, trial.reduce.control.settings.paper.dm_offered_share
    groups, expected = by_pivot(tuples), []
    for i, layer in enumerate(estimates(groups, (0, 1, 1), p), 1):
        expected.append(int(share * layer.pairs[useful_pivots(len(groups), i, p, True)].sum()))
    return expected


def _shares(expected: list[int], trials: int, task_cost: int) -> list[int]:
    """For each layer. With s shares, the trials' tasks cost in proportion to s, and the wait to 1 / s."""
    shares = [math.isqrt(work // (task_cost * trials)) for work in expected]
    excess = max(1, trials * sum(shares) / _MOST_TASKS)
    return [max(1, int(count / excess)) for count in shares]


def _add_trial(tasks: Tasks, trial: Trial, tuples: pa.Table, shares: list[int]) -> Any:
    """Add a trial's tasks, and return the last. Neighbouring layers of one share each are one task."""
    name, layer, first = f"t{trial.t}-r{trial.r}", None, 1
    for i, count in enumerate(shares, 1):
        if shares[i - 1 : i + 1] == [1, 1]:
            continue
        layers, first = range(first, i + 1), i + 1
        parts = [
            tasks.keyed((f"dm-cells-{name}", trial.p, i, k), _cells, trial, layers, tuples, layer, k, count)
            for k in range(count)
        ]
        layer = tasks.keyed((f"dm-gather-{name}", trial.p, i), _gather, i, *parts) if count > 1 else parts[0]
    return layer


def _cells(
    trial: Trial, layers: range, table: pa.Table, before: _Layer | None, share: int, shares: int
) -> _Layer:
    """A share of the last of these layers. Of layer p, one entry is all that step 16 needs."""
    if before is not None and not before.tables:
        return before
    tuples, sizes = Partials.from_arrow(table), () if before is None else before.sizes
    parts = [BEFORE_ALL] if before is None else [Partials.from_arrow(part) for part in before.tables]
    try:
        for i in layers:
            cells, size = trial.fill(i, tuples, parts, share, shares)
            parts, sizes = [cells], (*sizes, size)
            if not len(cells):
                return _Layer((), sizes)
    except (Stopped, InputError, MemoryError) as error:
        return _Layer((), sizes, error)
    return _Layer(((cells[np.array([0])] if i == trial.p else cells).to_arrow(),), sizes)


def _gather(i: int, *shares: _Layer) -> _Layer:
    """Layer i from its shares of the subsets P. Nothing is copied."""
    for share in shares:
        if share.error is not None or len(share.sizes) < i:  # The trial has ended.
            return share
    cells, entries, largest, offered = zip(*(share.sizes[-1] for share in shares), strict=True)
    last = Sizes(sum(cells), sum(entries), max(largest), sum(offered))
    return _Layer(tuple(table for share in shares for table in share.tables), (*shares[0].sizes[:-1], last))
