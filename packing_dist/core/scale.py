"""How the integer weights of a family stand for the user's own."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal, localcontext
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64
from packing_dist.result import Number

#: Decimals of this many digits survive the trip through a float.
FLOAT_DIGITS = 15
EXACT = Context(prec=MAX_PREC)
#: Values up to this many times their count are numbered faster by a table than by sorting.
_DENSE = 32


def number(value: Decimal) -> Number:
    """The plainest type that prints as exactly this value."""
    if value == value.to_integral_value():
        return int(value)
    return float(value) if Decimal(repr(float(value))) == value else value.normalize(EXACT)


def is_short(value: float) -> bool:
    """Whether a float prints as a decimal of `FLOAT_DIGITS` digits or fewer."""
    return float(f"{value:.{FLOAT_DIGITS}g}") == value


def as_floats(scaled: I64, decimals: int) -> F64:
    """Numbers in units of ``10**-decimals``, whose inverse may be beyond the largest float."""
    first = min(decimals, sys.float_info.max_10_exp)
    floats = scaled / 10.0**first
    return floats if first == decimals else floats / 10.0 ** (decimals - first)


def is_long(value: Decimal) -> bool:
    """Whether a decimal has more digits than every float keeps."""
    return len(value.normalize(EXACT).as_tuple().digits) > FLOAT_DIGITS


def prints_a_float(value: Decimal) -> bool:
    """Whether these digits are a float's, in the shortest form or rounded to their number."""
    near = float(value)
    return math.isfinite(near) and value in (
        Decimal(repr(near)),
        Decimal(near).quantize(value, context=EXACT),
    )


@dataclass(frozen=True)
class Scale:
    """A weight is its integer divided by ``10**decimals``, unless int64 cannot hold them all that way.

    Then `originals` has the user's weights, as floats or as plain decimal text, and `floats` the nearest
    floats. The integers are only a rough copy, in units of ``2**-bits``. `infinite` has 1 or -1 for each
    infinite weight, which stands as 0 everywhere else.
    """

    decimals: int = 0
    bits: int = 0
    originals: pa.Array | None = None
    floats: F64 | None = None
    infinite: I64 | None = None

    @property
    def may_be_floats(self) -> bool:
        """Whether some of the weights may be solved as binary floats, and so within their tolerance."""
        if self.originals is None or not bridge.is_text(self.originals.type):
            return self.originals is not None
        long = bridge.to_numpy(pc.binary_length(self.originals)) > FLOAT_DIGITS
        long &= bridge.to_numpy(pc.match_substring_regex(self.originals, "[.eE]"))
        values = (Decimal(text.as_py()) for text in self.originals.filter(bridge.to_arrow(long)))
        return any(prints_a_float(each) for each in values if is_long(each) and each != int(each))

    def value(self, scaled: int) -> Number:
        """What an integer stands for, where there are no `originals`."""
        scaled, power = int(scaled), 10**self.decimals
        if scaled % power == 0:
            return scaled // power
        if abs(scaled) < 10**FLOAT_DIGITS and self.decimals <= -sys.float_info.min_10_exp:
            return scaled / power  # The nearest float, which prints as so few digits.
        return number(Decimal(scaled).scaleb(-self.decimals, EXACT))

    def weight(self, scaled: I64, position: int) -> Number:
        if self.infinite is not None and self.infinite[position]:
            return math.copysign(math.inf, self.infinite[position])
        if self.originals is None:
            return self.value(scaled[position])
        return _as_written(self.originals[position].as_py())

    def weights(self, scaled: I64, positions: I64) -> list[Number]:
        """The `weight` at each of many positions."""
        if self.infinite is not None and self.infinite[positions].any():
            return [self.weight(scaled, at) for at in positions.tolist()]
        if self.originals is None:
            return self._values(scaled[positions].tolist())
        return list(map(_as_written, self._originals(positions)))

    def total(self, scaled: I64, positions: Sequence[int]) -> Number:
        """The sum of some weights. It depends on these alone, whatever else the input holds."""
        if self.originals is None:
            return self.value(sum(map(scaled.item, positions)))
        return self.totals(scaled, np.array(positions, np.int64), np.array([0, len(positions)]))[1][0]

    def totals(self, scaled: I64, positions: I64, borders: I64) -> tuple[list[Any], list[Number]]:
        """For each ``positions[borders[i]:borders[i + 1]]``: a number in proportion to the exact sum of the
        weights, and their `total`."""
        if self.originals is None:
            sums = _sums(scaled[positions], borders)
            return sums, self._values(sums)
        distinct, places = numbered(positions)
        weights = self._originals(distinct)
        exact = _sums(np.array(list(map(Decimal, weights)), object)[places], borders)
        if bridge.is_text(self.originals.type):
            return exact, [number(Decimal(total)) for total in exact]
        # Floats that all print as short decimals are added as those, so that 0.1 and 0.2 make 0.3.
        totals = exact
        if any(map(is_short, weights)):
            short = np.array([Decimal(repr(each) if is_short(each) else "NaN") for each in weights], object)
            printed = zip(map(Decimal, _sums(short[places], borders)), exact, strict=True)
            totals = [true if total.is_nan() else total for total, true in printed]
        return exact, [float(total) if math.isfinite(total) else int(total) for total in totals]

    def _values(self, scaled: list[Any]) -> list[Number]:
        return list(map(self.value, scaled)) if self.decimals else scaled

    def _originals(self, positions: I64) -> list[Any]:
        assert self.originals is not None
        return self.originals.take(bridge.to_arrow(positions)).to_pylist()

    def order(self, scaled: I64) -> I64:
        """Integers in the exact order of the weights, which their rough copy may have made equal."""
        ranks = scaled if self.floats is None else np.unique(self.floats, return_inverse=True)[1]
        if self.originals is not None and bridge.is_text(self.originals.type):
            ranks = _by_digits(ranks, self.originals)
        if self.infinite is None:
            return ranks
        return np.where(self.infinite, self.infinite * (np.abs(ranks).max() + 1), ranks)


