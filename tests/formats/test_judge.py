"""The general signs speak alike of a table, an edge list and a matrix."""

import pandas as pd
import pytest

from packing_dist import InputError
from packing_dist.formats import ReadOptions, Source
from packing_dist.formats.edges import read_edges
from packing_dist.formats.notices import gathered
from tests.formats.reading import load, refusal

PAIRS = "from,to,weight\nAnn,Bob,3\nBob,Cy,4\nCy,Ann,5\nCy,Di,2\n"
COSTS = ",wash,cook\nAnn,9,1\nBob,6,4\n"
LONG = "from,to\n" + "".join(f"v{i},v{i + 1}\n" for i in range(300))


def as_edges(data, **options):
    source = Source("in.csv", content=data.encode()) if isinstance(data, str) else data
    with gathered() as notices:
        read_edges(source, ReadOptions(cliques=2, **options))
    return notices


def as_table(text, **options):
    return list(load(text, **options).notices)


def as_matrix(text, **options):
    return as_table(text, layout="matrix", **options)


@pytest.mark.parametrize("read", [as_table, as_edges])
def test_a_labelled_total_is_refused(read):
    with pytest.raises(InputError, match="line 6: 'Total' looks like a total, and sums other rows"):
        read(PAIRS + "Total,all,14\n")


def test_a_total_in_a_frame_of_edges_is_refused():
    frame = pd.DataFrame({"from": ["a", "b", "Total"], "to": ["b", "c", "all"], "weight": [1.5, 2, 3.5]})
    with pytest.raises(InputError, match="row 2: 'Total'"):
        as_edges(frame)


@pytest.mark.parametrize("read", [as_table, as_edges])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PAIRS + "Average,all,3.5\n", "line 6: 'Average' looks like a total"),
        (PAIRS + "Kaikki,yhdessa,14\n", "weighs as much as 4 other rows"),
        (PAIRS + "Di,tbd,1\n", "line 6: tbd is read as a"),
        ("from,to,weight\n1,2,3\n2,-1,4\n3,1,1\n", "line 3: -1 is read as a"),
        (LONG + "v7,tbd\nv8,v1\n", "tbd is read as a"),
        (PAIRS + "ANN,Di,1\n", "'ANN' and 'Ann' are read as two"),
        ("from,to\nAnn,Bob\nfrom,to\nBob,Cy\n", "line 3: 'from, to' looks like"),
    ],
    ids=lambda text: text[-16:],
)
def test_one_notice_for_a_table_and_for_edges(read, text, words):
    (notice,) = read(text, header=True)
    assert words in notice


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        (COSTS + "ann,2,2\n", "'Ann' and 'ann' are read as two members", {"kind": "matching"}),
        (",wash,Wash\nAnn,9,1\nBob,6,4\n", "'wash' and 'Wash'", {"kind": "matching"}),
        (COSTS + "(blank),2,2\nCy,1,1\n", "the row (blank) is read as a member", {"missing": ""}),
        (",a,b,All\nAnn,9,1,10\nBob,6,3,9\n", "the column 'All' is read", {"members": "a,b,All"}),
    ],
)
def test_a_matrix_gets_one_notice_which_an_option_settles(text, words, remedy):
    (notice,) = as_matrix(text)
    assert words in notice
    assert as_matrix(text, **remedy) == []


def test_totals_of_grids():
    assert "the row 2 is read as part" in as_matrix("9,1\n6,4\n15,5\n")[0]
    assert "the row 'Sum' is a total" in refusal(COSTS + "Sum,16,6\nCy,1,1\n", layout="matrix")
    (notice,) = as_table("team,Ann,Bob\nA,1,0\nTotal,1,1\n", layout="incidence")
    assert "line 3: 'Total' looks like a total" in notice


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PAIRS, {}),
        (PAIRS + "Ann,Di,14\n", {}),
        ("from,to\nsum,total\ntotal,count\ncount,sum\n", {}),
        ("from,to\n1,0\n2,0\n3,0\n4,0\n1,2\n", {}),
        ("from,to\n-2,-1\n-1,0\n0,1\n", {}),
        ("from,to\n10.0.0.1,10.0.0.2\n10.0.0.2,10.0.0.3\n10.0.0.3,gateway\n", {}),
        ("from,to\nA,a\na,B\n", {}),
        ('from,to\nMary,Ann\nMary Ann,Paris\nParis,"Paris, Texas"\n', {}),
        ("from,to,altruist\nAl,Bo,yes\nBo,Cy,no\n", {}),
        (PAIRS + "Di,NA,1\n", {"missing": ""}),
        (PAIRS + "ANN,Di,1\n", {"members": "from,to"}),
    ],
)
def test_a_clean_graph_raises_no_doubt(text, options):
    assert as_edges(text, **options) == []


def test_an_instance_says_whether_its_input_had_weights():
    assert load("a,b\nAnn,Bob\n").unweighted
    assert not load("a,b,weight\nAnn,Bob,1\n").unweighted


@pytest.mark.parametrize(
    "text",
    [
        "who,Year 1,Year 2,Year 3\nAnn,9,2,7\nBob,6,4,3\n",
        "who,wash,cook,shop\nAnn,9,2,9999\nBob,6,4,9999\nCy,5,8,9999\n",
        "who,wash,cook,shop\nAnn,1,2,3\nBob,2,1,3\nCy,3,2,1\nMax,2,3,1\n",
        ",Ann,Bob,Cy\nAnn,,2,7\nBob,6,,3\nCy,5,8,\n",
    ],
)
def test_a_clean_matrix_raises_no_doubt(text):
    assert as_matrix(text) == []


def test_a_triangle_may_lack_a_row_and_a_column():
    assert as_edges(",Rome,Oslo,Bern\nOslo,20,,\nBern,7,14,\nRiga,18,8,16\n", layout="matrix") == []
