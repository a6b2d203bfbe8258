"""Data from Python: frames, arrays and plain containers."""

import io
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from packing_dist.formats.sets import from_ragged
from tests.formats.reading import load, refusal, sets_in
from tests.support import ROOT, sets_of

SETS = [((1, 2, 3), 5), ((3, 4), 2.5)]
COLUMNS = {"a": [1, 3], "b": [2, 4], "c": [3, None], "weight": [5, 2.5]}
LISTS = {"members": [[1, 2, 3], [3, 4]], "weight": [5, 2.5]}
Record = namedtuple("Record", list(COLUMNS))

TABLES = {
    "arrow": pa.table(COLUMNS),
    "arrow in chunks": pa.concat_tables(
        [pa.table(COLUMNS)[:0], pa.table(COLUMNS)[:1], pa.table(COLUMNS)[1:]]
    ),
    "record batch": pa.record_batch(COLUMNS),
    "arrow lists": pa.table(LISTS),
    "arrow structs": pa.table(COLUMNS).to_struct_array(),
    "pandas": pd.DataFrame(COLUMNS),
    "pandas, reordered index": pd.DataFrame(COLUMNS, index=[9, 4]),
    "pandas, named index": pd.DataFrame(COLUMNS, index=pd.Index(["x", "y"], name="team")),
    "pandas, reset index": pd.DataFrame(COLUMNS).reset_index(),
    "pandas, nullable": pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas, categories": pd.DataFrame(COLUMNS).astype("category"),
    "pandas, objects": pd.DataFrame(COLUMNS, dtype=object),
    "pandas, lists": pd.DataFrame(LISTS),
    "pandas, sets": pd.DataFrame({**LISTS, "members": [{3, 2, 1}, frozenset({4, 3})]}),
    "pandas' parquet": pd.DataFrame(COLUMNS, index=["x", "y"]).to_parquet(),
    "pandas' csv": pd.DataFrame(COLUMNS).to_csv(),
    "polars": pl.DataFrame(COLUMNS, strict=False),
    "polars, lazy lists": pl.LazyFrame(LISTS, strict=False),
    "dict of columns": COLUMNS,
    "records": pa.table(COLUMNS).to_pylist(),
    "named tuples": [Record(1, 2, 3, 5), Record(3, 4, None, 2.5)],
    "structured array": pd.DataFrame(COLUMNS).to_records(index=False),
    "dict of weights": dict(SETS),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(form):
    assert sets_in(TABLES[form]) == SETS
    assert all(type(member) is int for members, _ in sets_in(TABLES[form]) for member in members)


@pytest.mark.parametrize(
    "data",
    [
        [[1, 2, 3], (3, 4)],
        [{1, 2, 3}, range(3, 5)],
        [np.array([1, 2, 3]), [3.0, None, np.int8(4)]],
        (iter(members) for members, _ in SETS),
        np.array([[1, 2, 3], [3, 4, np.nan]]),
        np.ma.masked_less(np.array([[1, 3], [2, 4], [3, -1]], ">i2").T, 0),
        pd.Series(LISTS["members"]),
        pl.Series(LISTS["members"]),
        pa.array([[9], *LISTS["members"]])[1:],
        pd.DataFrame([[1, 2, 3], [3, 4]]),
    ],
)
def test_sets_with_weights_beside_them(data):
    assert sets_in(data, weights=[5, 2.5]) == SETS


@pytest.mark.parametrize(
    "weights",
    [(w for w in (5, 2.5)), pd.Series([5, 2.5], index=[7, 0]), pl.Series([5.0, 2.5]), pa.array([5, 2.5])],
)
def test_forms_of_weights(weights):
    assert sets_in(LISTS["members"], weights=weights) == SETS


def test_text_columns_of_every_type():
    expected = [(("x", "007"), 1), (("y",), 1)]
    columns = {"a": ["x", "y"], "b": ["007", None]}
    for data in (
        pl.DataFrame(columns),
        pl.DataFrame(columns).cast(pl.Categorical),
        pd.DataFrame(columns),
        np.array([["x", "007"], ["y", ""]]),
    ):
        assert sets_in(data) == expected


def test_columns_of_different_types_share_a_universe():
    assert sets_of(load(pd.DataFrame({"a": [1, 2], "b": ["2", "x"], "c": ["y", 1.0]})).family) == [
        [0, 1, 3],
        [1, 2, 0],
    ]


def test_any_hashable_is_a_member():
    sets = [((0, 1), "1", 1), (frozenset("a"), 10**30)]
    assert [members for members, _ in sets_in(sets)] == sets
    assert [members for members, _ in sets_in([(1, 1), ("x",)], kind="matching")] == [(1, 1), ("x",)]


def test_python_sets_come_in_one_order():
    assert sets_in([set("packing")]) == [(tuple("acgiknp"), 1)]


def test_a_blank_row_of_a_frame_keeps_its_number():
    frame = pd.DataFrame({"a": ["x", None, "y"], "weight": [1, None, 2]})
    assert load(frame).family.rows.tolist() == [0, 2]
    assert "row 2: the weight is missing" in refusal(frame.assign(weight=[1, None, None]))


def test_members_in_an_index_are_not_lost():
    frame = pd.DataFrame(COLUMNS).set_index(["a", "b"])
    assert "looks like an index" in refusal(frame)
    assert sets_in(frame, members="a,b,c") == SETS


def test_the_callers_arrays_are_not_shared():
    members, weights = np.array([[0, 1], [2, 3]], np.int32), np.array([1 / 3, 1])
    instance = load(members, weights=weights)
    members[:], weights[:] = 0, 0
    assert instance.chosen([0])[0].to_dict() == {"row": 0, "members": [0, 1], "weight": 1 / 3}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "is empty"),
        (pd.DataFrame(), {}, "is empty"),
        (pa.table({"a": [None]}), {}, "is empty"),
        (5, {}, "of type int cannot be read"),
        (io.StringIO("a,b"), {}, "open file"),
        ({(1, 2)}, {}, "no order"),
        (["ab", "cd"], {}, "row 0: 'ab' is not a set"),
        ([1, 2], {}, "row 0: 1 is not a set"),
        ([[1], []], {}, "row 1: this set has no member"),
        ([[1], [[2, 3], 4]], {}, "row 1: the member [2, 3] cannot be hashed"),
        ([((1, 2), 5), ((2, 3), 6)], {}, "weights="),
        ([("x", "y", 0.5)], {}, "weights="),
        ([{1, 2}], {"kind": "matching"}, "Use tuples"),
        ([[1], [2]], {"weights": [1]}, "2 sets but 1 weights"),
        ([[1]], {"weights": "score"}, "use weight="),
        ([[1]], {"weights": {0: 1}}, "one number for each set"),
        ([[1]], {"members": "a"}, "no named columns"),
        (np.arange(3), {}, "shape (m, q)"),
        (np.eye(2, dtype=bool), {}, "holds booleans"),
        (np.zeros((2, 0)), {}, "no member"),
        (np.array([[1, 2, 0.5]]), {}, "column 2 holds 0.5"),
        (COLUMNS, {"weights": [1, 2]}, "Leave out one"),
        ({"A": [1, 2], "B": [3]}, {}, "list(data.values())"),
        (pa.table({"a": [[[1]]]}), {}, "Flatten it"),
        (pa.table({"a": [b"\xff"]}), {}, "Convert them"),
        (pa.table({"a": [1], "b": [2], "chosen": [True]}), {}, "--members a,b"),
    ],
)
def test_refused(data, options, message):
    assert message in refusal(data, **options)


def test_a_reader_may_allow_no_sets_and_sets_without_members():
    assert len(from_ragged([0], []).family) == 0
    instance = from_ragged([0, 0, 1, 1], ["x"], [1, 2, 3], allow_empty=True)
    assert len({members[0] for members in sets_of(instance.family)}) == 3
    assert [chosen.members for chosen in instance.chosen([0, 1, 2])] == [(), ("x",), ()]


def test_reading_needs_no_optional_library():
    script = """
import sys, numpy as np
from packing_dist.formats import Source
from packing_dist.formats import read
for text in (b"a,b,weight\\n1,2,3\\n", b"id;a;b;weight\\n0;x;3.0;1,5\\n;;;\\n1;y;;2\\n", b'x\\n"[1, 2]"\\n',
             b"set member weight\\nA  1 0.12345678901234567\\n"):
    read(Source("in", content=text)).chosen([0])
read(np.array([[1, 2]]), weights=[0.5]), read([["x"]])
print({"pandas", "polars", "dask", "numba", "fsspec", "openpyxl", "charset_normalizer"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == "set()\n", done.stderr
