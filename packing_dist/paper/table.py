"""The table M[u, i] that WDM-Alg and WSP-Alg share, filled a layer i at a time.

The first member of a set is its pivot, and u counts the pivots in ascending order. Given layer i - 1, what
the sets of one pivot add to layer i (`Rules.extend`) depends on no other pivot, and the cells are a prefix
scan of these additions (`Rules.merge`). `fill_layer` does both in a loop, and `tasks.paper_graphs` as tasks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.family import gather
from packing_dist.paper.partials import NOTHING, START, Partials, union
from packing_dist.reducers.reducer import Reducer
from packing_dist.reducers.shape import BLANK, Budget, trimmed

#: The sets of one pivot are added in batches that make about this many entries.
BATCH_ENTRIES = 1 << 16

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
class Rules:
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

    def extend(self, u: int, i: int, sets: Partials, cell: Partials) -> Partials:
        """A family that represents all the ways to add one of the `sets` of u to `cell` = M[u', i - 1]."""
        entry = cell.nbytes // len(cell) + sets.nbytes // len(sets)
        self.reduce.control.reserve(4 * len(cell) * len(sets) * entry, f"Layer {i} of the table")
        return self.merge(u, i, [self.add(i, sets, cell, self.p, self.reduce)])

    def merge(self, u: int, i: int, parts: Sequence[Partials]) -> Partials:
        """Steps 7 to 9: a family that represents the union of `parts`.

        An element that no later set holds is in no Y that matters, so X forgets it, and more entries merge.
        """
        self.reduce.control.reserve(4 * sum(part.nbytes for part in parts), f"Layer {i} of the table")
        cell = union(parts).heaviest_first()
        cell = replace(cell, members=trimmed(np.where(self.last_use[cell.members] > u, cell.members, BLANK)))
        return cell[self.reduce(cell.members, tuple(r * (self.p - i) for r in self.per_set))]


@dataclass(frozen=True)
class Step:
    """The work for one cell M[u, i]: each batch of the sets of u is added to `source` = M[u', i - 1]."""

    u: int
    source: Partials
    batches: list[Partials]


#: Computes layer i from its steps. The last argument is the bytes that layer i - 1 holds meanwhile.
Fill = Callable[[Rules, int, list[Step], int], Layer]


def fill_layer(rules: Rules, i: int, steps: list[Step], held: int) -> Layer:
    layer, cell = {}, NOTHING
    for step in steps:
        added = [rules.extend(step.u, i, sets, step.source) for sets in step.batches]
        layer[step.u] = cell = rules.merge(step.u, i, [cell, *added])
        held += cell.nbytes
        rules.reduce.control.reserve(held, f"Layer {i} of the table")
    return layer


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


def layers(rules: Rules, groups: list[Partials], exact: bool, fill: Fill) -> Iterator[Layer]:
    """Layers 1 to p, ending early at one that is empty. Layer 0 holds the empty packing, so that steps 3
    and 4 are the case i = 1 of steps 7 to 9."""
    layer = dict.fromkeys(range(-1, len(groups)), START)
    for i in range(1, rules.p + 1):
        rules.reduce.control.report(f"{rules.name.upper()}-Alg: layer {i} of {rules.p}")
        steps = []
        for u in useful_pivots(len(groups), i, rules.p, exact):
            source, sets = layer[u - 1], groups[u]
            count = min(len(sets), -(-len(sets) * len(source) // BATCH_ENTRIES))
            cuts = [len(sets) * k // max(count, 1) for k in range(count + 1)]
            steps.append(Step(u, source, [sets[start:stop] for start, stop in pairwise(cuts)]))
        layer = fill(rules, i, steps, sum(cell.nbytes for cell in layer.values())) if steps else {}
        if not any(map(len, layer.values())):
            return
        yield layer
