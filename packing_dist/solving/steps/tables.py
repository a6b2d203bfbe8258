"""The paper's tables on the sets that reduced-cost fixing leaves. They hold the worst-case guarantee."""

from dataclasses import replace

from packing_dist.core.question import SoundFor
from packing_dist.solving.turns import State, Step

#: The tables seldom win, so they get the work of a turn over this number.
TURN_DIVISOR = 8
#: Where the LP is too large for our own search, HiGHS follows and runs to the end. They get this much first
#: for each member, which is less than HiGHS takes, up to so much in all.
LAST_WORK_PER_MEMBER, LAST_WORK = 5000, 100_000_000
#: It takes this much work for each member just to see whether the frontier is narrow.
WORK_PER_MEMBER = 100
#: They get more work than this only if they are sure to finish, since all other workers wait meanwhile.
MOST_WORK_ON_CHANCE = 2_000_000_000


class Tables(Step):
    """They take a cover only where a count says the same."""

    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return state.traits.without_cover is not None and state.search.root.basis is not None

    def run(self, state: State, work: int) -> None:
        last_work = min(LAST_WORK_PER_MEMBER * len(state.problem.family.members), LAST_WORK)
        work = last_work if state.search.root.basis is None else work // TURN_DIVISOR
        assert state.traits.without_cover is not None
        problem = replace(state.traits.without_cover, family=state.search.root.reduced_problem().family)
        if work < WORK_PER_MEMBER * len(problem.family.members):
            return
        from packing_dist.solving.paper import table_work, try_tables

        if work < MOST_WORK_ON_CHANCE or table_work(problem) <= work:
            try_tables(problem, work, state.runner, state.control, state.incumbent)


class EarlyTables(Tables):
    """Where the LP is too large for our own search, they go before the parts, whose LPs would be slow too."""

    def suits(self, state: State, work: int) -> bool:
        return state.traits.without_cover is not None and state.search.root.basis is None
