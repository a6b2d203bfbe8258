"""Chains and cycles that are never listed, against brute force."""

import math
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from packing_dist import InputError, solve, verify
from packing_dist.core.control import Control
from packing_dist.core.settings import GraphSettings, ScanSettings, Settings
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loaded
from packing_dist.subgraphs.plans import patterns_of
from packing_dist.subgraphs.values import EdgeValues
from packing_dist.subgraphs.walks import WalkPlan, WalkRequest, best_walks
from tests.subgraphs.inputs import (
    PATHS,
    QUESTIONS,
    WEIGHTS,
    assert_best,
    best_totals,
    cases,
    sets_by_networkx,
)


def by_paths(heuristics=True):
    """Settings under which a small graph is priced by paths."""
    scan = ScanSettings(quick_calls=0, probes=8)
    return Settings(scan=scan, graphs=GraphSettings(listed_steps=-1, heuristics=heuristics))


def pool(vertices, density, seed, heaviest=1):
    graph, random = nx.gnp_random_graph(vertices, density, seed, directed=True), np.random.default_rng(seed)
    graph.remove_edges_from([(u, v) for u, v in graph.edges if v < vertices // 10])
    for u, _, arc in graph.edges(data=True):
        arc.update(weight=int(random.integers(1, heaviest + 1)), first=u < vertices // 10)
    return graph


@given(cases(most=7, kinds=PATHS), st.data())
@settings(max_examples=100)
def test_no_set_gains_more_than_the_ceiling_of_its_first_vertex(case, data):
    graph = Loaded(case.graph, ReadOptions(**case.flags)).graph(False)
    edges, sets = EdgeValues.of(graph), sets_by_networkx(*case)
    top = int(np.abs(edges.values).max())
    duals = np.array(data.draw(st.lists(st.integers(-2, 6), min_size=graph.n, max_size=graph.n))) * top // 4
    for pattern in patterns_of(graph):
        plan = WalkPlan.of(pattern, edges.values)
        walks = best_walks(plan, pattern.roots, WalkRequest(duals, -(2**58), 2, 0), Control())
        ceilings = dict(zip(pattern.roots.tolist(), walks.ceilings.tolist(), strict=True))
        for (members, arcs), weight in sets.items():
            if (arcs == len(members)) == plan.closed:
                assert weight / edges.worth - int(duals[list(members)].sum()) <= ceilings[members[0]]
        for walk in walks.found.vertices:
            walk = walk[walk >= 0].tolist()
            assert all(arc in case.graph.edges for arc in pairwise(walk + walk[:1] * plan.closed))


@pytest.mark.parametrize("heuristics", [True, False])
@given(cases(most=7, kinds=PATHS), QUESTIONS)
@settings(max_examples=70)
def test_answers_are_those_of_brute_force(heuristics, case, question):
    question = {**question, "top": 1, "most_sets": False}
    assume(len(sets_by_networkx(*case)) <= 150)
    result = solve(case.graph, **question, **case.flags, scheduler="sync", _settings=by_paths(heuristics))
    assert_best(case, question, result)


@given(cases(most=7, weights=WEIGHTS[1:6], kinds=PATHS), st.booleans())
@settings(max_examples=40)
def test_a_gap_never_passes_for_a_proof(case, heuristics):
    sets = sets_by_networkx(*case)
    assume(len(sets) <= 150)
    result = solve(case.graph, gap="30%", **case.flags, _settings=by_paths(heuristics))
    ((_, total),) = best_totals(case.graph, sets, {})
    assert result.weight - 1e-9 <= total <= result.bound + 1e-9 <= 1.3 * result.weight + 2e-9


@pytest.mark.parametrize("question", [{}, {"p": 4}, {"cover_members": range(8, 16), "minimize": True}])
def test_arcs_by_position_close_the_gap_as_the_listed_chains_do(question):
    provers = set()
    for seed in range(5):
        graph, flags = pool(30, 0.12, seed, 20), {"cycles": 3, "chains": 5, "starts": "first", **question}
        result, listed = solve(graph, **flags, _settings=by_paths(False)), solve(graph, **flags)
        assert (result.status, result.weight) == (listed.status, listed.weight) and verify(graph, result)
        provers.add(result.stats["proved_by"])
    assert "highs" in provers


@given(cases(most=6, kinds=["cycles", "both"]), QUESTIONS, st.sampled_from(["any", 6]))
@settings(max_examples=80)
def test_cycles_of_any_length_are_those_of_brute_force(case, question, cycles):
    case = case._replace(flags={**case.flags, "cycles": 6})
    question = {name: question[name] for name in question.keys() - {"p", "top", "most_sets"}}
    assume(len(sets_by_networkx(*case)) <= 150)
    assert_best(case, question, solve(case.graph, **question, **{**case.flags, "cycles": cycles}))


@given(cases(most=6, weights=WEIGHTS[:6], kinds=PATHS), st.booleans())
@settings(max_examples=20)
def test_a_stopped_solve_has_a_packing_and_a_bound_around_the_optimum(case, minimize):
    def interrupt(line):
        if line.startswith(("Pricing", "Listing")):
            raise KeyboardInterrupt

    sets, sign = sets_by_networkx(*case), -1 if minimize else 1
    assume(len(sets) <= 150)
    result = solve(case.graph, minimize=minimize, **case.flags, progress=interrupt, _settings=by_paths())
    ((_, total),) = best_totals(case.graph, sets, {"minimize": minimize})
    assert (
        sign * result.weight - 1e-9 <= sign * total <= sign * Fraction(str(result.bound)) + Fraction(1, 10**9)
    )
    assert verify(case.graph, result)


@pytest.mark.parametrize("cover", [None, "all"])
def test_cycles_of_any_length_among_many_vertices_are_an_assignment(cover):
    from scipy.optimize import linear_sum_assignment

    costs = np.random.default_rng(0).random((80, 80)) - 0.1
    np.fill_diagonal(costs, np.inf)
    result = solve(costs, layout="matrix", cycles="any", minimize=True, cover=cover)
    assert verify(costs, result) and result.stats["input"].startswith("over 1,000,000,000,000,000,000 cycles")
    np.fill_diagonal(costs, np.inf if cover else 0)
    assert result.status == "optimal" and math.isclose(
        result.weight, costs[linear_sum_assignment(costs)].sum()
    )


@pytest.mark.parametrize(
    ("question", "named"), [({"p": 3}, "p="), ({"top": 2}, "top="), ({"most_sets": True}, "most_sets=True")]
)
def test_other_questions_about_countless_cycles_are_refused_by_name(question, named):
    with pytest.raises(InputError, match=f"With {named} they .* Give time_limit="):
        solve(pool(60, 0.5, 0, 50), cycles="any", **question)


def test_longer_chains_give_more_without_being_listed():
    graph = pool(100, 0.06, 1)
    results = [solve(graph, cycles=3, chains=arcs, starts="first") for arcs in (2, 3, 30)]
    assert all(result.status == "optimal" and verify(graph, result) for result in results)
    assert results[0].weight < results[1].weight < results[2].weight
    assert results[2].stats["sets_in"] > 10**9 and results[2].stats["input"].startswith("over")


def test_every_scheduler_gives_the_same_paths(cluster):
    graph, flags = pool(40, 0.1, 2, 3), {"cycles": 3, "chains": 6, "starts": "first"}
    in_tasks = Settings(scan=by_paths().scan, graphs=GraphSettings(listed_steps=-1, walk_steps_per_task=2000))
    results = [
        solve(graph, **flags, scheduler=each, _settings=in_tasks) for each in ("sync", cluster.address)
    ]
    assert results[0].sets == results[1].sets == solve(graph, **flags, _settings=by_paths()).sets


def stop_at_pricing(line):
    if line.startswith(("Pricing", "Priced")):
        raise KeyboardInterrupt


@pytest.mark.parametrize("question", [{}, {"p": 3}])
def test_long_chains_have_the_packing_of_short_ones_before_any_lp(question):
    graph, flags = pool(34, 0.15, 1, 99), {"cycles": 3, "starts": "first", **question}
    few = Settings(scan=ScanSettings(few_sets=20_000))
    short = solve(graph, chains=5, **flags)
    long = solve(graph, chains=12, **flags, progress=stop_at_pricing, _settings=few)
    assert short.stats["sets_in"] <= 20_000 and long.status == "interrupted"
    assert short.weight <= long.weight < long.bound and verify(graph, long)


@pytest.mark.parametrize("turn", [0, 2e8])
def test_shorter_solves_leave_the_optimum_as_it_is_even_if_cut_short(turn):
    graph, flags = pool(30, 0.15, 3, 20), {"cycles": 3, "chains": 6, "starts": "first"}
    graphs = GraphSettings(listed_steps=-1, shorter_turn=turn)
    result = solve(graph, **flags, _settings=Settings(scan=ScanSettings(few_sets=2000), graphs=graphs))
    assert (result.status, result.weight) == ("optimal", solve(graph, **flags).weight)


def test_most_sets_has_no_bound_until_the_count_is_proved():
    few = Settings(scan=ScanSettings(few_sets=0))
    result = solve(pool(60, 0.17, 1), cycles=7, most_sets=True, progress=stop_at_pricing, _settings=few)
    assert result.status == "interrupted" and result.sets and result.bound is None


@pytest.mark.parametrize("cover", [None, "all"])
def test_an_assignment_of_floats_whose_cycles_are_short_enough_is_the_answer(cover):
    weights = np.random.default_rng(0).random((40, 40))
    np.fill_diagonal(weights, np.nan)
    free = solve(weights, layout="matrix", cycles="any", cover=cover)
    longest = max(len(each.members) for each in free.sets)
    result = solve(weights, layout="matrix", cycles=longest, cover=cover, progress=stop_at_pricing)
    assert longest < 40 and (result.status, result.weight) == ("optimal", free.weight)


@given(cases(most=7, kinds=PATHS), QUESTIONS, st.integers(1, 4))
@settings(max_examples=60)
def test_answers_after_shorter_solves_are_those_of_brute_force(case, question, fewer):
    question, count = {**question, "top": 1}, len(sets_by_networkx(*case))
    assume(count <= 150)
    staged = Settings(scan=ScanSettings(few_sets=count - fewer), graphs=GraphSettings(listed_steps=-1))
    assert_best(
        case, question, solve(case.graph, **question, **case.flags, scheduler="sync", _settings=staged)
    )
