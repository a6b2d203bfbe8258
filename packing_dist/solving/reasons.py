"""Why there is no packing, in words."""

from collections.abc import Callable

import numpy as np

from packing_dist.core.arrays import Bools
from packing_dist.core.family import Family
from packing_dist.search.local.greedy import greedy_packing

#: Says in a message which member an element stands for.
Named = Callable[[int], str]

_LABELS_SHOWN = 12
#: The search for a reason gives up after reading this many members, since the answer is already known.
_MOST_ENTRIES = 30_000_000
#: The fixed cost of one pass over the sets, as a number of members.
_ENTRIES_PER_PASS = 10_000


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
    needed: list[int] = []
    for _ in range(_MOST_ENTRIES // (len(family.members) + family.n + _ENTRIES_PER_PASS)):
        lone = cover & (np.bincount(family.members, minlength=family.n) == 1)
        if not lone.any():
            break
        needed.append(int(lone.argmax()))
        at = int(family.counts(np.arange(family.n) == needed[-1]).argmax())
        used = np.isin(np.arange(family.n), family.slice(at, at + 1).members)
        family, cover = family.where(family.counts(used) == 0), cover & ~used
        if (element := uncoverable(family, cover)) is not None:
            forced = f"the only sets that can hold {_shown(needed, named)}"
            return f"each set with the member {named(element)} clashes with {forced}"
    return miscounted(family, cover) or (
        "each member is in some set, but a complete search found no choice that holds each exactly once"
    )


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
