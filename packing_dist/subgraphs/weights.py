"""Adding up the weights of edges, so that sets keep the promise of docs/weights.md.

Most graphs have integers or short decimals, which add in int64, or floats of like size, which add as floats.
An edge that would drown the others, or has too many digits, is *outsize*: its sets are added as decimals.
"""

import sys
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np
import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, I64, Bools, I64Matrix
from packing_dist.core.scale import EXACT, FLOAT_DIGITS, Scale, as_floats
from packing_dist.errors import InputError
from packing_dist.formats.edges.rows import decimal_texts
from packing_dist.formats.faults import Fault
from packing_dist.formats.weights import scale_weights

#: Beside an edge this many times larger, a float sum still holds the others to 10^-12.
_TIER = 4096
#: Floats up to this size can be added without a look at overflow.
SAFE_FLOAT = 1e290
#: A sum beyond the floats is held as this, with its sign.
OVERFLOW = Decimal("1.79769313486232e308")
#: So many weights, spread over the edges, show their usual size and whether they are binary floats.
_SAMPLE = 512


@dataclass(frozen=True)
class EdgeWeights:
    """Each array has an entry for each edge, and a last one of 0 for the edge -1, which pads a set."""

    #: Integers in units of ``10**-decimals``, or floats. 0 for the outsize edges.
    plain: np.ndarray
    decimals: int
    #: The nearest floats.
    floats: F64
    #: No packing has more sets.
    capacity: int
    outsize: Bools | None = None
    #: The weights of the outsize edges as `Decimal` objects, and 0 for the others.
    exact: np.ndarray | None = None

    @classmethod
    def of(cls, scaled: I64, scale: Scale, edges: I64, capacity: int) -> "EdgeWeights":
        """The weights at the positions `edges`, all finite. No packing has more than `capacity` edges."""
        if scale.originals is None or scale.floats is None:
            plain = np.append(scaled[edges], 0)
            return cls(plain, scale.decimals, as_floats(plain, scale.decimals), capacity)
        originals, floats = scale.originals.take(bridge.to_arrow(edges)), scale.floats[edges]
        outsize = np.abs(floats) > min(_TIER * _usual(floats), SAFE_FLOAT)
        ordinary = originals.filter(bridge.to_arrow(~outsize))
        numbers, scale = scale_weights(ordinary, lambda: capacity)
        if scale.floats is not None and _are_long_floats(ordinary):
            plain = np.append(np.where(outsize, 0.0, floats), 0.0)
        else:
            plain = np.zeros(len(edges) + 1, np.int64)
            if scale.originals is None:
                plain[:-1][~outsize] = numbers
            else:
                outsize[:] = True
        if not outsize.any():
            return cls(plain, scale.decimals, np.append(floats, 0.0), capacity)
        exact = np.zeros(len(plain), object)
        exact[:-1][outsize] = [
            Decimal(str(v)) for v in originals.filter(bridge.to_arrow(outsize)).to_pylist()
        ]
        return cls(plain, scale.decimals, np.append(floats, 0.0), capacity, np.append(outsize, False), exact)

    @cached_property
    def usual(self) -> float:
        return _usual(self.floats[:: len(self.floats) // _SAMPLE + 1])

    @property
    def unit(self) -> float:
        """Every weight is a whole multiple of this; 0 if no such number is known."""
        if self.plain.dtype.kind == "f":
            return 0.0
        unit = int(np.gcd.reduce(self.plain))
        if self.exact is not None and self.outsize is not None:
            with localcontext(EXACT):
                if not unit or any(v.scaleb(self.decimals) % unit for v in set(self.exact[self.outsize])):
                    return 0.0
        return float(Decimal(unit or 1).scaleb(-self.decimals))

    def sums(self, edges: I64Matrix) -> tuple[I64, Scale]:
        """The weights of the sets that have these edges, a row each."""
        floats = self.plain.dtype.kind == "f"
        sums = _float_sums(self.plain, edges) if floats else sum(self.plain[column] for column in edges.T)
        plain: np.ndarray = np.asarray(sums)
        hit = (
            np.zeros(0, np.int64) if self.outsize is None else np.flatnonzero(self.outsize[edges].any(axis=1))
        )
        if not floats and not len(hit):
            return plain, Scale(self.decimals)
        column = self._with_outsize(plain, edges, hit) if len(hit) else bridge.to_arrow(plain)
        try:
            return scale_weights(column, lambda: self.capacity)
        except Fault as fault:
            raise InputError(f"The edges of one set cannot be added up: {fault.message}") from None

    def _with_outsize(self, plain: np.ndarray, edges: I64Matrix, hit: I64) -> pa.Array:
        """All sums as text. The sets `hit` hold an outsize edge, which `plain` lacks."""
        assert self.exact is not None
        texts = decimal_texts(plain, self.decimals)
        with localcontext(EXACT):
            totals = np.array(list(map(Decimal, texts.take(bridge.to_arrow(hit)).to_pylist())), object)
            totals += self.exact[edges[hit]].sum(axis=1)
            exact = bridge.texts(str(min(max(total, -OVERFLOW), OVERFLOW)) for total in totals)
        source = np.arange(len(plain))
        source[hit] = len(plain) + np.arange(len(hit))
        return pa.concat_arrays([texts, exact.cast(pa.string())]).take(bridge.to_arrow(source))


def _usual(floats: F64) -> float:
    """The size of an ordinary weight, also where most edges carry a huge mark and a few are nearly 0."""
    sizes = np.unique(np.abs(floats[floats != 0]))
    return min(float(sizes[len(sizes) // 10]), SAFE_FLOAT) if len(sizes) else 1.0


def _float_sums(floats: F64, edges: I64Matrix) -> F64:
    """What each addition rounds away is kept (Knuth's two-sum), so edges that cancel do not blur the rest."""
    total, lost = np.zeros(len(edges)), np.zeros(len(edges))
    for column in edges.T:
        term = floats[column]
        after = total + term
        taken = after - total
        lost += (total - (after - taken)) + (term - taken)
        total = after
    return total + lost


def _are_long_floats(weights: pa.Array) -> bool:
    """Whether these are binary floats, or a printout of them, with more digits than a decimal would have."""
    sample = weights.take(bridge.to_arrow(np.arange(0, len(weights), len(weights) // _SAMPLE + 1)))
    values = [Decimal(str(value)) for value in sample.to_pylist()]
    long = [value for value in values if len(value.normalize(EXACT).as_tuple().digits) > FLOAT_DIGITS]
    return any(value != value.to_integral_value() for value in long) and all(
        abs(value) < sys.float_info.max
        and value in (Decimal(repr(float(value))), Decimal(float(value)).quantize(value, context=EXACT))
        for value in long
    )
