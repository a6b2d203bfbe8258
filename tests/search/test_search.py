"""The search and the HiGHS step as wholes, with the shortcuts in front of them left out."""

from functools import partial

import pytest
from hypothesis import given, settings

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.graphs.search import explore_all
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.highs import mip
from packing_dist.search.tree import branch, forest, rounds, splits
from packing_dist.solving.steps.highs import nodes_for
from tests.search.inputs import all_packings, optimum, problems
from tests.support import family_of

EXPLORE = partial(explore_all, LocalRunner(), Control())


def assert_solved(problem, incumbent):
    assert incumbent.proved_by is not None
    assert incumbent.weight == optimum(problem)
    assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)


@pytest.mark.parametrize("parts", ["all", "lp and cuts", "lp alone", "split", "no pivots"])
def test_search_matches_brute_force_and_every_bound_on_the_way_holds(parts, monkeypatch):
    if parts != "all":
        monkeypatch.setattr(branch, "depth_first", lambda _, live, *__: (live >= 0, None, 0))
    if parts not in ("all", "lp and cuts"):
        monkeypatch.setattr(rounds, "_CUT_ROUNDS", 0)
        monkeypatch.setattr(rounds, "_SPARSE_CUT_ROUNDS", 0)
    if parts == "lp alone":
        monkeypatch.setattr(splits, "_SETS_FOR_PAIRS", 0)
        monkeypatch.setattr(branch, "_PIVOTS_PER_PRICING", 2)
    if parts == "split":
        monkeypatch.setattr(forest, "_WORK_PER_TREE", 1000)
        monkeypatch.setattr(forest, "_LEAST_PER_TASK", 1000)
        monkeypatch.setattr(forest, "WORK_FOR_A_SPLIT", 1000)
        monkeypatch.setattr(rounds, "_WORK_BEFORE_PARITY", 1)
    if parts == "no pivots":
        # An LP that never finishes slows the search, but must not mislead it.
        monkeypatch.setattr(branch, "_MOST_PIVOTS", 0)

    @settings(max_examples=150)
    @given(problems(covers=True))
    def check(problem):
        search, best = rounds.Search(problem, incumbent := Incumbent(), Control()), optimum(problem)
        while search.run(search.work + 1, EXPLORE):
            assert best is None or incumbent.bound >= best
            if search.work % 7 == 0:
                search.dive(1, EXPLORE)
        assert_solved(problem, incumbent)

    check()


@given(problems(covers=True))
def test_the_core_holds_every_better_packing(problem):
    search = rounds.Search(problem, incumbent := Incumbent(), Control())
    core = set(search.core().family.rows.tolist())
    for chosen in all_packings(problem):
        if incumbent.best is None or problem.family.weights[chosen].sum() > incumbent.weight:
            assert core.issuperset(chosen)


@pytest.mark.parametrize("least_core", [1, 50])
def test_highs_step_matches_brute_force_even_beyond_doubles(least_core, monkeypatch):
    monkeypatch.setattr(rounds, "generate_columns", lambda *_: None)
    monkeypatch.setattr(mip, "_LEAST_CORE", least_core)
    monkeypatch.setattr(mip, "_CORE_PER_CONSTRAINT", 0)

    @settings(max_examples=60)
    @given(problems(covers=True))
    def check(problem):
        search = rounds.Search(problem, incumbent := Incumbent(), Control())
        if incumbent.proved_by is None:
            mip.try_highs(search, nodes_for(search), incumbent, Control())
        assert_solved(problem, incumbent)

    check()


def test_highs_step_tells_apart_totals_that_doubles_cannot(monkeypatch):
    monkeypatch.setattr(rounds, "generate_columns", lambda *_: None)
    ring = [(i, (i + 1) % 5) for i in range(5)]
    for heavy in range(5):
        problem = Problem(
            family_of(ring, [2**58 + (i in (heavy, (heavy + 2) % 5)) for i in range(5)]), 5, False
        )
        search = rounds.Search(problem, incumbent := Incumbent(), Control())
        mip.try_highs(search, 1000, incumbent, Control())
        assert incumbent.weight == 2**59 + 2
