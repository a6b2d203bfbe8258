"""The field's benchmark asks the peers the right question, and judges stored runs rightly."""

import gzip
import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

from benchmarks.field import runs
from benchmarks.field.cases import OPEN, OURS, PROVED, Case
from benchmarks.field.questions import save_question
from benchmarks.field.runs import Point, Run
from benchmarks.field.tables import Row
from benchmarks.field.targets import targets
from benchmarks.positions import Program
from tests.subgraphs.inputs import best_totals, sets_by_networkx


def saved(tmp_path, edges, **keywords):
    (path := tmp_path / "edges.gz").write_bytes(
        gzip.compress("\n".join(map(" ".join, np.array(edges, str))).encode())
    )
    save_question(Case("graph", PROVED, (), keywords, path), tmp_path / "question.npz")
    return np.load(tmp_path / "question.npz")


def listed(tmp_path, edges, **keywords):
    arrays = saved(tmp_path, edges, **keywords)
    sets = (sorted(members.tolist()) for members in np.split(arrays["members"], arrays["offsets"][1:-1]))
    return sorted(zip(sets, arrays["weights"].tolist(), strict=True))


def test_peers_get_every_clique(tmp_path):
    graph = nx.gnp_random_graph(14, 0.7, seed=0)
    cliques = [(sorted(clique), 6) for clique in nx.enumerate_all_cliques(graph) if len(clique) == 4]
    assert cliques and listed(tmp_path, list(graph.edges), cliques=4) == sorted(cliques)


def test_peers_get_every_cycle(tmp_path):
    graph = nx.gnp_random_graph(9, 0.4, seed=0, directed=True)
    cycles = [(sorted(cycle), len(cycle)) for cycle in nx.simple_cycles(graph, 3)]
    assert cycles and listed(tmp_path, [(a, b, 1, 0) for a, b in graph.edges], cycles=3) == sorted(cycles)


@pytest.mark.parametrize("seed", range(4))
def test_arcs_by_position_have_the_optimum_of_all_cycles_and_chains(tmp_path, seed):
    graph, flags = nx.gnp_random_graph(8, 0.35, seed, directed=True), {"cycles": 2, "chains": 3}
    for a, b, arc in graph.edges(data=True):
        arc.update(weight=1 + a * b % 7, first=int(a < 2))
    edges = [(a, b, arc["weight"], arc["first"]) for a, b, arc in graph.edges(data=True)]
    model = Program(**saved(tmp_path, edges, **flags))
    matrix = sparse.csc_array(
        (model.coefficients, model.constraints, model.offsets), (len(model.upper), len(model.weights))
    )
    answer = optimize.milp(
        -model.weights, constraints=(matrix, -np.inf, model.upper), integrality=1, bounds=(0, 1)
    )
    assert [(0, round(-answer.fun))] == best_totals(graph, sets_by_networkx(graph, flags), {})


def test_a_stored_and_thinned_trace_keeps_the_figures_at_each_moment(tmp_path):
    run = Run(15, False, [Point(tick / 100, tick, 9000 - tick) for tick in range(1, 1600)])
    runs.store({("case", "peer"): run.thinned(1.5, (1, 5, 15))}, tmp_path / "runs")
    thin = runs.load(tmp_path / "runs")["case", "peer"]
    assert len(thin.trace) < 30 and all(thin.at(moment) == run.at(moment) for moment in (1, 5, 15))


def verdicts(case, ours, peer):
    row = Row(case, {OURS: ours, **dict(zip(("HiGHS", "CP-SAT", "CHILS"), itertools.repeat(peer)))})
    return [line.split(" | ")[-1].removesuffix(" |") for line in targets([row]).splitlines()[2:]]


def test_a_proof_is_judged_against_the_best_peer():
    case, ours = Case("c", PROVED, ()), Run(0.1, True, [], 1.0)
    assert verdicts(case, ours, Run(4, True, [], 5.0)) == ["met", "met on all 1"]
    assert verdicts(case, ours, Run(0.05, True, [], 1.0)) == ["missed", "missed on c (100 ms)"]
    assert verdicts(case, replace(ours, seconds=1), Run(15, False, []))[0].startswith("not shown")
    assert verdicts(case, Run(15, False, [], 16.0), Run(15, False, [])) == [
        "missed",
        "missed on c (not proved)",
    ]


def test_an_open_case_is_judged_at_each_moment():
    ours = Run(15, False, [Point(1, 90, None), Point(5, 100, 120)])
    peer = Run(15, False, [Point(0.5, 100, 150)])
    assert verdicts(Case("c", OPEN, (), weight=100, bound=100), ours, peer) == [
        "met on all 1",
        "missed on c (20% worse)",
        "missed on c (10% worse at 1 s)",
        "missed on c (none at 1 s)",
        "missed on c (10% worse at 1 s)",
    ]
