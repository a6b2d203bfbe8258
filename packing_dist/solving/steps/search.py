"""The root LP, and branch and bound on the sets that reduced-cost fixing leaves."""

from packing_dist.core.question import SoundFor
from packing_dist.search.lp.root import RootLp
from packing_dist.search.tree.deepening import BranchAndBound
from packing_dist.solving.steps.background import searching_in_background
from packing_dist.solving.steps.colouring import colouring_leads
from packing_dist.solving.steps.first_order import first_order_pays
from packing_dist.solving.turns import FIRST_WORK, State, Step

#: A slow LP is postponed while a turn has less work than the number of all members to this power.
POSTPONING_POWER = 1.5
#: Among ties, annealing may meet the bound without the LP. So it waits for a turn with this much work for
#: each member, which is about the least that HiGHS takes, up to this much in all.
POSTPONING_PER_MEMBER, POSTPONING_ON_TIES = 5000, 200_000_000
#: A dive proves nothing, so it gets only the work of a turn over this number.
DIVE_TURN_DIVISOR = 10


class PostponeLp(Step):
    """Ends the turn before the steps that need the root LP, while that costs more than all turns so far."""

    ends_turn = True
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        if state.tree is not None or not first_order_pays(state):
            return False
        members = len(state.problem.family.members)
        on_ties = min(POSTPONING_PER_MEMBER * members, POSTPONING_ON_TIES) * state.traits.has_ties
        until = max(members**POSTPONING_POWER, on_ties)
        return work < until or (state.problem.cover is None and colouring_leads(state))

    def run(self, state: State, work: int) -> None:
        pass


class ColumnGeneration(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return state.tree is None

    def run(self, state: State, work: int) -> None:
        with searching_in_background(state, wanted=state.traits.slow_lp):
            root = RootLp(state.problem, state.incumbent, state.control)
        state.tree = BranchAndBound(root, state.control, state.run_jobs)


class TreeSearch(Step):
    sound_for = SoundFor("cover")

    def run(self, state: State, work: int) -> None:
        state.search.run(work)


class Dive(Step):
    """A good incumbent matters only in a solve that lasts, so the first turn has no dive."""

    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return work > FIRST_WORK

    def run(self, state: State, work: int) -> None:
        state.search.dive(work // DIVE_TURN_DIVISOR)
