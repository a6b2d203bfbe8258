"""Converting weights to int64: exactly where they are decimals that fit, else rounded (a rough copy)."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64
from packing_dist.core.family import WEIGHT_LIMIT
from packing_dist.core.scale import FLOAT_DIGITS, Scale, is_short
from packing_dist.formats import limits, units
from packing_dist.formats.faults import Fault, shown

#: In the rough copy no packing weighs more than 2 to this power, so a float holds every sum exactly.
FIXED_POINT_BITS = 50

#: The largest float, as a spreadsheet prints it.
_LARGEST = Decimal("1.79769313486232e308")
_SAMPLE = 256
_STRIDE = 61
NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?$"
_PARTS = r"^[+-]?(?P<whole>\d*)\.?(?P<fraction>\d*?)0*(?:[eE]\+?(?P<exponent>-?\d+))?$"
OTHER_COLUMN = "Correct it, or name another column with --weight."
INFINITY = r"(?i)^[+-]?(inf|infinity|∞)$"
_MISSING = "the weight is missing. Fill it in or delete the row."

#: The most sets that a packing can hold. It is asked only where weights come near the limit.
Capacity = Callable[[], int]


def weight_column(values: Any) -> bridge.Column:
    """Weights from Arrow, from NumPy, or from a sequence of Python numbers or text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, np.ndarray) and values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.dtype.itemsize <= 8:
        valid = ~np.ma.getmaskarray(values) if hasattr(values, "mask") else None
        return bridge.to_arrow(np.asarray(values, values.dtype.newbyteorder("=")), valid)
    return _from_python(values.tolist() if isinstance(values, np.ndarray) else values)


def _from_python(values: Sequence[Any]) -> pa.Array:
    types = set(map(type, values))
    whole = all(issubclass(kind, Integral) and kind is not bool for kind in types)
    if whole and min(values, default=0) >= -(2**63) and max(values, default=0) < 2**63:
        return bridge.to_arrow(np.array(values, np.int64))
    if types == {int}:
        with suppress(ValueError):  # Python prints no integer of thousands of digits.
            return bridge.texts(map(str, values))
    if all(issubclass(kind, float) for kind in types) or _are_nearly_all_floats(values, types):
        return bridge.to_arrow(np.array(values, np.float64))
    return bridge.texts([_as_text(value) for value in values])


def _are_nearly_all_floats(values: Sequence[Any], types: set[type]) -> bool:
    """Whether the values include long floats, and at most one integer, such as `sys.maxsize`, beyond 2^53."""
    if not all(issubclass(kind, float | Integral) and kind is not bool for kind in types):
        return False
    large = {abs(int(value)) for value in values if isinstance(value, Integral) and abs(int(value)) > 2**53}
    if len(large) > 1 or max(large, default=0) > sys.float_info.max:
        return False
    return not all(is_short(value) for value in values if isinstance(value, float))


def _as_text(value: Any) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(Decimal(int(value)))
    if isinstance(value, Real) and not isinstance(value, bool | np.floating):
        return repr(float(value))
    return "" if value is None else str(value)


def scale_weights(column: bridge.Column, capacity: Capacity) -> tuple[I64, Scale]:
    """Integer weights such that no packing reaches `WEIGHT_LIMIT`, and what they stand for.

    Text must be plain: digits, a sign, a decimal point and an exponent; `INFINITY`; or as in `units`.
    """
    array = bridge.whole(bridge.plain(column))
    if not len(array):
        return np.zeros(0, np.int64), Scale()
    if array.null_count:
        raise Fault(bridge.present(array).argmin(), _MISSING)
    if pa.types.is_integer(array.type):
        values = bridge.to_numpy(array)
        if _fits(values, capacity):
            return values.astype(np.int64), Scale()
        return _rough_copy(values.astype(np.float64), array.cast(pa.string()), capacity)
    if pa.types.is_floating(array.type):
        return _from_floats(array, capacity)
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())
    elif units.is_time(array.type):
        array = units.in_seconds(array)
    if not bridge.is_text(array.type):
        raise Fault(
            0, f"the weights are of type {array.type}, not numbers. Name another column with --weight."
        )
    return _from_text(array, capacity)


def rough_weights(scaled: I64, scale: Scale) -> F64:
    """The user's weights as floats, to judge a reading by."""
    return (
        np.divide(scaled, 10.0 ** min(scale.decimals, sys.float_info.max_10_exp))
        if scale.floats is None
        else scale.floats
    )


