"""First-order duals: a bound, and a guide for the local searches, long before the simplex has either."""

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.search.local.greedy import offer_greedy
from packing_dist.search.lp.first_order import FirstOrder
from packing_dist.search.lp.model import LpModel
from packing_dist.solving.steps.colouring import colouring_leads
from packing_dist.solving.turns import State, Step

#: The method gets the work of a turn over this number.
TURN_DIVISOR = 2
#: It ends once its bound is within this share of the LP's value.
TOLERANCE = 1e-4
#: Where the colouring search leads, the LP's value is far from the optimum, and this share is close enough.
LOOSE_TOLERANCE = 1e-2
#: With fewer members than this in all, the simplex seldom takes longer than this method and annealing.
LEAST_MEMBERS = 50_000
BYTES_PER_MEMBER = 80


def first_order_pays(state: State) -> bool:
    traits, is_large = state.traits, len(state.problem.family.members) > LEAST_MEMBERS
    in_background = state.background_jobs > 0
    return in_background or (traits.slow_lp and (is_large or traits.has_ties or colouring_leads(state)))


def _is_open(state: State) -> bool:
    lp = state.first_order
    return lp is None or lp.gap > (LOOSE_TOLERANCE if colouring_leads(state) else TOLERANCE)


class FirstOrderBound(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return state.tree is None and first_order_pays(state) and _is_open(state)

    def run(self, state: State, work: int) -> None:
        problem, family = state.problem, state.problem.family
        state.control.report(f"Bounding {len(family):,} sets")
        if state.first_order is None:
            state.control.reserve(BYTES_PER_MEMBER * len(family.members), "The first prices")
            state.first_order = FirstOrder(LpModel.of(problem))
        lp = state.first_order
        until = lp.work + work // TURN_DIVISOR
        while lp.work < until and _is_open(state):
            lp.run(lp.work + 1, state.control)
            if lp.dual.bound < 0:  # No weight of the model is negative, so there is no packing.
                state.incumbent.proved_by = "prices"
                return
            state.incumbent.tighten(lp.model.to_problem(lp.dual.bound))
        used = np.flatnonzero(lp.levels)
        order = np.concatenate([used[np.argsort(-lp.levels[used], kind="stable")], np.arange(len(family))])
        offer_greedy(problem, order, state.incumbent)
        state.settle("prices")
