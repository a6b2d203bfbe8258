"""The search by propagation, for covers."""

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.search.covers.finding import CoverSearch, all_tie, implied_cover
from packing_dist.solving.turns import State, Step

#: Where all covers tie, the search gets this many times the work of a turn: before the LP has had its chance
#: to settle the problem, and after.
EARLY_LEAD, LEAD = 2, 10
#: The LP of a cover takes about this much work for each pair of its elements.
LP_WORK_PER_PAIR = 300
#: However large the LP, it waits for no turn with more work than this.
MOST_POSTPONED = 400_000_000


class Propagation(Step):
    """Where all covers tie, any cover is optimal. The LP then waits while it would cost more than a turn."""

    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        self._search: CoverSearch | None = None
        self._covered: int | None = None

    def suits(self, state: State, work: int) -> bool:
        problem = state.problem
        if self._covered is None and (problem.cover is not None or _is_full(state)):
            cover = implied_cover(problem)
            self._covered = int(np.count_nonzero(cover))
            if self._covered and all_tie(problem, cover):
                self._search = CoverSearch(problem, cover, np.arange(len(problem.family)), state.control)
        return self._search is not None

    def run(self, state: State, work: int) -> None:
        assert self._search is not None and self._covered
        incumbent, lead = state.incumbent, EARLY_LEAD if state.tree is None else LEAD
        state.control.report("Searching for a cover")
        if incumbent.best is None and (found := self._search.run(lead * work)) is not None:
            incumbent.offer_sets(state.problem.family, found)
        if incumbent.best is not None or self._search.exhausted:
            incumbent.proved_by = "search"
        self.ends_turn = work < min(LP_WORK_PER_PAIR * self._covered**2, MOST_POSTPONED)


def _is_full(state: State) -> bool:
    """Whether p sets may need every element. Those of a matching are not numbered without gaps."""
    problem, family = state.problem, state.problem.family
    return problem.exact and problem.p * family.q * max(family.coordinates, 1) >= family.n


OPENING: tuple[type[Step], ...] = ()
BEFORE_THE_LP: tuple[type[Step], ...] = (Propagation,)
AFTER_THE_LP: tuple[type[Step], ...] = ()
