"""The user's weights without any rounding, signed so that more is better."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.scale import EXACT, FLOAT_DIGITS, is_long, number, prints_a_float
from packing_dist.formats.weights import scale_weights, short_decimals
from packing_dist.result import Number
from packing_dist.solving.weights.tiers import largest

#: So many of the longest weights show whether a text is a printout of binary floats.
_LONGEST = 256
#: Weights between this and its inverse are converted together, and the outliers one by one.
_ORDINARY = 1e9
#: So many outliers are converted between two looks at the limits.
_AT_ONCE = 50_000


class Values(NamedTuple):
    """Set i weighs ``numbers[i] * unit``. The numbers are int64, float64, or Python's integers as objects."""

    numbers: np.ndarray
    unit: Fraction
    #: They come from binary floats, so the answer may be off by the documented tolerance.
    floats: bool = False


@dataclass(frozen=True)
class Weights:
    instance: Instance
    sign: int
    #: Polls the limits during a long conversion.
    check: Callable[[], None] = lambda: None

    def rough(self, family: Family) -> np.ndarray:
        """Numbers in proportion to the weights of some of the sets, as nearly as floats can be."""
        if family.weights is self.instance.family.weights:
            return self._all_rough
        floats = self.instance.scale.floats
        return self._signed(family.weights if floats is None else floats[self._positions(family)])

    @cached_property
    def _all_rough(self) -> np.ndarray:
        floats = self.instance.scale.floats
        return self._signed(self.instance.family.weights if floats is None else floats)

    def _signed(self, numbers: np.ndarray) -> np.ndarray:
        return numbers if self.sign > 0 else -numbers

    @property
    def rough_unit(self) -> Fraction:
        return Fraction(1, 10**self.instance.scale.decimals)

    def values(self, family: Family) -> Values:
        """The weights of some of the sets, as if the input had no others."""
        originals = self.instance.scale.originals
        if originals is None or not len(family):
            return Values(self.rough(family), self.rough_unit)
        if len(family) < len(originals):
            originals = originals.take(bridge.to_arrow(self._positions(family)))
            scaled, scale = scale_weights(originals, lambda: len(family))
            if scale.originals is None:
                return Values(self.sign * scaled, Fraction(1, 10**scale.decimals))
        if not bridge.is_text(originals.type):
            return Values(self.rough(family), Fraction(1), floats=True)
        long = _long_decimals(originals)
        fractions = [value for value in long if value != value.to_integral_value()]
        floats = bool(fractions) and all(map(prints_a_float, fractions))
        if floats and all(map(prints_a_float, long)):
            return Values(self.rough(family), Fraction(1), floats=True)
        numbers, places = self._integers(originals, self.rough(family))
        return Values(self._signed(numbers), Fraction(1, 10**places), floats)

    def _integers(self, texts: pa.Array, rough: np.ndarray) -> tuple[np.ndarray, int]:
        """Decimal texts times ten to the power of some places, which makes them whole; and those places.

        Short texts of an ordinary size are known from their floats. Only the others become a `Decimal`.
        """
        short = (bridge.to_numpy(pc.binary_length(texts)) <= FLOAT_DIGITS) & (np.abs(rough) < _ORDINARY)
        short &= (np.abs(rough) > 1 / _ORDINARY) | (rough == 0)
        known = short_decimals(self._signed(rough[short])) if short.any() else None
        if known is None:
            short[:], known = False, (np.zeros(0, np.int64), 0)
        others = texts.filter(bridge.to_arrow(~short))
        decimals, places = list[Decimal](), known[1]
        for start in range(0, len(others), _AT_ONCE):
            self.check()
            decimals += (some := list(map(Decimal, others[start : start + _AT_ONCE].to_pylist())))
            places = max(places, -min(int(value.as_tuple().exponent) for value in some))
        wholes: list[int] = []
        for start in range(0, len(decimals), _AT_ONCE):
            self.check()
            wholes += [int(value.scaleb(places, EXACT)) for value in decimals[start : start + _AT_ONCE]]
        factor = 10 ** (places - known[1])
        fits = max([(largest(known[0]) or 1) * factor, *map(abs, wholes)]) < 2**63
        numbers = np.empty(len(texts), np.int64 if fits else object)
        numbers[short] = known[0] * factor if fits or factor == 1 else known[0].astype(object) * factor
        numbers[~short] = np.array(wholes, numbers.dtype)
        return numbers, places

    def total(self, rows: I64) -> Fraction:
        family, originals = self.instance.family, self.instance.scale.originals
        positions = family.positions(rows)
        if originals is None:
            return self.sign * sum(family.weights[positions].tolist()) * self.rough_unit
        weights = originals.take(bridge.to_arrow(positions)).to_pylist()
        return self.sign * Fraction(reduce(EXACT.add, map(Decimal, weights), Decimal(0)))

    def floored(self, bound: Fraction) -> Fraction:
        """A bound on `total`, lowered to the next multiple of the weights' unit if they have one."""
        return bound if self.instance.rounded else bound // self.rough_unit * self.rough_unit

    def as_bound(self, bound: Fraction) -> Number:
        """A bound on `total` as users see it: with their sign, and rounded only so that it stays a bound."""
        scale = self.instance.scale
        if scale.originals is None:
            return scale.value(self.sign * math.floor(bound / self.rough_unit))
        if abs(bound) >= 2**1023 or (bridge.is_text(scale.originals.type) and abs(bound) >= 2**53):
            return self.sign * math.ceil(bound)
        near = float(bound)
        # Text is exact, so there the digits that are shown must be a bound too.
        while near < bound or (bridge.is_text(scale.originals.type) and Fraction(repr(near)) < bound):
            near = math.nextafter(near, math.inf)
        return number(Decimal(repr(self.sign * near)))

    def _positions(self, family: Family) -> I64:
        return self.instance.family.positions(family.rows)


def _long_decimals(texts: pa.Array) -> list[Decimal]:
    """Of the longest texts, those with more digits than every float keeps."""
    lengths = bridge.to_numpy(pc.binary_length(texts))
    longest = np.flatnonzero(lengths >= np.sort(lengths)[-_LONGEST:][0])[:_LONGEST]
    values = map(Decimal, texts.take(bridge.to_arrow(longest)).to_pylist())
    return list(filter(is_long, values))
