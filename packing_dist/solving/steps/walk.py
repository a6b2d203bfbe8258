"""The local search: by weight before the LP, and by the LP's losses between the search's turns."""

from packing_dist.search.heuristics.walk import walk
from packing_dist.solving.turns import State, Step

#: Above this p the LP costs enough for a local search to go first, with this work for each set.
LARGE_P, FIRST_WORK_PER_SET = 60, 200
#: It proves nothing, so it gets only this part of a turn.
PART_OF_A_TURN = 10


class FirstWalk(Step):
    def suits(self, state: State, work: int) -> bool:
        standing = state.standing
        return state.problem.p > LARGE_P and standing.weight != standing.bound

    def run(self, state: State, work: int) -> None:
        family = state.problem.family
        walk(
            state.problem,
            family.weights,
            1.0,
            FIRST_WORK_PER_SET * len(family),
            state.standing,
            state.control,
        )


class PricedWalk(Step):
    def run(self, state: State, work: int) -> None:
        search = state.priced
        unit = search.model.unit / 2.0**search.prices.shift
        walk(
            state.problem, -search.prices.losses, unit, work // PART_OF_A_TURN, state.standing, state.control
        )
        search.publish("search")
