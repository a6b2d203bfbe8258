"""Teams that are too large to list, and the plain bound, against brute force."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings

from packing_dist import InputError, solve, verify
from packing_dist.core.control import Control
from packing_dist.core.settings import GraphSettings, ScanSettings, Settings
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loaded
from packing_dist.subgraphs.values import EdgeValues, Shares
from tests.subgraphs.inputs import QUESTIONS, WEIGHTS, best_totals, cases, scores, sets_by_networkx

NEVER_LISTED = Settings(
    scan=ScanSettings(quick_calls=0, probes=8),
    graphs=GraphSettings(most_steps=-1, first_leg=20_000, longest_leg=20_000),
)


def after_rounds(rounds):
    """A listener that ends the solve as Ctrl-C does."""
    lines = []

    def listen(line):
        lines.append(line)
        if sum(each.startswith("Swapping") for each in lines) > rounds:
            raise KeyboardInterrupt

    return listen


@given(cases(most=7), QUESTIONS)
@settings(max_examples=200)
def test_no_packing_exceeds_the_plain_bound(case, question):
    sets, question = sets_by_networkx(*case), {**question, "most_sets": False}
    assume(sets and len(sets) <= 120)
    graph = Loaded(case.graph, ReadOptions(**case.flags)).graph(question.get("minimize", False))
    assume((edges := EdgeValues.of(graph)) is not None)
    cover = np.full(graph.n, bool(question.get("cover")))
    cover[question.get("cover_members") or []] = True
    shares = Shares.of(graph, edges, max(len(members) for members, _ in sets), Control())
    bound = shares.bound(question.get("p"), "p" in question and not question.get("at_most"), cover)
    for _, total in best_totals(case.graph, sets, question):
        assert graph.sign * total <= bound


@given(cases(most=7, weights=WEIGHTS[:6], kinds=["cliques"]), QUESTIONS)
@settings(max_examples=100)
def test_the_annealing_finds_the_optimum_of_a_small_graph_and_claims_no_more(case, question):
    sets, question = sets_by_networkx(*case), {**question, "top": 1}
    assume(sets)
    limits = {"time_limit": 600, "progress": after_rounds(12), "scheduler": "sync"}
    result = solve(case.graph, **question, **case.flags, **limits, _settings=NEVER_LISTED)
    expected, sign = best_totals(case.graph, sets, question), -1 if question.get("minimize") else 1
    assert (result.weight is None) == (not expected) and (result.status != "infeasible" or not expected)
    for _, total in expected:
        assert math.isclose(result.weight, total, abs_tol=1e-9) and verify(case.graph, result)
        if result.bound is not None or not question.get("most_sets"):
            assert sign * (Fraction(str(result.bound)) - total) >= -1e-9


def test_hidden_teams_of_ten_are_found_and_meet_the_bound():
    graph, team = scores(60, highest=90), np.random.default_rng(0).permutation(60) // 10
    graph.add_weighted_edges_from((u, v, 90) for u, v in list(graph.edges) if team[u] == team[v])
    result = solve(graph, cliques=10)
    assert (result.status, result.weight) == ("optimal", 6 * 45 * 90) and verify(graph, result)


@pytest.mark.parametrize(
    "question",
    [{"cliques": 10}, {"cliques": 10, "p": 4}, {"cliques": (7, 9), "cover": "all", "minimize": True}],
)
def test_large_teams_get_a_packing_and_a_bound_that_the_annealing_narrows(question):
    graph = scores(60)
    graph.remove_edges_from(list(graph.edges)[::20])
    first, later = (solve(graph, **question, time_limit=600, progress=after_rounds(each)) for each in (0, 1))
    assert later.status == "interrupted" and later.bound == first.bound and verify(graph, later)
    assert first.weight is None or abs(later.bound - later.weight) < abs(first.bound - first.weight)


def test_without_a_time_limit_large_teams_ask_for_one():
    with pytest.raises(
        InputError, match=r"about \d\.\de16 cliques of 10 .* no proof is in reach. Give time_limit="
    ):
        solve(scores(200), 2, cliques=10, _settings=Settings(graphs=GraphSettings(some_work=1)))


def test_more_teams_than_fit_are_infeasible():
    result = solve(nx.complete_graph(115), 10**20, cliques=3)
    assert result.status == "infeasible" and "115 vertices" in result.message


def test_a_vertex_with_too_few_edges_is_named():
    graph = nx.complete_graph(59)
    graph.add_edge(0, 77)
    assert "77 has too few edges" in solve(graph, cliques=10, cover="all").message


def test_no_bound_is_negative_where_no_weight_is():
    def interrupt(line):
        if line.startswith("Pass 2"):
            raise KeyboardInterrupt

    quick = Settings(graphs=GraphSettings(some_work=1))
    result = solve(scores(52), cliques=4, cover="all", minimize=True, progress=interrupt, _settings=quick)
    assert result.status == "interrupted" and 0 < result.bound < result.weight


def stop_at(*starts):
    def listen(line):
        if line.startswith(starts):
            raise KeyboardInterrupt

    return listen


@pytest.mark.parametrize(
    ("people", "teams", "density", "question"),
    [
        (40, 5, 0.85, {"cliques": "7-9", "cover": "all"}),
        (40, 5, 0.75, {"cliques": "7-9", "cover": "all"}),
        (60, 6, 0.75, {"cliques": "10-12", "p": 6, "minimize": True}),
    ],
)
def test_teams_that_must_hold_everyone_are_found_before_any_listing(people, teams, density, question):
    graph, random = scores(people), np.random.default_rng(0)
    team = random.permutation(people) % teams
    graph.remove_edges_from(
        [(u, v) for u, v in graph.edges if team[u] != team[v] and random.random() > density]
    )
    result = solve(graph, **question, progress=stop_at("Listing", "Sieving", "Priced"), scheduler="sync")
    assert sum(len(each.members) for each in result.sets) == people and verify(graph, result)


def test_a_stop_in_the_first_pass_does_not_deny_the_bound():
    quick = Settings(graphs=GraphSettings(some_work=1))
    result = solve(scores(52), cliques=4, top=2, progress=stop_at("Priced"), _settings=quick)
    assert result.bound > result.weight and result.message == "Not all sets were gone through."


@pytest.mark.parametrize("huge", [2**31, 2**63, 10**30])
def test_sizes_may_be_huge(huge):
    arcs = [(0, 1, {"first": True}), (1, 2, {"first": False}), (2, 0, {"first": False})]
    for flags, weight in [
        ({"cliques": huge}, 0),
        ({"cliques": huge, "p": 1}, None),
        ({"cliques": (2, huge)}, 3),
        ({"cycles": huge}, 3),
        ({"chains": huge, "starts": "first"}, 2),
    ]:
        result = solve(arcs, **flags)
        assert result.weight == weight and (weight is None or verify(arcs, result))
