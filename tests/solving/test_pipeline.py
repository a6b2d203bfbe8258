"""Answers and their messages, on inputs that are rare or large."""

import sys
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from packing_dist import formats, solve, verify
from packing_dist.core.problem import Incumbent
from packing_dist.solving.weights import exact
from tests.support import ROOT


def test_solutions_share_their_sets_and_have_their_own_totals():
    costs = np.random.default_rng(0).random((4, 4))
    result = solve(costs, layout="matrix", cover="row", minimize=True, top=24)
    assert len({id(chosen) for each in result.solutions for chosen in each.sets}) == 16
    totals = [costs.flat[[chosen.row for chosen in each.sets]].sum() for each in result.solutions]
    assert [each.weight for each in result.solutions] == pytest.approx(sorted(totals))
    assert totals == sorted(totals)


@pytest.mark.parametrize("kind", [pa.string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())])
def test_many_sets_at_once_are_as_each_alone(kind):
    def column(prefix):
        return pa.array([f"{prefix}{i}" for i in range(40)], kind)

    table = pa.table({"id": column("set"), "a": column("a"), "b": column("b"), "weight": np.arange(40) / 4})
    instance = formats.read(table, formats.ReadOptions(name="id"), "matching")
    alone = [instance.chosen([row])[0].to_dict() for row in range(40)]
    assert [chosen.to_dict() for chosen in instance.chosen(range(40))] == alone
    assert alone[3] == {
        "row": 3,
        "members": ["a3", "b3"],
        "weight": 0.75,
        "name": "set3",
        "columns": ["a", "b"],
    }


def test_an_infeasible_p_with_a_few_distinct_floats_is_proved():
    rng = np.random.default_rng(0)
    a = rng.integers(0, 1000, 1000)
    sets = np.c_[rng.integers(0, 110, 1000), 110 + a, 110 + (a + rng.integers(1, 1000, 1000)) % 1000]
    assert solve(sets, 115, weights=rng.integers(1, 4, 1000) / 3, workers=1).status == "infeasible"


def test_a_bound_that_falls_without_end_stays_within_int64():
    incumbent = Incumbent()
    incumbent.tighten(-(10**30))
    assert -(2**63) < incumbent.bound < -(2**61)


def test_floats_below_a_large_bonus_still_decide():
    rng = np.random.default_rng(0)
    scores = rng.random((20, 20)) * 100
    scores[rng.random((20, 20)) < 0.3] = 1e18
    free, exactly = (sorted(s.weight for s in solve(scores, p, layout="matrix").sets) for p in (None, 20))
    assert free == exactly and free[0] < 100


@pytest.mark.parametrize("huge", [sys.maxsize, -sys.maxsize - 1, 10**30])
@pytest.mark.parametrize("unit", [1, Decimal("0.25")])
def test_only_the_outliers_among_the_weights_become_decimals(monkeypatch, huge, unit):
    weights, made = [huge, *(unit * weight for weight in range(1, 2000))], []
    instance = formats.read([(i,) for i in range(2000)], weights=weights)
    monkeypatch.setattr(exact, "Decimal", lambda text: made.append(text) or Decimal(text))
    values = exact.Weights(instance, -1).values(instance.family)
    assert [-number * values.unit for number in values.numbers.tolist()] == weights
    assert len(made) < 300


def test_a_set_without_members_is_named_in_no_reason():
    hif = {"incidences": [{"edge": e, "node": n} for e in "ABC" for n in ("x", e)], "edges": [{"edge": "E"}]}
    result = solve(hif, 3)
    assert result.status == "infeasible"
    assert "without members 2 more" in result.message and result.message.endswith("'x'.")


def test_a_member_of_a_matrix_is_named_with_its_axis():
    result = solve(np.array([[1, np.nan], [2, np.nan]]), layout="matrix", cover="column")
    assert "column 1" in result.message


def test_each_remedy_for_an_empty_lightest_packing_chooses_sets():
    hours = {"data": ROOT / "jobs" / "hours.csv", "layout": "matrix", "minimize": True}
    message = solve(**hours).message
    assert "most_sets=True" in message and "cover='all'" not in message
    assert len(solve(**hours, most_sets=True).sets) == 5
    assert "has only 5 distinct values" in solve(**hours, cover="all").message
    square = {"data": np.ones((3, 3)), "layout": "matrix", "minimize": True}
    assert "cover='all'" in solve(**square).message and solve(**square, cover="all").weight == 3


@pytest.mark.parametrize("unit", [1, Decimal("1e-10")])
def test_verify_gives_exact_weights_no_tolerance(unit):
    sets, weights = [("a",), ("b",), ("c",)], [unit * (10**25 + more) for more in (1003, 1002, 1001)]
    claim = solve(sets, 1, weights=weights, top=3).to_dict()
    assert verify(sets, claim, weights=weights).valid
    assert not verify(sets, {**claim, "bound": weights[1]}, weights=weights).valid
    claim["solutions"][1:] = claim["solutions"][:0:-1]
    assert not verify(sets, claim, weights=weights).valid


def test_edges_may_weigh_less_than_any_normal_float():
    result = solve([("a", "b"), ("b", "a")], weights=[Decimal("1e-310"), Decimal("2e-310")], cycles=2)
    assert (result.status, result.weight) == ("optimal", 3e-310)
