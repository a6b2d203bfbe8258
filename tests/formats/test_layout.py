"""Which columns are members, and which cells are the same member."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions, Source, choose_layout, encode, open_table, read
from tests.formats.reading import load, refusal, sets_in
from tests.support import DATA, ROOT, needs_data, sets_of

PAIRS = [((1, 2), 5), ((2, 3), 6), ((1, 3), 7)]


def with_column(name, cells, header="a,b,weight"):
    rows = [f"{cell},{a},{b},{weight}\n" for cell, ((a, b), weight) in zip(cells, PAIRS, strict=True)]
    return f"{name},{header}\n{''.join(rows)}"


def test_members_that_look_like_other_things_stay_text():
    members = ("007", "7", "NA", "1e3", "1000", "null", "TRUE", "1.10", "1.1", "-0", "0", "2024-01-02")
    header = ",".join(f"m{i}" for i in range(len(members)))
    assert sets_in(f"{header},weight\n{','.join(members)},1\n", members=header) == [(members, 1)]
    assert sets_in("a,b,weight\n007,7,1\n8,99999999999999999999,1\n")[0] == (("007", "7"), 1)


def test_a_member_saved_as_a_float_is_the_integer():
    instance = load("a,b,weight\n3,4.0,1\n4,,1\n5,3.0,1\n")
    assert [chosen.members for chosen in instance.chosen([0, 1, 2])] == [(3, 4), (4,), (5, 3)]
    assert sets_of(instance.family) == [[3, 4], [4], [5, 3]]
    assert sets_in("a;b;weight\nx;3,0;1\n3;;1\n") == [(("x", "3"), 1), (("3",), 1)]
    assert sets_in("a,b,weight\n1.0,1.1,1\n1.2,2.0,1\n") == [(("1.0", "1.1"), 1), (("1.2", "2.0"), 1)]


def test_names_that_look_the_same_are_the_same():
    assert sets_of(load("a,weight\nZo\xeb Li,1\nZoe\u0308\xa0Li,1\n", separator="none").family) == [[0], [0]]


def test_each_column_of_a_matching_is_a_universe():
    text = "worker,machine,shift,weight\n1,1,am,5\n2,,1,6\n"
    assert "--kind matching" in refusal(text)
    instance = load(text, kind="matching")
    assert [[e % 3 for e in members] for members in sets_of(instance.family)] == [[0, 1, 2], [0, 2]]
    assert [chosen.members for chosen in instance.chosen([0, 1])] == [(1, 1, "am"), (2, "1")]


def test_large_and_negative_integers_get_small_numbers():
    instance = load("a,b\n-5,1000000000000\n7,-5\n")
    assert (instance.family.n, sets_of(instance.family)) == (3, [[0, 2], [1, 0]])
    assert instance.chosen([0])[0].members == (-5, 10**12)


@pytest.mark.parametrize(
    "name", ["", "Unnamed: 0", "index", "id", "ID", "#", "set_id", "Row No", "Notes", "comment"]
)
def test_an_index_or_notes_are_left_out_aloud(name, caplog):
    assert sets_in(with_column(name, [1, 2, 3])) == PAIRS
    assert "is left out" in caplog.text


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("id", [8, 8, 9]),
        ("", [8, 8, 9]),
        ("bid_id", [7, 8, 9]),
        ("name", "xyz"),
        ("cost", [7, 8, 9]),
        ("unit price", ["$7", "$8", "$9"]),
        ("speed", [0.5, 8, 9]),
    ],
)
def test_a_doubtful_column_is_refused_until_the_members_are_named(name, cells):
    text = with_column(name, cells)
    assert "--members a,b" in refusal(text)
    assert sets_in(text, members="A, b") == PAIRS
    assert len(sets_in(text, members=["a", "b", name or "Unnamed: 0"])[0][0]) == 3


@pytest.mark.parametrize("name", ["score", "Cost", "price", "weights", "w", "totalValue", "Weight_kg"])
def test_a_weight_under_another_name_is_no_member(name):
    text = f"a,b,{name}\n1,2,5\n2,3,6\n1,3,7\n"
    assert f"--weight {name}" in refusal(text)
    assert sets_in(text, weight=name.upper()) == PAIRS


@pytest.mark.parametrize(
    "header",
    ["u,v,w", "worker_id,machine_id,shift_id", "id1,id2,id3", "name1,name2,name3", "number,first,second"],
)
def test_ordinary_names_are_members(header, caplog):
    assert sets_in(f"{header},weight\n1,4,7,1\n2,5,8,1\n3,6,9,1\n")[0] == ((1, 4, 7), 1)
    assert not caplog.text


def test_columns_that_may_be_the_weight_are_mentioned(caplog):
    load("m1,m2,bonus\n1,2,3\n")
    assert "'bonus' is read as a member" in caplog.text
    load("a,b,score\n1,2,3\n", members="a,b")
    assert "every set weighs 1" in caplog.text


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Al,Bo\nCy,Di\n", "line 1 (Al, Bo) is read as the header"),
        ("a,b,weight\n1,NA,5\n2,3,6\n", "NA is read as a member"),
        ("crew,a,b,weight\n" + "".join(f"{i},x,y,1\n" for i in range(5)), "If it is an index"),
    ],
)
def test_a_reading_that_may_not_be_meant_is_mentioned(text, notice, caplog):
    load(text)
    assert notice in caplog.text


def test_a_series_of_weights_is_no_series_of_members():
    assert "--weight score1" in refusal("a,b,score1,score2\n1,2,3,4\n")
    assert sets_in("value1,value2\n1,2\n") == [((1, 2), 1)]
    assert "--members" in refusal(",,,weight\n0,1,2,5\n9,3,4,6\n")


def test_weight_none_leaves_the_weight_column_out():
    assert sets_in("a,b,weight\n1,2,5\n", weight="none") == [((1, 2), 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": "a,z"}, "no column 'z' for --members. Its columns are: a, b, weight"),
        ({"weight": "z"}, "no column 'z' for --weight"),
        ({"members": "a,a"}, "'a' is named twice"),
        ({"members": "a,b", "weight": "b"}, "'b' is named twice"),
        ({"members": " ,"}, "names no column"),
        ({"weight": [1, 2]}, "weights="),
        ({"format": "doc"}, "Unknown format 'doc'"),
        ({"encoding": "hex"}, "Unknown encoding"),
        ({"delimiter": "::"}, "one ASCII character"),
        ({"decimal": ";"}, "'point' or 'comma'"),
        ({"skip_rows": -1}, "whole number"),
        ({"header": "no"}, "true or false"),
    ],
)
def test_bad_options(options, message):
    assert message in refusal("a,b,weight\n1,2,5\n", **options)


@pytest.mark.parametrize(
    "form",
    ["[{}, {}]", "({},{})", "{{{}, {}}}", "[{} {}]", "frozenset({{{}, {}}})", "[np.int64({}), np.int64({})]",
     "['{}', '{}']", '[""{}"",""{}""]', "['{}' '{}']", "{};{}", "{}|{}", "{}, {}", "{} {}"],
)  # fmt: skip
def test_members_listed_in_one_cell(form):
    text = "members,weight\n" + "".join(f'"{form.format(*members)}",{weight}\n' for members, weight in PAIRS)
    assert sets_in(text) == PAIRS


@pytest.mark.parametrize(
    ("text", "options", "members"),
    [
        ("team,weight\n\"['Li, Al', \"\"O'Hara\"\", 'a\\'b[']\",1\n", {}, [("Li, Al", "O'Hara", "a'b[")]),
        ('team,weight\n"(1,)",1\n"(2, 3)",1\n', {}, [(1,), (2, 3)]),
        ("team,weight\nAl Li;Bo Wu,1\n", {}, [("Al Li", "Bo Wu")]),
        ("members\n1 2 3\n4 5\n", {}, [(1, 2, 3), (4, 5)]),
        ("members\n1,2,3\n4,5\n", {}, [(1, 2, 3), (4, 5)]),
        ('members\n"[1, 2]"\n[3]\n', {}, [(1, 2), (3,)]),
        ("city,weight\nNew York,1\n", {"separator": "none"}, [("New York",)]),
        ("x,weight\na+b,1\n", {"separator": "+"}, [("a", "b")]),
        ('a,b,weight\n"(0, 1)","(0, 2)",1\n', {}, [("(0, 1)", "(0, 2)")]),
        (
            "buyer,items,weight\nAl,1;2,1\nBo,3,1\n",
            {"members": "buyer,items"},
            [("Al", "1", "2"), ("Bo", "3")],
        ),
    ],
)
def test_lists(text, options, members):
    assert [found for found, _ in sets_in(text, **options)] == members


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("city,weight\nNew York,1\n", "--separator space"),
        ("buyer,items,weight\nAl,1;2,1\n", "--members items"),
        ('kind,x,weight\n1,"[1, 2]",1\n', "--members x"),
        ('x,weight\n"[[1, 2], [3]]",1\n', "line 2: the cell '[[1, 2], [3]]' has a list within a list"),
        ("x,weight\n[1 2 ... 8 9],1\n", "was cut short"),
        ('x,weight\n"[1, 2]",1\n"[3, 4",1\n', "line 3"),
        ("x,weight\n[1],1\n[],1\n", "line 3: this set has no member"),
    ],
)
def test_doubtful_lists(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("label", ["[red]x[/red]", "[A]", "[New York]", "(x)", "{y}", "[b]1, 2[/b]"])
def test_a_name_in_brackets_is_no_list(label):
    assert sets_in(f'a,b,weight\n"{label}",z,1\n') == [((label, "z"), 1)]
    if " " not in label:
        assert sets_in(f"a,weight\n{label},1\n") == [((label,), 1)]


def test_longer_lists_in_a_later_piece_are_not_taken_for_names():
    raw = open_table(Source("in.csv", content=b'items,weight\nx,1\n"x,y",2\nx;z,3\n'), ReadOptions())
    layout = choose_layout(replace(raw, table=raw.table[:1]), ReadOptions())
    assert encode(raw.table[:2], layout).chosen([1])[0].members == ("x", "y")
    with pytest.raises(InputError, match="--separator"):
        encode(raw.table, layout)


def test_one_row_for_each_set_and_member():
    text = "{},{},weight\nB,1,5\nA,2,\nB,2,5.0\nA,3,6\nC,1,7\nC,3,\n"
    assert sets_in(text.format("set", "member")) == PAIRS
    assert "--set-column team" in refusal(text.format("team", "person"))
    instance = load(text.format("team", "person"), set_column="team")
    assert instance.family.rows.tolist() == [0, 1, 4]
    assert sets_in("set_id,element\n1,x\n1,y\n2,y\n") == [(("x", "y"), 1), (("y",), 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "set,member,weight\nA,1,5\nB,1,2\nA,2,6\n",
            "line 4: this set has the weight 5 in an earlier row and 6",
        ),
        ("set,member,weight\nA,1,5\nA,2,5\nB,1,\n", "line 4: the weight is missing"),
        ("set,member,weight\nA,1,5\n,2,5\n", "line 3: the column 'set' is empty"),
        ("pack,thing,weight\nA,1,5\nA,2,5\nB,2,6\nB,3,6\nC,1,7\nC,3,7\n", "--set-column pack"),
        ("id,y\n1,a\n1,b\n", "--set-column id"),
    ],
)
def test_faults_of_one_row_for_each_member(text, message):
    assert message in refusal(text)


def test_a_layout_serves_any_part_of_its_table():
    raw = open_table(
        Source("in.csv", content=b"day;a;b;weight\n1;x;y;1,5\n2;x;z;1,250\n2;y;y;3\n"), ReadOptions()
    )
    layout = pickle.loads(pickle.dumps(choose_layout(raw, ReadOptions(), leave_out=["day"])))
    (chosen,) = encode(raw.table[1:2], layout, rows=np.array([1])).chosen([1])
    assert (chosen.members, chosen.weight) == (("x", "z"), 1.25)
    assert len(encode(raw.table[:0], layout).family) == 0
    with pytest.raises(InputError, match=r"in\.csv, row 2: the member 'y'"):
        encode(raw.table[1:], layout, rows=np.array([1, 2]))


def test_numbering_does_not_depend_on_the_format():
    table = pa.table({"a": ["m", "z"], "b": ["c", "m"]})
    forms = [table, "x,y\nm,c\nz,m\n", [["m", "c"], ["z", "m"]], "members\nm;c\nz;m\n"]
    assert all(sets_of(load(form).family) == [[1, 0], [2, 1]] for form in forms)


@needs_data
def test_rides_as_pandas_saved_them():
    path = DATA / "native" / "rides.csv"
    with pytest.raises(InputError, match="--members indexes"):
        read(path)
    instance = read(path, ReadOptions(members="indexes", weight="u_veh"))
    assert instance.chosen([1])[0].to_dict() == {"row": 1, "members": [1], "weight": 729}
    assert instance.family.q > 1


def test_the_examples_in_the_docs():
    examples = re.findall(r"```csv\n(.*?)```", (ROOT / "docs" / "formats.md").read_text("utf-8"), re.DOTALL)
    assert [sets_in(example)[0][1] for example in examples] == [9, 690, 9, 1234.5]
