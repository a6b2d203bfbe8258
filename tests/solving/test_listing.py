"""The K best from one engine, against brute force and against a solve for each part."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from packing_dist import solve
from packing_dist.core.control import Control, Stopped
from packing_dist.result import Status
from packing_dist.search.bipartite import as_pairs
from packing_dist.search.pairs.murty import best_pairings
from packing_dist.search.tree.ranking import best_packings
from packing_dist.solving import answering, listing, merging
from tests.search.inputs import all_packings, control_with, problems
from tests.search.pairs.inputs import graphs
from tests.solving.test_questions import counts, drawn_question, rows_of
from tests.solving.test_weights import assert_promise, exact_totals, weighted
from tests.support import instances, tuned

BY_ENGINES, BY_PARTS = tuned(least_ranked=0, most_sorted=1), tuned(least_ranked=10**18)
BY_SORTING = tuned(least_ranked=0)
tops = st.sampled_from([1, 2, 7, 40, 10**4])


def assert_best(problem, listed, top):
    weigh, every = lambda chosen: sum(problem.family.weights[list(chosen)].tolist()), all_packings(problem)
    listed = list(islice(dict.fromkeys(tuple(sorted(rows.tolist())) for rows in listed), top))
    assert set(listed) <= set(map(tuple, every))
    assert list(map(weigh, listed)) == sorted(map(weigh, every), reverse=True)[:top]


@settings(max_examples=350)
@given(graphs(vertices=10, pairs=26, two_sides=True), tops)
def test_murty_lists_what_brute_force_does(problem, top):
    assert_best(problem, best_pairings(problem, as_pairs(problem), top, Control()), top)


@settings(max_examples=100)
@given(problems(covers=True), st.sampled_from([2, 7, 40]), st.booleans())
def test_one_search_lists_what_brute_force_does(problem, top, depth_first):
    control = control_with(depth_first=depth_first)
    listed = best_packings(problem, top, 10**12, control, lambda _, jobs: [job(control) for job in jobs])
    assert_best(problem, listed, top)


@settings(max_examples=150)
@given(instances(max_sets=10, max_q=3, max_elements=7), counts, st.integers(2, 30), st.data())
def test_every_question_matches_brute_force(instance, p, top, data):
    sets, weights = instance
    question, merits = drawn_question(sets, weights, p, data)
    result = solve(sets, p, weights=weights, top=top, **question, _settings=BY_ENGINES)
    assert [merits[rows_of(s)] for s in result.solutions] == sorted(merits.values(), reverse=True)[:top]
    assert len(set(map(rows_of, result.solutions))) == len(result.solutions)


@settings(max_examples=100)
@given(weighted(), counts, st.booleans(), st.sampled_from([BY_ENGINES, BY_SORTING]))
def test_each_listed_packing_keeps_the_promise_for_any_weights(instance, p, minimize, way):
    sets, weights = instance
    totals = sorted(exact_totals(sets, weights, p, p is None).values(), reverse=not minimize)[:8]
    result = solve(sets, p, weights=weights, minimize=minimize, top=8, _settings=way)
    for solution, total in zip(result.solutions, totals, strict=True):
        assert_promise(solution, total, weights, minimize)


@pytest.mark.parametrize(
    "question",
    [{"cover": "row"}, {"p": 4}, {"p": 5, "at_most": True}, {}, {"most_sets": True, "require": [3]}],
)
@pytest.mark.parametrize("marker", [np.inf, 1e30])
def test_a_gated_matrix_of_floats_needs_no_solve_for_each_part(monkeypatch, question, marker):
    rng = np.random.default_rng(5)
    costs = np.where(rng.random((7, 12)) < 0.3, marker, rng.normal(size=(7, 12)))
    costs[0, 3] = 0.25
    asked = {"layout": "matrix", "minimize": True, "top": 25, **question}
    expected = solve(costs, **asked, _settings=BY_PARTS)
    monkeypatch.delattr(answering, "runners_up")
    assert solve(costs, **asked).solutions == expected.solutions


def test_the_second_best_assignment_is_scipys_best_without_one_of_the_first_cells():
    costs = np.random.default_rng(2).integers(10**6, size=(60, 90))
    totals = []
    for cell in zip(*linear_sum_assignment(costs), strict=True):
        barred = costs.copy()
        barred[cell] = 10**9
        totals.append(barred[linear_sum_assignment(barred)].sum())
    listed = [s.weight for s in solve(costs, layout="matrix", cover="row", minimize=True, top=3000).solutions]
    assert listed[1] == min(totals) and len(listed) == 3000
    assert {total for total in totals if total < listed[-1]} <= set(listed)


def test_one_search_keeps_more_packings_than_a_depth_first_search_has_room_for(monkeypatch):
    monkeypatch.delattr(answering, "runners_up")
    monkeypatch.setattr(merging, "_count_binds", lambda *_: True)
    weights = np.random.default_rng(4).integers(-50, 100, 13)
    totals = (np.arange(2**13)[:, None] >> np.arange(13) & 1) @ weights
    result = solve(np.arange(39).reshape(13, 3), weights=weights, top=7000)
    assert [each.weight for each in result.solutions] == sorted(totals, reverse=True)[:7000]


def triples():
    rng = np.random.default_rng(3)
    return [rng.choice(40, 3, replace=False).tolist() for _ in range(300)], rng.integers(-99, 999, 300)


def test_a_search_that_runs_out_of_work_hands_over():
    sets, weights = triples()
    ways = BY_ENGINES, BY_PARTS, tuned(ranking_work_per_part=1000)
    lists = [[s.weight for s in solve(sets, 6, weights=weights, top=12, _settings=w).solutions] for w in ways]
    assert lists[0] == lists[1] == lists[2] and len(lists[0]) == 12


def test_a_limit_leaves_the_packings_proved_so_far(monkeypatch):
    def stopping(*arguments):
        yield from islice(in_order(*arguments), 5)
        raise Stopped(Status.TIME_LIMIT)

    (sets, weights), in_order = triples(), listing.KBest.in_order
    whole = solve(sets, 6, weights=weights, top=12)
    monkeypatch.setattr(listing.KBest, "in_order", stopping)
    result = solve(sets, 6, weights=weights, top=12)
    assert (result.status, result.solutions) == ("time_limit", whole.solutions[:5])
