"""Why there are no p disjoint sets, in words."""

from collections.abc import Callable
from typing import Any

import numpy as np

from packing_dist.core.family import Family
from packing_dist.search.heuristics.greedy import greedy_packing

_LABELS_SHOWN = 12
#: A reason is a courtesy, so the search for one reads no more members than this.
_MOST_ENTRIES = 30_000_000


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


def why_infeasible(family: Family, p: int, label: Callable[[int], Any], complete: bool) -> str:
    """If the family is not `complete` but sieved, its counts mean little; its hitting sets still hold."""
    if complete and (reason := shortage(family, p)):
        return reason
    if hitting := _hitting_set(family, p - 1):
        shown = ", ".join(repr(label(element)) for element in hitting[:_LABELS_SHOWN])
        more = ", ..." if len(hitting) > _LABELS_SHOWN else ""
        return f"every set holds one of these {len(hitting):,} elements: {shown}{more}"
    found = len(greedy_packing(family, np.argsort(family.sizes, kind="stable"), p))
    return f"a quick search found {found:,} disjoint sets, and a complete one ruled out {p:,}"


def _hitting_set(family: Family, most: int) -> list[int] | None:
    """Up to `most` elements that meet every set, taken greedily."""
    hitting: list[int] = []
    entries = 0
    while len(family):
        entries += len(family.members) + family.n + 10_000
        if len(hitting) == most or entries > _MOST_ENTRIES:
            return None
        hitting.append(int(np.bincount(family.members).argmax()))
        family = family.where(~np.logical_or.reduceat(family.members == hitting[-1], family.offsets[:-1]))
    return hitting
