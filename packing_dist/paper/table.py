"""The table M[u, i] that WDM-Alg and WSP-Alg share, filled a layer i at a time.

The first member of a set is its pivot, and u counts the pivots in ascending order. Given layer i - 1, what
the sets of one pivot add to layer i (`CellRules.extend`) depends on no other pivot, and the cells are a
prefix scan of these additions (`CellRules.merge`). `Table.layers` does both in a loop, and
`parallel.graphs.tables` as tasks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import gather
from packing_dist.paper.merging import Share, distinct, merged, share_of
from packing_dist.paper.partials import NOTHING, START, Partials
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import Budget, size_bound

#: Additions wait for step 8 until they are this many times the size bound. Reducing fewer drops too little.
SLACK = 4

#: The cells M[u, i] of one i, by u. Each is heaviest first.
Layer = dict[int, Partials]


@dataclass(frozen=True)
class Additions:
    """The families B_j of WDM-Add and WSP-Add, for many sets S of one pivot at once.

    Sets with the same first j members have the same B_j but for a constant weight, so they share a group.
    Group g begins at set ``firsts[g]``, and extends ``cell[entries[starts[g]:starts[g + 1]]]``.
    """

    cell: Partials
    sets: Partials
    firsts: I64
    starts: I64
    entries: I64

    @classmethod
    def of(cls, cell: Partials, sets: Partials) -> "Additions":
        return cls(cell, sets, np.array([0]), np.array([0, len(cell)]), np.arange(len(cell)))

    def with_member(self, j: int) -> "Additions":
        """Add the j-th member, counted from 1, to the entries that lack it. The sets must be sorted."""
        prefixes = self.sets.members[:, :j]
        firsts = np.flatnonzero(np.append(True, (prefixes[1:] != prefixes[:-1]).any(axis=1)))
        starts, places = gather(self.starts, np.searchsorted(self.firsts, firsts, "right") - 1)
        entries, member = self.entries[places], np.repeat(prefixes[firsts, -1], np.diff(starts))
        free = np.ones(len(entries), np.bool_)
        for column in self.cell.members.T:
            free &= column[entries] != member
        return Additions(self.cell, self.sets, firsts, starts, entries)._where(free)

    def reduced(self, reduce: Reducer, budget: Budget) -> "Additions":
        """Reduce each group. A Y that meets the added members meets all its entries, so they are left out."""
        return self._where(reduce(self.cell.members.take(self.entries, axis=0), budget, self.starts))

    def _where(self, keep: np.ndarray) -> "Additions":
        kept = np.flatnonzero(keep)
        return replace(self, starts=np.searchsorted(kept, self.starts), entries=self.entries[kept])

    def partials(self) -> Partials:
        """The entries once all members are in. Of equal sets, the first and heaviest serves."""
        return self.cell[self.entries].extended(self.sets[np.repeat(self.firsts, np.diff(self.starts))])


@dataclass(frozen=True)
class CellRules:
    """How cells are computed: all that a task needs besides its families."""

    name: str
    #: WDM-Add or WSP-Add.
    add: Callable[[int, Partials, Partials, int, Reducer], Partials]
    #: What each set that is still to come adds to the budget.
    per_set: Budget
    p: int
    reduce: Reducer
    #: For each element, the last u whose sets hold it.
    last_use: I64

    def budget(self, i: int) -> Budget:
        return tuple(r * (self.p - i) for r in self.per_set)

    def extend(self, u: int, i: int, sets: Partials, cell: Partials) -> Partials:
        """A family that represents all the ways to add one of the `sets` of u to `cell` = M[u', i - 1]."""
        entries = self.reduce.control.settings.paper.table_batch_entries
        added, batches = NOTHING, min(len(sets), -(-len(sets) * len(cell) // entries))
        for k in range(batches):
            batch, entry = sets.slice_of(k, batches), cell.nbytes // len(cell) + sets.nbytes // len(sets)
            self._reserve(added.nbytes + len(cell) * len(batch) * entry, i)
            parts = [added, self.add(i, batch, cell, self.p, self.reduce)]
            added = self.join(u, i, parts, SLACK)
        return added

    def unite(self, u: int, i: int, parts: Sequence[Partials]) -> Partials:
        """Step 7's union, heaviest first and with each X once."""
        return distinct(parts, self._live(u), self.reduce.control)

    def merge(self, u: int, i: int, parts: Sequence[Partials]) -> Partials:
        """Steps 7 to 9: a family that represents the union of `parts`, heaviest first."""
        self._reserve(sum(part.nbytes for part in parts), i)
        return merged(parts, self._live(u), self.budget(i), self.reduce)

    def share(self, u: int, i: int, parts: Sequence[Partials], share: Share) -> Partials:
        """One of the independent shares of `merge`."""
        self._reserve(sum(part.nbytes for part in parts), i)
        return share_of(parts, self._live(u), self.budget(i), self.reduce, share)

    def join(self, u: int, i: int, parts: Sequence[Partials], slack: int = 1) -> Partials:
        """The union, reduced only if it has more than `slack` times the size bound.

        The shares of a cell have more only where they cut their searches short.
        """
        family = self.unite(u, i, parts)
        crowded = len(family) > slack * size_bound(family.members, self.budget(i))
        return self.merge(u, i, [family]) if crowded else family

    def _live(self, u: int) -> Bools:
        """An element that no later set holds is in no Y that matters. X forgets it, so entries merge."""
        return self.last_use > u

    def _reserve(self, size: int, i: int) -> None:
        self.reduce.control.reserve(4 * size, f"Layer {i} of the table")


class Summary(NamedTuple):
    """What is told of layer i: the entries of each cell, and the heaviest entry of the last one."""

    i: int
    sizes: list[int]
    best: Partials

    @classmethod
    def of(cls, i: int, layer: Layer) -> "Summary":
        return cls(i, [len(cell) for cell in layer.values()], layer[max(layer)][:1])


@dataclass(frozen=True)
class Table:
    """Steps 1 to 11, ready to run."""

    rules: CellRules
    #: S_u for each u.
    groups: list[Partials]
    exact: bool

    def pivots(self, i: int) -> range:
        return useful_pivots(len(self.groups), i, self.rules.p, self.exact)

    def layers(self) -> Iterator[Layer]:
        """Layers 1 to p, ending early at one that is empty. Layer 0 holds the empty packing, so that steps 3
        and 4 are the case i = 1 of steps 7 to 9."""
        rules, layer = self.rules, dict.fromkeys(range(-1, len(self.groups)), START)
        for i in range(1, rules.p + 1):
            previous, layer, cell = layer, {}, NOTHING
            held = sum(source.nbytes for source in previous.values())
            for u in self.pivots(i):
                added = rules.extend(u, i, self.groups[u], previous[u - 1])  # step 7
                layer[u] = cell = rules.merge(u, i, [cell, added])  # steps 8 and 9
                held += cell.nbytes
                rules.reduce.control.reserve(held, f"Layer {i} of the table")
            if not len(cell):
                return
            yield layer


def by_pivot(sets: Partials) -> list[Partials]:
    """The families S_u, each sorted by its members and then heaviest first."""
    sets = sets[np.lexsort((-sets.weights, *sets.members.T[::-1]))]
    cuts = np.flatnonzero(np.diff(sets.members[:, 0])) + 1
    return [sets[start:stop] for start, stop in pairwise([0, *cuts.tolist(), len(sets)])]


def last_uses(groups: list[Partials]) -> I64:
    """For each element, the last group that holds it, or -1. The final entry serves `BLANK`."""
    last = np.full(max(int(group.members.max()) for group in groups) + 2, -1)
    for u, group in enumerate(groups):
        last[group.members] = u
    return last


def useful_pivots(count: int, i: int, p: int, exact: bool) -> range:
    """The u whose cell M[u, i] can matter: i sets need i pivots, and the p - i to come need later ones."""
    return range(i - 1, count - (p - i if exact else 0))
