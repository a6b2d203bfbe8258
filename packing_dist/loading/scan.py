"""The scan: going through sets that are too many to hold, and keeping those that a filter selects.

A source, be it a table, a frame or a graph, is cut into parts. One task for each part passes its blocks of
sets through a `Buffer`, and a tree of tasks merges what they keep (`deal_out`). The filter is the sieve
(`SieveFilter`), or the duals of a pass of column generation, which keep the `greatest` reduced costs. What it
has kept so far lets the source drop further sets early: a table screens its rows, a graph prunes its search.
"""

import warnings
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.reducers.sieve import SIEVE, sieve

Block = TypeVar("Block", bound=Sized)
T = TypeVar("T")


class Filter(Protocol[Block]):
    """A filter, as it applies to the blocks of one kind of source."""

    def is_due(self, kept: Block, waiting: Sequence[Block]) -> bool:
        """Whether enough sets are waiting to make `reduce` worth its cost."""

    def reduce(self, kept: Block, waiting: Sequence[Block]) -> Block:
        """What stays of the sets that were kept before and those that came since."""


class Buffer(Generic[Block]):
    """The sets that one task has kept so far, and the blocks that wait for the filter."""

    def __init__(self, by: Filter[Block], kept: Block) -> None:
        self.by, self.kept, self.waiting = by, kept, list[Block]()

    def add(self, block: Block) -> bool:
        """Returns whether the filter has run, so that the source may tighten its early test."""
        self.waiting.append(block)
        if due := self.by.is_due(self.kept, self.waiting):
            self.flush()
        return due

    def flush(self) -> Block:
        if self.waiting:
            self.kept, self.waiting = self.by.reduce(self.kept, self.waiting), []
        return self.kept


def deal_out(
    name: str,
    jobs: Sequence[Callable[[Any], T]],
    shared: Any,
    merge: Callable[..., T] | None,
    runner: Runner,
    control: Control,
) -> list[T]:
    """Call each job with `shared`, as a task. Returns their results, or the one that `merge` makes of all."""
    if len(jobs) == 1 and runner.client is None:
        return [jobs[0](shared)]  # A lone job is not worth importing Dask for.
    tasks = Tasks()
    # Dask spreads tasks that share an input only if they are many. A few would queue where the input is.
    if len(jobs) > 2 * runner.workers:
        sent_once = tasks.add("share", lambda: shared)
        parts = [tasks.add(name, job, sent_once) for job in jobs]
    else:
        parts = [tasks.add(name, partial(job, shared)) for job in jobs]
    if merge is not None:
        parts = [tasks.reduce("merge-parts", merge, parts, control.settings.scan.fan_in)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return tasks.compute(runner, parts, control)


@dataclass(frozen=True)
class SieveFilter:
    """Keeps sets that hold packings as good as the `top` best ones, for every count up to `p`."""

    p: int
    top: int
    minimize: bool
    #: It is sound only if no set of the input has more members.
    q: int

    @classmethod
    def of(cls, options: Options, q: int) -> "SieveFilter | None":
        """None if the sieve could drop a set that this question needs."""
        if options.p is None or not SIEVE.allows(options):
            return None
        return cls(max(options.p, 1), options.top or 1, options.minimize, q)

    def select(self, instance: Instance, control: Control, pinned: Bools | None = None) -> I64:
        """The ascending positions of the sets that stay. `pinned` sets stay, and replace no others."""
        order = -instance.order() if self.minimize else instance.order()
        family = replace(instance.family, weights=order, rows=np.arange(len(order)))
        family = family if pinned is None else family.where(~pinned)
        kept = sieve(family, self.p, control, top=self.top, q=max(self.q, family.q)).rows
        return kept if pinned is None else np.union1d(kept, np.flatnonzero(pinned))


def greatest(values: F64, most: int) -> I64:
    """The ascending positions of the `most` greatest values. Ties go to the lower position."""
    if len(values) <= most:
        return np.arange(len(values))
    least = np.partition(values, -most)[-most]
    keep = values > least
    keep[np.flatnonzero(values == least)[: most - np.count_nonzero(keep)]] = True
    return np.flatnonzero(keep)
