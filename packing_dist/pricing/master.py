"""The restricted master, which is the LP of the held sets, and what any duals prove about the other sets.

A packing is worth the reduced costs of its sets plus the duals of the members that it uses. It uses each
member of a cover, and no other dual is negative. So it is worth at most all duals plus its reduced costs,
whatever the LP's tolerances did to the duals. A pass gives a ceiling on the reduced costs of the sets that
are not held, and so a Lagrangian bound on every packing with such a set.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.loading.scan import greatest
from packing_dist.loading.source import reduced_costs, signed_weights
from packing_dist.search.highs import calls
from packing_dist.solving.subproblem import Subproblem

#: A set this many times worse than the usual one would only spoil the LP's arithmetic.
_WORST_COST = -1e6
#: Several times the relative error of one operation on floats.
_ROUNDING = 2.0**-50
#: NumPy adds pairwise, so no term of a sum is rounded more often than this.
_SUM_STEPS = 64


class Objective(NamedTuple):
    """A set is worth `sign` times its weight, plus `bonus`."""

    sign: int
    bonus: int = 0


#: Each packing is worth 0, so a negative bound shows that there is none.
ANY_PACKING = Objective(0)
MOST_SETS = Objective(0, 1)


class MasterSolution(NamedTuple):
    duals: F64
    #: No packing of the held sets is worth more, as far as the LP can be trusted.
    value: float
    #: The rows of the sets that the LP uses.
    used: I64


class PassBounds(NamedTuple):
    """Upper bounds on every packing, and on those with a set that is not held.

    Both include `margin`, for rounding.
    """

    everything: float
    outside: float
    margin: float = 0.0

    def rule_out(self, target: Fraction, unit: Fraction) -> bool:
        """Whether no set outside gives more than `target`, where totals differ by whole units."""
        return self.outside <= target or self.outside < target + unit


@dataclass(frozen=True)
class RestrictedMaster:
    """The subproblem of the held sets, whose `p` is that of all sets."""

    instance: Instance
    subproblem: Subproblem
    objective: Objective

    def worth(self, rows: I64) -> F64:
        values = signed_weights(self.instance, self.objective.sign)
        return values[self.instance.family.positions(rows)] + self.objective.bonus

    def reduced_costs(self, duals: F64) -> F64:
        family = self.subproblem.family
        return reduced_costs(family, self.worth(family.rows), duals)

    def solve(self, earlier: F64, control: Control) -> MasterSolution:
        """Solve the LP, starting from the sets of greatest reduced cost under the `earlier` duals."""
        subproblem, whole = self.subproblem, self.instance.family
        duals = np.zeros(whole.n)
        duals[whole.take(whole.positions(np.sort(subproblem.taken))).members] = np.inf
        family, worth = subproblem.family, self.worth(subproblem.family.rows)
        if not len(family) or not subproblem.p:
            return MasterSolution(duals, -math.inf, family.rows[:0])
        span = max(abs(worth.max()), abs(np.partition(worth, len(worth) // 2)[len(worth) // 2])) or 1.0
        cover = np.zeros(whole.n, np.bool_) if subproblem.cover is None else subproblem.cover
        elements = np.flatnonzero((np.bincount(family.members, minlength=whole.n) > 0) | cover)
        count = subproblem.p if subproblem.exact else min(subproblem.p, len(elements) + 1)
        lower = np.append(np.where(cover[elements], 1, -np.inf), count if subproblem.exact else -np.inf)
        upper = np.append(np.ones(len(elements)), count)
        indices = np.insert(np.searchsorted(elements, family.members), family.offsets[1:], len(elements))
        start = greatest(self.reduced_costs(earlier), 2 * min(len(elements), 2 * count) + 40)
        costs, offsets = np.maximum(worth, _WORST_COST * float(span)) / span, family.offsets
        arguments = costs, offsets + np.arange(len(offsets)), indices.astype(np.int32), lower, upper, start
        found, columns, levels = calls.call("relax", arguments, control, None)
        with np.errstate(over="ignore", invalid="ignore"):
            found = np.nan_to_num(np.where((lower > 0) | (found > 0), found * span, 0), posinf=0, neginf=0)
            value = found @ upper + self.worth(subproblem.taken).sum()
        duals[elements] = found[:-1]
        return MasterSolution(duals, float(value), family.rows[columns[levels > 0]])

    def bounds(self, duals: F64, ceiling: float, unit: float) -> PassBounds:
        """What a pass proves, if `ceiling` bounds the reduced costs of the sets that are not held."""
        subproblem, paid = self.subproblem, duals[np.isfinite(duals) & (duals != 0)]
        p = outsiders = subproblem.p
        if not subproblem.exact and ceiling < unit * (1 - _ROUNDING):
            # A set whose duals are all 0 has a reduced cost of whole units, which is then at most 0.
            outsiders = min(p, len(paid))
        held = np.sort(self.reduced_costs(duals))[::-1][:p]
        with np.errstate(over="ignore", invalid="ignore"):
            fixed = np.concatenate([paid, self.worth(subproblem.taken)])
            totals = [
                _best_total(held, ceiling, outsiders, count, subproblem.exact) + extra
                for count, extra in ((p, 0.0), (p - 1, ceiling if p else -math.inf))
            ]
            # Sets are disjoint, so the errors in all their reduced costs are bounded by all duals together.
            steps = len(fixed) + _SUM_STEPS
            size = float(np.abs(fixed).sum()) + float(np.abs(held[held > ceiling]).sum())
            margin = (
                _ROUNDING * steps * (2 * size + max((abs(t) for t in totals if t > -math.inf), default=0))
            )
            everything, outside = (
                total if total == -math.inf else float(fixed.sum()) + total + margin for total in totals
            )
        everything, outside = (math.inf if math.isnan(bound) else bound for bound in (everything, outside))
        return PassBounds(everything, outside, margin)


def _best_total(held: F64, ceiling: float, outsiders: int, count: int, exact: bool) -> float:
    """The greatest sum of `count` reduced costs: the `held`, best first, and `outsiders` times `ceiling`."""
    least = ceiling if exact else max(ceiling, 0)
    better = held[held > least][: max(count, 0)]
    left = min(count - len(better), outsiders)
    if left > 0 and not exact and left < count - len(better):
        better = held[held > 0][:count]
    return float(better.sum()) + (left * least if left > 0 else 0)
