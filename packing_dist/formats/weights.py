"""Converting weights to int64: exactly where they are decimals that fit, else in fixed point."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64
from packing_dist.core.family import WEIGHT_LIMIT
from packing_dist.core.instance import Scale
from packing_dist.formats import limits
from packing_dist.formats.faults import Fault, shown

#: In fixed point no packing weighs more than 2 to this power, so a float holds every sum exactly.
FIXED_POINT_BITS = 50

#: Decimals of this many digits survive the trip through a float.
FLOAT_DIGITS = 15
_LARGEST = 1e290
_SAMPLE = 256
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?$"
_PARTS = r"^[+-]?(?P<whole>\d*)\.?(?P<fraction>\d*?)0*(?:[eE]\+?(?P<exponent>-?\d+))?$"
_MISSING = "the weight is missing. Fill it in or delete the row."
_OVERFLOW = (
    "the weight {} is so large that a packing could weigh 2^62 or more, which exact arithmetic cannot hold. "
    "Divide all weights by a common factor."
)

#: The most sets that a packing can hold. It is asked only where weights come near the limit.
Capacity = Callable[[], int]


def weight_column(values: Any) -> bridge.Column:
    """Weights from Arrow, from NumPy, or from a sequence of Python numbers or text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.dtype.itemsize <= 8:
        valid = ~np.ma.getmaskarray(values) if hasattr(values, "mask") else None
        return bridge.to_arrow(np.asarray(values, values.dtype.newbyteorder("=")), valid)
    return _from_python(values.tolist() if isinstance(values, np.ndarray) else values)


def _from_python(values: Sequence[Any]) -> pa.Array:
    types = set(map(type, values))
    whole = all(issubclass(kind, Integral) and kind is not bool for kind in types)
    if whole and min(values, default=0) >= -(2**63) and max(values, default=0) < 2**63:
        return bridge.to_arrow(np.array(values, np.int64))
    if all(issubclass(kind, float) for kind in types):
        return bridge.to_arrow(np.array(values, np.float64))
    return bridge.texts([_as_text(value) for value in values])


def _as_text(value: Any) -> str:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(Decimal(int(value)))
    if isinstance(value, Real) and not isinstance(value, bool | np.floating):
        return repr(float(value))
    return "" if value is None else str(value)


def scale_weights(column: bridge.Column, capacity: Capacity) -> tuple[I64, Scale]:
    """Integer weights such that no packing reaches `WEIGHT_LIMIT`, and what they stand for.

    Text must be plain: digits, a sign, a decimal point and an exponent.
    """
    array = bridge.whole(bridge.plain(column))
    if not len(array):
        return np.zeros(0, np.int64), Scale()
    if array.null_count:
        raise Fault(bridge.present(array).argmin(), _MISSING)
    if pa.types.is_integer(array.type):
        return _from_integers(bridge.to_numpy(array), capacity)
    if pa.types.is_floating(array.type):
        return _from_floats(array, capacity)
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())
    if not bridge.is_text(array.type):
        raise Fault(
            0, f"the weights are of type {array.type}, not numbers. Name another column with --weight."
        )
    return _from_text(array, capacity)


def _heaviest_packing(magnitudes: np.ndarray, capacity: Capacity) -> np.ndarray:
    """Magnitudes whose sum no packing exceeds."""
    spare = len(magnitudes) - capacity()
    return np.partition(magnitudes, spare)[spare:] if spare > 0 else magnitudes


def _fits(values: np.ndarray, capacity: Capacity) -> bool:
    largest = max(int(values.max()), -int(values.min()))
    if largest * len(values) < WEIGHT_LIMIT or largest >= WEIGHT_LIMIT:
        return largest < WEIGHT_LIMIT
    heaviest = _heaviest_packing(np.abs(values.astype(np.int64)), capacity)
    high, low = np.divmod(heaviest, 2**31)
    return int(high.sum()) * 2**31 + int(low.sum()) < WEIGHT_LIMIT


