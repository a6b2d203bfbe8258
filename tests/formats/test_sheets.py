"""Pivot tables, units, arrows, models and Python's graphs are read as their makers mean them."""

import csv
import datetime as dt
from dataclasses import fields
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from packing_dist import InputError, kernelize, solve, verify
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions, Source, limits, read
from packing_dist.formats.edges import read_edges
from packing_dist.formats.signs import unjudged
from packing_dist.loading.loaded import Loaded
from tests.formats.reading import keywords, load, refusal, sets_in, workbook
from tests.support import DATA, needs_data

SHEETS = Path(__file__).parent / "sheets"
CELLS = [(("Ann", "cook"), 2), (("Ann", "wash"), 9), (("Bob", "cook"), 4), (("Bob", "wash"), 7)]
HOURS = pd.DataFrame([(*cell, hours) for cell, hours in CELLS], columns=["worker", "job", "hours"])
SCORES = np.array([[0, 2, 4, 0], [2, 0, 3, 0], [4, 3, 0, 9], [0, 0, 9, 0]])


def pivot(values="hours", **how):
    return HOURS.pivot_table(values, "worker", "job", margins=True, **how)


def text(content):
    return Source("in.csv", content=content.encode())


@pytest.mark.parametrize(
    "content",
    [
        pivot(),
        pivot(aggfunc="max").to_csv(),
        pivot(["hours"], aggfunc="sum", margins_name="Total").to_csv(),
        "Region,(All),,\n,,,\nSum of hours,Column Labels,,\nRow Labels,cook,wash,Grand Total\n"
        "Ann,2,9,11\nBob,4,7,11\nGrand Total,6,16,22\n",
        "Stunden;Spalten;\nZeilen;cook;wash\nAnn;2;9\nBob;4;7\nGesamtergebnis;6;16\n",
        workbook([[], ["SUM of hours", "job"], ["worker", "cook", "wash"], ["Ann", 2, 9], ["Bob", 4, 7]]),
    ],
    ids=lambda _: "",
)
@pytest.mark.parametrize("options", [{}, {"members": "cook,wash"}])
def test_a_pivot_table_is_read_without_its_caption_and_margins(content, options):
    assert sets_in(content, layout="matrix", strict=True, **options) == CELLS


def test_what_is_left_out_is_named(caplog):
    assert load(pivot(), layout="matrix").description.endswith("left out: the row 'All', the column 'All'")
    assert load(",a,notes\nAnn,1,new\n", layout="matrix").description.endswith("left out: notes")
    graph = nx.Graph([(1, 2, {"weight": 3, "colour": "red"})])
    graph.nodes[1]["age"] = 30
    described = solve(graph, cliques=2, strict=True).stats["input"]
    assert "colour" in described and "age" in described
    assert solve(text("from,to,colour\na,b,red\n"), cliques=2).stats["input"].endswith("left out: colour")
    assert "in.csv: left out: colour" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,All\na,1,2,9\nb,3,1,0\nAll,9,0,5\n",
        ",a,b,All\nAnn,2,6,5\nBob,7,3,4\nAll,4,5,3\n",
        ",a,b,c,All\na,0,2,5,1\nb,2,0,4,3\nc,5,4,0,4\nAll,1,3,4,0\n",
        ",a,b,c,All\na,,1,,1\nb,1,,1,1\nc,,1,,1\nAll,1,1,1,\n",
        ",a,b,All\nAnn,1,1,1\nBob,1,1,1\nAll,1,1,1\n",
    ],
)
def test_a_line_that_only_has_the_label_of_a_margin_stays(content):
    assert [labels[-1] for labels in load(content, layout="matrix", kind="matching", strict=True).labels] == [
        "All"
    ] * 2


@pytest.mark.parametrize("how", ["sum", "mean", "median", "min", "max"])
def test_margins_are_left_out_under_each_aggregate(how):
    rng = np.random.default_rng(1)
    cells = pd.DataFrame([(w, j, 100 * rng.random()) for w in "ABCD" for j in "xyz"], columns=list(HOURS))
    table = cells[1:].pivot_table("hours", "worker", "job", how, margins=True).round(2)
    assert len(sets_in(table, layout="matrix", strict=True)) == 11


