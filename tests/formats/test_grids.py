"""--layout matrix and --layout incidence, from every kind of input."""

import io
import itertools
import json
import re
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from packing_dist import solve, verify
from tests.formats.reading import load, refusal, sets_in, workbook
from tests.support import ROOT

CELLS = [(("Ann", "wash"), 9), (("Ann", "shop"), 7.5), (("Bob", "cook"), 4), (("Bob", "shop"), 0)]
FRAME = pd.DataFrame({"wash": [9, None], "cook": [np.inf, 4], "shop": [7.5, 0]}, index=["Ann", "Bob"])
TEAMS = [(("Ann", "Bob"), 3), (("Bob", "Cy"), 4)]


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def stored(costs):
    """A sparse array of the finite cells, zeros included."""
    where = np.nonzero(np.isfinite(costs))
    return sparse.coo_array((costs[where], where), costs.shape)


FORMS = {
    "array": lambda costs: costs,
    "lists": lambda costs: np.where(np.isinf(costs), None, costs).tolist(),
    "nan": lambda costs: np.asfortranarray(np.where(np.isinf(costs), np.nan, costs)),
    "masked": np.ma.masked_invalid,
    "coo": stored,
    "csc": lambda costs: sparse.csc_matrix(stored(costs)),
    "frame": pd.DataFrame,
    "csv": lambda costs: pd.DataFrame(costs).to_csv().encode(),
    "parquet": lambda costs: saved(pd.DataFrame(costs).rename(columns=str).to_parquet),
    "npy": lambda costs: saved(lambda file: np.save(file, costs)),
}
COSTS = st.one_of(st.integers(-20, 20), st.floats(-9, 9, width=16), st.just(np.inf))


@settings(max_examples=120)
@given(
    arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 6)), elements=COSTS),
    st.sampled_from(sorted(FORMS)),
)
def test_a_matrix_has_the_optimum_that_scipy_finds(tmp_path_factory, costs, form):
    data = FORMS[form](costs)
    if isinstance(data, bytes):
        (path := tmp_path_factory.getbasetemp() / "costs").write_bytes(data)
        data = path
    shorter = "row" if len(costs) <= len(costs.T) else "column"
    results = [
        solve(data, layout="matrix", minimize=True, **ask)
        for ask in ({"p": min(costs.shape)}, {"cover": shorter})
    ]
    try:
        best = costs[linear_sum_assignment(costs)].sum()
    except ValueError:
        assert [result.status for result in results] == ["infeasible"] * 2
        return
    for result in results:
        assert result.status == "optimal" and float(result.weight) == pytest.approx(best)
        assert sum(costs[each.members] for each in result.sets) == pytest.approx(best)
        assert all(each.row == np.ravel_multi_index(each.members, costs.shape) for each in result.sets)
        assert all(each.columns == ("row", "column") for each in result.sets)


@pytest.mark.parametrize("layout", ["matrix", "incidence"])
def test_the_example_in_the_docs(layout):
    (example,) = re.findall(
        rf"```{layout}\n(.*?)```", (ROOT / "docs" / "formats.md").read_text("utf-8"), re.DOTALL
    )
    assert sets_in(example, layout=layout, strict=True)[0][1] == 9


