"""The sets that a local search works on, and how the packings of several searches become one."""

from dataclasses import dataclass, replace

import numpy as np

from packing_dist.core.arrays import I32, I64, ConstI32, ConstI64
from packing_dist.core.compiled import compiled
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.components import parts_of
from packing_dist.search.heuristics.greedy import heaviest_first

_SETS_PER_CHOSEN, _MOST_TIES = 25, 200_000
_BYTES_PER_MEMBER = 40


@dataclass(frozen=True)
class Pool:
    """A problem on its most promising sets. Element e is in the sets ``holders[firsts[e]:firsts[e + 1]]``."""

    problem: Problem
    firsts: I64
    holders: I32
    #: How much more the worst of these sets loses than the best.
    reach: float

    @classmethod
    def of(
        cls, problem: Problem, losses: np.ndarray, least: float, most: float, incumbent: Incumbent
    ) -> "Pool":
        """The best packing and the sets that lose least: all up to `least`, and none beyond `most`."""
        ranked = heaviest_first(-losses, _SETS_PER_CHOSEN * problem.p)
        best = losses[ranked[0]]
        limit = max(min(losses[ranked[-1]], best + most), best + least)
        among = np.zeros(len(losses), np.bool_)
        among[np.flatnonzero(losses <= limit)[:_MOST_TIES]] = among[ranked[losses[ranked] <= limit]] = True
        among[incumbent.positions_in(problem.family)] = True
        family = problem.family.where(among)
        firsts, holders = np.zeros(family.n + 2, np.int64), np.empty(len(family.members), np.int32)
        _list_holders(family.offsets, family.members, firsts, holders)
        return cls(replace(problem, family=family), firsts[:-1], holders, float(limit - best))

    @property
    def size(self) -> int:
        """About how many bytes a search of the pool takes."""
        return _BYTES_PER_MEMBER * (len(self.holders) + len(self.firsts))


def offer_merged(problem: Problem, found: I64, incumbent: Incumbent) -> None:
    """Offer a packing, or better: where it differs from the best so far, the heavier side of each difference.

    The sets of two packings fall into parts that share no element, so each part may be taken from either.
    """
    family, known = problem.family, incumbent.positions_in(problem.family)
    if problem.admits(found):
        incumbent.offer_sets(family, found)
    differing = np.setxor1d(found, known, assume_unique=True)
    if len(differing):
        part, is_new = parts_of(family.take(differing))[0], np.isin(differing, found)
        gains = np.zeros(family.n, np.int64)
        np.add.at(gains, part, np.where(is_new, 1, -1) * family.weights[differing])
        shared = np.intersect1d(found, known, assume_unique=True)
        if problem.admits(merged := np.concatenate([shared, differing[is_new == (gains[part] > 0)]])):
            incumbent.offer_sets(family, merged)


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
