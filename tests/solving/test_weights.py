"""Weights of any magnitude, against exact arithmetic."""

import math
import sys
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from packing_dist import InputError, kernelize, solve, verify
from packing_dist.solving.weights import refining
from packing_dist.solving.weights.exact import Values
from packing_dist.solving.weights.grid import Grid
from packing_dist.solving.weights.tiers import far_below
from tests.support import instances, packings, tuned

MARKS = [999, 10**9, 10**15, 10**18, sys.maxsize, 10**30, 10**300]


@st.composite
def weighted(draw, max_sets=9):
    """Sets with ordinary weights and a few huge ones, or with weights of all magnitudes. Also their type."""
    sets = draw(instances(max_sets=max_sets, max_q=3, max_elements=8))[0]
    rng, kind = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.sampled_from([int, Decimal, float])),
    )
    m, spread = len(sets), draw(st.sampled_from(["marks", "bonus", "all"]))
    digits = rng.integers(*[(1, 10), (-9, 10), (-9, 0), (1, 10**14)][rng.integers(4)], m).tolist()
    unit = 1 if kind is int else Fraction(1, 10 ** int(rng.choice([2, 14, 300])))
    values = [digit * unit for digit in digits]
    if spread == "all":
        values = [
            digit * Fraction(10) ** int(rng.integers(0 if kind is int else -300, 286)) for digit in digits
        ]
    for at in rng.integers(m, size=rng.choice([1, 2, m]) * (spread != "all")):
        huge = int(rng.choice([-1, 1])) * MARKS[rng.integers(len(MARKS))]
        values[at] = huge + values[at] * (spread == "bonus" and unit > 1e-20)
    if kind is float:
        return sets, [float(value) * (1 if rng.random() < 0.5 else math.pi / 3) for value in values]
    return sets, [
        int(v) if kind is int else Decimal(f"{int(v * 10**300)}e-300").normalize(Context(prec=1000))
        for v in values
    ]


def exact_totals(sets, weights, p, at_most):
    return {chosen: sum(Fraction(weights[i]) for i in chosen) for chosen in packings(sets, p, at_most)}


def assert_promise(solution, best, weights, minimize):
    own = [Fraction(weights[chosen.row]) for chosen in solution.sets]
    allowed = sum(map(abs, own)) / 10**12 if isinstance(weights[0], float) else 0
    assert (sum(own) - best if minimize else best - sum(own)) <= allowed
    assert abs(Fraction(str(solution.weight)) - sum(own)) <= allowed / 1000


@pytest.mark.parametrize("way", ["tiny search", "prices", "wsp", "top", "kernel"])
def test_no_packing_beats_the_answer(way, tmp_path):
    ways = {"prices": {"_settings": tuned(tiny_sets=0)}, "wsp": {"method": "wsp"}, "top": {"top": 4}}
    options = ways.get(way, {})

    @settings(max_examples=250 if way in ("tiny search", "prices") else 80)
    @given(weighted(), st.none() | st.integers(1, 4), st.booleans(), st.booleans())
    def check(instance, p, at_most, minimize):
        (sets, weights), question = instance, {"at_most": at_most, "minimize": minimize}
        totals = sorted(exact_totals(sets, weights, p, at_most).values(), reverse=not minimize)
        if way == "kernel" and p:
            kernelize(sets, p, tmp_path / "kernel.csv", weights=weights, **question)
            result = solve(tmp_path / "kernel.csv")
        else:
            result = solve(sets, p, weights=weights, **question, **options)
        assert result.status == ("optimal" if totals else "infeasible")
        solutions = result.solutions or [result][: len(totals)]
        assert len(solutions) == min(len(totals), options.get("top", 1))
        for solution, best in zip(solutions, totals, strict=False):
            assert_promise(solution, best, weights, minimize)
        assert verify(sets, result, weights=weights).faults == ()

    check()


