"""The `Problem` that every method solves, and the `Incumbent`: its best packing and bound so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.constraints import Constraints
from packing_dist.core.family import WEIGHT_LIMIT, Family, gather

#: `proved_by` where a limit ended the solve, and the best packing turned out to meet the best bound.
BY_BOUND = "bound"


@dataclass(frozen=True)
class Problem:
    """Choose disjoint sets of the greatest weight: exactly `p` if `exact`, else at most `p`.

    Minimising, required rows and a missing p are all gone by now. Unless `exact`, every weight is positive.
    Methods see only a `p` of 1 or more, and a family that is not empty. `rounded` says that the weights
    stand for binary floats, whose last bits mean nothing. `cover`, if given, marks the elements that every
    packing must hold. `p` times the largest magnitude of a weight is below 2^61.
    """

    family: Family
    p: int
    exact: bool = True
    rounded: bool = False
    cover: Bools | None = None
    #: The question's features beyond a count and a cover.
    rules: frozenset[str] = frozenset()
    #: If given, they take the place of disjointness and of `cover`, and weights may have any sign.
    constraints: Constraints | None = None

    @property
    def features(self) -> frozenset[str]:
        """What a step must be sound for. Every step must cope with a count, exact or not."""
        if self.constraints is not None:
            return self.rules | self.constraints.features
        return self.rules if self.cover is None else self.rules | {"cover"}

    @property
    def slack(self) -> int:
        """By how much a packing may beat the answer. Rounded weights are each off by up to half a unit, so
        a gain of about that on each side may be none."""
        return 3 * self.p // 4 if self.rounded else 0

    def admits(self, chosen: I64) -> bool:
        """Whether the disjoint sets at these positions are as many as asked, and cover what they must.

        With `constraints`, whether any distinct sets keep those.
        """
        if len(chosen) > self.p or (self.exact and len(chosen) < self.p):
            return False
        if self.constraints is not None:
            return self.constraints.after(self.family.take(chosen)).are_met
        if self.cover is None:
            return True
        held = self.family.members[gather(self.family.offsets, chosen)[1]]
        return np.count_nonzero(self.cover[held]) == np.count_nonzero(self.cover)


@dataclass
class Incumbent:
    """The best packing found and the best bound proved. Steps update it as they go, so that a solve can
    stop at any moment and still answer honestly."""

    #: Weight and rows of the best packing, in one value so that Ctrl-C cannot fall between them.
    best: tuple[int, I64] | None = None
    bound: int | None = None
    #: The step that proved `best` optimal or, if there is none, the problem infeasible.
    proved_by: str | None = None
    #: Figures for `Result.stats`.
    stats: dict[str, Any] = field(default_factory=dict)
    kernel_seconds: float = 0.0
    #: Called when the bound falls and between steps. It raises `Stopped` once the bound is close enough.
    watch: Callable[["Incumbent"], None] | None = None
    #: What counts only if a limit ends the solve, such as the packings of the background search.
    fallback: "Incumbent | None" = None

    @property
    def weight(self) -> int | None:
        return None if self.best is None else self.best[0]

    def offer(self, weight: int, rows: I64) -> None:
        """Keep a packing if it is strictly the best so far."""
        if self.best is None or weight > self.best[0]:
            self.best = (int(weight), np.sort(rows))

    def offer_sets(self, family: Family, chosen: I64 | Bools) -> None:
        """`offer` the sets at these positions."""
        self.offer(int(family.weights[chosen].sum()), family.rows[chosen])

    def positions_in(self, family: Family) -> I64:
        """Where the sets of the best packing stand in `family`, as far as it has them."""
        rows = family.rows[:0] if self.best is None else self.best[1]
        positions = np.minimum(family.positions(rows), len(family) - 1)
        return positions[family.rows[positions] == rows]

    def tighten(self, bound: int) -> None:
        """Note that no packing weighs more than `bound`, unless the best one so far does.

        Where there is no packing, bounds may fall without end. The one that is kept stays within int64.
        """
        bound = max(bound, -WEIGHT_LIMIT if self.best is None else self.best[0])
        self.bound = int(bound) if self.bound is None else min(self.bound, int(bound))
        self.review()

    def review(self) -> None:
        if self.watch is not None:
            self.watch(self)

    def when_stopped(self) -> "Incumbent":
        """A copy of the packing and the bound, improved by the `fallback`. The solve may still run."""
        known = Incumbent(self.best, self.bound)
        if self.fallback is not None:
            known.learn(self.fallback)
        return known

    def learn(self, other: "Incumbent") -> None:
        if other.best is not None:
            self.offer(*other.best)
        if other.bound is not None:
            self.tighten(other.bound)
