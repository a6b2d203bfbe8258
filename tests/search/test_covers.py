"""The walk, its cuts and the search for a cover, against brute force."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.runner import LocalRunner
from packing_dist.search.covers.finding import CoverSearch, all_tie, implied_cover
from packing_dist.search.covers.polynomials import Polynomial
from packing_dist.search.covers.tree import ROOT, CoverTree, Walk, joined_paths, path_count
from packing_dist.search.covers.walk import Goal
from packing_dist.solving.steps.propagation import CheapCovers, Propagation
from packing_dist.solving.steps.search import ColumnGeneration
from packing_dist.solving.turns import Method, State, take_turns
from tests.search.inputs import all_packings, optimum, problems
from tests.support import family_of, tuned

RESTLESS = Control(settings=tuned(least_run_work=0, head_start=0))


@st.composite
def planted(draw):
    """Random sets with a few covers among them, often more sets than a machine word has bits."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, q = draw(st.sampled_from([(6, 2), (9, 3), (12, 4), (10, 5)]))
    sets = [part.tolist() for _ in range(rng.integers(3)) for part in rng.permutation(n).reshape(-1, q)]
    sets += [rng.choice(n, q + rng.integers(2), replace=False).tolist() for _ in range(rng.integers(5, 90))]
    weights = rng.integers(1, 30, len(sets)) if draw(st.booleans()) else list(map(len, sets))
    family = replace(family_of(sets, weights), n=n)
    cover = np.arange(n) < draw(st.sampled_from([n, n, n - 2]))
    return Problem(family, n // q - draw(st.sampled_from([0, 0, 1])) or 1, draw(st.booleans()), cover=cover)


ANY = problems(covers=True) | planted()


def tree_and_goal(problem):
    family = problem.family
    cover = np.zeros(family.n, np.bool_) if problem.cover is None else problem.cover
    return CoverTree.of(family.offsets, family.members, cover), Goal(problem.p * problem.exact, problem.p)


@given(ANY, st.sampled_from([1, 300, 10**9]), st.booleans())
def test_a_walk_lists_each_packing_once_wherever_it_pauses(problem, work, saves):
    tree, goal = tree_and_goal(problem)
    walk, found = Walk(tree, goal._replace(listed=3)), []
    if not saves:
        walk.at = walk.at._replace(saved=walk.at.saved[:1])
    while not walk.finished:
        walk.run(work, Control())
        sets, borders = walk.packings()
        found += [sorted(sets[a:b].tolist()) for a, b in pairwise(borders)]
    assert sorted(found) == sorted(all_packings(problem))


@given(ANY, st.sampled_from([0.0, 0.5, 0.05]), st.sampled_from([200, 5000]))
def test_new_walks_go_on_from_the_paths_that_others_cut_and_leave(problem, grain, work):
    (tree, goal), paths, counts, cutting = tree_and_goal(problem), ROOT, Counter(), True
    while path_count(paths):
        walk = Walk(tree, goal._replace(grain=grain * cutting), paths, room=5)
        while walk.work < work and not (walk.finished or walk.has_written):
            walk.run(work, Control())
        counts += dict(enumerate(walk.at.counts.tolist()))
        paths, cutting, work = joined_paths([walk.written(), walk.rest()]), not cutting, work * 5 // 4
    assert counts == Counter(map(len, all_packings(problem)))


def test_a_sample_of_many_optional_elements_loses_no_packing():
    path = family_of([[i, i + 1] for i in range(400)])
    for p, expected in (2, 399 * 398 // 2), (200, 201), (201, 0):
        walk = Walk(*tree_and_goal(Problem(path, p)))
        walk.run(10**10, Control())
        assert walk.finished and walk.at.counts.sum() == expected


@given(planted(), st.integers(0, 60))
def test_a_search_runs_out_only_after_every_cover_within_the_budget(problem, budget):
    costs = problem.family.weights
    order = np.argsort(costs, kind="stable")
    search, found = CoverSearch(problem, order, RESTLESS, costs[order]), set()
    while not search.exhausted:
        found |= {tuple(sorted(each.tolist())) for each in search.covers(10**6, lambda: budget)}
    assert found == {tuple(each) for each in all_packings(problem) if costs[each].sum() <= budget}


@given(planted(), st.integers(0, 60))
def test_the_last_covers_are_all_that_a_first_stretch_has_left(problem, budget):
    costs = problem.family.weights
    order = np.argsort(costs, kind="stable")
    search, found = CoverSearch(problem, order, RESTLESS, costs[order]), []
    while not search.exhausted:
        found += [*search.covers(300, lambda: budget), *search.last_covers(10**12, lambda: budget)]
    expected = {tuple(each) for each in all_packings(problem) if costs[each].sum() <= budget}
    assert {tuple(sorted(each.tolist())) for each in found} == expected


def test_a_walk_estimates_the_work_left_in_an_even_tree():
    pairs = family_of([[i, j] for i in range(12) for j in range(i)])
    whole, part = (Walk(*tree_and_goal(Problem(pairs, 6, cover=np.ones(12, np.bool_)))) for _ in range(2))
    whole.run(10**10, Control())
    part.run(whole.work // 4, Control())
    assert part.work_left == pytest.approx(whole.work - part.work, rel=0.25)


@given(ANY)
def test_what_is_said_of_all_packings_holds(problem):
    packings, cover = all_packings(problem), implied_cover(problem)
    if cover is not None:
        held = problem.family.counts(cover)
        assert all(held[each].sum() == cover.sum() for each in packings)
    if all_tie(problem):
        assert len({int(problem.family.weights[each].sum()) for each in packings}) <= 1


@pytest.mark.parametrize(
    ("weights", "exact", "ties"),
    [([2, 4, 6], False, True), ([3, 5, 7], False, False), ([3, 5, 7], True, True), ([3, 5, 8], True, False)],
)
def test_ties_are_recognised(weights, exact, ties):
    family = family_of([[0], [1, 2], [3, 4, 5]], weights)
    assert all_tie(Problem(family, 1, exact, cover=np.ones(6, np.bool_))) == ties


@given(planted())
def test_propagation_alone_proves_the_optimum(problem):
    incumbent, method = (
        Incumbent(),
        Method((), (Propagation,) if all_tie(problem) else (ColumnGeneration, CheapCovers)),
    )
    take_turns(State(problem, incumbent, LocalRunner(), RESTLESS, method))
    assert incumbent.proved_by is not None
    assert incumbent.weight == optimum(problem)


def test_a_packing_of_sets_that_were_dropped_is_not_taken_for_a_tied_cover():
    family, incumbent = family_of([[0, 1], [2, 3], [0, 1]], [5, 5, 1]), Incumbent()
    incumbent.offer_sets(family, np.array([1, 2]))
    sieved = Problem(family.slice(0, 2), 2)
    take_turns(State(sieved, incumbent, LocalRunner(), Control(), Method((), (Propagation,))))
    assert (incumbent.weight, incumbent.proved_by) == (10, "search")


@given(st.lists(st.integers(0, 10**20), max_size=5), st.integers(1, 6), st.integers(0, 20))
def test_a_power_is_a_repeated_product(counts, n, most):
    one = product = Polynomial.of(np.array(counts, object))
    plain = np.array([*counts, 0], object)
    for _ in range(n - 1):
        product, plain = product.times(one, 99), np.convolve(plain, np.array([*counts, 0], object))
    for least in range(most + 1):
        assert one.power(n, most).total(least) == sum(plain[least : most + 1])
        assert product.total(least) == sum(plain[least:])
