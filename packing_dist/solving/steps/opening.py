"""The steps that cost less than the LP, and settle many problems without it."""

import numpy as np

from packing_dist.core.question import SoundFor
from packing_dist.search.local.greedy import first_packing
from packing_dist.search.tree.small import solve_small_groups
from packing_dist.solving.reasons import shortage
from packing_dist.solving.turns import State, Step


class TinySearch(Step):
    is_brief = True
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return len(state.problem.family) <= state.control.settings.search.tiny_sets

    def run(self, state: State, work: int) -> None:
        problem, family = state.problem, state.problem.family
        small = solve_small_groups(
            family, np.array([0, len(family)]), problem.p, not problem.exact, problem.cover
        )
        if small.finished[0]:
            if small.feasible[0]:
                state.incumbent.offer_sets(family, small.chosen)
            state.incumbent.proved_by = "search"


class Greedy(Step):
    sound_for = SoundFor("cover")

    def run(self, state: State, work: int) -> None:
        first_packing(state.problem, state.incumbent)


class Counting(Step):
    """A packing that meets the first bound is optimal, and there is none if the elements are too few."""

    sound_for = SoundFor("cover")

    def run(self, state: State, work: int) -> None:
        incumbent = state.incumbent
        if incumbent.best is not None and incumbent.weight == incumbent.bound:
            incumbent.proved_by = "greedy"
        elif (
            incumbent.best is None and state.problem.exact and shortage(state.problem.family, state.problem.p)
        ):
            incumbent.proved_by = "count"
