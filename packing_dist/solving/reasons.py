"""Why there is no packing, in words."""

from collections import Counter
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family
from packing_dist.search.local.greedy import greedy_packing

#: Says in a message which member an element stands for.
Named = Callable[[int], str]

_LABELS_SHOWN = 12
#: The search for a reason gives up after reading this many members, since the answer is already known.
_MOST_ENTRIES = 30_000_000
#: The fixed cost of one pass over the sets, as a number of members.
_ENTRIES_PER_PASS = 10_000
#: Where it reads members one at a time, it gives up after this many.
_MOST_SINGLE_ENTRIES = 100_000


def shortage(family: Family, p: int) -> str | None:
    """A count that rules out p disjoint sets, if there is one."""
    if len(family) < p:
        return f"there are only {len(family):,} sets"
    present = np.zeros(family.n, np.bool_)
    present[family.members] = True
    sizes, elements = family.sizes, int(np.count_nonzero(present))
    if p * int(sizes.max()) > elements and (needed := int(np.partition(sizes, p - 1)[:p].sum())) > elements:
        return f"they need at least {needed:,} distinct elements, and there are only {elements:,}"
    if family.coordinates and sizes.min() == family.coordinates:
        counts = np.bincount(np.flatnonzero(present) % family.coordinates)
        if counts.min() < p:
            return f"member column {counts.argmin() + 1} has only {counts.min():,} distinct values"
    return None


def why_infeasible(family: Family, p: int, named: Named, complete: bool) -> str:
    """If the family is not `complete` but sieved, its counts mean little; its hitting sets still hold."""
    if complete and (reason := shortage(family, p)):
        return reason
    if hitting := _hitting_set(family, p - 1):
        return f"every set holds one of these {len(hitting):,} elements: {_shown(hitting, named)}"
    found = len(greedy_packing(family, np.argsort(family.sizes, kind="stable"), p))
    return f"a quick search found {found:,} disjoint sets, and a complete one ruled out {p:,}"


def uncoverable(family: Family, cover: Bools) -> int | None:
    """An element of the cover that no set holds."""
    missing = cover & ~family.used
    return int(missing.argmax()) if missing.any() else None


def why_no_cover(family: Family, cover: Bools, named: Named) -> str:
    """Take each set that alone holds a member of the cover, until some member is left with none."""
    if (element := uncoverable(family, cover)) is not None:
        return f"no set holds the member {named(element)}"
    degrees = np.bincount(family.members, minlength=family.n)
    if lone := np.flatnonzero(cover & (degrees == 1)).tolist():
        forcing = _Forcing(family, cover, degrees)
        if (element := forcing.run(lone)) is not None:
            forced = f"the only sets that can hold {_shown(forcing.needed, named)}"
            return f"each set with the member {named(element)} clashes with {forced}"
        family, cover = family.where(forcing.alive), forcing.cover
    return miscounted(family, cover) or (
        "each member is in some set, but a complete search found no choice that holds each exactly once"
    )


class _Forcing:
    """Takes forced sets one by one. Each costs only as much as the sets that it rules out."""

    def __init__(self, family: Family, cover: Bools, degrees: I64) -> None:
        self.family, self.cover, self.degrees = family, cover.copy(), degrees.copy()
        self.alive = np.ones(len(family), np.bool_)
        #: The elements whose only sets have been taken.
        self.needed: list[int] = []
        self._firsts = np.append(0, np.cumsum(degrees))
        self._holders = np.repeat(np.arange(len(family)), family.sizes)[np.argsort(family.members)]

    def run(self, lone: list[int]) -> int | None:
        """An element of the cover that is left with no set. Those in `lone` ascend, and have one each."""
        cover, degrees, entries = self.cover, self.degrees, 0
        while lone and entries < _MOST_SINGLE_ENTRIES:
            if not cover[element := heappop(lone)]:
                continue
            self.needed.append(element)
            used = self._members_of(self._sets_with(element)[0])
            clashing = list({at for member in used for at in self._sets_with(member)})
            cover[used], self.alive[clashing] = False, False
            lost = Counter(member for at in clashing for member in self._members_of(at))
            entries += lost.total()
            for member in sorted(lost):
                degrees[member] -= lost[member]
                if cover[member] and degrees[member] == 0:
                    return member
                if cover[member] and degrees[member] == 1:
                    heappush(lone, member)
        return None

    def _members_of(self, at: int) -> list[int]:
        offsets = self.family.offsets
        return self.family.members[offsets[at] : offsets[at + 1]].tolist()

    def _sets_with(self, element: int) -> list[int]:
        sets = self._holders[self._firsts[element] : self._firsts[element + 1]]
        return sets[self.alive[sets]].tolist()


def miscounted(family: Family, cover: Bools) -> str | None:
    """A count that rules out an exact cover, if there is one."""
    if not len(family):
        return None
    if family.coordinates and family.sizes.min() == family.coordinates:
        present = np.zeros(family.n, np.bool_)
        present[family.members] = True
        have, need = (
            np.bincount(np.flatnonzero(marked) % family.coordinates, minlength=family.coordinates)
            for marked in (present, cover)
        )
        if have.min() < need.max():
            return (
                f"it takes {need.max():,} sets to cover member column {need.argmax() + 1}, and member column "
                f"{have.argmin() + 1} has only {have.min():,} distinct values"
            )
    covered, step = np.count_nonzero(cover), int(np.gcd.reduce(family.counts(cover))) or 1
    if covered % step:
        return f"each set covers a multiple of {step} members, and {covered:,} are to be covered"
    return None


def _shown(elements: list[int], named: Named) -> str:
    more = ", ..." if len(elements) > _LABELS_SHOWN else ""
    return ", ".join(map(named, elements[:_LABELS_SHOWN])) + more


def _hitting_set(family: Family, most: int) -> list[int] | None:
    """Up to `most` elements that meet every set, taken greedily."""
    hitting: list[int] = []
    entries = 0
    while len(family):
        entries += len(family.members) + family.n + _ENTRIES_PER_PASS
        if len(hitting) >= most or entries > _MOST_ENTRIES:
            return None
        hitting.append(int(np.bincount(family.members).argmax()))
        family = family.where(~np.logical_or.reduceat(family.members == hitting[-1], family.offsets[:-1]))
    return hitting
