"""`verify` on the cliques, cycles and chains of a graph."""

import networkx as nx
import pytest

from packing_dist import verify

ARCS = {
    "from": list("abcdefba"),
    "to": list("bcaefdad"),
    "weight": [1, 2, 3, 4, 5, "-inf", 7, 8],
    "first": [0, 0, 0, 1, 0, 0, 0, 0],
}
FLAGS = {"cycles": 3, "chains": 2, "starts": "first"}
CYCLE = {"row": None, "members": ["a", "b", "c"], "edges": [0, 1, 2], "weight": 6}
CHAIN = {"row": None, "members": ["d", "e", "f"], "edges": [3, 4], "weight": 9}


def faults(*sets, flags=FLAGS, **claim):
    claim = {"sets": list(sets), "weight": sum(chosen["weight"] for chosen in sets), **claim}
    return " ".join(verify(ARCS, claim, **flags).faults)


def test_a_cycle_may_begin_at_any_of_its_vertices():
    assert not faults(CYCLE | {"members": ["b", "c", "a"], "edges": [1, 2, 0]}, CHAIN, cover=["all"])


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        (CYCLE | {"members": ["a", "c", "b"]}, "needs an edge from 'a' to 'c'"),
        (CYCLE | {"members": ["a", "b", "z"]}, "'z', which is no vertex"),
        (CYCLE | {"members": ["a", "b", "a"]}, "holds a vertex twice"),
        (CYCLE | {"members": []}, "has 0 vertices"),
        (CYCLE | {"edges": [0, 1, 7]}, "has the edges [0, 1, 2], not [0, 1, 7]"),
        (CYCLE | {"edges": [0, 1, 10**30]}, "has the edges [0, 1, 2]"),
        (CYCLE | {"edges": [1, 0, 2]}, "has the edges [0, 1, 2]"),
        (CYCLE | {"edges": [0, 1], "weight": 3}, "starts= does not mark"),
        (CYCLE | {"weight": 7}, "weighs 6 by its edges, not 7"),
        (CYCLE | {"row": 0}, "has the row 0"),
        (CHAIN | {"edges": [3, 4, 5]}, "infinite weight"),
    ],
)
def test_a_set_that_the_graph_lacks(chosen, cause):
    assert cause in faults(chosen)


def test_sizes_are_those_that_were_asked_for():
    assert "cycles= allows at most 2" in faults(CYCLE, flags=FLAGS | {"cycles": 2})
    assert "chains= allows at most 2" in faults(CHAIN, flags=FLAGS | {"chains": 1})


def test_the_packing_is_checked_as_any_other():
    swap = {"row": None, "members": ["a", "b"], "edges": [0, 6], "weight": 8}
    assert "are not disjoint: both hold 'a'" in faults(CYCLE, swap)
    assert "is chosen 2 times" in faults(swap, swap | {"members": ["b", "a"], "edges": [6, 0]})
    assert "weigh 6 in all, not 5" in faults(CYCLE, weight=5)
    assert "'d' must be covered" in faults(CYCLE, cover=["all"])


def test_without_the_flags_the_fault_names_them():
    assert "Give cliques=, cycles= or chains=" in faults(CYCLE, flags={"members": "from,to"})


def test_a_clique_is_checked_where_no_listing_could_end():
    graph, claim = (
        nx.complete_graph(200),
        {"sets": [{"row": None, "members": list(range(30))}], "weight": 435},
    )
    assert verify(graph, claim, cliques=30)
    graph.remove_edge(3, 4)
    assert "needs an edge from 3 to 4" in verify(graph, claim, cliques=30).faults[0]
