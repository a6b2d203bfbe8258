"""Questions about graphs, against brute force. Each is answered from all sets, by duals and by the sieve."""

import json
import math
import sys
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from packing_dist import InputError, kernelize, solve, solve_many, verify
from packing_dist.core.settings import GraphSettings, ScanSettings, Settings
from tests.subgraphs.inputs import QUESTIONS, assert_best, best_totals, cases, scores, sets_by_networkx
from tests.support import DATA, needs_data, run


def as_if_many(way):
    """Settings under which a small graph takes the way of a large one."""
    many = ScanSettings(
        few_sets=0,
        sets_per_vertex=0 if way == "priced" else math.inf,
        quick_calls=0,
        steps_per_part=100,
        probes=32,
        sink_cells=8,
        first_fetch=2,
        waiting_sets=2,
    )
    return (
        Settings()
        if way == "whole"
        else Settings(scan=many, graphs=GraphSettings(first_leg=1000, some_work=1))
    )


@pytest.mark.parametrize("way", ["whole", "priced", "sieved"])
@given(cases(most=6), QUESTIONS)
@settings(max_examples=80)
def test_answers_are_those_of_brute_force(way, case, question):
    sets = sets_by_networkx(*case)
    assume(len(sets) <= 120)
    result = solve(case.graph, **question, **case.flags, scheduler="sync", _settings=as_if_many(way))
    assert_best(case, question, result)


@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(1, 2), st.booleans())
@settings(max_examples=15)
def test_the_floor_of_the_sieve_drops_no_needed_set(seed, p, top, minimize):
    graph = scores(14, seed, 30)
    question = {"p": p, "top": top, "minimize": minimize}
    result = solve(graph, **question, cliques=2, scheduler="sync", _settings=as_if_many("sieved"))
    expected = best_totals(graph, sets_by_networkx(graph, {"cliques": (2, 2)}), question)
    assert [solution.weight for solution in result.solutions] == [total for _, total in expected]


@given(cases(most=6), st.booleans())
@settings(max_examples=80)
def test_the_assignment_bound_never_passes_for_a_better_optimum(case, minimize):
    sets = sets_by_networkx(*case)
    assume("cliques" not in case.flags and len(sets) <= 120)
    always = Settings(scan=ScanSettings(assignment_sets_per_vertex=0))
    result = solve(case.graph, minimize=minimize, **case.flags, _settings=always)
    ((_, total),) = best_totals(case.graph, sets, {"minimize": minimize})
    assert abs(Fraction(str(result.weight)) - total) <= 1e-9


def test_a_dense_pool_meets_the_assignment_bound_with_no_other_set_held():
    graph = nx.gnp_random_graph(80, 0.3, seed=1, directed=True)
    result = solve(graph, cycles=4, memory_limit="1MB")
    assert (result.status, result.weight) == ("optimal", 80) and result.stats["sets_in"] > 50_000
    assert verify(graph, result)


def test_a_huge_edge_among_many_sets_is_chosen_with_the_best_of_the_rest():
    graph = scores(120)
    graph.edges[3, 4]["weight"] = 10**4
    expected = solve(graph, 4, cliques=3).weight - 10**4
    graph.edges[3, 4]["weight"] = 10**30
    assert solve(graph, 4, cliques=3).weight == 10**30 + expected


def test_pairs_weigh_what_a_maximum_weight_matching_does():
    graph = nx.gnm_random_graph(60, 200, seed=1)
    nx.set_edge_attributes(graph, {(u, v): u * v % 17 + 1 for u, v in graph.edges}, "weight")
    matching = nx.max_weight_matching(graph)
    assert solve(graph, cliques=2).weight == sum(graph.edges[edge]["weight"] for edge in matching)


def test_the_pairs_of_a_dense_graph_are_matched_and_not_priced():
    result = solve(scores(40), cliques=2, _settings=as_if_many("priced"))
    assert result.stats["proved_by"] == "matching" and "passes" not in result.stats


def test_cycles_and_chains_keep_their_order_and_name_their_rows():
    arcs = {"from": list("cabzy"), "to": list("bcayx"), "gives": [0, 0, 0, 1, 0]}
    result = solve(arcs, cycles=3, chains=2, starts="gives")
    assert [(chosen.row, chosen.members, chosen.edges) for chosen in result.sets] == [
        (None, ("a", "c", "b"), (1, 0, 2)),
        (None, ("z", "y", "x"), (3, 4)),
    ]


def test_a_lone_vertex_cannot_be_covered():
    graph = nx.complete_graph(3)
    graph.add_node("alone")
    result = solve(graph, cliques=3, cover="all")
    assert result.status == "infeasible" and "alone" in result.message


def test_decimals_add_exactly():
    result = solve([("a", "b", 0.1), ("b", "c", 0.2), ("a", "c", 0.4)], cliques=3)
    assert result.weight == result.sets[0].weight == 0.7


