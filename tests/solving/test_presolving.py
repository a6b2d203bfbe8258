"""The steps around presolve, on inputs so small that a solve would not reach them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.covers.finding import all_tie
from packing_dist.solving.steps.opening import Greedy
from packing_dist.solving.steps.perfect import PerfectPacking
from packing_dist.solving.steps.presolving import Presolve, Restart
from packing_dist.solving.steps.search import ColumnGeneration
from packing_dist.solving.turns import Method, State, Step, take_turns
from tests.search.inputs import all_packings, optimum, problems
from tests.search.test_presolve import sparse_problems
from tests.support import family_of


class BruteForce(Step):
    sound_for = SoundFor("cover")

    def run(self, state, work):
        """Steps may rely on the incumbent being a packing of their problem, and of that weight."""
        if state.incumbent.best is not None:
            known = state.incumbent.positions_in(state.problem.family)
            assert state.problem.admits(known)
            assert state.problem.family.weights[known].sum() == state.incumbent.weight
        for chosen in all_packings(state.problem):
            state.incumbent.offer_sets(state.problem.family, np.array(chosen, np.int64))
        state.incumbent.tighten(state.incumbent.weight or 0)
        state.incumbent.stats["tied"], state.incumbent.proved_by = all_tie(state.problem), "search"


def always(step):
    return type(step.__name__, (step,), {"suits": lambda *_: True})


def solved(problem, *turns):
    method = Method([Greedy], [*turns, BruteForce])
    take_turns(State(problem, incumbent := Incumbent(), LocalRunner(), Control(), method))
    return incumbent


@pytest.mark.parametrize("turns", [[always(Presolve)], [ColumnGeneration, Restart]], ids=["first", "restart"])
@settings(max_examples=120)
@given(sparse_problems() | problems(covers=True))
def test_the_reduced_problem_s_answer_is_the_optimum(turns, problem):
    incumbent = solved(problem, *turns)
    assert incumbent.weight == optimum(problem)
    if incumbent.best is not None:
        assert incumbent.best[1].tolist() in all_packings(problem)
        assert incumbent.bound >= incumbent.weight


@settings(max_examples=100)
@given(sparse_problems())
def test_a_perfect_packing_counts_only_where_it_is_optimal(problem):
    family = problem.family
    for weights in np.abs(family.weights) + 1, 3 * family.sizes:
        plain = Problem(replace(family, weights=weights), problem.p, exact=False)
        assert solved(plain, always(PerfectPacking)).weight == optimum(plain)


def test_covers_that_tie_still_do_once_two_members_are_merged():
    sets = [[i, j, *[6] * (i == 0)] for i in range(6) for j in range(i + 1, 6)]
    problem = Problem(family_of(sets, list(map(len, sets))), 3, exact=False, cover=np.ones(7, bool))
    incumbent = solved(problem, always(Presolve))
    assert (incumbent.weight, incumbent.stats["tied"]) == (7, True)
