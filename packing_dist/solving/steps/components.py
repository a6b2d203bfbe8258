"""Connected components: small ones in bulk before the LP, and any that reduced-cost fixing leaves."""

from packing_dist.core.question import SoundFor
from packing_dist.search.components import solve_by_components
from packing_dist.solving.turns import FIRST_WORK, State, Step

#: With no more sets to choose than this, the LP of the whole is quick.
LEAST_P = 100
#: With more tight constraints than this, the cuts of one tree take longer than the parts one by one.
LARGE_BASIS = 300


class SmallComponents(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return not state.problem.exact and state.problem.p > LEAST_P

    def run(self, state: State, work: int) -> None:
        solve_by_components(state.problem, None, state.control, state.incumbent)


class Components(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return not state.problem.exact

    def run(self, state: State, work: int) -> None:
        solve_by_components(state.search.root.reduced_problem(), state.solve, state.control, state.incumbent)


class EarlyComponents(Components):
    """Before the first tree, if its basis is large: the work of a pivot grows with the square of that."""

    once = True

    def suits(self, state: State, work: int) -> bool:
        basis = state.search.root.basis
        return (
            work == FIRST_WORK
            and super().suits(state, work)
            and basis is not None
            and basis.size > LARGE_BASIS
        )
