"""A problem on its way through presolve, and the way back from its packings."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem
from packing_dist.search.local.candidates import Holders
from packing_dist.search.local.greedy import greedy_packing


@dataclass(frozen=True)
class Reduced:
    """A packing of `problem`, with those of `taken` that fit, is one of `original` that weighs `offset` more.

    Sets keep their rows, and two of them meet exactly if they did before. The family may be empty.
    """

    original: Problem
    problem: Problem
    #: Whether no packing of `original` could have more than p sets anyway.
    any_count: bool
    #: Rows, the latest first. Unless weight has been transferred, they are in every packing.
    taken: I64 = field(default_factory=lambda: np.zeros(0, np.int64))
    offset: int = 0

    @classmethod
    def of(cls, problem: Problem) -> "Reduced":
        return cls(
            problem, problem, not problem.exact and problem.p >= most_sets(problem.family, problem.cover)
        )

    @cached_property
    def holders(self) -> Holders:
        return Holders.of(self.problem.family)

    @cached_property
    def degrees(self) -> I64:
        """How many sets hold each element."""
        return np.diff(self.holders.firsts)

    @property
    def is_infeasible(self) -> bool:
        problem = self.problem
        if problem.p < 0 or (problem.exact and problem.p > len(problem.family)):
            return True
        return problem.cover is not None and not (problem.p and self.degrees[problem.cover].all())

    def with_sets(self, family: Family, cover: Bools | None) -> "Reduced":
        cover = cover if cover is not None and cover.any() else None
        return replace(self, problem=replace(self.problem, family=family, cover=cover))

    def taking(self, rows: I64, weight: int) -> "Reduced":
        return replace(self, taken=np.concatenate([rows, self.taken]), offset=self.offset + weight)

    def restore(self, rows: I64) -> I64:
        """The positions in `original` of the packing that these rows of `problem` stand for."""
        family = self.original.family
        return greedy_packing(family, family.positions(np.concatenate([rows, self.taken])), self.original.p)


def most_sets(family: Family, cover: Bools | None) -> int:
    """No packing has more sets than its elements allow, or than those of the cover if each set holds some."""
    if not len(family):
        return 0
    most = min(len(family), int(np.count_nonzero(np.bincount(family.members))) // int(family.sizes.min()))
    if cover is not None and (fewest := int(family.counts(cover).min())):
        return min(most, int(np.count_nonzero(cover)) // fewest)
    return most


def implied_count(family: Family, cover: Bools | None) -> int | None:
    """How many sets every cover has, if that is fixed. Where each set holds k elements of the cover,
    disjoint sets hold them all exactly when they are a k-th as many."""
    if cover is None or not len(family):
        return None
    held = family.counts(cover)
    count, left = divmod(int(np.count_nonzero(cover)), max(int(held[0]), 1))
    return count if held.min() == held.max() > 0 and not left else None


def with_cover_bonus(family: Family, cover: Bools) -> tuple[Family, int]:
    """The sets with positive weights wherever they cover something, and how much more each cover then weighs.

    Every packing holds each element of the cover once, so a bonus on those changes no ranking. It is a
    multiple of what divides all weights, so that bounds can still be rounded down to such a multiple.
    """
    weights, held = family.weights, family.counts(cover)
    bonus = int((1 - weights[held > 0] // held[held > 0]).max(initial=0))
    if bonus:
        bonus += -bonus % (int(np.gcd.reduce(weights)) or 1)
    return replace(family, weights=weights + bonus * held), bonus * int(np.count_nonzero(cover))
