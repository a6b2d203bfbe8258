"""The local searches give packings only, and find what the greedy one misses."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.conflicts import Conflicts
from packing_dist.search.local.annealing import SimulatedAnnealing
from packing_dist.search.local.candidates import Holders
from packing_dist.search.local.greedy import first_packing
from packing_dist.search.local.local_search import Leg, offer_merged
from packing_dist.search.local.neighbourhoods import LargeNeighbourhoodSearch
from packing_dist.search.local.on_conflicts import IteratedLocalSearch, TabuSearch
from tests.search.inputs import all_packings, optimum, problems
from tests.support import family_of

NOTHING = np.zeros(0, np.int64)


def best_of(kind, problem, leg, *more):
    """Run a search on all sets of the problem, with the index of them that it needs."""
    family = problem.family
    index = (
        Conflicts.of(family, Control()) if kind in (TabuSearch, IteratedLocalSearch) else Holders.of(family)
    )
    return kind(problem, index, *more).run(leg, Control()).best


def greedy(problem):
    first_packing(problem, incumbent := Incumbent())
    return incumbent.positions_in(problem.family)


@given(problems(), st.booleans())
def test_annealing_gives_only_packings(problem, from_greedy):
    leg = Leg(greedy(problem) if from_greedy else NOTHING, 1, 10**6)
    best = best_of(SimulatedAnnealing, problem, leg, float(problem.family.weights.std()), 0.0)
    assert problem.exact if best is None else best.tolist() in all_packings(problem)


def test_annealing_finds_a_perfect_packing_that_greedy_misses():
    sets = np.random.default_rng(0).random((10_000, 150)).argsort()[:, :3].tolist()
    problem = Problem(family_of(sets), 50)
    assert not len(greedy(problem))
    best = best_of(SimulatedAnnealing, problem, Leg(NOTHING, 0, 10**7), 0.0, 0.0, 50)
    assert len({element for row in best for element in sets[row]}) == 150


@given(problems().filter(lambda problem: not problem.exact))
def test_the_tabu_search_nears_the_optimum_of_a_tiny_problem(problem):
    best = best_of(TabuSearch, problem, Leg(greedy(problem), 0, 10**6), problem.family.weights)
    assert sorted(best.tolist()) in all_packings(problem)
    assert problem.family.weights[best].sum() >= 0.999 * optimum(problem)


@given(problems().filter(lambda problem: not problem.exact))
def test_iterated_search_keeps_a_packing_no_worse_than_its_start(problem):
    family, start = problem.family, greedy(problem)
    best = best_of(IteratedLocalSearch, problem, Leg(start, 0, 10**6), np.ones(len(family)))
    assert sorted(best.tolist()) in all_packings(problem)
    assert family.weights[best].sum() >= 0.999 * family.weights[start].sum()


def test_iterated_search_trades_one_large_set_for_many_small_ones():
    family = family_of([list(range(40)), *([e] for e in range(40))], [390] + [10] * 40)
    problem = Problem(family, 40, exact=False)
    best = best_of(IteratedLocalSearch, problem, Leg(np.array([0]), 0, 10**6), np.ones(41))
    assert sorted(best.tolist()) == list(range(1, 41))


@settings(max_examples=60)
@given(problems(covers=True), st.sampled_from([3, 1000]))
def test_neighbourhoods_keep_count_and_cover_and_lose_nothing(problem, size):
    if packings := all_packings(problem):
        weights, start = problem.family.weights, np.array(packings[-1], np.int64)
        best = best_of(LargeNeighbourhoodSearch, problem, Leg(start, 0, 3_000_000, tuning=size))
        assert best.tolist() in packings
        assert weights[best].sum() >= weights[start].sum()


def test_neighbourhoods_mend_a_long_chain_piece_by_piece():
    # Each heavy set blocks two lighter ones.
    sets = [[4 * i + at, 4 * i + at + 1] for i in range(60) for at in range(4)]
    problem = Problem(family_of(sets, [2, 3, 2, 1] * 60), 120, exact=False)
    best = best_of(LargeNeighbourhoodSearch, problem, Leg(np.arange(1, 240, 4), 0, 10**8, tuning=40))
    assert problem.family.weights[best].sum() == 240


def test_merging_takes_the_better_side_of_each_difference_if_the_count_allows():
    family = family_of([[0], [1], [0, 1], [2], [3], [2, 3], [4]], [2, 2, 3, 2, 2, 3, 1])
    for p, weight in ((5, 9), (4, 8)):
        (incumbent := Incumbent()).offer_sets(family, np.array([0, 1, 5, 6]))
        offer_merged(Problem(family, p, exact=False), np.array([2, 3, 4, 6]), incumbent)
        assert incumbent.weight == weight
