"""The paper's tables on the sets that the prices leave. They hold the worst-case guarantee."""

from packing_dist.solving.turns import State, Step

#: They seldom win, so they get only this part of a turn.
PART_OF_A_TURN = 8
#: Without a search of our own, HiGHS comes next and for good, so the tables get one proper try.
LAST_WORK = 100_000_000
#: What it costs just to see whether the frontier is narrow.
WORK_PER_MEMBER = 100
#: Beyond this, a try with no guarantee would only keep the search's workers waiting.
MOST_WORK_ON_CHANCE = 2_000_000_000


class Tables(Step):
    def run(self, state: State, work: int) -> None:
        work = LAST_WORK if state.priced.basis is None else work // PART_OF_A_TURN
        core = state.priced.core()
        if work < WORK_PER_MEMBER * len(core.family.members):
            return
        from packing_dist.solving.paper import table_work, try_tables

        if work < MOST_WORK_ON_CHANCE or table_work(core) <= work:
            try_tables(core, work, state.runner, state.control, state.incumbent)
