"""What a set keeps of its columns: its name, its members' universes, and the members for --cover."""

import numpy as np
import pandas as pd
import pytest

from packing_dist import InputError, solve, verify
from tests.formats.reading import load, refusal

RIDES = 'vehicle,requests,weight\n1,"[1, 2]",3\n2,"[2, 3]",4\n2,[3],2\n'


def members_of(content, column, **options):
    instance = load(content, **options)
    return [instance.label(element) for element in instance.elements_of(column)]


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"vehicle": [1, 2, 2], "requests": [[1, 2], [2, 3], [3]], "weight": [3, 4, 2]}),
        pd.DataFrame({"vehicle": [1, 2, 2], "requests": ["1;2", "2;3", "3"], "weight": [3, 4, 2]}),
        {(1, (1, 2)): 3, (2, (2, 3)): 4, (2, (3,)): 2},
    ],
)
def test_each_column_of_a_mixed_matching_is_a_universe(data):
    result = solve(data, kind="mixed", strict=True)
    assert (result.kind, [each.members for each in result.sets]) == ("mixed", [(1, 1, 2), (2, 3)])
    first, second = (0, 1) if isinstance(data, dict) else ("vehicle", "requests")
    assert result.sets[0].columns == (first, second, second)
    assert not verify(data, result).faults


def test_a_list_of_a_mixed_matching_may_not_repeat_a_member():
    assert "line 2: the member 1 appears twice" in refusal(RIDES.replace("1, 2", "1, 1"), kind="mixed")


@pytest.mark.parametrize(
    ("content", "column", "options", "members"),
    [
        (RIDES, " Requests", {"kind": "mixed"}, [1, 2, 3]),
        ("a,b,weight\nx,y,1\n,z,1\ny,,1\n", "A", {}, ["x", "y"]),
        ("a,b,weight\nx,y,1\n,z,1\n", "b", {"kind": "matching"}, ["y", "z"]),
        ("buyer,items\nAl,p;q\nBo,r\n", "items", {"members": "buyer,items"}, ["p", "q", "r"]),
        (
            "buyer,items\nAl,p;q\nBo,r\n",
            "buyer",
            {"members": "buyer,items", "kind": "matching"},
            ["Al", "Bo"],
        ),
        ("set,member\nA,1\nA,2\nB,3\n", "member", {}, [1, 2, 3]),
        ("1,2\n3,4\n", "2", {"header": False, "weight": "none"}, [2, 4]),
        ([("x", "y"), (None, "z"), ("w",)], "0", {}, ["w", "x"]),
        (np.array([[1, 2], [3, 2]]), "1", {"kind": "matching"}, [2]),
        ("2\n2 3\n1 2 3 4 5 6\n", "1", {}, [0, 1, 2]),
        ("2\n2 3\n1 2 3 4 5 6\n", "row", {}, [0, 1]),
    ],
)
def test_the_members_of_a_column(content, column, options, members):
    assert members_of(content, column, **options) == members


def test_a_cover_of_one_column_of_a_packing():
    frame = pd.DataFrame({"lead": ["Al", "Bo", "Al"], "mate": ["Bo", "Cy", "Di"], "weight": [9, 1, 1]})
    assert solve(frame, cover="lead", forbid=[0]).weight == 2
    with pytest.raises(InputError, match="Give all, or some of: lead, mate"):
        solve(frame, cover="weight")


@pytest.mark.parametrize(
    ("content", "options", "names"),
    [
        ("id,a,b\n007,x,y\nR2,u,v\n", {}, ["007", "R2"]),
        ("id,a,b\n007,x,y\nR2,u,v\n", {"members": "a,b"}, ["007", "R2"]),
        (",a,b\n0,x,y\n1,u,v\n", {}, [None, None]),
        ("route,a,b\nNorth,x,y\n,u,v\n", {"name": "Route"}, ["North", None]),
        ("a,b\nx,y\nu,v\n", {"name": "a", "members": "a,b", "header": True}, ["x", "u"]),
        ("set,member\nA,1\nA,2\nB,3\n", {"name": "set"}, ["A", "B"]),
        (pd.DataFrame({"id": [4, 5, 6], "a": ["x", None, "u"], "b": ["y", None, "v"]}), {}, [4, 6]),
        ("team,Ann,Bob\nA,1,0\nB,1,1\n", {"layout": "incidence"}, ["A", "B"]),
    ],
)
def test_sets_carry_their_names(content, options, names):
    instance = load(content, **options)
    assert [each.name for each in instance.chosen(instance.family.rows)] == names


def test_the_first_set_is_shown_as_it_was_understood():
    assert load("team,weight\nAnn & Bob,3\n").first_set == "row 0 is {'Ann', '&', 'Bob'} with weight 3"
    assert (
        load(RIDES, kind="mixed").first_set == "row 0 is {vehicle: 1, requests: 1, requests: 2} with weight 3"
    )
