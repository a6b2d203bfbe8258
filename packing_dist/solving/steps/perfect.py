"""A puzzle that is asked as a packing: cover as much as can be."""

from dataclasses import replace

import numpy as np

from packing_dist.search.covers.finding import CoverSearch, all_tie
from packing_dist.solving.turns import State, Step

#: The search gets this much work for each member, which is less than a slow LP takes, up to so much in all.
WORK_PER_MEMBER, MOST_WORK = 4000, 100_000_000


class PerfectPacking(Step):
    """Where sets weigh in proportion to their sizes, a packing that uses every element is optimal."""

    once = True

    def suits(self, state: State, work: int) -> bool:
        problem, family = state.problem, state.problem.family
        return (
            not problem.exact
            and len(family.members) * WORK_PER_MEMBER < 10 * MOST_WORK
            and state.traits.slow_lp
        )

    def run(self, state: State, work: int) -> None:
        family = state.problem.family
        perfect = replace(state.problem, cover=np.bincount(family.members, minlength=family.n) > 0)
        if not all_tie(perfect):
            return
        search = CoverSearch(perfect, np.arange(len(family)), state.control)
        if (
            found := next(search.covers(min(WORK_PER_MEMBER * len(family.members), MOST_WORK)), None)
        ) is not None:
            state.incumbent.offer_sets(family, found)
            state.incumbent.proved_by = "search"