@settings(max_examples=150)
@given(instances(max_sets=10, max_q=3), st.integers(0, 10**6), st.none() | st.integers(1, 4), st.booleans())
def test_far_apart_floats_are_compared_tier_by_tier(instance, seed, p, alike):
    sets, rng = instance[0], np.random.default_rng(seed)
    tiers = rng.choice([1e-200, 1.0, 1e30, 1e300], len(sets), p=[0.1, 0.5, 0.2, 0.2])
    weights = (
        tiers
        * np.where(alike & (tiers > 1), 1, rng.uniform(1, 2, len(sets)))
        * rng.choice([1, 1, -1], len(sets))
    )
    totals, result = exact_totals(sets, weights, p, False), solve(sets, p, weights=weights)
    assert totals.get(tuple(s.row for s in result.sets)) == max(totals.values(), default=None)


@given(weighted(), st.integers(1, 4), st.sampled_from([2**30, 2**56]))
def test_the_grid_keeps_the_order_of_packings_and_bounds_them(instance, p, room):
    sets, weights = instance
    numbers = (
        np.array(weights) if isinstance(weights[0], float) else np.array([int(w) for w in weights], object)
    )
    grid = Grid.of(Values(numbers, Fraction(1)), p, room)
    integers, totals = grid.weights(), exact_totals(sets, numbers.tolist(), p, True)
    assert np.abs(integers).max() <= room
    pairs = sorted((sum(integers[list(chosen)].tolist()), total) for chosen, total in totals.items())
    noise = (
        sum(abs(Fraction(number)) for number in grid.rest.tolist()) / 2**52
    )  # Short floats count as decimals.
    for k, (scaled, total) in enumerate(pairs):
        heaviest = max(earlier for _, earlier in pairs[: k + 1])
        assert heaviest <= grid.bound(scaled) + noise
        assert heaviest <= total + grid.error * grid.step + noise


@given(weighted(), st.integers(1, 4))
def test_a_far_negative_set_loses_to_every_packing_without_one(instance, p):
    sets, numbers = instance[0], np.array(instance[1], float)
    far, totals = far_below(numbers, p), exact_totals(sets, numbers, p, True)
    holds = {chosen: far is not None and far[list(chosen)].any() for chosen in totals}
    worst = min(total for chosen, total in totals.items() if not holds[chosen])
    assert all(total < worst for chosen, total in totals.items() if holds[chosen])


@given(weighted(), st.integers(1, 4))
def test_a_set_that_cannot_reach_a_weight_is_in_no_packing_that_does(instance, p):
    sets, numbers = instance[0], np.array(instance[1], float)
    for chosen, total in exact_totals(sets, numbers, p, True).items():
        assert not numbers.any() or refining.can_reach(numbers, p, total)[list(chosen)].all()


def assignment(costs, **options):
    cells = np.array(list(np.ndindex(costs.shape)))
    return solve(cells, len(costs), weights=costs.ravel(), kind="matching", minimize=True, **options)


@pytest.mark.parametrize("mark", [10**7, 10**18, sys.maxsize, 1e15, 1e30, sys.float_info.max, math.inf])
@pytest.mark.parametrize("digits", [0, 2, 17])
def test_forbidden_cells_change_nothing(mark, digits):
    rng = np.random.default_rng(0)
    costs, forbidden = (rng.random((25, 25)) * 100).round(digits), rng.random((25, 25)) < 0.2
    right = costs[linear_sum_assignment(np.where(forbidden, np.inf, costs))].sum()
    marked = costs.astype(object if digits else int).astype(object)
    marked[forbidden] = mark
    result, plain = assignment(marked), assignment(costs, forbid=np.flatnonzero(forbidden))
    assert result.weight == pytest.approx(right, rel=1e-14)
    assert [s.row for s in result.sets] == [s.row for s in plain.sets]