def _from_integers(values: np.ndarray, capacity: Capacity) -> tuple[I64, Scale]:
    if not _fits(values, capacity):
        at = np.abs(values.astype(np.float64)).argmax()
        raise Fault(at, _OVERFLOW.format(values[at]))
    return values.astype(np.int64), Scale()


def _from_floats(array: pa.Array, capacity: Capacity) -> tuple[I64, Scale]:
    values = bridge.to_numpy(array)
    if not np.isfinite(values).all():
        at = np.isfinite(values).argmin()
        raise Fault(at, f"the weight is {values[at]}, not a finite number. Correct it or delete the row.")
    if values.dtype != np.float64:
        # A narrow float stands for the decimal that it prints as: 0.1, not 0.100000001490116.
        printed = array.cast(pa.string()) if values.dtype == np.float32 else bridge.texts(values.astype(str))
        values = bridge.to_numpy(printed.cast(pa.float64()))
    exact = _short_decimals(values)
    if exact is not None and _fits(exact[0], capacity):
        return exact
    return _fixed_point(values, bridge.to_arrow(values.copy()), capacity)


def _short_decimals(values: F64) -> tuple[I64, Scale] | None:
    """The decimals that these floats print as, if one power of ten makes them all whole within 15 digits."""
    largest, sample = float(np.abs(values).max()), values[:_SAMPLE]
    for decimals in range(23):  # 10^22 is the last power of ten that a float holds exactly
        power = 10.0**decimals
        if largest * power >= (10**FLOAT_DIGITS if decimals else 2**53):
            break
        if (np.rint(sample * power) / power == sample).all():
            scaled = np.rint(values * power)
            misses = scaled / power != values
            if not misses.any():
                return scaled.astype(np.int64), Scale(decimals)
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
    if not marks:
        with suppress(pa.ArrowInvalid):  # too long for int64, or a stray minus sign: later checks say which
            return _from_integers(bridge.to_numpy(array.cast(pa.int64())), capacity)
    values = _parse_floats(array, marks)
    has_exponents = b"e" in marks or b"E" in marks
    exact = _short_decimals(values) if lengths.max() <= FLOAT_DIGITS and not has_exponents else None
    exact = exact or _long_decimals(array, values)
    if exact is not None and _fits(exact[0], capacity):
        return exact
    if not marks.strip(b"+"):
        at = np.abs(values).argmax()
        raise Fault(at, _OVERFLOW.format(shown(array[at].as_py())))
    return _fixed_point(values, array, capacity)


def _parse_floats(array: pa.Array, marks: bytes) -> F64:
    if not marks.strip(b"."):
        with suppress(pa.ArrowInvalid):
            return bridge.to_numpy(array.cast(pa.float64()))
    valid = bridge.to_numpy(pc.match_substring_regex(array, _NUMBER))
    if not valid.all():
        at = valid.argmin()
        remedy = "Correct it, or name another column with --weight."
        raise Fault(at, f"the weight {shown(array[at].as_py())} is not a finite number. {remedy}")
    return bridge.to_numpy(pc.utf8_ltrim(array, "+").cast(pa.float64()))


def _long_decimals(array: pa.Array, values: F64) -> tuple[I64, Scale] | None:
    """Decimal text scaled digit by digit, if each result fits int64."""
    if np.abs(values).max() >= WEIGHT_LIMIT:
        return None
    if len(array) > _SAMPLE:
        # Printed floats do not fit, and a few with the largest and the smallest show that at little cost.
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
    return np.where(np.signbit(values), -1, 1) * scaled.astype(np.int64), Scale(decimals)


def _fixed_point(values: F64, originals: pa.Array, capacity: Capacity) -> tuple[I64, Scale]:
    magnitudes = np.abs(values)
    if magnitudes.max() > _LARGEST:
        at = magnitudes.argmax()
        raise Fault(
            at, f"the weight {shown(originals[at].as_py())} is above {_LARGEST}. Scale the weights down."
        )
    bits = FIXED_POINT_BITS - math.frexp(float(_heaviest_packing(magnitudes, capacity).sum()))[1]
    return np.rint(np.ldexp(values, bits)).astype(np.int64), Scale(bits=bits, originals=originals)
