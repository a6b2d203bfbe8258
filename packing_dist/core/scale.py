"""How the integer weights of a family stand for the user's own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from functools import reduce

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64
from packing_dist.result import Number

#: Decimals of this many digits survive the trip through a float.
FLOAT_DIGITS = 15
EXACT = Context(prec=MAX_PREC)


def number(value: Decimal) -> Number:
    """The plainest type that prints as exactly this value."""
    if value == value.to_integral_value():
        return int(value)
    return float(value) if Decimal(repr(float(value))) == value else value.normalize(EXACT)


def is_short(value: float) -> bool:
    """Whether a float prints as a decimal of `FLOAT_DIGITS` digits or fewer."""
    return float(f"{value:.{FLOAT_DIGITS}g}") == value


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

    def value(self, scaled: int) -> Number:
        """What an integer stands for, where there are no `originals`."""
        return number(Decimal(int(scaled)).scaleb(-self.decimals, EXACT)) if self.decimals else int(scaled)

    def weight(self, scaled: I64, position: int) -> Number:
        if self.infinite is not None and self.infinite[position]:
            return math.copysign(math.inf, self.infinite[position])
        if self.originals is None:
            return self.value(scaled[position])
        weight = self.originals[position].as_py()
        return number(Decimal(weight)) if isinstance(weight, str) else weight

    def total(self, scaled: I64, positions: Sequence[int]) -> Number:
        """The sum of some weights. It depends on these alone, whatever else the input holds."""
        if self.originals is None:
            return self.value(sum(map(scaled.item, positions)))
        weights = [self.originals[at].as_py() for at in positions]
        if not pa.types.is_floating(self.originals.type):
            return number(reduce(EXACT.add, map(Decimal, weights), Decimal(0)))
        short = all(map(is_short, weights))
        total = reduce(EXACT.add, map(Decimal, map(repr, weights) if short else weights), Decimal(0))
        return float(total) if math.isfinite(total) else int(total)

    def order(self, scaled: I64) -> I64:
        """Integers in the exact order of the weights, which their rough copy may have made equal."""
        ranks = scaled if self.floats is None else np.unique(self.floats, return_inverse=True)[1]
        if self.originals is not None and bridge.is_text(self.originals.type):
            ranks = _by_digits(ranks, self.originals)
        if self.infinite is None:
            return ranks
        return np.where(self.infinite, self.infinite * (np.abs(ranks).max() + 1), ranks)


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
