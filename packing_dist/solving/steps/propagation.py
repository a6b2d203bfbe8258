"""The search by propagation, for covers: it leads where all of them tie, and else finds good ones early."""

from functools import partial

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.search.covers.finding import CoverSearch, all_tie
from packing_dist.search.local.greedy import heaviest_first
from packing_dist.search.lp.root import RootLp
from packing_dist.solving.turns import FIRST_WORK, State, Step

#: Where all covers tie, the search gets this many times the work of a turn: before the LP has had its chance
#: to settle the problem, and after.
EARLY_LEAD, LEAD = 2, 10
#: The LP of a cover takes about this much work for each pair of its elements.
LP_WORK_PER_PAIR = 300
#: However large the LP, it waits for no turn with more work than this.
MOST_POSTPONED = 150_000_000
#: Where weights matter, one search has this many sets for each element of the cover, and one up to this many.
FEW_SETS_PER_ELEMENT, MOST_SETS = 10, 200_000
#: Each of them gets half the work of a turn to find a first cover, and that work over this number besides.
TURN_DIVISOR = 10
#: Each turn without a better cover halves that share, at most this often.
MOST_HALVINGS = 3
#: The search of all sets goes on to its end if that seems to take less than this many times a turn's work.
FINISHING_TURNS = 2
#: Where the LP is too large for our own search, HiGHS follows. The searches get at least this work first.
LAST_WORK = 100_000_000
#: Otherwise they count no turn as more than this: they use one core, and a long tree finds covers itself.
MOST_WORK_BESIDE_A_TREE = 400_000_000


class Propagation(Step):
    """Where all covers tie, any cover is optimal. The LP then waits while it would cost more than a turn."""

    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        self._search: CoverSearch | None = None

    def suits(self, state: State, work: int) -> bool:
        return self._search is not None or (work == FIRST_WORK and all_tie(state.problem))

    def run(self, state: State, work: int) -> None:
        problem, incumbent = state.problem, state.incumbent
        state.control.report("Searching for a cover")
        if self._search is None:
            self._search = CoverSearch(problem, np.arange(len(problem.family)), state.control)
        lead = EARLY_LEAD if state.tree is None else LEAD
        # The incumbent ties with the covers only if it is one of them. It may hold sets that were dropped.
        known = incumbent.positions_in(problem.family)
        found = known if problem.admits(known) else next(self._search.covers(lead * work), None)
        if found is not None:
            incumbent.offer_sets(problem.family, found)
        if found is not None or self._search.exhausted:
            incumbent.proved_by = "search"
        self.ends_turn = work < min(LP_WORK_PER_PAIR * self._search.required**2, MOST_POSTPONED)


class CheapCovers(Step):
    """Where weights matter, sets are tried in the order of their reduced costs.

    Those of a cover that beats the incumbent add up to no more than the gap to the LP's bound. So a search
    of all sets that runs out within that budget proves the incumbent optimal.
    """

    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        self._searches: list[CoverSearch] | None = None
        self._failures = 0

    def suits(self, state: State, work: int) -> bool:
        """Branch and bound settles many covers in its first turn, and goes first."""
        if state.problem.cover is None or state.tree is None or self._searches == []:
            return False
        return work > FIRST_WORK or state.tree.root.basis is None

    def run(self, state: State, work: int) -> None:
        root, incumbent, before = state.search.root, state.incumbent, state.incumbent.weight
        if self._searches is None:
            self._searches = [] if all_tie(root.problem) else _searches_of(root, state)
        work = max(work, LAST_WORK) if root.basis is None else min(work, MOST_WORK_BESIDE_A_TREE)
        for search in self._searches:
            gap, offer = partial(_gap, root), partial(incumbent.offer_sets, root.problem.family)
            if incumbent.best is None and (first := next(search.covers(work // 2, gap), None)) is not None:
                offer(first)
            for found in search.covers(work // TURN_DIVISOR >> self._failures, gap):
                offer(found)
            has_all_sets = len(search.order) == len(root.problem.family)
            if has_all_sets:
                for found in search.last_covers(FINISHING_TURNS * work, gap):
                    offer(found)
            if _gap(root) < 0 or (search.exhausted and has_all_sets):
                root.tighten(root.cutoff - 1, "search")
                return
        failed = before is not None and before == incumbent.weight
        self._failures = min(self._failures + 1, MOST_HALVINGS) if failed else 0


def _searches_of(root: RootLp, state: State) -> list[CoverSearch]:
    """Among all sets a cover is easiest to find, and among the few cheapest a good one."""
    assert root.problem.cover is not None
    costs = root.dual.reduced_costs
    order = heaviest_first(-costs, MOST_SETS)
    few = order[: FEW_SETS_PER_ELEMENT * int(np.count_nonzero(root.problem.cover))]
    pools = [order, few] if 2 * len(few) < len(order) else [order]
    return [CoverSearch(root.problem, pool, state.control, costs[pool]) for pool in pools]


def _gap(root: RootLp) -> int:
    return root.dual.gap(root.cutoff)