def test_the_empty_lines_of_a_pivot_table_are_left_out():
    content = ",cook,wash,(blank),Grand Total\nAnn,2,9,,11\nBob,4,7,,11\n(blank),,,,\nGrand Total,6,16,,22\n"
    assert solve(text(content), layout="matrix", cover="all", strict=True).weight == 13


def test_verify_says_why_a_result_that_counted_the_margins_fails():
    table = pivot(aggfunc="sum")
    claim = solve(table, layout="matrix", members="cook,wash,All").to_dict()
    del claim["stats"]["reading"]["members"]
    assert "made from a 3 x 3 matrix, but the input is read as a 2 x 2" in verify(table, claim).faults[0]
    assert verify(table, claim, members="cook,wash,All")


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("back,free\n1:05.2,58.1\n1:01.9,57.3\n", ((0, "back"), 65.2)),
        ("Ann,1:00.2,1:08.1\nBob,55.9,59.3\n", (("Ann", 0), 60.2)),
        ("who,Notes,Talk\nAnn,0:40,0:50\nBob,0:30,0:55\n", (("Ann", "Notes"), 40)),
        ("who,run,walk\nAnn,59:30,1:10:00\nBob,48:02,1:02:03\n", (("Ann", "run"), 3570)),
        ("who,wash,cook\nAnn,1,25\nBob,2,13\nCy,3,29\nDi,4,16\n", (("Ann", "wash"), 1)),
    ],
)
def test_costs_that_could_pass_for_something_else(content, first):
    assert sets_in(content, layout="matrix", strict=True)[0] == first


def test_a_bad_cell_of_a_matrix_gets_advice_for_a_matrix():
    assert "leave the cell blank" in refusal(",a,b\nAnn,9,1\nBob,6,4?\n", layout="matrix")


def test_what_bars_an_edge():
    def notices(name, *cells):
        rows = "".join(f"a,v{at},{cell}\n" for at, cell in enumerate(cells))
        return solve(text(f"from,to,{name}\n{rows}"), cycles=2).notices

    assert notices("country", "SE", "NO", "DK") == notices("blocked", "no", "no") == ()
    assert "where it is 'yes'" in notices("blocked", "no", "yes")[0]
    assert "where it is 'NO'" in notices("fits", "OK", "NO")[0]


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_adjacency_dicts(kind):
    graph = kind([("a", "b", {"weight": 2}), ("b", "a", {"weight": 3}), ("b", "c", {"weight": 4})])
    for data in graph.adj, nx.to_dict_of_dicts(graph), {"a": {"b": 2}, "b": {"a": 3, "c": 4}}:
        assert solve(data, cycles=2, strict=True).weight == 5
    for data in nx.to_dict_of_lists(graph), {"a": ["b"], "b": ["a"]}, {0: {1}, 1: {0, 2}}:
        assert solve(data, cycles=2, strict=True).weight == 2
    assert solve({"from": ["a", "b"], "to": ["b", "a"]}, cycles=2, strict=True).weight == 2


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["90%", "-12.5 %", "0.25"], [0.9, -0.125, 0.25]),
        (["12,5%", "1.250,0%"], [0.125, 12.5]),
        (["1:13.50", "59.29", "1:02:03", "-0:30"], [73.5, 59.29, 3723, -30]),
        (["1:13,500", "0:59,290"], [73.5, 59.29]),
        (["1 day, 2:00:00", "0 days 00:01:30"], [93600, 90]),
        ([dt.timedelta(minutes=90), dt.timedelta(days=2, milliseconds=5)], [5400, 172800.005]),
        ([dt.time(9, 30), dt.time(0, 1, 13, 500000)], [34200, 73.5]),
    ],
)
def test_percentages_and_durations_weigh_alike_everywhere(cells, weights):
    frame = pd.DataFrame({"from": range(len(cells)), "to": range(10, 10 + len(cells)), "weight": cells})
    for table in (
        frame,
        frame.to_csv(index=False),
        workbook([list(frame), *frame.astype(object).to_numpy().tolist()]),
    ):
        assert [weight for _, weight in sets_in(table, strict=True)] == weights
    matrix = pd.DataFrame({"a": cells, "b": cells}, index=list("wxyz")[: len(cells)])
    for table in matrix, matrix.to_csv(), matrix.to_csv(index=False):
        assert [weight for _, weight in sets_in(table, layout="matrix", strict=True)][::2] == weights
    assert [each.weight for each in solve(frame, len(cells), cliques=2, strict=True).sets] == weights


