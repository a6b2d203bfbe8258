"""The steps that cost less than the LP, and settle many problems without it."""

import numpy as np

from packing_dist.search.heuristics.greedy import first_packing
from packing_dist.search.tree.small import MOST_SETS, solve_small_groups
from packing_dist.solving.reasons import shortage
from packing_dist.solving.turns import State, Step


class TinySearch(Step):
    covers = True

    def suits(self, state: State, work: int) -> bool:
        return len(state.problem.family) <= MOST_SETS

    def run(self, state: State, work: int) -> None:
        problem, family = state.problem, state.problem.family
        small = solve_small_groups(
            family, np.array([0, len(family)]), problem.p, not problem.exact, problem.cover
        )
        if small.finished[0]:
            if small.feasible[0]:
                state.standing.offer_sets(family, small.chosen)
            state.standing.proved_by = "search"


class Greedy(Step):
    covers = True

    def run(self, state: State, work: int) -> None:
        first_packing(state.problem, state.standing)


class Counting(Step):
    """A packing that meets the first bound is optimal, and there is none if the elements are too few."""

    covers = True

    def run(self, state: State, work: int) -> None:
        standing = state.standing
        if standing.weight == standing.bound:
            standing.proved_by = "greedy"
        elif (
            standing.best is None and state.problem.exact and shortage(state.problem.family, state.problem.p)
        ):
            standing.proved_by = "count"