@pytest.mark.parametrize("way", ["whole", "priced"])
@pytest.mark.parametrize("huge", [10**30, 1e30, 1e300])
def test_a_huge_edge_does_not_blur_the_rest_of_its_set(way, huge):
    edges = [(0, 1, huge), *((end, third, third / 10) for third in range(2, 9) for end in (0, 1))]
    result = solve(edges, 1, cliques=3, _settings=as_if_many(way))
    assert result.sets[0].members == (0, 1, 8)
    assert Fraction(result.weight) == Fraction(str(huge)) + Fraction("1.6")


@pytest.mark.parametrize("mark", [math.inf, sys.float_info.max, sys.maxsize, Decimal("1e30")])
def test_marked_edges_are_avoided(mark):
    graph = scores(9)
    marked = [(0, 1), (0, 2), (1, 2), (3, 4)]
    without = nx.restricted_view(graph, [], marked)
    expected = solve(without, cliques=3, minimize=True, cover="all").weight
    nx.set_edge_attributes(graph, dict.fromkeys(marked, mark), "weight")
    assert solve(graph, cliques=3, minimize=True, cover="all").weight == expected


@pytest.mark.parametrize("minimize", [False, True])
def test_a_sum_beyond_the_floats_is_refused_where_it_matters(minimize):
    with pytest.raises(InputError, match="more than the largest float"):
        solve([(0, 1, 1e308), (1, 2, 1e308), (0, 2, 1)], 1, cliques=3, minimize=minimize)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"require": [0]}, "require="),
        ({"forbid": [0]}, "forbid="),
        ({"kind": "matching"}, "kind='matching'"),
        ({"method": "wdm", "p": 1}, "method='wdm'"),
        ({"cover": "source"}, "cover='all'"),
        ({"name": "id"}, "name="),
        ({"set_column": "id"}, "set_column="),
    ],
)
def test_what_does_not_go_with_a_graph_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        solve(nx.complete_graph(4), cliques=3, **options)


def test_a_graph_has_no_kernel_file():
    with pytest.raises(InputError, match="cliques="):
        kernelize(nx.complete_graph(4), 1, cliques=3)


def test_the_papers_method_takes_a_graph():
    assert solve(scores(9), 2, cliques=3, method="wsp").weight == solve(scores(9), 2, cliques=3).weight


def test_many_sets_are_solved_without_holding_them():
    """The 4.5 million sets alone would take 54 MB."""
    result = solve(scores(300), 5, cliques=3, memory_limit="50MB")
    assert result.status == "optimal" and result.stats["sets_in"] == math.comb(300, 3)


def test_sets_that_must_be_held_respect_the_memory_limit():
    assert solve(scores(60), cliques=3, memory_limit="1MB").status == "memory_limit"


def test_an_interrupted_solve_keeps_its_packing_and_bound():
    def interrupt(line):
        if line.startswith("Pass"):
            raise KeyboardInterrupt

    graph = scores(150)
    result = solve(graph, 5, cliques=3, progress=interrupt)
    assert result.status == "interrupted" and len(result.sets) == 5 and verify(graph, result)


def test_a_gap_ends_the_solve_near_the_optimum():
    graph = scores(30)
    result = solve(graph, cliques=3, gap="10%", _settings=as_if_many("priced"))
    best = solve(graph, cliques=3).weight
    assert result.weight <= best <= result.bound <= 1.1 * result.weight


@pytest.mark.parametrize("way", ["priced", "sieved"])
def test_every_scheduler_gives_the_same_sets(way, cluster):
    graph = scores(14, highest=3)
    schedulers = "sync", "threads", cluster.address
    results = [solve(graph, 3, cliques=3, scheduler=each, _settings=as_if_many(way)) for each in schedulers]
    assert results[0].sets == results[1].sets == results[2].sets


@needs_data
def test_a_pool_of_80_million_cycles_and_chains_has_its_published_optimum(tmp_path):
    pool, saved = DATA / "field" / "kidney" / "preflib201.csv.gz", tmp_path / "result.json"
    flags = "--cycles", 3, "--chains", 3, "--starts", "source_is_altruist", "--memory-limit", "2GB"
    assert run("solve", pool, *flags, "-o", saved).returncode == 0
    assert json.loads(saved.read_text())["weight"] == 381
    assert run("verify", pool, saved).returncode == 0


def test_a_batch_solves_each_graph_of_a_folder_and_each_group_of_a_table(tmp_path):
    (tmp_path / "graphs").mkdir()
    (tmp_path / "graphs" / "a.txt").write_text("# a triangle\n1 2 1\n2 3 2\n3 1 3\n")
    (tmp_path / "graphs" / "b.csv").write_text("from,to\nx,y\ny,x\n")
    (tmp_path / "pools.csv").write_text("pool,from,to\n1,a,b\n2,a,b\n2,b,c\n1,b,a\n2,c,a\n")
    files = solve_many(tmp_path / "graphs", out=tmp_path / "files", cycles=3)
    assert files["weight"].to_pylist() == [6, 2]
    groups = solve_many(tmp_path / "pools.csv", out=tmp_path / "groups", group_by="pool", cycles=3)
    assert [json.loads(sets)[0]["edges"] for sets in groups["sets"].to_pylist()] == [[0, 3], [1, 2, 4]]
