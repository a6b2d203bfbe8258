"""The steps for capacities, demands, totals and spans. They load their engines only when they run."""

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.core.rules import RULES
from packing_dist.solving.steps.sieve import sieved
from packing_dist.solving.turns import Method, State, Step

#: So many nodes take about as long as one call to a HiGHS process that is already running.
_TINY_NODES = 3000
_TINY_SETS = 64


class _RuleStep(Step):
    sound_for = SoundFor(*RULES)


class TinyRuleSearch(_RuleStep):
    def suits(self, state: State, work: int) -> bool:
        return len(state.problem.family) <= min(_TINY_SETS, state.control.settings.search.tiny_sets)

    def run(self, state: State, work: int) -> None:
        from packing_dist.search.rules.program import Program
        from packing_dist.search.rules.walk import search_briefly

        if search_briefly(
            state.problem, Program.of(state.problem, state.control), state.incumbent, _TINY_NODES
        ):
            state.incumbent.proved_by = "search"


class PlainSpans(_RuleStep):
    """Where no spans may overlap, the best spans are a bound, and optimal if they keep all other rules."""

    def suits(self, state: State, work: int) -> bool:
        rules = state.problem.constraints
        return rules is not None and rules.overlaps is not None and rules.overlaps.room.max(initial=0) <= 1

    def run(self, state: State, work: int) -> None:
        from packing_dist.search.rules.spans import heaviest_spans

        family, rules = state.problem.family, state.problem.constraints
        assert rules is not None and rules.overlaps is not None
        at = rules.places_of(family)
        chosen = heaviest_spans(
            rules.overlaps.first[at], rules.overlaps.stop[at], family.weights, state.control
        )
        if state.problem.admits(chosen):
            state.incumbent.offer_sets(family, chosen)
        state.incumbent.tighten(sum(family.weights[chosen].tolist()))
        state.settle("intervals")


class CapacitySieve(Step):
    """A replacement holds the core as the dropped set did, and no other chosen set touches its petal. So it
    fits any capacities. With an empty petal it may be chosen already, so p - 1 more are kept."""

    sound_for = SoundFor("capacity")

    def suits(self, state: State, work: int) -> bool:
        family = state.problem.family
        return len(family) > state.control.settings.search.tiny_sets and state.problem.p * family.q < family.n

    def run(self, state: State, work: int) -> None:
        state.problem = sieved(state, thorough=False, top=state.problem.p)


class RuleMip(_RuleStep):
    """A greedy packing, the LP, and HiGHS to the end."""

    def run(self, state: State, work: int) -> None:
        from packing_dist.search.rules.greedy import pack_for_totals, pack_greedily
        from packing_dist.search.rules.mip import Mip
        from packing_dist.search.rules.program import Program

        problem, incumbent, weights = state.problem, state.incumbent, state.problem.family.weights
        program, order = Program.of(problem, state.control, coarse=True), np.argsort(-weights, kind="stable")
        pack_greedily(problem, program, order, incumbent, state.control)
        pack_for_totals(problem, program, incumbent, state.control)
        heaviest = weights[order[: problem.p]]
        incumbent.tighten(int(heaviest.sum() if problem.exact else heaviest[heaviest > 0].sum()))
        state.settle("greedy")
        if incumbent.proved_by is None:
            incumbent.proved_by = Mip(problem, program, incumbent, state.control).solve()


WITH_RULES = Method(opening=(TinyRuleSearch, PlainSpans, CapacitySieve, RuleMip), turns=())
