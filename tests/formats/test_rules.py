"""Capacities, demands, totals and intervals are resolved against every kind of input."""

import datetime as dt

import pandas as pd
import pytest

from packing_dist import InputError, solve, verify
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.core.rules import ANY
from packing_dist.formats import ReadOptions, Source
from packing_dist.loading import Loaded, load
from packing_dist.parallel.runner import LocalRunner
from tests.formats.reading import refusal, sets_in, workbook

WISHES = "student,project,places,weight\nAnn,Maps,2,3\nBob,Maps,,4\nBob,Bees,any,1\n"
MATRIX = ",Maps,Bees,load\nAnn,1,2,2\nSeats,3,0,\nBob,2,1,1\n"


def loaded(data, reading=None, **question):
    if isinstance(data, str | bytes):
        data = Source("in.csv", content=data.encode() if isinstance(data, str) else data)
    return load(data, ReadOptions(**reading or {}), Options(**question), LocalRunner(), Control())


def uses(*arguments, **question):
    """The members that may not just be used once or not at all."""
    instance = loaded(*arguments, **question)
    found = {
        instance.label(e): (instance.rules.least[e], instance.rules.most[e]) for e in instance.all_members()
    }
    return {member: each for member, each in found.items() if each != (0, 1)}


@pytest.mark.parametrize("kind", [None, "matching", "mixed"])
def test_a_column_of_figures(kind, tmp_path):
    path, twin = tmp_path / "in.csv", tmp_path / "twin.csv"
    for each in path, twin:
        each.write_text(WISHES)
    for data in WISHES, pd.read_csv(path, dtype={"places": str}), Loaded(path), [path, twin]:
        assert uses(data, capacity="project=Places", kind=kind) == {"Maps": (0, 2), "Bees": (0, ANY)}


def test_a_column_goes_before_all_and_a_demand_sets_a_missing_capacity():
    sets = "a,b\nx,p\ny,q\n"
    assert uses(sets, capacity=[3, "b=1"], demand={"a": {"x": 2}}) == {"x": (2, 3), "y": (0, 3)}
    assert uses(sets, demand={"a": 2, "b": 0}) == {"x": (2, 2), "y": (2, 2)}
    assert uses([(1, 2), (2, 3)], capacity=pd.Series({2: 5})) == {2: (0, 5)}


@pytest.mark.parametrize("content", ["who,most\nb,2\n", "b,2\n", "b;2.0\n"])
def test_a_file_of_figures(content, tmp_path):
    (path := tmp_path / "most.csv").write_text(content)
    assert uses([("a", "b"), ("b", "c")], capacity=path) == {"b": (0, 2)}
    assert uses([("a", "b"), ("b", "c")], {"cliques": 2}, demand=path) == {"b": (2, 2)}


def test_lines_of_a_matrix():
    question = {"capacity": "column=Seats", "demand": "row=load"}
    assert len(loaded(MATRIX, {"layout": "matrix", "strict": True}, **question).family) == 4
    expected = {"Maps": (0, 3), "Bees": (0, 0), "Ann": (2, 2), "Bob": (1, 1)}
    assert uses(MATRIX, {"layout": "matrix"}, **question) == expected


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        ("a,cost,weight\nx,0.1,1\n,,\ny,2.25,1\n", {}),
        ("cost;weight\n0,1 €;1\n2,25 €;1\n", {}),
        ("set,member,cost\nA,x,\nB,x,2.25\nA,y,0.1\n", {}),
        ("team,Ann,Bo,cost\nA,1,0,0.1\nB,1,1,2.25\n", {"layout": "incidence"}),
    ],
)
def test_totals_are_exact(content, reading):
    (total,) = loaded(content, reading, total="cost=0.001..2.359").rules.totals
    assert (total.cells.tolist(), *total[2:]) == ([10, 225], 1, 235, 2)


@pytest.mark.parametrize(
    "ends",
    [
        (-1, 2.5, 10),
        ("9:00", "10:30:15", "24:00"),
        ("12:30 am", "9am", "12:15 PM"),
        ("Mon 23:00", "Tuesday 8:00", "Sun 7:00"),
        ("31.12.2024", "2025-01-01 9:00", "2025-01-01T10:00:00"),
        ("2025-01-01T12:00+05:00", "2025-01-01T08:00Z", "2025-01-01T04:00-05:00"),
        (dt.date(2024, 9, 30), dt.date(2024, 10, 1), dt.date(2025, 1, 1)),
        (dt.datetime(2024, 9, 30), dt.datetime(2024, 9, 30, 9), dt.datetime(2024, 9, 30, 10)),
        (dt.time(9), dt.time(10, 30), dt.time(10, 30, 15)),
    ],
)
def test_ends_of_spans(ends):
    rows = [ends[1:], ends[:2]]
    frame = pd.DataFrame(rows, columns=["start", "end"])
    for data in frame, frame.to_csv(index=False), workbook([["start", "end"], *map(list, rows)]):
        instance = loaded(data, {"strict": True}, intervals="start,end")
        assert [each.tolist() for each in instance.rules.spans] == [[1, 0], [2, 1], [0, 0], [1]]
        assert instance.chosen([0])[0].members == ()


def test_places_and_empty_spans():
    content = "who,start,end,room,beds\nAnn,1,2,B,3\n,1,2,A,1\nCy,2,2,A,1\n"
    spans = loaded(content, intervals="start,end,room", capacity="start=beds").rules.spans
    assert (spans.places.tolist(), spans.most.tolist()) == ([1, 0, 2], [1, 3, ANY])
    assert (spans.starts < spans.ends).all()


