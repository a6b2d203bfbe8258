"""What capacities, demands, totals and spans still ask of the sets that are yet to be chosen."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family
from packing_dist.core.rules import ANY, Rules, Spans, Total


class Overlaps(NamedTuple):
    """The maximal groups of spans that share a moment and a place, in the order of place and time.

    Set i is in the groups from ``first[i]`` up to ``stop[i]``, and `room` says how many sets each may have.
    Spans that share a moment are all in one such group, so no other constraint is needed.
    """

    first: I64
    stop: I64
    room: I64

    @classmethod
    def of(cls, spans: Spans) -> "Overlaps":
        times, ranks = np.unique(np.concatenate([spans.starts, spans.ends]), return_inverse=True)
        starts, ends = ranks.reshape(2, -1) + spans.places.astype(np.int64) * len(times)
        lasting = (starts < ends) & (spans.most[spans.places] < ANY)
        # A group is maximal at the last start before some end.
        opened = np.sort(starts[lasting])
        moments = np.unique(opened[np.searchsorted(opened, ends[lasting]) - 1])
        first = np.searchsorted(moments, starts)
        stop = np.where(lasting, np.searchsorted(moments, ends), first)
        return cls(first, stop, spans.most[moments // max(len(times), 1)])

    def loads(self, sets: I64) -> I64:
        """How many of these sets each group has."""
        opened, closed = (np.bincount(at[sets], minlength=len(self.room) + 1) for at in self[:2])
        return np.cumsum(opened - closed)[:-1]


@dataclass(frozen=True)
class Constraints:
    """Cells and spans stand in the order of `rows`, so they serve every family of some of those rows."""

    rows: I64
    #: For each element, the least and the most uses.
    least: I64
    most: I64
    totals: tuple[Total, ...] = ()
    overlaps: Overlaps | None = None
    #: The least number of sets.
    fewest: int = 0

    @classmethod
    def of(cls, rules: Rules, family: Family, cover: Bools | None) -> "Constraints":
        least = rules.least if cover is None else np.maximum(rules.least, cover)
        return cls(family.rows, least, rules.most, rules.totals, rules.spans and Overlaps.of(rules.spans))

    @cached_property
    def features(self) -> frozenset[str]:
        """There is always "capacity", which says that sets need not be disjoint."""
        present = {"demand": self.least.any(), "total": self.totals, "intervals": self.overlaps}
        return frozenset({"capacity", *(name for name, rule in present.items() if rule)})

    def is_plain(self, family: Family) -> bool:
        """Whether they ask for no more than disjoint sets and a cover, once only `fitting` sets are left."""
        if self.totals or self.overlaps or self.least.max(initial=0) > 1:
            return False
        return bool((np.minimum(self.most, uses_of(family)) <= 1).all())

    def places_of(self, family: Family) -> I64:
        """Where the cells and spans of a family's sets stand."""
        return np.searchsorted(self.rows, family.rows)

    def after(self, chosen: Family) -> "Constraints":
        """What is left once these sets are chosen. Room below 0 shows that they do not fit."""
        uses, at, overlaps = uses_of(chosen), self.places_of(chosen), self.overlaps
        return Constraints(
            self.rows,
            np.maximum(self.least - uses, 0),
            self.most - uses,
            tuple(_lowered(total, sum(total.cells[at].tolist())) for total in self.totals),
            overlaps and overlaps._replace(room=overlaps.room - overlaps.loads(at)),
            max(self.fewest - len(chosen), 0),
        )

    @property
    def are_met(self) -> bool:
        """Whether choosing no further set keeps them all."""
        if self.fewest or self.least.any() or (self.most < 0).any():
            return False
        if self.overlaps and (self.overlaps.room < 0).any():
            return False
        return all((total.low or 0) <= 0 <= (total.high or 0) for total in self.totals)

    def fitting(self, family: Family) -> Bools:
        """The sets for which every element and every group has room."""
        fits = family.counts(self.most <= 0) == 0
        if self.overlaps:
            full, at = np.append(0, np.cumsum(self.overlaps.room <= 0)), self.places_of(family)
            fits &= full[self.overlaps.first[at]] == full[self.overlaps.stop[at]]
        return fits

    def with_a_set(self) -> "Constraints":
        return replace(self, fewest=1)


def uses_of(family: Family) -> I64:
    """How many sets hold each element."""
    return np.bincount(family.members, minlength=family.n)


def _lowered(total: Total, amount: int) -> Total:
    low, high = (None if end is None else int(end) - amount for end in (total.low, total.high))
    return total._replace(low=low, high=high)
