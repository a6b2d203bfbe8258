"""The sets that a local search works on, and an index of them by element."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, ConstI32, ConstI64
from packing_dist.core.compiled import compiled
from packing_dist.core.family import Family
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import heaviest_first

#: There are about this many candidates for each set to be chosen.
_SETS_PER_CHOSEN = 25
#: Sets that tie with those are candidates too, up to this many.
_MOST_TIES = 200_000


class Holders(NamedTuple):
    """Element e is in the sets ``sets[firsts[e]:firsts[e + 1]]``, which ascend."""

    firsts: I64
    sets: I32

    @classmethod
    def of(cls, family: Family) -> "Holders":
        firsts, sets = np.zeros(family.n + 2, np.int64), np.empty(len(family.members), np.int32)
        _list_holders(family.offsets, family.members, firsts, sets)
        return cls(firsts[:-1], sets)


def candidates(
    problem: Problem, reduced_costs: F64, least: float, most: float, incumbent: Incumbent
) -> tuple[Problem, float]:
    """The problem on the incumbent's sets and those of least reduced cost, and how far those costs spread.

    The spread is at least `least`, and otherwise at most `most`.
    """
    ranked = heaviest_first(-reduced_costs, _SETS_PER_CHOSEN * problem.p)
    best = reduced_costs[ranked[0]]
    limit = max(min(reduced_costs[ranked[-1]], best + most), best + least)
    keep = np.zeros(len(reduced_costs), np.bool_)
    keep[np.flatnonzero(reduced_costs <= limit)[:_MOST_TIES]] = True
    keep[ranked[reduced_costs[ranked] <= limit]] = True
    keep[incumbent.positions_in(problem.family)] = True
    return replace(problem, family=problem.family.where(keep)), float(limit - best)


@compiled
def _list_holders(offsets: ConstI64, members: ConstI32, firsts: I64, holders: I32) -> None:
    for e in members:
        firsts[e + 2] += 1
    for e in range(2, len(firsts)):
        firsts[e] += firsts[e - 1]
    for j in range(len(offsets) - 1):
        for entry in range(offsets[j], offsets[j + 1]):
            holders[firsts[members[entry] + 1]] = j
            firsts[members[entry] + 1] += 1
