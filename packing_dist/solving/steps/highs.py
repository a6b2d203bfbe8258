"""HiGHS on the sets that the prices leave. It has one turn, since it cannot take up where it stopped."""

from packing_dist.core.question import SoundFor
from packing_dist.search.highs.mip import try_highs
from packing_dist.search.tree.rounds import Search
from packing_dist.solving.turns import State, Step

#: Where the LP is too large for our own search, HiGHS runs to the end.
ALL_NODES = 2**31 - 1
#: A sparse LP with more tight constraints than this has structure for HiGHS's cuts and presolve, so its turn
#: comes early, after this much of our search, and is long.
SPARSE_TIGHT, SPARSE_AFTER_WORK, SPARSE_NODES = 100, 150_000_000, 20_000
#: On a dense LP it is far slower than our search. It gets a look at the root of a long solve with few sets.
DENSE_SETS, DENSE_AFTER_WORK, DENSE_NODES = 2000, 10_000_000_000, 100


class Highs(Step):
    once = True
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return nodes_for(state.priced) > 0

    def run(self, state: State, work: int) -> None:
        # Among ties a better packing rules out no set, and on a large LP a first run for one is dear.
        twice = state.priced.basis is not None or not state.shape.has_ties
        try_highs(state.priced, nodes_for(state.priced), state.incumbent, state.control, twice)


def nodes_for(search: Search) -> int:
    if search.basis is None:
        return ALL_NODES
    if search.is_sparse and search.basis.size > SPARSE_TIGHT:
        return SPARSE_NODES if search.work > SPARSE_AFTER_WORK else 0
    return DENSE_NODES if search.work > DENSE_AFTER_WORK and len(search.core().family) <= DENSE_SETS else 0
