"""Prices from the LP of the held sets, and what any prices prove about the sets that are not held.

A packing is worth the gains of its sets plus the prices of the members that it uses. It uses each member of
a cover, and no other price is negative. So it is worth at most all prices plus its gains, whatever the LP's
tolerances did to the prices. A pass tells the most that a set outside gains, and that bounds every packing
with such a set.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.pricing.source import gains, greatest, signed_weights
from packing_dist.search.highs import calls
from packing_dist.solving.subproblem import Subproblem

#: A set this many times worse than the usual one would only spoil the LP's arithmetic.
_WORST_COST = -1e6
#: Several times the relative error of one operation on floats.
_ROUNDING = 2.0**-50
#: NumPy adds pairwise, so no term of a sum is rounded more often than this.
_SUM_STEPS = 64


class Goal(NamedTuple):
    """A set is worth `sign` times its weight, plus `bonus`."""

    sign: int
    bonus: int = 0


#: Each packing is worth 0, so a negative bound shows that there is none.
ANY_PACKING = Goal(0)
MOST_SETS = Goal(0, 1)


class Relaxed(NamedTuple):
    prices: F64
    #: No packing of the held sets is worth more, as far as the LP can be trusted.
    value: float
    #: The rows of the sets that the LP uses.
    used: I64


class Bounds(NamedTuple):
    """Of every packing, and of those with a set that is not held. Both include `margin`, for rounding."""

    everything: float
    outside: float
    margin: float = 0.0

    def rule_out(self, target: Fraction, unit: Fraction) -> bool:
        """Whether no set outside gives more than `target`, where totals differ by whole units."""
        return self.outside <= target or self.outside < target + unit


@dataclass(frozen=True)
class Market:
    """A question about the held sets, whose `p` is that of all sets."""

    instance: Instance
    question: Subproblem
    goal: Goal

    def worth(self, rows: I64) -> F64:
        values = signed_weights(self.instance, self.goal.sign)
        return values[self.instance.family.positions(rows)] + self.goal.bonus

    def gains(self, prices: F64) -> F64:
        family = self.question.family
        return gains(family, self.worth(family.rows), prices)

    def relax(self, earlier: F64, control: Control) -> Relaxed:
        """Solve the LP, starting from the sets that gain most at the `earlier` prices."""
        question, whole = self.question, self.instance.family
        prices = np.zeros(whole.n)
        prices[whole.take(whole.positions(np.sort(question.taken))).members] = np.inf
        family, worth = question.family, self.worth(question.family.rows)
        if not len(family) or not question.p:
            return Relaxed(prices, -math.inf, family.rows[:0])
        span = max(abs(worth.max()), abs(np.partition(worth, len(worth) // 2)[len(worth) // 2])) or 1.0
        cover = np.zeros(whole.n, np.bool_) if question.cover is None else question.cover
        elements = np.flatnonzero((np.bincount(family.members, minlength=whole.n) > 0) | cover)
        count = question.p if question.exact else min(question.p, len(elements) + 1)
        lower = np.append(np.where(cover[elements], 1, -np.inf), count if question.exact else -np.inf)
        upper = np.append(np.ones(len(elements)), count)
        indices = np.insert(np.searchsorted(elements, family.members), family.offsets[1:], len(elements))
        start = greatest(self.gains(earlier), 2 * min(len(elements), 2 * count) + 40)
        costs, offsets = np.maximum(worth, _WORST_COST * float(span)) / span, family.offsets
        arguments = costs, offsets + np.arange(len(offsets)), indices.astype(np.int32), lower, upper, start
        duals, columns, levels = calls.call("relax", arguments, control, None)
        with np.errstate(over="ignore", invalid="ignore"):
            duals = np.nan_to_num(np.where((lower > 0) | (duals > 0), duals * span, 0), posinf=0, neginf=0)
            value = duals @ upper + self.worth(question.taken).sum()
        prices[elements] = duals[:-1]
        return Relaxed(prices, float(value), family.rows[columns[levels > 0]])

    def bounds(self, prices: F64, ceiling: float, unit: float) -> Bounds:
        """What a pass proves, if no set that is not held gains more than `ceiling` at these prices."""
        question, paid = self.question, prices[np.isfinite(prices) & (prices != 0)]
        p = outsiders = question.p
        if not question.exact and ceiling < unit * (1 - _ROUNDING):
            outsiders = min(p, len(paid))  # A set without a priced member gains whole units, and so nothing.
        held = np.sort(self.gains(prices))[::-1][:p]
        with np.errstate(over="ignore", invalid="ignore"):
            fixed = np.concatenate([paid, self.worth(question.taken)])
            totals = [
                _best_gains(held, ceiling, outsiders, count, question.exact) + extra
                for count, extra in ((p, 0.0), (p - 1, ceiling if p else -math.inf))
            ]
            # Sets are disjoint, so the errors in all their gains are bounded by all prices together.
            steps = len(fixed) + _SUM_STEPS
            size = float(np.abs(fixed).sum()) + float(np.abs(held[held > ceiling]).sum())
            margin = (
                _ROUNDING * steps * (2 * size + max((abs(t) for t in totals if t > -math.inf), default=0))
            )
            everything, outside = (
                total if total == -math.inf else float(fixed.sum()) + total + margin for total in totals
            )
        everything, outside = (math.inf if math.isnan(bound) else bound for bound in (everything, outside))
        return Bounds(everything, outside, margin)


def _best_gains(held: F64, ceiling: float, outsiders: int, count: int, exact: bool) -> float:
    """The most that `count` sets gain: any of the `held`, best first, and `outsiders` that gain `ceiling`."""
    least = ceiling if exact else max(ceiling, 0)
    better = held[held > least][: max(count, 0)]
    left = min(count - len(better), outsiders)
    if left > 0 and not exact and left < count - len(better):
        better = held[held > 0][:count]
    return float(better.sum()) + (left * least if left > 0 else 0)