def _heaviest_packing(magnitudes: np.ndarray, capacity: Capacity) -> np.ndarray:
    """Magnitudes whose sum no packing exceeds."""
    count = capacity()
    if 0 < count < len(sample := magnitudes[::_STRIDE]):  # No heavier one is below the heaviest of a sample.
        magnitudes = magnitudes[magnitudes >= np.partition(sample, -count)[-count]]
    spare = len(magnitudes) - count
    return np.partition(magnitudes, spare)[spare:] if spare > 0 else magnitudes


def _fits(values: np.ndarray, capacity: Capacity) -> bool:
    largest = max(int(values.max()), -int(values.min()))
    if largest * len(values) < WEIGHT_LIMIT or largest >= WEIGHT_LIMIT:
        return largest < WEIGHT_LIMIT
    heaviest = _heaviest_packing(np.abs(values.astype(np.int64)), capacity)
    high, low = np.divmod(heaviest, 2**31)
    return int(high.sum()) * 2**31 + int(low.sum()) < WEIGHT_LIMIT


def _from_floats(array: pa.Array, capacity: Capacity) -> tuple[I64, Scale]:
    values = bridge.to_numpy(array)
    if not np.isfinite(values).all():
        if np.isnan(values).any():
            raise Fault(
                np.isnan(values).argmax(), "the weight is nan, not a number. Correct it or delete the row."
            )
        infinite = np.isinf(values)
        scaled, scale = _from_floats(bridge.to_arrow(np.where(infinite, 0, values)), capacity)
        return scaled, replace(scale, infinite=np.sign(values).astype(np.int64) * infinite)
    if values.dtype != np.float64:
        # A narrow float stands for the decimal that it prints as: 0.1, not 0.100000001490116.
        printed = array.cast(pa.string()) if values.dtype == np.float32 else bridge.texts(values.astype(str))
        values = bridge.to_numpy(printed.cast(pa.float64()))
    exact = short_decimals(values)
    if exact is not None and _fits(exact[0], capacity):
        return exact[0], Scale(exact[1])
    return _rough_copy(values, bridge.to_arrow(values.copy()), capacity)


def short_decimals(values: F64) -> tuple[I64, int] | None:
    """The digits and decimal places that these floats print with, if 15 digits in all are enough."""
    largest, sample = float(max(values.max(initial=0), -values.min(initial=0))), values[:_SAMPLE]
    for decimals in range(23):  # 10^22 is the last power of ten that a float holds exactly
        power = 10.0**decimals
        if largest * power >= (10**FLOAT_DIGITS if decimals else 2**53):
            break
        if (np.rint(sample * power) / power == sample).all():
            scaled = np.rint(values * power)
            misses = scaled / power != values
            if not misses.any():
                return scaled.astype(np.int64), decimals
            sample = values[misses][:_SAMPLE]
    return None


def _from_text(array: pa.Array, capacity: Capacity) -> tuple[I64, Scale]:
    lengths = bridge.to_numpy(pc.binary_length(array))
    if lengths.min() == 0:
        raise Fault(lengths.argmin(), _MISSING)
    if lengths.max() > limits.WEIGHT_CHARACTERS:
        raise Fault(
            lengths.argmax(), f"the weight has over {limits.WEIGHT_CHARACTERS} characters. Shorten it."
        )
    marks = bridge.text_bytes(array).translate(None, b"0123456789-")
    if (b"%" in marks or b":" in marks) and not (plain := units.without_units(array)).equals(array):
        return _from_text(plain, capacity)
    if not marks:
        with suppress(pa.ArrowInvalid):  # too long for int64, or a stray minus sign: later checks say which
            return scale_weights(array.cast(pa.int64()), capacity)
    if marks.translate(None, b".+eE") and (infinite := pc.match_substring_regex(array, INFINITY)).true_count:
        scaled, scale = _from_text(
            pc.if_else(infinite, bridge.texts(["0"]).cast(array.type)[0], array), capacity
        )
        signs = np.where(bridge.to_numpy(pc.starts_with(array, "-")), -1, 1)
        return scaled, replace(scale, infinite=signs * bridge.to_numpy(infinite))
    values = _parse_floats(array, marks)
    has_exponents = b"e" in marks or b"E" in marks
    exact = short_decimals(values) if lengths.max() <= FLOAT_DIGITS and not has_exponents else None
    exact = exact or _long_decimals(array, values)
    if exact is not None and _fits(exact[0], capacity):
        return exact[0], Scale(exact[1])
    return _rough_copy(_within_floats(array, values), array, capacity)


