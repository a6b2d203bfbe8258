"""The loop that deals out turns, and which steps it lets run."""

from dataclasses import replace

import numpy as np
import pytest

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.components import solve_by_components
from packing_dist.search.local.candidates import candidates
from packing_dist.search.lp.root import RootLp
from packing_dist.solving.steps import AUTO
from packing_dist.solving.steps.background import BACKGROUND
from packing_dist.solving.steps.components import EarlyComponents
from packing_dist.solving.steps.search import ColumnGeneration
from packing_dist.solving.steps.sieve import sieved
from packing_dist.solving.turns import FIRST_WORK, Method, State, Step, take_turns
from tests.search.inputs import control_with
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


#: Two triangles, which no greedy bound or LP settles.
TRIANGLES = Problem(family_of([[0, 1], [1, 2], [0, 2], [3, 4], [4, 5], [3, 5]]), 3, exact=False)
RULED = replace(TRIANGLES, rules=frozenset({"unknown"}))


def steps_asked(method, problem, control):
    """The names of the method's steps that the loop considers. None of them does anything."""
    asked = set()

    def note(step, state, work):
        asked.add(type(step).__name__)
        return False

    noting = Method(*([type(kind.__name__, (kind,), {"suits": note}) for kind in kinds] for kinds in method))
    take_turns(State(problem, Incumbent(), LocalRunner(), control, noting))
    return asked


@pytest.mark.parametrize("method", [AUTO, BACKGROUND])
def test_no_step_runs_on_an_unknown_rule_or_when_left_out(method):
    every = {kind.__name__ for kinds in method for kind in kinds}
    assert steps_asked(method, TRIANGLES, Control()) == every
    assert steps_asked(method, TRIANGLES, control_with(steps_left_out=("Tabu",))) == every - {"Tabu"}
    assert steps_asked(method, RULED, Control()) == set()


def test_problems_that_the_engines_derive_keep_the_rules():
    control, derived = control_with(small_component_sets=1), []
    solve_by_components(RULED, lambda part, _: derived.append(part), control, Incumbent())
    derived.append(RootLp(RULED, Incumbent(), control).reduced_problem())
    derived.append(candidates(RULED, np.zeros(6), 0, 1, Incumbent())[0])
    derived.append(sieved(State(RULED, Incumbent(), LocalRunner(), control, AUTO), thorough=False))
    assert [problem.rules for problem in derived] == [RULED.rules] * 5  # Two are components.


def test_counting_proves_nothing_without_a_first_packing_and_bound():
    control, incumbent = control_with(steps_left_out=("TinySearch", "Greedy")), Incumbent()
    take_turns(State(TRIANGLES, incumbent, LocalRunner(), control, AUTO))
    assert incumbent.weight == 2


@pytest.mark.parametrize(("triangles", "proved_by"), [(110, "components"), (10, None)])
def test_parts_go_before_the_tree_only_where_the_basis_is_large(triangles, proved_by):
    family = family_of([[3 * k + i, 3 * k + (i + 1) % 3] for k in range(triangles) for i in range(3)])
    problem, incumbent = Problem(family, 2 * triangles, exact=False), Incumbent()
    method = Method([], [ColumnGeneration, EarlyComponents])
    take_turns(State(problem, incumbent, LocalRunner(), Control(), method))
    assert (incumbent.weight, incumbent.proved_by) == (triangles, proved_by)
