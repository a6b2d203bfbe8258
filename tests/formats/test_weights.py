"""Weights are exact where they can be, and otherwise within the stated error."""

import math
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from packing_dist.core.family import WEIGHT_LIMIT
from tests.formats.reading import load, refusal


def singletons(weights):
    return load([[i] for i in range(len(weights))], weights=weights)


def exactly(number):
    return Fraction(str(number))


@pytest.mark.parametrize(
    "weights",
    [
        ["0.1", "0.2", "0.3"],
        ["1e-1", ".20000000000000000000000000", "+0.03E+1"],
        [0.1, 0.2, 0.3],
        [Decimal("0.1"), 0.2, "0.3"],
        np.array([0.1, 0.2, 0.3], np.float32),
        np.array([0.1, 0.2, 0.3], np.float16),
        pa.array([Decimal("0.10"), Decimal("0.20"), Decimal("0.30")]),
    ],
)
def test_a_tenth_and_two_tenths_tie_with_three(weights):
    instance = singletons(weights)
    assert instance.family.weights.tolist() == [1, 2, 3]
    assert (instance.total([0, 1]), instance.scale.value(3), instance.rounded) == (0.3, 0.3, False)


@given(
    st.lists(st.integers(-(10**17), 10**17), min_size=1, max_size=9),
    st.integers(0, 30),
    st.sampled_from("fe"),
)
def test_decimal_text_that_fits_is_exact(digits, places, style):
    values = [Decimal(number).scaleb(-places) for number in digits]
    instance = singletons([format(value, style) for value in values])
    assert not instance.rounded
    assert [exactly(instance.scale.value(scaled)) for scaled in instance.family.weights] == values
    assert exactly(instance.total(range(len(values)))) == sum(values)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(-9, 9), min_size=1, max_size=9),
    st.booleans(),
)
def test_floats_are_within_the_stated_error(values, as_text):
    instance = singletons(list(map(repr, values)) if as_text else values)
    scaled = instance.family.weights.tolist()
    assert sum(map(abs, scaled)) < WEIGHT_LIMIT
    assert [float(chosen.weight) for chosen in instance.chosen(range(len(values)))] == values
    if instance.rounded:
        unit = Fraction(2) ** -instance.scale.bits
        assert unit <= sum(abs(Fraction(value)) for value in values) / 2**48
        for number, value in zip(scaled, values, strict=True):
            assert abs(number * unit - (exactly(value) if as_text else Fraction(value))) <= unit * 5 / 8
    else:
        assert [exactly(instance.scale.value(number)) for number in scaled] == list(map(exactly, values))


def test_rounded_totals_come_from_the_users_values():
    weights = [1 / 3, math.pi, 1e-30]
    assert singletons(weights).rounded
    assert singletons(weights).total([0, 1]) == math.fsum(weights[:2])
    assert singletons(weights).total([2]) == 1e-30
    assert singletons(["1", "1e-40"]).total([0, 1]) == Decimal("1." + "0" * 39 + "1")


def test_only_a_packings_weight_must_fit():
    large = 2**61 - 1
    assert load([[0, 1], [1, 2], [2, 3], [0, 3]], weights=[large] * 4).total([0, 2]) == 2 * large
    assert not load([[0, 1], [1, 2], [2, 3], [0, 3]], weights=[large] * 4).rounded
    assert singletons([large] * 3).rounded and singletons([large] * 3).total(range(3)) == 3 * large


@pytest.mark.parametrize(
    "weights",
    [
        [1, -(2**63)],
        [1, 10**30],
        np.array([1, 2**64 - 1], np.uint64),
        [1.5, sys.float_info.max],
        [5e-324, 1.0],
    ],
)
def test_any_magnitude_is_kept_as_it_is(weights):
    assert [chosen.weight for chosen in singletons(weights).chosen(range(2))] == list(weights)


@pytest.mark.parametrize("weights", [[2, math.inf, -math.inf, -7], ["2", "Infinity", "-INF", "-7"]])
def test_infinite_weights_stand_at_the_ends_and_leave_the_others_exact(weights):
    instance = singletons(weights)
    assert not instance.rounded and instance.order().argsort().tolist() == [2, 3, 0, 1]
    assert [chosen.weight for chosen in instance.chosen(range(4))] == [2, math.inf, -math.inf, -7]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1.0, float("nan")], "row 1: the weight is nan"),
        ([1, None], "row 1: the weight is missing"),
        (np.ma.array([1, 2], mask=[0, 1]), "row 1: the weight is missing"),
        ([1, "1-"], "row 1: the weight '1-' is not a number"),
        (["1", "."], "row 1: the weight '.' is not a number"),
        ([True, False], "not a number"),
        (["1.5", "1e999"], "row 1: the weight '1e999' is not from"),
        (["1.5", "-1e-999"], "row 1: the weight '-1e-999' is not from"),
        (pa.array([True, False]), "of type bool"),
    ],
)
def test_refused(weights, message):
    assert message in refusal([[0], [1]], weights=weights)
