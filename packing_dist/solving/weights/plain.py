"""A bound that needs no search and no LP, so that a solve has one whenever it stops."""

import math
from fractions import Fraction

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.tiers import SAFETY, largest

#: Each element is used at most once, and those of the cover exactly once.
_SHARES = SoundFor("cover")
#: With more members than this in all, sharing out the weights would delay the end of a solve.
_MOST_MEMBERS = 5_000_000


def plain_bound(weights: Weights, subproblem: Subproblem) -> Fraction:
    """No packing of the subproblem weighs more, its `taken` rows included."""
    rough, bound = weights.rough(subproblem.family), Fraction(0)
    if top := largest(rough):
        bound = _heaviest_sets(rough, top, subproblem)
        if _SHARES.allows(subproblem) and len(subproblem.family.members) <= _MOST_MEMBERS:
            bound = min(bound, _greatest_shares(rough, top, subproblem))
    if weights.instance.rounded:  # Below the normal floats, a copy is off by this and not by a share.
        bound += len(rough) * Fraction(math.ulp(0.0))
    return weights.floored(weights.total(subproblem.taken) + bound * weights.rough_unit)


def _heaviest_sets(rough: np.ndarray, top: float, subproblem: Subproblem) -> Fraction:
    """A packing weighs no more than the p heaviest sets, or those of them that are positive if p is a cap."""
    count = min(subproblem.p, len(rough))
    heaviest = np.partition(rough, -count)[-count:] if count else rough[:0]
    heaviest = heaviest if subproblem.exact else heaviest[heaviest > 0]
    if rough.dtype.kind == "f" or top * count >= 2**63:
        return _sum_from_above(heaviest / top) * Fraction(top)
    return Fraction(int(heaviest.sum()))


def _greatest_shares(rough: np.ndarray, top: float, subproblem: Subproblem) -> Fraction:
    """Share each set's weight equally among its elements. Each element then adds at most its greatest share
    to a packing, or nothing if it is left out."""
    family = subproblem.family
    shares, sizes = np.full(family.n, -np.inf), family.sizes
    np.maximum.at(shares, family.members, np.repeat(rough / top / sizes, sizes))
    counts = shares > 0
    if subproblem.cover is not None:
        counts |= subproblem.cover & np.isfinite(shares)
    return _sum_from_above(shares[counts]) * Fraction(top)


def _sum_from_above(numbers: np.ndarray) -> Fraction:
    """At least the sum of the true values of these quotients, which are rounded and may have underflowed."""
    return Fraction(float(numbers.sum() + SAFETY * np.abs(numbers).sum()) + 1e-300)