@given(st.lists(st.timedeltas(dt.timedelta(0), dt.timedelta(days=400)), min_size=1, max_size=5))
def test_durations_count_seconds(durations):
    seconds = [each.total_seconds() for each in durations]
    for weights in durations, np.array(durations, "m8[us]"):
        assert [float(w) for _, w in sets_in([(i,) for i in range(len(seconds))], weights=weights)] == seconds


@pytest.mark.parametrize("cell", ["1:60", "1:2", "1:61:00", "5%%", "%"])
def test_a_malformed_unit_is_refused(cell):
    assert f"line 3: the weight '{cell}' is not a number" in refusal(f"a,weight\nx,1:30\ny,{cell}\n")


@pytest.mark.parametrize("unit", ["{}%", "1:{:02}.5"])
def test_units_in_pieces(tmp_path, unit):
    rows = [f"a{i},b{i % 7},{unit.format(i) if i > 20 else 0.01}\n" for i in range(60)]
    for at in range(3):
        (tmp_path / f"part-{at}.csv").write_text("".join(["x,y,weight\n", *rows[20 * at : 20 * at + 20]]))
    assert solve(tmp_path, 2, strict=True).weight == (1.17 if "%" in unit else 238)


@pytest.mark.parametrize("label", ["9:30", "10%"])
def test_units_beside_plain_numbers_are_labels(label):
    assert sets_in(f"who,{label},late\nAnn,9,2\n", layout="matrix", strict=True)[0] == (("Ann", label), 9)
    assert sets_in(f"when,Ann,Bob\n{label},9,2\n", layout="matrix", strict=True)[0] == ((label, "Ann"), 9)


@pytest.mark.parametrize("arrow", [" -> ", " → ", " => ", " > ", " --> "])
def test_stops_joined_by_arrows(arrow):
    content = f"stops,weight\nNew York{arrow}Rome,7\nRome,5\n"
    assert sets_in(content, strict=True) == [(("New York", "Rome"), 7), (("Rome",), 5)]


def test_arrows_without_spaces():
    assert sets_in("route,weight\na->b→c,7\n", strict=True) == [(("a", "b", "c"), 7)]
    assert sets_in("arcs,weight\na->b b->c,7\n") == [(("a->b", "b->c"), 7)]


def test_the_padding_of_blocks_and_diagonals_is_no_cell():
    blocks = sparse.bsr_array(SCORES, blocksize=(2, 2))
    for array in blocks, sparse.dia_array(SCORES):
        assert solve(array, cliques=3, strict=True).weight == 9
        assert solve(array, layout="matrix", cover="row", minimize=True, strict=True).weight == 22
    assert solve(sparse.kron(sparse.eye(2), sparse.csr_array(SCORES)), cliques=3).weight == 18
    assert "missing='0'" in solve(blocks.tocsr(), cliques=3).notices[0]
    assert solve(blocks.tocsr(), cliques=3, missing=0, strict=True).weight == 9


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_edge_views(kind):
    graph = kind([(0, 1, {"weight": 2}), (1, 2, {"weight": 3}), (2, 0, {"weight": 4})])
    keys = {"keys": True} if graph.is_multigraph() else {}
    some = graph.edges([0, 1, 2], **keys)
    for view in graph.edges, some, graph.edges(data=True, **keys), graph.edges(data="weight", **keys):
        assert solve(view, cliques=3, strict=True).weight == 9
        assert solve(view, strict=True).weight == 4
        if graph.is_directed():
            assert solve(view, cycles=3, strict=True).weight == 9
        else:
            with pytest.raises(InputError, match="need a directed graph"):
                solve(view, cycles=3)
    assert "'score' is not read" in solve(kind([(0, 1, {"score": 2})]).edges).notices[0]


def test_a_vertex_may_be_called_total():
    arcs = "source,target,weight\nA,B,1\nTotal,A,2\nB,Total,1\n"
    assert solve(text(arcs), cycles=3, strict=True).weight == 4


def test_a_reading_can_go_unjudged():
    with unjudged():
        assert len(sets_in("a,b,weight\nw,x,1\ny,z,2\nTotal,,3\n", strict=True)) == 3


