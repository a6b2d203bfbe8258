"""Random graphs, their sets as NetworkX lists them, and their best packings by brute force."""

from fractions import Fraction
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from packing_dist import verify
from tests.support import packings

SMALL = st.integers(-4, 9)
WEIGHTS = [
    st.just(1),
    st.integers(1, 2),
    SMALL,
    st.decimals(-2, 5, places=2),
    st.sampled_from([0.1, 0.2, 0.3, 0.7]),
    st.integers(-300, 900).map(lambda k: k / 7),
    st.one_of(SMALL, SMALL, st.sampled_from([10**30, -(10**30)])),
    st.one_of(SMALL.map(lambda k: k / 4), st.sampled_from([1e30, -1e300])),
    st.one_of(SMALL.map(lambda k: k / 7), SMALL.map(lambda k: k / 3), st.just(-1e30)),
    st.integers(10**25, 10**25 + 9),
]
PATHS = ["cycles", "chains", "both"]
QUESTIONS = st.fixed_dictionaries(
    {},
    optional={
        "p": st.integers(0, 3),
        "at_most": st.booleans(),
        "minimize": st.booleans(),
        "top": st.integers(1, 4),
        "most_sets": st.booleans(),
        "cover": st.sampled_from(["all", None]),
        "cover_members": st.sampled_from([[0], [0, 1], None]),
    },
)


class Case(NamedTuple):
    graph: nx.Graph
    flags: dict


@st.composite
def cases(draw, most=7, weights=WEIGHTS, kinds=("cliques", *PATHS)):
    n, weight = draw(st.integers(2, most)), draw(st.sampled_from(weights))
    kind = draw(st.sampled_from(kinds))
    graph = nx.Graph() if kind == "cliques" else nx.DiGraph()
    graph.add_nodes_from(range(n))
    pairs = list((combinations if kind == "cliques" else permutations)(range(n), 2))
    random, density = draw(st.randoms(use_true_random=True)), draw(st.sampled_from([0.3, 0.5, 0.9]))
    pairs = [pair for pair in pairs if random.random() < density] or pairs[:1]
    for u, v in pairs + [(v, v) for v in range(n) if random.random() < 0.1]:
        graph.add_edge(u, v, weight=draw(weight), first=random.random() < 0.3)
    if kind == "cliques":
        least = draw(st.integers(2, 4))
        return Case(graph, {"cliques": (least, least + draw(st.integers(0, 2)))})
    flags = {} if kind == "chains" else {"cycles": draw(st.integers(1, most))}
    return Case(
        graph, flags | ({} if kind == "cycles" else {"chains": draw(st.integers(1, 4)), "starts": "first"})
    )


def sets_by_networkx(graph, flags):
    """The exact weight of each set, by its members in their order and its count of edges."""
    found = []
    if "cliques" in flags:
        least, most = flags["cliques"]
        plain = nx.Graph(edge for edge in graph.edges if edge[0] != edge[1])
        cliques = (sorted(each) for each in nx.enumerate_all_cliques(plain) if least <= len(each) <= most)
        found += [(clique, list(combinations(clique, 2))) for clique in cliques]
    for cycle in nx.simple_cycles(graph, flags["cycles"]) if "cycles" in flags else ():
        at = cycle.index(min(cycle))
        found.append((cycle[at:] + cycle[:at], list(pairwise(cycle + cycle[:1]))))
    for ends in permutations(graph, 2) if "chains" in flags else ():
        paths = nx.all_simple_paths(graph, *ends, flags["chains"])
        found += [(path, list(pairwise(path))) for path in paths if graph.edges[path[:2]]["first"]]
    return {
        (tuple(members), len(edges)): sum(Fraction(str(graph.edges[edge]["weight"])) for edge in edges)
        for members, edges in found
    }


def scores(people, seed=0, highest=100):
    graph, random = nx.complete_graph(people), np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: int(random.integers(highest)) for edge in graph.edges}, "weight")
    return graph


def best_totals(graph, sets, question):
    """The count, where it comes first, and the total of each of the best packings."""
    members, weights = [key[0] for key in sets], list(sets.values())
    cover = {*(graph if question.get("cover") else ()), *(question.get("cover_members") or ())}
    most_sets, sign = question.get("most_sets", False), -1 if question.get("minimize") else 1
    merits = [
        (len(chosen) * most_sets, sign * sum(weights[i] for i in chosen))
        for chosen in packings(members, question.get("p"), question.get("at_most") or most_sets)
        if cover <= {vertex for i in chosen for vertex in members[i]}
    ]
    return [(count, sign * total) for count, total in sorted(merits, reverse=True)[: question.get("top", 1)]]


def assert_best(case, question, result):
    sets = sets_by_networkx(*case)
    expected = best_totals(case.graph, sets, question)
    assert result.status == ("optimal" if expected else "infeasible")
    found = result.solutions or [result][: len(expected)]
    assert len(found) == len(expected)
    for packing, (count, total) in zip(found, expected, strict=True):
        truth = sum(sets[chosen.members, len(chosen.edges)] for chosen in packing.sets)
        assert abs(truth - total) <= 1e-9 and len(packing.sets) * question.get("most_sets", False) == count
        assert abs(Fraction(str(packing.weight)) - total) <= 1e-9
    assert verify(case.graph, result).faults == ()
