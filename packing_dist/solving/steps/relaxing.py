"""First-order prices: a bound, and a guide for the local search, long before the simplex has either."""

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.search.heuristics.greedy import greedy_packing
from packing_dist.search.lp.first_order import FirstOrder
from packing_dist.search.lp.model import Model
from packing_dist.solving.steps.dense import leads
from packing_dist.solving.turns import State, Step

PART_OF_A_TURN = 2
#: The steps end once the bound is this close to the LP's value, as a share of it.
CLOSE, CLOSE_IF_FAR_OFF = 1e-4, 1e-2
#: With fewer members than this in all, the LP itself seldom takes longer than these steps and a walk.
LEAST_MEMBERS = 50_000
BYTES_PER_MEMBER = 80


def relaxes(state: State) -> bool:
    shape, is_large = state.shape, len(state.problem.family.members) > LEAST_MEMBERS
    return state.beside > 0 or (shape.slow_lp and (is_large or shape.has_ties or leads(state)))


def _close(state: State) -> float:
    return CLOSE_IF_FAR_OFF if leads(state) else CLOSE


class Relaxing(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return (
            state.search is None
            and relaxes(state)
            and (state.relaxed is None or state.relaxed.gap > _close(state))
        )

    def run(self, state: State, work: int) -> None:
        problem, family = state.problem, state.problem.family
        state.control.report(f"Bounding {len(family):,} sets")
        if state.relaxed is None:
            state.control.reserve(BYTES_PER_MEMBER * len(family.members), "The first prices")
            state.relaxed = FirstOrder(Model.of(problem))
        lp = state.relaxed
        until = lp.work + work // PART_OF_A_TURN
        while lp.work < until and lp.gap > _close(state):
            lp.run(lp.work + 1, state.control)
            state.incumbent.tighten(lp.model.outer(lp.prices.bound))
        used = np.flatnonzero(lp.levels)
        order = np.concatenate([used[np.argsort(-lp.levels[used], kind="stable")], np.arange(len(family))])
        if problem.admits(chosen := greedy_packing(family, order, problem.p)):
            state.incumbent.offer_sets(family, chosen)
        state.settle("prices")