def numbered(values: I64) -> tuple[I64, I64]:
    """The distinct values, ascending, and each value's place among them. None may be negative."""
    if not len(values) or values.max() > _DENSE * len(values):
        return np.unique(values, return_inverse=True)
    present = np.zeros(values.max() + 1, np.bool_)
    present[values] = True
    distinct, places = np.flatnonzero(present), np.empty(len(present), np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places[values]


def _as_written(original: float | str) -> Number:
    return number(Decimal(original)) if isinstance(original, str) else original


def _sums(numbers: np.ndarray, borders: I64) -> list[Any]:
    """The exact sum of each stretch of int64 or of decimals."""
    if numbers.dtype != object and int(np.abs(numbers).max(initial=0)) * len(numbers) >= 2**63:
        numbers = numbers.astype(object)
    sums, filled = np.zeros(len(borders) - 1, numbers.dtype), borders[:-1] < borders[1:]
    with localcontext(EXACT):
        sums[filled] += np.add.reduceat(numbers, borders[:-1][filled])
    return sums.tolist()


def _by_digits(ranks: I64, texts: pa.Array) -> I64:
    """Only where different texts have the same nearest float must their digits be compared."""
    encoded = texts.dictionary_encode()
    spelling = bridge.to_numpy(encoded.indices)
    coarse = np.empty(len(encoded.dictionary), np.int64)
    coarse[spelling] = ranks
    tied = np.flatnonzero(np.bincount(coarse)[coarse] > 1)
    exact = np.array([Decimal(text) for text in encoded.dictionary.take(bridge.to_arrow(tied)).to_pylist()])
    finer = coarse * (len(tied) + 1)
    finer[tied] += np.unique(exact, return_inverse=True)[1]
    return finer[spelling]
