"""The colouring search, for sets of which many pairs meet.

It *leads* where the LP is slow and its bound is weak: it then gets whole turns, and the LP is postponed.
Elsewhere it gets a small part of the long turns.
"""

from packing_dist.search.tree.dense import ColouringSearch
from packing_dist.solving.turns import State, Step

#: It can lead only if this share of all pairs of sets meet.
DENSITY_TO_LEAD = 0.4
#: To see whether it should, the matrix of conflicts may take this much work, which is less than a slow LP.
MATRIX_WORK = 2_000_000_000
#: The LP's bound is weak while it is this many times the incumbent's weight.
WEAK_BOUND = 1.25
#: Without leading, it runs if this share of all pairs meet, in turns with this much work or more.
LEAST_DENSITY, LEAST_TURN = 0.1, 500_000_000
#: It then gets the work of a turn over this number.
TURN_DIVISOR = 6


def colouring_leads(state: State) -> bool:
    traits, lp = state.traits, state.first_order
    if state.tree is not None or not (traits.slow_lp and traits.is_denser_than(DENSITY_TO_LEAD, MATRIX_WORK)):
        return False
    return lp is None or lp.dual.bound > WEAK_BOUND * lp.model.from_problem(state.incumbent.weight)


class Colouring(Step):
    def __init__(self) -> None:
        self.search: ColouringSearch | None = None

    def suits(self, state: State, work: int) -> bool:
        if colouring_leads(state):
            return True
        is_due = work >= LEAST_TURN and not state.problem.exact
        return is_due and state.traits.is_denser_than(LEAST_DENSITY, work // TURN_DIVISOR)

    def run(self, state: State, work: int) -> None:
        if self.search is None:
            self.search = ColouringSearch(state.problem, state.traits.conflicts)
        share = work if colouring_leads(state) else work // TURN_DIVISOR
        self.search.run(share, state.incumbent, state.control, state.run_jobs)