@pytest.mark.parametrize("mark", [1e9, 1e30, -1e30, sys.float_info.max])
def test_the_rest_is_best_where_huge_weights_must_be_chosen(mark):
    costs = np.random.default_rng(1).random((30, 30))
    costs[:3, 1:] = math.copysign(1e3, mark)
    right = linear_sum_assignment(costs)
    costs[:3, 1:] = mark
    chosen = [s.weight for s in assignment(costs).sets]
    assert sorted(chosen) == sorted(costs[right])


@pytest.mark.parametrize(
    ("weights", "options", "right"),
    [
        ([1e18, 500.0, 3.0], {"p": 1, "minimize": True}, 3),
        ([1e18, 500.0, 3.0], {"p": 1, "minimize": True, "forbid": [0]}, 3),
        ([-1e18, 500.0, 3.0], {}, 503),
        ([-1e30, 0.1, 0.2], {}, 0.3),
        ([10**30, 2, 1], {"p": 2}, 10**30 + 2),
        (["999", "0.000000000000001", "0.000000000000002"], {"p": 2}, Decimal("999.000000000000002")),
        ([sys.float_info.max] * 3, {}, 3 * int(sys.float_info.max)),
        ([-math.inf, 2, 1], {"p": 2}, 3),
        ([math.inf, 2, 1], {"p": 3, "minimize": True}, None),
        ([-math.inf, 2, 1], {"require": [0]}, None),
    ],
)
def test_right_values(weights, options, right):
    assert solve([("a",), ("b",), ("c",)], weights=weights, **options).weight == right


def test_one_integer_penalty_does_not_wrap_the_sums():
    rng = np.random.default_rng(3)
    sets, weights = rng.random((150, 24)).argsort()[:, :3], rng.integers(-20, 6, 150)
    right = solve(sets, 8, weights=weights, forbid=[0]).weight
    weights[0] = -(1 << 60)
    assert right is not None and solve(sets, 8, weights=weights).weight == right


def test_the_bound_at_a_limit_holds_beside_a_huge_bonus():
    rng = np.random.default_rng(0)
    sets, weights = rng.random((2000, 45)).argsort()[:, :3], rng.integers(1, 10**5, 2000).tolist()
    weights[0] = 10**30
    best, early = solve(sets, 15, weights=weights).weight, solve(sets, 15, weights=weights, gap=0.5)
    assert early.status == "within_gap" and early.weight <= best <= early.bound < 10**30 + 15 * 10**5


def test_an_infinite_weight_of_the_wrong_sign_is_refused_with_its_row():
    with pytest.raises(InputError, match=r"Row 1 has the weight inf.*add minimize=True"):
        solve(pa.table({"a": ["x", "y"], "weight": ["1", "inf"]}))


def test_ties_that_only_lost_digits_decide_are_refused_with_their_rows():
    rng = np.random.default_rng(0)
    values = [int(value) * 10**30 for value in rng.integers(10**15, size=12)]
    sets = [(a, b) for a in range(12) for b in range(a)]
    with pytest.raises(InputError, match=r"as in rows [0-9]"):
        solve(
            sets,
            weights=[values[a] + values[b] + int(rng.integers(9)) for a, b in sets],
            _settings=tuned(most_ties=10),
        )


@pytest.mark.parametrize("dear_rows", [0, 1])
def test_costs_far_above_the_best_packings_may_be_lowered_but_never_believed(dear_rows):
    costs = np.random.default_rng(2).random((40, 40)) ** 12
    costs[:dear_rows] += 0.5
    assert Grid.of(Values(-costs.ravel(), Fraction(1), True), 40, 2**60 // 40, bold=True).raised.any()
    assert assignment(costs).weight == pytest.approx(
        costs[linear_sum_assignment(costs)].sum(), rel=1e-12, abs=0
    )


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 5000]))
def test_a_sample_hides_no_gap(seed, count):
    rng = np.random.default_rng(seed)
    numbers = -rng.uniform(1, 100, 10_000)
    far = np.isin(np.arange(10_000), rng.choice(10_000, count, replace=False)) ^ bool(seed % 2)
    numbers[far] *= 1e6
    assert (far_below(numbers, 10) == far).all()
