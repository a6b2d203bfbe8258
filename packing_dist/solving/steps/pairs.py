"""Sets of two members need no search."""

from packing_dist.search.bipartite import as_pairs, solve_pairs
from packing_dist.solving.turns import State, Step


class Matching(Step):
    """Pairs between two sides need no search."""

    def run(self, state: State, work: int) -> None:
        if (pairs := as_pairs(state.problem)) is not None:
            solve_pairs(state.problem, pairs, state.incumbent, state.control)


class MatchingAtOnce(Matching):
    """The sieve may keep about 2 p^2 pairs, so with no more than a few times that it would only cost time."""

    def suits(self, state: State, work: int) -> bool:
        return len(state.problem.family) <= 4 * state.problem.p**2


BEFORE_THE_SIEVE: tuple[type[Step], ...] = (MatchingAtOnce,)
AFTER_THE_SIEVE: tuple[type[Step], ...] = (Matching,)
