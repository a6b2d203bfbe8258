"""The field's benchmark asks the peers the right question, and judges stored runs rightly."""

import gzip
import itertools
from dataclasses import replace

import networkx as nx
import numpy as np

from benchmarks.field import runs
from benchmarks.field.cases import OPEN, OURS, PROVED, Case
from benchmarks.field.questions import save_question
from benchmarks.field.runs import Point, Run
from benchmarks.field.tables import Row
from benchmarks.field.targets import targets


def listed(tmp_path, edges, **keywords):
    (path := tmp_path / "edges.gz").write_bytes(
        gzip.compress("\n".join(map(" ".join, np.array(edges, str))).encode())
    )
    save_question(Case("graph", PROVED, (), keywords, path), tmp_path / "question.npz")
    arrays = np.load(tmp_path / "question.npz")
    sets = (sorted(members.tolist()) for members in np.split(arrays["members"], arrays["offsets"][1:-1]))
    return sorted(zip(sets, arrays["weights"].tolist(), strict=True))


def test_peers_get_every_clique(tmp_path):
    graph = nx.gnp_random_graph(14, 0.7, seed=0)
    cliques = [(sorted(clique), 6) for clique in nx.enumerate_all_cliques(graph) if len(clique) == 4]
    assert cliques and listed(tmp_path, list(graph.edges), cliques=4) == sorted(cliques)


def test_peers_get_every_cycle_and_chain(tmp_path):
    graph = nx.gnp_random_graph(9, 0.4, seed=0, directed=True)
    cycles = [(sorted(cycle), len(cycle)) for cycle in nx.simple_cycles(graph, 3)]
    chains = [(sorted(path), len(path) - 1) for path in nx.all_simple_paths(graph, 0, range(1, 9), 2)]
    edges = [(a, b, 1, int(a == 0)) for a, b in graph.edges]
    assert chains and listed(tmp_path, edges, cycles=3, chains=2) == sorted(cycles + chains)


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
