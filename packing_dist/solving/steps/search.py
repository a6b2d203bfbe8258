"""Prices, and the search among the sets that they leave."""

from functools import partial

from packing_dist.core.question import SoundFor
from packing_dist.parallel.graphs.search import explore_all
from packing_dist.search.tree.rounds import Search
from packing_dist.solving.turns import FIRST_WORK, State, Step

#: A dive proves nothing, so it gets only this part of a turn.
DIVE_PART_OF_A_TURN = 10


class Pricing(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return state.search is None

    def run(self, state: State, work: int) -> None:
        state.search = Search(state.problem, state.incumbent, state.control)


class Rounds(Step):
    sound_for = SoundFor("cover")

    def run(self, state: State, work: int) -> None:
        state.priced.run(work, partial(explore_all, state.runner, state.control))


class Dive(Step):
    """A good packing at hand matters only in a solve that lasts, so the first turn has no dive."""

    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return work > FIRST_WORK

    def run(self, state: State, work: int) -> None:
        state.priced.dive(work // DIVE_PART_OF_A_TURN, partial(explore_all, state.runner, state.control))
