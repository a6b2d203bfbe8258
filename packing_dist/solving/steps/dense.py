"""The search on bit sets. It leads where most sets meet and the LP is slow and far off, or runs along."""

from functools import partial

from packing_dist.parallel.graphs.each import run_each
from packing_dist.search.tree.dense import DenseSearch
from packing_dist.solving.turns import State, Step

#: It leads if this share of all pairs meet, and runs along from this share.
DENSE, FAIRLY_DENSE = 0.4, 0.1
#: It starts to run along in a turn of this much work, and gets this part of each.
ALONG_FROM_WORK, PART_OF_A_TURN = 500_000_000, 6
#: A matrix of conflicts that takes this much work is still cheaper than a slow LP.
MATRIX_WORK = 2_000_000_000
#: The LP's own search is hopeless while its bound is this many times the best packing.
FAR_OFF = 1.25


def leads(state: State) -> bool:
    if state.search is not None or not (
        state.shape.slow_lp and state.shape.is_denser_than(DENSE, MATRIX_WORK)
    ):
        return False
    lp, weight = state.relaxed, state.incumbent.weight
    return lp is None or lp.prices.bound > FAR_OFF * lp.model.inner(weight)


class Colouring(Step):
    def __init__(self) -> None:
        self.search: DenseSearch | None = None

    def suits(self, state: State, work: int) -> bool:
        along = work >= ALONG_FROM_WORK and not state.problem.exact
        return leads(state) or (along and state.shape.is_denser_than(FAIRLY_DENSE, work // PART_OF_A_TURN))

    def run(self, state: State, work: int) -> None:
        if self.search is None:
            self.search = DenseSearch(state.problem, state.shape.conflicts)
        tasks = partial(run_each, state.runner, state.control, "colouring")
        self.search.run(
            work if leads(state) else work // PART_OF_A_TURN, state.incumbent, state.control, tasks
        )