def test_three_dimensions():
    costs = np.random.default_rng(1).integers(1, 50, (3, 4, 3)).astype(float)
    costs[0, 1] = np.inf
    best = min(
        costs[range(3), js, ks].sum()
        for js in itertools.permutations(range(4), 3)
        for ks in itertools.permutations(range(3))
    )
    for data in costs, costs.tolist():
        assert solve(data, layout="matrix", minimize=True, cover="0").weight == best
    assert solve(costs, format="assignment", minimize=True, p=3).weight == best


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",wash,cook,shop\nAnn,9,inf,7.5\nBob,,4,0\n", {}),
        ("Costs in March;;;\n;;;\nWorker;wash;cook;shop;\nAnn;9;-Infinity;7,5;\n;;;;\nBob;NA;4;0;\n", {}),
        ('"wash" "cook" "shop"\n"Ann" 9 Inf 7.5\n"Bob" NA 4 0\n', {}),
        (FRAME.to_string(), {}),
        ("wash,cook,shop,who,Remarks\n9,,7.5,Ann,new\n,4,0,Bob,\n", {}),
        (
            "who,wash,cook,shop,note\nAnn,9,x,7.5,new\nBob,-1,4,0,\n",
            {"missing": "x,-1", "members": "wash,cook,shop"},
        ),
        (
            workbook(
                [
                    ["Plan"],
                    [],
                    [None, None, "wash", "cook", "shop"],
                    [None, "Ann", 9, None, 7.5],
                    [],
                    [None, "Bob", None, 4, 0],
                ]
            ),
            {},
        ),
        (FRAME, {}),
        (FRAME.rename_axis("worker").reset_index(), {}),
        (pl.from_pandas(FRAME.reset_index()), {}),
        (saved(FRAME.to_parquet), {}),
        (FRAME.to_json(), {}),
        (FRAME.to_json(orient="split"), {}),
        ({"Ann": {"wash": 9, "cook": None, "shop": 7.5}, "Bob": {"cook": 4, "shop": 0}}, {}),
    ],
    ids=lambda _: "",
)
def test_labels_are_the_members(content, options):
    assert sets_in(content, layout="matrix", strict=True, **options) == CELLS


