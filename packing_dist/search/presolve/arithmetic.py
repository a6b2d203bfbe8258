"""The reductions that change weights or the count. Each returns its argument if it finds nothing."""

from dataclasses import replace

import numpy as np

from packing_dist.core.family import Family
from packing_dist.search.presolve.reduced import Reduced, implied_count, most_sets, with_cover_bonus

#: p times the largest magnitude of a weight must stay below this.
_LARGEST_TOTAL = 2**60


def count_as_cover(reduced: Reduced) -> Reduced:
    """Exactly p sets use every element if even the smallest of them would need all. Likewise p full tuples
    use every value of a coordinate that has only p."""
    problem, family = reduced.problem, reduced.problem.family
    if not problem.exact:
        return reduced
    used, smallest = reduced.degrees > 0, int(family.sizes.min())
    filled = used & (problem.p * smallest >= np.count_nonzero(used))
    if smallest == family.coordinates:
        coordinate = np.arange(family.n) % smallest
        filled |= used & (np.bincount(coordinate[used])[coordinate] <= problem.p)
    known = np.zeros_like(used) if problem.cover is None else problem.cover
    return reduced.with_sets(family, known | filled) if (filled & ~known).any() else reduced


def count_implied_by_cover(reduced: Reduced) -> Reduced:
    """If every cover has p sets, the count need not be asked for, and the sets may fall into components."""
    problem, family = reduced.problem, reduced.problem.family
    if not problem.exact or implied_count(family, problem.cover) != problem.p or not _has_room(family):
        return reduced
    assert problem.cover is not None
    family, bonus = with_cover_bonus(family, problem.cover)
    problem = replace(problem, family=family, exact=False)
    return replace(reduced, problem=problem, any_count=True, offset=reduced.offset - bonus)


def lone_covering_sets(reduced: Reduced) -> Reduced:
    """A set that holds an element of the cover and meets no other is in every packing."""
    problem, family, cover = reduced.problem, reduced.problem.family, reduced.problem.cover
    assert cover is not None
    lone = (family.counts(cover) > 0) & (family.counts(reduced.degrees > 1) == 0)
    if not lone.any():
        return reduced
    taken, cover = family.where(lone), cover.copy()
    cover[taken.members] = False
    reduced = replace(reduced, problem=replace(problem, p=problem.p - len(taken)))
    return reduced.with_sets(family.where(~lone), cover).taking(taken.rows, sum(taken.weights.tolist()))


def transferred_weights(reduced: Reduced) -> Reduced:
    """The heaviest set of just one element is worth choosing whenever no other set takes that element.

    So its weight is earned in any case, and the others that hold the element weigh that much less. The
    element then need not be covered. This is the isolated weight transfer of Lamm and others, 2019.
    """
    family, cover = reduced.problem.family, reduced.problem.cover
    single = np.flatnonzero(family.sizes == 1)
    if not (reduced.any_count and len(single)) or (cover is not None and not _has_room(family)):
        return reduced
    single = single[np.argsort(-family.weights[single], kind="stable")]
    elements, heaviest = np.unique(family.members[family.offsets[single]], return_index=True)
    earned, single = np.zeros(family.n, np.int64), single[heaviest]
    earned[elements] = family.weights[single]
    family = replace(
        family, weights=family.weights - np.add.reduceat(earned[family.members], family.offsets[:-1])
    )
    bonus = 0
    if cover is not None:
        family, bonus = with_cover_bonus(family, cover := cover & (earned == 0))
    reduced = reduced.taking(family.rows[single], int(earned.sum()) - bonus)
    return reduced.with_sets(family.where(family.weights > 0), cover)


def with_plain_count(reduced: Reduced) -> Reduced:
    """Where the count cannot bind, p shows that: it is as many sets as the elements allow.

    That may be more than before, since sets have lost elements. The slack of rounded weights must not grow.
    """
    problem, family = reduced.problem, reduced.problem.family
    if problem.exact:
        return reduced
    most = most_sets(family, problem.cover)
    if most > problem.p and not (reduced.any_count and most * _largest(family) < _LARGEST_TOTAL):
        return reduced
    return replace(reduced, problem=replace(problem, p=most, rounded=problem.rounded and most <= problem.p))


def _has_room(family: Family) -> bool:
    """Whether all totals still fit after a transfer and a bonus."""
    return _largest(family) * min(len(family), family.n) * (2 * family.q + 2) * family.q < _LARGEST_TOTAL


def _largest(family: Family) -> int:
    return int(np.abs(family.weights).max(initial=0))
