"""What steps want to know of a problem before they choose, each worked out once and only when asked."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search import conflicts
from packing_dist.search.presolve.reduced import implied_count

#: With more tight constraints than this, the simplex method takes longer than a first turn.
SLOW_TIGHT = 300
#: The matrix of conflicts of this many sets takes 32 MB.
MOST_IN_MATRIX = 1 << 14
#: With no more different weights than this, many packings tie.
FEW_WEIGHTS = 5
#: Weights are like bids if the larger half of the sets weighs this many times as much as the smaller.
BIDS_RATIO = 1.25
_SAMPLE = 1000


class Traits:
    def __init__(self, problem: Problem, incumbent: Incumbent, control: Control) -> None:
        self.problem, self._incumbent, self._control = problem, incumbent, control

    @cached_property
    def without_cover(self) -> Problem | None:
        """The problem itself if it has no cover, or with an exact count that says the same; else None."""
        problem = self.problem
        if problem.cover is None:
            return problem
        count = implied_count(problem.family, problem.cover)
        if count is None or count > problem.p or (problem.exact and count < problem.p):
            return None
        return replace(problem, p=count, exact=True, cover=None)

    @cached_property
    def slow_lp(self) -> bool:
        """The LP fills about as many elements as p sets hold or, if p do not fit, all that are shared."""
        problem, family = self.without_cover, self.problem.family
        if problem is None or min(len(family), family.n) <= SLOW_TIGHT:
            return False
        chosen = self._incumbent.positions_in(family)
        if len(chosen) == problem.p:
            return int((family.offsets[chosen + 1] - family.offsets[chosen]).sum()) > SLOW_TIGHT
        shared = int(np.count_nonzero(np.bincount(family.members) > 1))
        return min(shared, problem.p * family.q) > SLOW_TIGHT

    @cached_property
    def has_ties(self) -> bool:
        """Whether there are so few different weights that a packing may well meet the LP's bound."""
        weights = self.problem.family.weights
        return len(np.unique(weights[:: len(weights) // _SAMPLE + 1])) <= FEW_WEIGHTS

    @cached_property
    def is_like_bids(self) -> bool:
        """Whether larger sets weigh more: the larger half of them clearly outweighs the smaller."""
        family = self.problem.family
        every = len(family) // _SAMPLE + 1
        weights = family.weights[::every][np.argsort(family.sizes[::every], kind="stable")].tolist()
        half = len(weights) // 2
        return half > 0 and sum(weights[-half:]) > BIDS_RATIO * sum(weights[:half])

    def is_denser_than(self, share: float, work: int) -> bool:
        """Whether this share of all pairs of sets meet, and the matrix that says which is worth `work`."""
        family = self.problem.family
        return len(family) <= MOST_IN_MATRIX and conflicts.work_for(family) <= work and self._density > share

    @cached_property
    def _density(self) -> float:
        return conflicts.density(self.problem.family, self._control)

    @cached_property
    def conflicts(self) -> conflicts.Conflicts:
        return conflicts.Conflicts.of(self.problem.family, self._control)