@pytest.mark.parametrize(
    "content",
    ["9,,7\n,,\n6,4,\n", "9 nan 7\nnan nan nan\n6 4 inf\n",
     json.dumps([[9, None, 7], [None] * 3, [6, 4, None]]),     workbook([[9, None, 7], [], [6, 4]])],
    ids=lambda _: "",
)  # fmt: skip
def test_without_labels_a_blank_row_keeps_its_index(content):
    assert sets_in(content, layout="matrix", strict=True) == [
        ((0, 0), 9),
        ((0, 2), 7),
        ((2, 0), 6),
        ((2, 1), 4),
    ]
    instance = load(content, layout="matrix")
    assert [instance.label(element) for element in instance.elements_of("Row")] == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (",5,3\n5,,4\n3,4,\n", ((0, 1), 5)),
        ("id,a,b\n17,5,3\n4,2,4\n", ((17, "a"), 5)),
        ("site,job1,job2\n1,5,3\n2,2,4\n", ((1, "job1"), 5)),
        ("Worker,1,2\n7,5,3\n9,2,4\n", ((7, 1), 5)),
        (",101,102\nAnn,5,3\nBob,2,4\n", (("Ann", 101), 5)),
        ("wash,cook\n9,3\n2,4\n", ((0, "wash"), 9)),
        ("2 3\n1 2\n2 3\n", ((0, 0), 2)),
        ("job\n4\n5\n", ((0, "job"), 4)),
        (",job\nAnn,4\nBob,5\n", (("Ann", "job"), 4)),
        ([[sys.maxsize, 0.5], [1, 2]], ((0, 0), sys.maxsize)),
        (pd.DataFrame({"a": [2**62 + 1, 1], "b": [0.5, 1]}, index=[5, 3]), ((5, "a"), 2**62 + 1)),
        (sparse.coo_array(([1, 2], ([0, 0], [1, 1]))), ((0, 1), 3)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_a_label_and_what_a_cost(content, first):
    assert sets_in(content, layout="matrix", strict=True)[0] == first


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("0,1,2\n9,2,7\n6,4,3\n", {}, "--header or --no-header"),
        (",10,20\n1,2,7\n5,4,3\n", {}, "--header or --no-header"),
        ("Worker,1,2\nAnn,9,2\nBob,6,4\n", {}, "--header or --no-header"),
        ("Worker,17,5\nAnn,9,2\nBob,6,4\n", {}, "give --header"),
        ("site,wash,cook\n1,9,2\n2,6,4\n", {}, "--name site"),
        (",a,b\nAnn,9,-\nBob,6,4\n", {}, "line 2, column 'b': '-' is not a number. If such a cell"),
        (",a,b\nAnn,9,1\nBob,6,4o\n", {}, "line 3, column 'b'"),
        (",a,b\nAnn,9,1\nBob,6,\uff14\n", {}, "line 3, column 'b'"),
        (",a,b\nAnn,9,1\nAnn,6,4\n", {}, "a second row has the label 'Ann'"),
        (",a,a\nAnn,9,1\nBob,6,4\n", {}, "two columns have the label 'a'"),
        (",a,b\nAnn,9,1\nBob,6,4\n,15,5\n", {}, "line 4: this row has no label"),
        (",a,b\nAnn,9,1\nBob,6,4\nTotal,15,5\n", {}, "the row 'Total' is a total"),
        (",a,b,All\nAnn,9,1,10\nBob,6,4,10\n", {}, "the column 'All' is read as part"),
        (",a,b,Supply\nAnn,9,1,3\nBob,6,4,1\n", {}, "the column 'Supply'"),
        ("5 3 8\n4 7\n6\n", {}, "line 2: the row is short"),
        ("5,3,8\n4,7\n6,1,1\n", {}, "some rows are short"),
        ([[1, 2], [3]], {}, "rows of one length"),
        ([["Ann", 2], ["Bob", 3]], {}, "cell [0, 0]: 'Ann' is not a number"),
        (np.ones((2, 2), complex), {}, "real numbers"),
        (np.ones((2, 2)), {"weights": [1, 2]}, "Leave out --weight"),
        (np.ones((2, 2)), {"kind": "packing"}, "Leave out --kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_matrix_names_its_cause(content, options, words):
    assert words in refusal(content, layout="matrix", strict=True, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Ann,Bob,Cy,Di,weight\n1,1,0,0,3\n0,1.0,1,0,4\n", {}),
        ("team,Ann,Bob,Cy,Di,score\nA,x,X,,,3\n,,,,,\nB,,x,x,,4\n", {"weight": "score"}),
        (
            workbook(
                [
                    ["id", "Ann", "Bob", "Cy", "Di", "Weight"],
                    [7, True, True, False, None, 3],
                    [8, 0, 1, 1, 0, 4],
                ]
            ),
            {},
        ),
        (
            pd.DataFrame({"Ann": [True, False], "Bob": [1, 1], "Cy": [np.nan, 1], "Di": [0, 0]}),
            {"weights": [3, 4]},
        ),
    ],
    ids=lambda _: "",
)
def test_an_incidence_table(content, options):
    assert sets_in(content, layout="incidence", strict=True, **options) == TEAMS
    instance = load(content, layout="incidence", **options)
    assert [instance.label(element) for element in instance.idle] == ["Di"]
    assert [instance.label(element) for element in instance.elements_of("cy")] == ["Cy"]


@pytest.mark.parametrize(
    "form", [np.array, list, sparse.csr_array, sparse.dok_matrix, lambda rows: np.array(rows, bool)]
)
def test_an_incidence_array(form):
    data = form([[1, 1, 0], [0, 1, 1], [0, 0, 1]])
    result = solve(data, layout="incidence", weights=[3, 9, 2], cover="all")
    assert [(each.row, each.members) for each in result.sets] == [(0, (0, 1)), (2, (2,))]
    assert not verify(data, result, weights=[3, 9, 2]).faults


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("cost,Ann,Bob\n5,1,0\n7,1,1\n", "line 2, column 'cost': '5' is neither 0 nor 1. If the column"),
        ("Ann,Bob,weight\n1,0,1\n0,0,1\n", "line 3: this set has no member"),
        (np.array([[1, 2]]), "cell [0, 1]: 2 is neither 0 nor 1"),
        (np.ones((2, 2, 2)), "one row a set"),
    ],
)
def test_a_faulty_incidence_table(content, words):
    assert words in refusal(content, layout="incidence")
