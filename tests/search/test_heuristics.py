"""The local searches give packings only, and find what the greedy one misses."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.conflicts import Conflicts
from packing_dist.search.heuristics.greedy import first_packing
from packing_dist.search.heuristics.neighbourhoods import resolve_neighbourhoods
from packing_dist.search.heuristics.pool import Pool, offer_merged
from packing_dist.search.heuristics.refill import refill_search
from packing_dist.search.heuristics.tabu import tabu_search
from packing_dist.search.heuristics.walk import Leg, walk
from tests.search.inputs import all_packings, optimum, problems
from tests.support import family_of

NOTHING = np.zeros(0, np.int64)


def whole_pool(problem):
    return Pool.of(problem, np.zeros(len(problem.family)), 0, math.inf, Incumbent())


def greedy(problem):
    first_packing(problem, incumbent := Incumbent())
    return incumbent.positions_in(problem.family)


@given(problems(), st.booleans())
def test_the_walk_gives_only_packings(problem, from_greedy):
    leg = Leg(1, 1_000_000, float(problem.family.weights.std()), 0.0, 2**62)
    best, _ = walk(whole_pool(problem), greedy(problem) if from_greedy else NOTHING, leg, Control())
    assert problem.exact if best is None else best.tolist() in all_packings(problem)


def test_the_walk_finds_a_perfect_packing_that_greedy_misses():
    sets = np.random.default_rng(0).random((10_000, 150)).argsort()[:, :3].tolist()
    problem = Problem(family_of(sets), 50)
    assert not len(greedy(problem))
    best, _ = walk(whole_pool(problem), NOTHING, Leg(0, 10**7, 0.0, 0.0, 50), Control())
    assert len({element for row in best for element in sets[row]}) == 150


@given(problems().filter(lambda problem: not problem.exact))
def test_the_tabu_search_nears_the_optimum_of_a_tiny_problem(problem):
    best = tabu_search(
        problem,
        Conflicts.of(problem.family, Control()),
        problem.family.weights,
        greedy(problem),
        0,
        10**6,
        Control(),
    )
    assert sorted(best.tolist()) in all_packings(problem)
    assert problem.family.weights[best].sum() >= 0.999 * optimum(problem)


@given(problems().filter(lambda problem: not problem.exact))
def test_refilling_keeps_a_packing_no_worse_than_its_start(problem):
    family, start = problem.family, greedy(problem)
    conflicts = Conflicts.of(family, Control())
    best = refill_search(problem, conflicts, np.ones(len(family)), start, 0, 10**6, Control())
    assert sorted(best.tolist()) in all_packings(problem)
    assert family.weights[best].sum() >= 0.999 * family.weights[start].sum()


def test_refilling_trades_one_large_set_for_many_small_ones():
    family = family_of([list(range(40)), *([e] for e in range(40))], [390] + [10] * 40)
    problem, conflicts = Problem(family, 40, exact=False), Conflicts.of(family, Control())
    best = refill_search(problem, conflicts, np.ones(41), np.array([0]), 0, 10**6, Control())
    assert sorted(best.tolist()) == list(range(1, 41))


@settings(max_examples=60)
@given(problems(covers=True), st.sampled_from([3, 1000]))
def test_neighbourhoods_keep_count_and_cover_and_lose_nothing(problem, size):
    if packings := all_packings(problem):
        weights, start = problem.family.weights, np.array(packings[-1], np.int64)
        best, _ = resolve_neighbourhoods(whole_pool(problem), start, size, 0, 3_000_000, Control())
        assert best.tolist() in packings
        assert weights[best].sum() >= weights[start].sum()


def test_neighbourhoods_mend_a_long_chain_piece_by_piece():
    # Each heavy set blocks two lighter ones.
    sets = [[4 * i + at, 4 * i + at + 1] for i in range(60) for at in range(4)]
    problem = Problem(family_of(sets, [2, 3, 2, 1] * 60), 120, exact=False)
    best, _ = resolve_neighbourhoods(whole_pool(problem), np.arange(1, 240, 4), 40, 0, 10**8, Control())
    assert problem.family.weights[best].sum() == 240


def test_merging_takes_the_better_side_of_each_difference_if_the_count_allows():
    family = family_of([[0], [1], [0, 1], [2], [3], [2, 3], [4]], [2, 2, 3, 2, 2, 3, 1])
    for p, weight in ((5, 9), (4, 8)):
        (incumbent := Incumbent()).offer_sets(family, np.array([0, 1, 5, 6]))
        offer_merged(Problem(family, p, exact=False), np.array([2, 3, 4, 6]), incumbent)
        assert incumbent.weight == weight
