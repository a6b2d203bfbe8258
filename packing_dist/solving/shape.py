"""What steps want to know of a problem before they choose, each worked out once and only when asked."""

from functools import cached_property

from packing_dist.core.control import Control
from packing_dist.core.problem import Problem, Standing
from packing_dist.search import conflicts

#: With more tight constraints than this, the simplex method takes longer than a first turn.
SLOW_TIGHT = 300
#: The matrix of conflicts of this many sets takes 32 MB.
MOST_IN_MATRIX = 1 << 14


class Shape:
    def __init__(self, problem: Problem, standing: Standing, control: Control) -> None:
        self.problem, self._standing, self._control = problem, standing, control

    @cached_property
    def slow_lp(self) -> bool:
        """A packing uses about as many elements as the LP has tight constraints."""
        problem, family = self.problem, self.problem.family
        if problem.cover is not None or len(family) <= SLOW_TIGHT:
            return False
        if self._standing.best is None:
            return problem.p * len(family.members) > SLOW_TIGHT * len(family)
        chosen = self._standing.positions_in(family)
        return int((family.offsets[chosen + 1] - family.offsets[chosen]).sum()) > SLOW_TIGHT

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
