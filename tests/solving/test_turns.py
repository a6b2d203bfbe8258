"""The loop that deals out turns, with steps that only note when they ran."""

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.runner import LocalRunner
from packing_dist.solving.turns import FIRST_WORK, Method, State, Step, take_turns
from tests.support import family_of


def test_opening_steps_run_once_and_turns_grow_until_a_proof():
    ran = []

    class Noted(Step):
        def run(self, state, work):
            ran.append((type(self).__name__, work // FIRST_WORK))

    class Opening(Noted):
        pass

    class Once(Noted):
        once = True

    class Proving(Step):
        def suits(self, state, work):
            return work > FIRST_WORK

        def run(self, state, work):
            state.incumbent.proved_by = "it"

    method = Method([Opening], [Noted, Once, Proving, Opening])
    take_turns(State(Problem(family_of([[0]]), 1), Incumbent(), LocalRunner(), Control(), method))
    assert ran == [("Opening", 1), ("Noted", 1), ("Once", 1), ("Opening", 1), ("Noted", 3)]
