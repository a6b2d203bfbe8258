"""Inputs that would be misread in silence get a refusal or a notice, and clean ones get neither."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

from packing_dist import InputError
from packing_dist.api.solve import solve
from packing_dist.formats import ReadOptions, read
from tests.formats.reading import keywords, load, refusal, sets_in, workbook
from tests.formats.test_workbook import edited
from tests.support import DATA, needs_data

TYPED = Path(__file__).parent / "typed"
CASES = [
    {**case, "path": folder / case["file"]}
    for folder in (TYPED, TYPED.with_name("sheets"))
    for listing in sorted(folder.glob("*cases.csv"))
    for case in csv.DictReader(listing.read_text().splitlines())
]
PAIRS = "p1,p2,weight\nAnn,Bob,3\nCy,Di,4\nEd,Flo,5\n"
COSTS = np.array([[9, 2, 7], [6, 4, 3], [5, 8, 1]])


def said(content, **options):
    """The refusal, or else the notices."""
    try:
        return "\n".join(load(content, **options).notices)
    except InputError as error:
        return str(error)


def long_table(late, header="p1,p2,weight", row="a{0},b{0},{1}"):
    """A table with one more row far below the first ones."""
    rows = [row.format(i, 1 + i % 7) for i in range(900)]
    return "\n".join([header, *rows[:700], late, *rows[700:], ""])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_files_as_people_save_them(case):
    path, options = case["path"], keywords(case["options"])
    try:
        result = solve(path, **options, strict=True)
        assert result.weight == float(case["weight"])
    except InputError as error:
        assert case["or_names"] and case["or_names"] in str(error)
    if case["remedy"]:
        assert solve(path, **options, **keywords(case["remedy"]), strict=True).weight == float(case["weight"])


def test_members_of_a_matching_keep_their_columns():
    sets = solve(TYPED / "matching-with-gaps.csv", kind="matching").sets
    assert [each.columns for each in sets] == [("scan1", "scan3"), ("scan2", "scan3")]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("p1,p2,weight\nTOTAL,,12\nAnn,Bob,3\nCy,Di,4\nEd,Flo,5\n", {}, "line 2: 'TOTAL' looks like a total"),
        (PAIRS + "Subtotal North,,12\nGus,Hal,2\n", {}, "line 5: 'Subtotal North' looks like a total"),
        (PAIRS + ",Summe:,12\n", {"members": "p1,p2"}, "'Summe:' looks like a total"),
        (PAIRS + "Average,,4\nGus,Hal,2\n", {}, "line 5: 'Average' looks like a total"),
        (PAIRS + "Yhteensä,,12\n", {}, "If it is their total"),
        (PAIRS + "All,3 teams,12\n", {}, "If it is their total"),
        ("p1,p2,weight\nAl,Bo,10.01\nCy,Di,20.01\nAll,,30.03\n", {}, "If it is their total"),
        ("p1,p2,weight\nN,,7\nAl,Bo,3\nCy,Di,4\nS,,6\nEd,Flo,5\nGus,Hal,1\n", {}, "line 2: the set N"),
        (PAIRS + "Total,all,11.5\n", {}, "'Total' looks like a total"),
        ("set,member,weight\nA,1,3\nA,2,3\nB,3,4\nTotal,3,10\n", {}, "'Total' looks like a total"),
        (PAIRS + ",,12\n", {}, "if it is a total"),
        ("team,weight\nA B,1.5\nC D,2.25\nGrand Total,3.75\n", {}, "'Grand Total' looks like a total"),
        (",a,b,weight\n0,1,2,3\n1,3,4,4\nTotal,4,6,7\n", {}, "'Total' looks like a total"),
        (long_table("Total,,5"), {}, "line 702: 'Total'"),
        ("a,b\nAnn,Bob\nCy,Di\na,b\nEd,Flo\n", {"header": True}, "line 4: 'a, b'"),
        *((PAIRS + f"Gus,{mark},1\n", {}, "--missing") for mark in ("-", "n/a", "NULL", "\u2014", "(none)")),
        (PAIRS + "Gus,frei,1\nHal,frei,1\n", {}, "--missing=frei"),
        ("a,b,c,weight\n1,2,0,3\n3,4,0,4\n5,6,7,5\n", {}, "--missing=0"),
        ("a,b,c,weight\n1,2,999,3\n3,4,999,4\n5,6,7,5\n", {}, "--missing=999"),
        ("a,b,c,weight\n1,NA,NA,3\n3,4,5,4\n", {}, "--missing=NA"),
        ("a,b,c,weight\n-1,2,1,3\n-1,4,5,4\n", {"kind": "matching"}, "--missing=-1"),
        ("members,weight\n\"[1, None]\",3\n\"[2, None]\",4\n", {}, "--missing=None"),
        (long_table("x1,NA,5"), {}, "line 702: NA is read as a member"),
        (long_table("5,-1,5", row="{0},1{0}00,{1}"), {}, "line 702: -1 is read"),
        (np.array([[0, 1, -1], [2, 3, -1]]), {"weights": [1, 2]}, "--missing=-1"),
        (pd.DataFrame({"a": [0, 2], "b": [-1.0, -1.0], "weight": [1, 2]}), {}, "--missing=-1"),
        *(
            (f"crew,weight\nAl{mark}Bo,3\nBo{mark}Cy,4\nCy{mark}Di,1\n", {}, "--separator")
            for mark in ("+", "/", "-", "_", "&", " and ", "->", ":")
        ),
        ("team,weight\nAl and Bo,3\nCy and Di,4\n", {}, "--separator"),
        ("route,weight\nA\u3001B,3\nC\u3001D,4\n", {}, "--separator '\u3001'"),
        ("driver,route,weight\nX,1 2,3\nY,3 4,4\n", {}, "--separator space"),
        (pd.DataFrame({"a": ["Ann ", "Bob"], "b": ["Cy", "Ann"], "weight": [1, 2]}), {}, "'Ann' and 'Ann '"),
        ("p1,p2,rank,weight\nAnn,Bob,2,3\nCy,Di,1,4\nAnn,Di,3,4\n", {}, "--members p1,p2"),
        ("[[9, 2, 7], [6, 4, 3], [5, 8, 1]]", {}, "--layout matrix"),
        ('[["a", "b", Infinity], ["c", "d", 2]]', {}, "--weight last"),
        ("team,weight\nAl + Bo,3\nCy + Di,4\n", {}, "--separator '+'"),
        ('team,weight\n"Al, Bo and Cy",3\n"Cy, Di",4\n', {}, "--separator"),
        ('members,weight\n"Set(1, 2)",3\n"Set(2, 3)",4\n', {}, "--separator"),
        ("driver,load,weight\nX,A+B,3\nY,B+C,4\nZ,C+D,1\n", {}, "--members driver,load --separator '+'"),
        ("p1,p2,weight\nAnn,Bob|Cy,3\nCy,Di,4\n", {}, "--separator '|'"),
        (long_table("x1,b1;b2,5"), {}, "line 702: 'b1;b2'"),
        ("n,a,b,c,weight\n2,7,8,,3\n3,4,5,6,4\n", {}, "--members a,b,c"),
        ("p1,p2,age,weight\nAnn,Bob,31,3\nCy,Di,31,4\nEd,Flo,40,4\n", {}, "--members p1,p2"),
        ("p1,p2,status,weight\nAnn,Bob,ok,3\nCy,Di,ok,4\nEd,Flo,ok,4\n", {}, "--members p1,p2"),
        ("p1,p2,paid,weight\nAnn,Bob,yes,3\nCy,Di,no,4\nEd,Flo,no,4\n", {}, "a flag"),
        ("pts,p1,p2\n7,Ann,Bob\n12,Cy,Di\n", {}, "--weight pts"),
        (",task,room,weight\nAnn,wash,r1,3\nBob,cook,r2,4\n", {}, "left out as an index"),
        ("worker,machine,weight\n1,2,5\n2,3,4\n", {}, "--kind matching"),
        ('driver,items,weight\n1,"2;3",5\n2,"4;5",4\n', {"members": "driver,items"}, "--kind mixed"),
        ('stops,driver,weight\n"[2, 3]",1,5\n[4],1,4\n', {"members": "stops,driver", "kind": "matching"},
         "--kind mixed"),
        (PAIRS + "ann,Gus,1\n", {}, "'Ann' and 'ann'"),
        ("wash,cook,shop\n9,2,7\n6,4,3\n5,8,1\n", {}, "--layout matrix"),
        ("Job1,Job2\n0.5,2.5\n1.5,3.5\n", {}, "--layout matrix"),
        (",0,1,2\n0,9,2,7\n1,6,4,3\n2,5,8,1\n", {}, "--layout matrix"),
        ("name,x,y\nAnn,1,1\nBob,2,3\n", {}, "--layout matrix"),
        ("9,2,7\n6,4,3\n5,8,1\n", {}, "--layout matrix"),
        ("team,Ann,Bob,Cy,weight\nA,x,x,,3\nB,,x,x,4\n", {}, "--layout incidence"),
        ("Ann,Bob,Cy,Di,weight\n1,,,,3\n,1,,,4\n", {}, "--layout incidence"),
        (pd.DataFrame({"Ann": [True, False], "Bob": [True, True]}), {}, "--layout incidence"),
        (np.array([[1, 1, 0], [0, 1, 1]]), {"weights": [1, 2]}, "--layout incidence"),
        (COSTS, {}, "--layout matrix"),
        (COSTS.tolist(), {}, "--layout matrix"),
        (np.where(COSTS == 9, np.inf, COSTS), {}, "--layout matrix"),
        *((getattr(sparse, form)(COSTS), {}, "--layout") for form in ("csr_array", "dok_matrix")),
        (nx.grid_2d_graph(2, 2), {}, "cliques=2"),
        ({"A": [1, 2], "B": [3, 4], "C": [5, 6]}, {}, "list(data.values())"),
        ([(1, 2, 10), (2, 3, 20), (3, 4, 5)], {}, "weights="),
        ([(1, (1, 2)), (9, (2, 3))], {}, "weights="),
        ([(0.1, "a", "b"), (0.9, "b", "c")], {}, "weights="),
        ({("v1", ("r1", "r2")): 1, ("v2", ("r2", "r3")): 9}, {}, "--kind mixed"),
        ([(1, 2)], {"format": "cats"}, "Leave out format="),
        (pd.DataFrame({"a": [1], "weight": [2]}), {"skip_rows": 1}, "skip_rows= has no effect"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)  # fmt: skip
def test_a_doubtful_input_names_its_cause(content, options, words):
    assert words in said(content, **options)
    assert words in refusal(content, **options, strict=True)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (PAIRS, {}),
        (PAIRS + "Ann,Total,7\nMax,,2\n", {}),
        (PAIRS + "Nat,Nan,7\n", {}),
        ("a,b,weight\nJFK,NAN,3\nNAN,SYD,4\nAKL,LAX,4\n", {}),
        (PAIRS + "Ann,Cy,12\n", {}),
        (PAIRS + "Gus,NA,1\n", {"missing": ""}),
        ("items,weight\nA,3\nB,4\nC,5\nA;B;C,12\n", {}),
        ("p1,p2,weight\nA,B,1e30\nC,D,1\nE,F,2\nG,,1e30\n", {}),
        ("id,first,second,notes,weight\n1,Ann,Bob,new,3\n2,Cy,Di,,4\n", {}),
        ('"","p1","p2","weight"\n"1","Ann","Bob",3\n"2","Cy","Di",4\n', {}),
        ("a,b,c\n1,2,3\n3,4,5\n5,6,1\n", {}),
        ("first,second,third\n3,1,2\n5,3,4\n6,5,1\n", {}),
        ("source,target,weight\n1,2,5\n2,3,4\n", {}),
        ("a,b,weight\n-2,-1,5\n0,1,4\n", {}),
        ("worker,machine,weight\n1,2,5\n2,3,4\n", {"kind": "packing"}),
        ("worker,job,shift,weight\nAnn,wash,1,5\nBob,cook,2,4\nAnn,cook,2,4\n", {}),
        ("room,slot,weight\nA-1,09:00-10:00,5\nB-2,10:00-11:00,4\nA-2,11:00-12:00,4\n", {}),
        ('buyer,firm,weight\n"Li, Al",AT&T,5\n"Li, Bo",P&G,4\nJean-Luc,A/S Nord,4\n', {}),
        ("a,b,weight\n1,2,inf\n3,4,-Infinity\n5,6,1e300\n", {}),
        ([(3, 1, 2), (5, 3, 4), (6, 5, 1)], {}),
        ([("F", (0, 0), (0, 1)), ("L", (0, 1), (1, 1))], {}),
        (COSTS, {"weight": "none"}),
        ({"a": [1, 3], "b": [2, 4], "weight": [9, 8]}, {}),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_a_clean_input_raises_no_doubt(content, options):
    assert load(content, **options, strict=True).notices == ()


@needs_data
def test_published_files_raise_no_doubt():
    folders = ("tables", "native/assignment", "native/cats", "native/hgr")
    for path in (path for folder in folders for path in (DATA / folder).iterdir()):
        assert read(path, ReadOptions(strict=True)).sets_in
    assert read(
        DATA / "native/rides.csv", ReadOptions(members="indexes", weight="u_veh", strict=True)
    ).sets_in


def test_minimizing_sets_that_all_weigh_the_same_is_doubted():
    (doubt,) = solve(np.array([[9, 2], [6, 4]]), p=2, minimize=True).notices
    assert "--layout matrix" in doubt


def test_notices_reach_the_result_and_the_log_of_their_own_solve(caplog):
    marks = ["NA", "null", "none", "Hal"] * 3
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda mark: solve([("Ann", mark), ("Bob", "Cy")]), marks))
    for mark, result in zip(marks, results, strict=True):
        assert [f" {mark} is read" in text for text in result.notices] == [True] * (mark != "Hal")
    assert caplog.text.count("is read as a member") == 9


@pytest.mark.parametrize(
    ("content", "missing"),
    [
        ("a,b,c,weight\n1, NA ,2,1\n3,-1.0,NA,1\n", "NA,-1"),
        ('members,weight\n"[1, NA, 2]",1\n"[3, NA]",1\n', "NA"),
        (pd.DataFrame({"a": [1, 3], "b": [-1.0, np.nan], "c": [2, -1]}), -1),
        (np.array([[1, -1, 2], [3, -1, -1]]), [-1]),
        ([(1, "-", 2), (3, "-")], "-"),
    ],
)
def test_missing_cells_hold_no_member(content, missing):
    assert sets_in(content, missing=missing, strict=True) == [((1, 2), 1), ((3,), 1)]


def test_python_data_that_has_one_reading():
    graph = nx.Graph([(1, 2, {"weight": 10}), (2, 3, {"weight": 20}), (3, 4, {"weight": 5})])
    assert solve(graph.edges(data="weight"), strict=True).weight == 20
    incidences = [{"edge": "A", "node": "x"}, {"edge": "A", "node": "y"}, {"edge": "B", "node": "y"}]
    assert solve({"incidences": incidences}, strict=True).weight == 1
    assert solve(pd.DataFrame({"members": [range(2), range(1, 3)], "weight": [7, 10]})).weight == 10


@pytest.mark.parametrize(
    "change",
    [
        lambda t: (t.as_unit("us"), t.as_unit("s")),
        lambda t: (t.tz_localize("UTC"), t.tz_localize("UTC").tz_convert("Asia/Tokyo").as_unit("ms")),
        lambda t: (t, list(t.date)),
        lambda t: ((t - t[0]).as_unit("ms"), (t - t[0]).as_unit("s")),
    ],
)
def test_one_instant_is_one_member_in_any_unit(change):
    starts, ends = change(pd.date_range("2026-01-01", periods=3))
    assert solve(pd.DataFrame({"s1": starts[:2], "s2": ends[1:], "weight": [7, 10]})).weight == 10


class Person:
    def __init__(self, number):
        self.number = number

    def __str__(self):
        return "a person"


def test_objects_that_their_text_does_not_tell_apart():
    frame = pd.DataFrame({"a": [Person(1), Person(2)], "b": ["x", "y"], "weight": [1, 2]})
    assert "objects of type Person" in refusal(frame)
    assert sets_in(frame, members="b") == [(("x",), 1), (("y",), 2)]


def merged(rows, *ranges):
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows)))
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_merged_cell_holds_its_value_in_each_row():
    rows = [["Plan for March"], ["p1", "p2", "weight"], [], ["Ann", "Bob", 3], [None, "Cy"], ["Di", None, 4]]
    data = merged(rows, "A1:C1", "A2:A3", "A4:A5", "C4:C5", "B5:B6")
    assert sets_in(data, strict=True) == [(("Ann", "Bob"), 3), (("Ann", "Cy"), 3), (("Di", "Cy"), 4)]
    assert "merged across columns" in said(merged(rows[:4] + rows[5:], "A5:B5"))


def test_formulas_that_were_never_calculated():
    rows = [["a", "b", "weight", "check"], ["x", "y", "=2+3", 1], ["u", "v", "=1+1", 1]]
    zeros = edited(workbook(rows), b"</f><v />", b"</f><v>0</v>")
    assert "cell C2: the formula has no stored result" in refusal(zeros, members="a,b")
    assert [weight for _, weight in sets_in(zeros, members="a,b", weight="check")] == [1, 1]
    calculated = edited(zeros, b' fullCalcOnLoad="1"', b"")
    assert [weight for _, weight in sets_in(calculated, members="a,b", strict=True)] == [0, 0]
    assert "never have been calculated" in said(edited(zeros, b"3</f><v>0", b"3</f><v>5"), members="a,b")