def _within_floats(array: pa.Array, values: F64) -> F64:
    """Refuse weights that are too large or too small for a float, since the rough copy is made of floats."""
    ends = np.flatnonzero(np.isinf(values) | (np.abs(values) < sys.float_info.min))
    texts = array.take(bridge.to_arrow(ends))
    for text in texts.unique().to_pylist():
        if Decimal(text) and (Decimal(text).copy_abs() > _LARGEST or not float(text)):
            span = "from 5e-324 to 1.8e308. Scale the weights, or write inf or 0"
            raise Fault(ends[texts.to_pylist().index(text)], f"the weight {shown(text)} is not {span}.")
    return values.clip(-sys.float_info.max, sys.float_info.max)


def _parse_floats(array: pa.Array, marks: bytes) -> F64:
    if not marks.strip(b"."):
        with suppress(pa.ArrowInvalid):
            return bridge.to_numpy(array.cast(pa.float64()))
    valid = bridge.to_numpy(pc.match_substring_regex(array, NUMBER))
    if not valid.all():
        at = valid.argmin()
        raise Fault(at, f"the weight {shown(array[at].as_py())} is not a number. {OTHER_COLUMN}")
    return bridge.to_numpy(pc.utf8_ltrim(array, "+").cast(pa.float64()))


def _long_decimals(array: pa.Array, values: F64) -> tuple[I64, int] | None:
    """Decimal text scaled digit by digit, if each result fits int64."""
    if np.abs(values).max() >= WEIGHT_LIMIT:
        return None
    if len(array) > _SAMPLE:
        # Floats printed in full never fit. A sample with the largest and the smallest shows that cheaply.
        magnitudes = np.abs(values)
        few = np.r_[: _SAMPLE - 2, magnitudes.argmax(), magnitudes.argmin()]
        if _long_decimals(array.take(bridge.to_arrow(few)), values[few]) is None:
            return None
    whole, fraction, exponent = pc.extract_regex(array, _PARTS).flatten()
    nothing = bridge.texts([""]).cast(whole.type)[0]
    digits = pc.utf8_ltrim(pc.binary_join_element_wise(whole, fraction, nothing), "0")
    significant = pc.utf8_rtrim(digits, "0")
    length = bridge.to_numpy(pc.binary_length(significant))
    if length.max() > 19:
        return None
    mantissas = bridge.to_numpy(pc.utf8_lpad(significant, 1, "0").cast(pa.uint64()))
    powers = (
        bridge.to_numpy(pc.utf8_lpad(exponent, 1, "0").cast(pa.int64()))
        - bridge.to_numpy(pc.binary_length(fraction))
        + (bridge.to_numpy(pc.binary_length(digits)) - length)
    )
    decimals = -int(powers[length > 0].min(initial=0))
    powers = np.where(length > 0, powers + decimals, 0)
    if (length + powers).max() > 19:
        return None
    scaled = mantissas * np.uint64(10) ** powers.astype(np.uint64)
    if scaled.max() >= WEIGHT_LIMIT:
        return None
    return np.where(np.signbit(values), -1, 1) * scaled.astype(np.int64), decimals


def _rough_copy(values: F64, originals: pa.Array, capacity: Capacity) -> tuple[I64, Scale]:
    largest = _heaviest_packing(values if values.min() >= 0 else np.abs(values), capacity)
    exponent = math.frexp(largest.max(initial=0))[1]
    heaviest = np.ldexp(largest, -exponent).sum()
    bits = FIXED_POINT_BITS - exponent - math.frexp(heaviest)[1]
    return in_steps(values, -bits), Scale(bits=bits, originals=originals, floats=values)


def in_steps(values: F64, exponent: int) -> I64:
    """The nearest multiples of two to this power. A product is ten times as fast as `np.ldexp`."""
    scaled = (
        values * 2.0**-exponent if abs(exponent) < sys.float_info.max_exp - 1 else np.ldexp(values, -exponent)
    )
    return np.rint(scaled, out=scaled).astype(np.int64)
