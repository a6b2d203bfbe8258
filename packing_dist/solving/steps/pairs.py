"""Sets of two members need no search."""

from dataclasses import replace

import numpy as np

from packing_dist.core.problem import Problem
from packing_dist.core.question import SoundFor
from packing_dist.search.bipartite import as_pairs, solve_pairs
from packing_dist.solving.turns import State, Step


class Matching(Step):
    """Pairs between two sides need no search."""

    sound_for = SoundFor("cover")

    def run(self, state: State, work: int) -> None:
        if state.problem.family.q > 2 or (problem := _counted(state.problem)) is None:
            return
        if (pairs := as_pairs(problem)) is not None:
            solve_pairs(problem, pairs, state.incumbent, state.control)


def _counted(problem: Problem) -> Problem | None:
    """The problem with a count in place of its cover, if each set holds equally many elements of that."""
    if problem.cover is None:
        return problem
    held = problem.family.counts(problem.cover)
    count, left = divmod(int(np.count_nonzero(problem.cover)), max(int(held[0]), 1))
    allowed = count == problem.p if problem.exact else count <= problem.p
    if held.min() == held.max() > 0 and not left and allowed:
        return replace(problem, p=count, exact=True, cover=None)
    return None


class MatchingAtOnce(Matching):
    """The sieve may keep about 2 p^2 pairs, so with no more than a few times that it would only cost time."""

    def suits(self, state: State, work: int) -> bool:
        return len(state.problem.family) <= 4 * state.problem.p**2


BEFORE_THE_SIEVE: tuple[type[Step], ...] = (MatchingAtOnce,)
AFTER_THE_SIEVE: tuple[type[Step], ...] = (Matching,)
