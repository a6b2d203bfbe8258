"""The search and the HiGHS step as wholes, with the shortcuts in front of them left out."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.graphs.each import run_each
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.highs.mip import try_highs, try_highs_briefly
from packing_dist.search.lp.root import RootLp
from packing_dist.search.tree.deepening import BranchAndBound
from packing_dist.solving.steps.highs import ALL_NODES
from tests.search.inputs import all_packings, control_with, optimum, problems
from tests.support import family_of

NO_CUTS = {"depth_first": False, "cut_rounds": 0, "sparse_cut_rounds": 0}
EARLY_TASKS = {"tree_serial_work": 1000, "tree_work_per_task": 1000, "tree_least_work": 1000}
PARTS = {
    "all": {},
    "lp and cuts": {"depth_first": False},
    "lp alone": NO_CUTS | {"sets_for_pair_branching": 0, "pivots_per_fixing": 2},
    "dealt out": NO_CUTS | EARLY_TASKS | {"work_before_parity": 1},
    # An LP that never finishes slows the search, but must not mislead it.
    "no pivots": NO_CUTS | {"pivots_per_node": 0},
}


def assert_solved(problem, incumbent):
    assert incumbent.proved_by is not None
    assert incumbent.weight == optimum(problem)
    assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)


@pytest.mark.parametrize("parts", PARTS)
@settings(max_examples=150)
@given(problems(covers=True))
def test_search_matches_brute_force_and_every_bound_on_the_way_holds(parts, problem):
    control, best = control_with(**PARTS[parts]), optimum(problem)
    root = RootLp(problem, incumbent := Incumbent(), control)
    search = BranchAndBound(root, control, partial(run_each, LocalRunner(), control))
    while search.run(search.work + 1):
        assert best is None or incumbent.bound >= best
        if search.work % 7 == 0:
            search.dive(1)
    assert_solved(problem, incumbent)


@given(problems(covers=True))
def test_the_reduced_problem_holds_every_better_packing(problem):
    left = set(RootLp(problem, incumbent := Incumbent(), Control()).reduced_problem().family.rows.tolist())
    for chosen in all_packings(problem):
        if incumbent.best is None or problem.family.weights[chosen].sum() > incumbent.weight:
            assert left.issuperset(chosen)


@pytest.mark.parametrize("first_sets", [1, 50])
@settings(max_examples=60)
@given(problems(covers=True))
def test_highs_step_matches_brute_force_even_beyond_doubles(first_sets, problem):
    control = control_with(own_simplex=False, highs_first_sets=first_sets, highs_first_sets_per_dual=0)
    root = RootLp(problem, incumbent := Incumbent(), control)
    assert root.basis is None
    if incumbent.proved_by is None:
        try_highs(root, ALL_NODES, control)
    assert_solved(problem, incumbent)


@pytest.mark.parametrize("polls", [0, 3])
@settings(max_examples=40)
@given(problems(covers=True))
def test_the_search_goes_on_rightly_from_a_brief_run_of_highs(polls, problem):
    control = control_with(**NO_CUTS)
    root = RootLp(problem, incumbent := Incumbent(), control)
    if incumbent.proved_by is None:
        try_highs_briefly(root, polls, control)
    BranchAndBound(root, control, partial(run_each, LocalRunner(), control)).run(2**62)
    assert_solved(problem, incumbent)
    assert incumbent.proved_by == "highs" or not root.rests_on_highs


def test_highs_step_tells_apart_totals_that_doubles_cannot():
    ring, control = [(i, (i + 1) % 5) for i in range(5)], control_with(own_simplex=False)
    for heavy in range(5):
        family = family_of(ring, [2**58 + (i in (heavy, (heavy + 2) % 5)) for i in range(5)])
        try_highs(RootLp(Problem(family, 5, False), incumbent := Incumbent(), control), 1000, control)
        assert incumbent.weight == 2**59 + 2


def test_an_lp_without_a_solution_ends_the_solve_even_if_weights_dwarf_the_cost_of_a_gap():
    path = family_of([(i, i + 1) for i in range(20)], [10**6 + i % 3 for i in range(20)])
    problem = Problem(path, 20, False, cover=np.ones(21, bool))
    RootLp(problem, incumbent := Incumbent(), control_with(own_simplex=False))
    assert (incumbent.best, incumbent.proved_by) == (None, "prices")
