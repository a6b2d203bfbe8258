"""Reading graphs: files as graph tools write them, Python's objects, and what is malformed."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from packing_dist import InputError, verify
from packing_dist.api.solve import solve
from packing_dist.formats import Source

#: A triangle of weight 6, and one more edge.
EDGES = [(0, 1, 1), (1, 2, 2), (2, 0, 3), (2, 3, 9)]
WEIGHTED = "0 1 1\n1 2 2\n2 0 3\n2 3 9\n"
PLAIN = "0 1\n1 2\n2 0\n2 3\n"


@pytest.fixture
def solved(tmp_path):
    def solve_text(text, **options):
        (tmp_path / "edges.txt").write_text(text, encoding="utf-8", newline="")
        return solve(tmp_path / "edges.txt", **({} if "cycles" in options else {"cliques": 3}) | options)

    return solve_text


def only_set(result):
    (chosen,) = result.sets
    return chosen.members, chosen.edges, chosen.weight


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        (PLAIN, 3),
        ("# a\r" + PLAIN.replace("\n", "\r"), 3),
        (WEIGHTED, 6),
        (WEIGHTED.replace(" ", "\t").replace("\n", "\r\n"), 6),
        (
            "# Directed graph: a, b\n# Nodes: 4 Edges: 4\n# FromNodeId\tToNodeId\n"
            + PLAIN.replace(" ", "\t"),
            3,
        ),
        ("# my graph\n" + PLAIN, 3),
        ("% sym positive\n% 4 4 4\n" + WEIGHTED, 6),
        ("# source target weight\n" + WEIGHTED, 6),
        ("#source target weight\n" + WEIGHTED, 6),
        ("# source target\n" + PLAIN.replace(" ", "\t"), 3),
        ("# FromNodeId\tToNodeId\n" + PLAIN.replace(" ", ","), 3),
        ("# source, target, weight\n" + WEIGHTED, 6),
        ("0 1 1\n# 0 3 50\n#1 3 50\n1 2 2 # checked\n\n2 0 3\n2 3 9\n# end\n", 6),
        ("0 1 {}\n1 2 {}\n2 0 {}\n2 3 {}\n", 3),
        ("".join(f"{u} {v} {{'weight': {w}}}\n" for u, v, w in EDGES), 6),
        ("a;b;weight\n0;1;0,5\n1;2;2,5\n2;0;3\n2;3;9\n", 6),
        ("weight,to,from,colour\n1,1,0,red\n2,2,1,red\n3,0,2,blue\n9,3,2,red\n", 6),
        (",u,v,weight\n0,0,1,1\n1,1,2,2\n2,2,0,3\n3,2,3,9\n", 6),
    ],
)
@pytest.mark.parametrize("flags", [{"cliques": 3}, {"cycles": 3}])
def test_files_as_graph_tools_write_them(solved, text, weight, flags):
    assert only_set(solved(text, **flags, strict=True)) == ((0, 1, 2), (0, 1, 2), weight)


def test_names_with_and_without_a_header(solved):
    text = "ann,bob\nbob,cy\ncy,ann\n"
    for result in solved(text, strict=True), solved("source,target\n" + text, strict=True):
        assert only_set(result) == (("ann", "bob", "cy"), (0, 1, 2), 3)


def test_hashtags_are_vertices_and_no_comments(solved):
    result = solved("# tags\nfrom,to\n#a,#b\n#b,#c\n#c,#a\n", strict=True)
    assert only_set(result)[0] == ("#a", "#b", "#c")


def test_loops_and_repeats_count_for_nothing_in_a_clique(solved):
    assert only_set(solved("1 1 7\n1 1 8\n" + WEIGHTED + "1 0 1.0\n")) == ((0, 1, 2), (2, 3, 4), 6)


def test_a_loop_is_a_cycle_of_one_arc(solved):
    assert only_set(solved("5 5 7\n5 6 1\n", cycles=2)) == ((5,), (0,), 7)


def test_a_missing_end_leaves_a_lone_vertex(solved):
    text = "from,to\na,b\nb,c\nc,a\nd,NA\n"
    assert solved(text, missing="NA").weight == 3
    assert "'d'" in solved(text, missing="NA", cover="all").message


def test_a_folder_of_parts_is_one_table(tmp_path):
    (tmp_path / "part-0.csv").write_text("from,to\n0,1\n1,2\n")
    (tmp_path / "part-1.csv").write_text("from,to\n2,3\n2,0\n")
    for data in tmp_path, sorted(tmp_path.iterdir()):
        assert only_set(result := solve(data, cycles=3)) == ((0, 1, 2), (0, 1, 3), 3)
        assert verify(data, result)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("from,to,weight\n0,1,1\n1,2,\n2,0,3\n", "line 3: this edge has no weight, so it weighs 1"),
        ("from,to\na,b\nb,NA\nNA,a\n", "give --missing NA"),
        ("from,to\n0,1\n1,2\nfrom,to\n2,0\n3,4\n", "a second header"),
        ("from,to\na,b\nb,c\n#c,a\n", "If its line is a comment"),
        (PLAIN.replace(" ", ","), "is read as an edge"),
        ("a,b\nb,c\nc,a\n", "is read as an edge"),
        ("from,to\nann,bob\nBob,cy\n", "'Bob' and 'bob' are read as two vertices"),
        ("from,to\n1,2\n2e0,3\n", "'2' and '2e0' are read as two vertices"),
        ("from,to\n1,2\n#REF!,3\n3,4\n", "'#REF!' is read as a vertex"),
        ("5 4\n1 2\n2 3\n3 1\n4 5\n", "counts the vertices and the edges"),
    ],
)
def test_a_doubtful_reading_gets_a_notice(solved, text, doubt):
    assert doubt in " ".join(solved(text).notices)
    with pytest.raises(InputError, match=doubt):
        solved(text, strict=True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "it has no edges"),
        ("# nothing yet\n", {}, "it has no edges"),
        ("from,to\n", {}, "it has no edges"),
        ("1\n2\n3\n", {}, "needs two columns"),
        ("# a\n0 1\n1\n2 0\n", {}, "line 3: an edge needs two ends"),
        ("0 1 1\n1 2 x\n", {}, "line 2: the weight 'x' is not a number"),
        ("0 1 1\n1 2 inf\n", {}, "line 2: the weight inf would make the total infinite"),
        (WEIGHTED + "1 0 5\n", {}, "line 5: the edge between 1 and 0 has the weight 5 here, and 1 before"),
        ("0 1 1 1\n1 2 2 2\n", {}, "cannot tell which two columns"),
        ("a,b,score\n0,1,5\n", {}, "Give --weight score"),
        ("from,to,score\n0,1,5\n", {}, "Give --weight score"),
        ("a,b,c\n0,1,5\n", {"members": "a,b,c"}, "must name two columns"),
        ("a,b,weight\n0,1,5\n", {"members": "a,a"}, "named twice"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2\n", {}, "Matrix Market"),
        ("a,b,go\n0,1,maybe\n", {"cycles": 2, "chains": 2, "starts": "go"}, "line 2: --starts takes true"),
        (
            "a,b,go\n0,1,1\n0,1,0\n",
            {"cycles": 2, "chains": 2, "starts": "go"},
            "line 3: .* mark for --starts",
        ),
        ("a,b\n0,1\n", {"cycles": 2, "chains": 2, "starts": "go"}, "no column 'go' for --starts"),
    ],
)
def test_a_malformed_file_gets_one_clear_message(solved, text, options, message):
    with pytest.raises(InputError, match=message):
        solved(text, **options)


def test_a_message_calls_a_source_by_its_name():
    source = Source("/elsewhere/edges.csv", content=b"from,to\n0,1\n1,\n")
    source.name = "edges.csv"
    with pytest.raises(InputError, match=r"^edges\.csv, line 3"):
        solve(source, cliques=2)


def test_a_comment_that_names_the_weight_column_is_the_header(solved):
    assert solved("# a b score\n" + WEIGHTED, weight="score", strict=True).weight == 6


def digraph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(EDGES)
    return graph


@pytest.mark.parametrize(
    "make",
    [
        lambda: EDGES,
        lambda: iter(EDGES),
        lambda: np.array(EDGES),
        lambda: np.array(EDGES, float),
        lambda: {(u, v): w for u, v, w in EDGES},
        lambda: pd.DataFrame(EDGES, columns=["u", "v", "weight"]),
        lambda: pd.DataFrame(EDGES),
        lambda: nx.to_pandas_edgelist(digraph()),
        digraph,
        lambda: digraph().edges(data=True),
        lambda: digraph().edges(data="weight"),
        lambda: nx.MultiDiGraph(digraph()),
        lambda: nx.to_scipy_sparse_array(digraph()),
        lambda: sparse.coo_matrix(nx.to_numpy_array(digraph())),
    ],
)
@pytest.mark.parametrize("flags", [{"cliques": 3}, {"cycles": 3}])
def test_objects(make, flags):
    assert only_set(solve(make(), **flags, strict=True)) == ((0, 1, 2), (0, 1, 2), 6)


def test_a_matrix_of_pair_scores(solved):
    text = ",ann,bob,cy,dan\nann,,0.1,0.3,\nbob,0.1,,0.2,\ncy,,,,9\ndan,,,,\n"
    assert only_set(solved(text, layout="matrix", strict=True)) == (("ann", "bob", "cy"), (1, 2, 6), 0.6)
    scores = nx.to_numpy_array(digraph(), nonedge=np.nan)
    for data in scores, pd.DataFrame(scores):
        assert only_set(solve(data, cycles=3, layout="matrix")) == ((0, 1, 2), (1, 6, 8), 6)


def test_zeros_in_a_matrix_are_edges_with_a_notice():
    assert "edge of weight 0" in solve(1 - np.eye(3), cliques=3, layout="matrix").notices[0]
    assert "cycle of one arc" in solve(5 - 5 * np.eye(3), cycles=3, layout="matrix").notices[0]


def test_weights_may_be_given_apart_or_under_another_name():
    assert solve([edge[:2] for edge in EDGES], cliques=3, weights=[1, 2, 3, 9]).weight == 6
    graph = nx.Graph([(0, 1, {"score": 5}), (1, 2, {"score": 6}), (2, 0, {})])
    assert solve(graph, cliques=3, weight="score").weight == 12
    assert solve(digraph(), cliques=3, weight="none").weight == 3


def test_any_hashable_vertices_come_back_as_they_are():
    graph = nx.Graph([((0, 0), "b"), ("b", 7), (7, (0, 0))])
    assert set(solve(graph, cliques=3).sets[0].members) == {(0, 0), "b", 7}


def test_a_vertex_may_carry_the_mark_that_starts_chains():
    graph = nx.path_graph(5, nx.DiGraph)
    graph.nodes[1]["altruist"] = True
    assert only_set(solve(graph, chains=2, starts="altruist")) == ((1, 2, 3), (1, 2), 2)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (nx.path_graph(3), {"cycles": 3}, "to_directed"),
        (nx.path_graph(3), {"cliques": 2, "weight": "cost"}, "no edge with the attribute 'cost'"),
        (sparse.eye_array(2, 3), {"cliques": 2}, "square"),
        (np.ones((2, 3)), {"cliques": 2, "layout": "matrix"}, "square"),
        (np.ones((2, 2)), {"cliques": 2, "layout": "incidence"}, "--layout incidence"),
        (np.arange(4).reshape(2, 2), {"cliques": 2, "layout": "matrix"}, "row 1 and column 0: the edge"),
        (np.ones((5, 5)), {"cliques": 2}, 'layout="matrix"'),
        ([(0, 1), (1, 2, 3, 4)], {"cliques": 2}, "row 1: .* is not an edge"),
        (["ab", "bc"], {"cliques": 2}, "row 0: 'ab' is not an edge"),
        ([{0, 1}], {"cycles": 2}, "has no order"),
        ([(0, None)], {"cliques": 2}, "row 0: None cannot be a vertex"),
        ([(0, [1])], {"cliques": 2}, "cannot be hashed"),
        ([(0, 1, "far")], {"cliques": 2}, "row 0: the weight 'far' is not a number"),
        (EDGES, {"cliques": 2, "weights": [1, 1, 1, 1]}, "weights= is given too"),
    ],
)
def test_a_malformed_object_gets_one_clear_message(data, options, message):
    with pytest.raises(InputError, match=message):
        solve(data, **options)