@pytest.mark.parametrize(
    ("content", "question", "words"),
    [
        ("a,n\nx,2\nx,3\n", {"capacity": "a=n"}, "line 3: 'x' has the capacity 3 here, and 2 before"),
        ("a,n\nx,2\ny,1.5\n", {"capacity": "a=n"}, "line 3: a capacity must be a whole number"),
        ("a,n\nx,2\ny,any\n", {"demand": "a=n"}, "line 3: a demand must be a whole number"),
        (WISHES, {"capacity": "places"}, "whose figures"),
        (WISHES, {"capacity": "project=seats"}, "no column of the input"),
        (WISHES, {"capacity": "team=places"}, "--capacity: there is no member column 'team'"),
        ("a,b\nx,y\ny,z\n", {"capacity": ["a=2", "b=3"]}, "'y' stands in 'b' and in another"),
        ("a,b\nx,y\ny,z\n", {"capacity": 2, "demand": 3}, "the demand 3 and the capacity 2"),
        ("a,b\nx,y\ny,z\n", {"demand": {"a": {"w": 2}}}, "'w' has a demand, but is not in the input"),
        ("a,n\nx,2\ny,\n", {"total": "n=..3"}, "line 3, column 'n': --total needs a number"),
        ("a,n\nx,2\ny,two\n", {"total": "n=..3"}, "line 3, column 'n': the cell 'two' is not a number"),
        ("a,n\nx,1e30\ny,0.1\n", {"total": "n=..3"}, "too many digits"),
        ("start,end\n1,2\n5,3\n", {"intervals": "start,end"}, "line 3: this span ends at '3', before"),
        ("start,end\n1,2\n5,\n", {"intervals": "start,end"}, "line 3: this span has only one end"),
        ("start,end\n1,2\n5,9:30\n", {"intervals": "start,end"}, "line 3: '9:30' is a time, but"),
        ("start,end\n3/4/2025,5/4/2025\n", {"intervals": "start,end"}, "line 2: '3/4/2025' is no end"),
        ([(1, 2)], {"intervals": "0,1"}, "needs a table"),
    ],
)
def test_bad_figures_are_refused_with_their_place(content, question, words):
    with pytest.raises(InputError, match=words):
        loaded(content, {"header": True} if isinstance(content, str) else {}, **question)


def test_a_capacity_for_a_stranger_gets_a_notice():
    assert "'Mpas' has a capacity" in loaded([("Ann", "Maps")], capacity={"all": {"Mpas": 2}}).notices[0]


@pytest.mark.parametrize(
    "data",
    [
        "who,first,second\nAnn,Maps,Bees\nBob,Bees\n",
        "who,first,second,notes\nAnn,Maps,Bees,new\nBob,Bees,,\n",
        pd.DataFrame({"who": ["Ann", "Bob"], "a": ["Maps", "Bees"], "b": ["Bees", None]}),
        pd.DataFrame({"a": ["Maps", "Bees"], "b": ["Bees", None]}, index=["Ann", "Bob"]),
        {"Ann": ["Maps", "Bees"], "Bob": ["Bees"]},
        [("Ann", "Maps", "Bees"), ("Bob", "Bees")],
        workbook([["who", "first", "second"], ["Ann", "Maps", "Bees"], ["Bob", "Bees"]]),
    ],
    ids=lambda _: "",
)
def test_ranks_are_a_matrix(data):
    expected = [(("Ann", "Bees"), 2), (("Ann", "Maps"), 1), (("Bob", "Bees"), 1)]
    assert sets_in(data, layout="ranks", strict=True) == expected


def test_doubts_about_ranks():
    assert "row 1: 'x' is chosen twice" in refusal([("Ann", "x", "y"), ("Bob", "x", "x")], layout="ranks")
    content = "who,class,choice 1,choice 2\nAnn,7a,x,y\nBob,7b,y,x\n"
    assert "--members 'choice 1,choice 2'" in refusal(content, layout="ranks", strict=True)


@pytest.mark.parametrize(("how", "weight"), [("sum", 10.3), ("mean", 10.15), ("min", 10.1), ("max", 10.2)])
def test_both_ways(how, weight):
    arcs = pd.DataFrame([("a", "b", 0.1), ("b", "a", 0.2), ("c", "d", 10)], columns=["from", "to", "weight"])
    result = solve(arcs, cliques=2, both_ways=how, strict=True)
    assert result.weight == weight and verify(arcs, result)


def test_unlisted_pairs_have_no_row():
    arcs = pd.DataFrame([("a", "b", 5), ("c", "b", 2)], columns=["from", "to", "weight"])
    result = solve(arcs, cliques=3, unlisted=-0.5)
    assert (result.weight, result.sets[0].edges) == (6.5, (0, 1)) and verify(arcs, result)
    assert not verify(arcs, result, unlisted=0)


def test_what_both_ways_refuses():
    with pytest.raises(InputError, match="Give each direction one weight"):
        solve([("a", "b"), ("a", "b")], weights=[1, 2], cliques=2, both_ways="sum")
    with pytest.raises(InputError, match="goes with"):
        solve([("a", "b")], cycles=2, both_ways="sum")


@pytest.mark.parametrize("question", [{"cover": "who"}, {"demand": "who=1", "capacity": "who=2"}])
def test_a_set_with_only_a_span_is_in_no_column(question):
    frame = pd.DataFrame({"who": ["a", None, "b"], "start": [0, 5, 5], "end": [5, 8, 8], "weight": [1, 2, 1]})
    assert solve(frame, intervals="start,end", kind="matching", **question).weight == 2


def test_a_column_with_a_capacity_may_have_one_member():
    assert not loaded("who,project,weight\nAnn,Maps,1\nBob,Maps,2\nCy,Maps,2\n", capacity="project=2").notices
