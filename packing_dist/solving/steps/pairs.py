"""Sets of one or two members need no search."""

from packing_dist.core.question import SoundFor
from packing_dist.solving.turns import State, Step


class Matching(Step):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        family = state.problem.family
        return len(family.members) <= 2 * len(family)

    def run(self, state: State, work: int) -> None:
        from packing_dist.search.pairs.graph import pairs_of
        from packing_dist.search.pairs.matching import match

        if (pairs := pairs_of(state.problem)) is not None:
            match(state.problem, pairs, state.incumbent, state.control)


class MatchingAtOnce(Matching):
    """The sieve may keep about 2 p^2 pairs, so with no more than a few times that it would only cost time.
    It cannot take a cover."""

    def suits(self, state: State, work: int) -> bool:
        problem = state.problem
        few = len(problem.family) <= 4 * problem.p**2
        return (few or problem.cover is not None) and super().suits(state, work)