def test_maximize_is_recorded_and_reaches_kernels(tmp_path):
    model = SHEETS / "glpk-max.mps"
    result = solve(model, maximize=True)
    assert (result.weight, result.minimize) == (47, False) and verify(model, result)
    for options, name in ({"maximize": True}, "most.json"), ({"minimize": True}, "least.json"):
        kernelize(model, 2, out=tmp_path / name, **options)
    assert solve(tmp_path / "most.json", maximize=True).weight == 47
    with pytest.raises(InputError, match="made for the lightest"):
        solve(tmp_path / "least.json", maximize=True)
    with pytest.raises(InputError, match="contradict"):
        solve([(1, 2)], maximize=True, minimize=True)
    assert solve([(1, 2)], maximize=True, strict=True).weight == 1
    assert solve(text("1 2\n3 1 1\n5 1 1\n"), format="orlib", maximize=True).weight == 5


def test_names_in_an_lp_file_keep_their_brackets():
    assert load((SHEETS / "ortools-brackets.lp").read_text()).names_of(np.array([21])) == ["x[21]"]


def test_a_declared_shape_costs_nothing():
    far = 10**9 - 1
    array = sparse.coo_array(([1, 2, 4], ([0, 1, 0], [1, far, far])), shape=(10**9, 10**9))
    assert load(array, layout="matrix").family.n < 10**6
    result = solve(array, layout="matrix")
    assert [(each.row, each.members) for each in result.sets] == [(far, (0, far))] and verify(array, result)
    assert solve(array, layout="matrix", cover="row").status == "infeasible"
    assert solve(array, cliques=3).sets[0].members == (0, 1, far)
    assert "row 2: this set has no member" in refusal(array.astype(bool), layout="incidence")
    marks = sparse.coo_array(([1, 1], ([0, 0], [1, far])), shape=(1, 10**9))
    assert sets_in(marks, layout="incidence") == [((1, far), 1)]


@pytest.mark.parametrize(
    "data", [np.ones((300, 300)), pd.DataFrame(np.ones((300, 300))), sparse.eye_array(90_000)]
)
def test_the_memory_limit_bounds_matrices_and_graphs(data):
    with limits.bounded_by(Control(memory_limit=10**6)):
        with pytest.raises(Stopped, match="Raise --memory-limit"):
            read(data, ReadOptions(layout="matrix"))
        with pytest.raises(Stopped, match="Raise --memory-limit"):
            read_edges(data, ReadOptions(layout="matrix", cliques=2))
    assert solve(data, layout="matrix", memory_limit="1MB").status == "memory_limit"


def test_a_stray_cell_is_named():
    assert "cell XFD1000000: '1' stands far" in refusal(
        (SHEETS / "stray-cell.xlsx").read_bytes(), layout="matrix"
    )
    content = workbook([["a", "b"], [1, 2, *[None] * 300, "x"]])
    assert "cell KQ2: 'x' stands far" in load(content, members="a,b").notices[0]


def test_an_option_of_an_exact_cover_keeps_the_limit_on_members(monkeypatch):
    monkeypatch.setattr(limits, "SET_SIZE", 2)
    assert "line 3: this set has 3 members" in refusal("a b c\na b\na b c\n", format="dlx")


def test_tiny_decimal_edges():
    weights = [Decimal("1e-310"), Decimal("2e-310")]
    assert solve([("a", "b"), ("b", "a")], weights=weights, cycles=2).weight == 3e-310


@pytest.mark.parametrize("row", [1, 6])
def test_a_blank_cell_can_be_forbidden(row):
    assert solve([[1, None, 3], [None, None, 6], [None, 8, None]], layout="matrix", forbid=[row]).weight == 15


@needs_data
@pytest.mark.parametrize("folder", ["", "field", "specialists"])
def test_the_public_files_raise_no_doubt(folder):
    cases = csv.DictReader((DATA / folder / "expected.csv").read_text().splitlines())
    for file, flags in {case["file"]: case["options"] for case in cases}.items():
        given = keywords(flags)
        reading = ReadOptions(
            **{each.name: given[each.name] for each in fields(ReadOptions) if each.name in given}
        )
        loaded = Loaded(DATA / folder / file if folder == "specialists" else DATA / file, reading)
        asked = Options(
            minimize=given.get("minimize", False), kind=given.get("kind"), cover=given.get("cover", ())
        )
        assert not (loaded.graph_for(asked) if reading.is_graph else loaded.instance(asked)).notices, file
