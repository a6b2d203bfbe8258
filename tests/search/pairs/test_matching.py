"""Blossoms against brute force and NetworkX, and the check of their duals against wrong ones."""

from contextlib import suppress

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from packing_dist import solve
from packing_dist.core.control import Control, Stopped
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.result import Status
from packing_dist.search.pairs import matching
from packing_dist.search.pairs.duals import Duals
from packing_dist.search.pairs.graph import pairs_of
from tests.search.inputs import all_packings, optimum
from tests.search.pairs.inputs import graphs
from tests.support import family_of, tuned

CONTROLS = st.sampled_from([Control(), Control(settings=tuned(core_degree=1, least_auction=0))])


def matched(problem, control):
    incumbent = Incumbent()
    with suppress(Stopped):
        matching.match(problem, pairs_of(problem), incumbent, control)
    return incumbent


@settings(max_examples=450)
@given(graphs(), CONTROLS)
def test_every_count_and_cover_agrees_with_brute_force(problem, control):
    incumbent = matched(problem, control)
    assert (incumbent.proved_by, incumbent.weight) == ("matching", optimum(problem))
    assert incumbent.best is None or incumbent.best[1].tolist() in all_packings(problem)


@settings(max_examples=150)
@given(graphs(vertices=60, pairs=300), CONTROLS)
def test_the_duals_prove_graphs_with_nested_blossoms(problem, control):
    assert matched(problem, control).proved_by == "matching"


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.sampled_from([1, 5, 1000, 2**54]), st.sampled_from([1, 8]))
def test_an_auction_starts_perfect_assignments_that_end_as_scipys(seed, most, degree):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 30))
    weights, allowed = rng.integers(-most, most + 1, (n, n)), rng.random((n, n)) < rng.choice([0.15, 0.5, 1])
    allowed[0] = allowed[:, 0] = True
    family = family_of((2 * np.argwhere(allowed) + [0, 1]).tolist(), weights[allowed], 2)
    control = Control(settings=tuned(least_auction=0, core_degree=degree))
    incumbent, best = matched(Problem(family, n), control), None
    with suppress(ValueError):  # There is no assignment.
        best = weights[linear_sum_assignment(np.where(allowed, -weights, np.inf))].sum()
    assert (incumbent.proved_by, incumbent.weight) == ("matching", best)


class StopsLater(Control):
    def __init__(self, checks):
        super().__init__(settings=tuned(core_degree=1))
        self.checks = checks

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise Stopped(Status.TIME_LIMIT)


@settings(max_examples=200)
@given(graphs(), st.integers(0, 2))
def test_a_stop_leaves_a_bound_that_holds_and_a_packing_if_any_will_do(problem, checks):
    incumbent, best = matched(problem, StopsLater(checks)), optimum(problem)
    assert incumbent.weight == best if incumbent.proved_by else best is None or incumbent.bound >= best
    assert incumbent.best is not None or problem.exact or problem.cover is not None


@pytest.mark.parametrize("next_event", [0, 2**63 - 1])
def test_a_search_that_gives_up_proves_nothing(monkeypatch, next_event):
    monkeypatch.setattr(matching, "advance", lambda *_: (True, next_event))
    path = family_of([(0, 1), (0, 2), (1, 3)], [3, 2, 2])
    for problem in Problem(path, 1, exact=False), Problem(path, 2):
        assert matched(problem, Control()).proved_by is None


def test_a_pair_is_credited_with_the_blossoms_that_hold_both_its_ends():
    order, blossoms = (
        np.array([3, 8, 0, 5, 1, 7, 2, 6, 4]),
        [(0, 9, 1), (0, 5, 10), (1, 3, 100), (5, 3, 1000)],
    )
    duals = Duals(np.zeros(9, np.int64), 0, order, *np.array(blossoms).T)
    ends = np.array(np.triu_indices(9, 1), np.int32).T
    _, costs = duals.tight_pairs(ends.ravel(), np.ones(len(ends), np.int64))
    inside = [[z for at, size, z in blossoms if at <= min(x) and max(x) < at + size] for x in order[ends]]
    assert costs.tolist() == [2 * sum(each) - 2 for each in inside]


@pytest.mark.parametrize(
    "wrong", [{"level": 1}, {"level": -1}, {"of_blossoms": np.array([-1])}, {"sizes": np.array([2])}]
)
def test_duals_of_the_wrong_sign_give_no_bound(wrong):
    duals = Duals(np.zeros(3, np.int64), 0, np.arange(3), np.array([0]), np.array([3]), np.array([5]))
    assert duals.bound(np.zeros(3, np.bool_), 2, exact=False) == 5
    assert duals._replace(**wrong).bound(np.zeros(3, np.bool_), 2, exact=False) is None


@pytest.mark.parametrize("reach", [0.15, 2])
@pytest.mark.parametrize("question", [{}, {"most_sets": True}, {"cover": "all"}, {"cliques": 2}])
def test_towns_are_paired_as_networkx_pairs_them(question, reach):
    towns, (a, b) = np.random.default_rng(1).random((2, 70)), np.triu_indices(70, 1)
    far = np.hypot(*(towns[:, a] - towns[:, b]))
    near = (far < reach) | (b == a + 1)
    table = pa.table({"source": a[near], "target": b[near], "weight": (100 - 1000 * far[near]).astype(int)})
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*table.to_pydict().values(), strict=True))
    best = nx.max_weight_matching(graph, maxcardinality="most_sets" in question or "cover" in question)
    result = solve(table, **question)
    assert (result.status, result.weight) == ("optimal", sum(graph.edges[pair]["weight"] for pair in best))
