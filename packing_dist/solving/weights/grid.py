"""Integers that stand for weights of any magnitude, and are small enough to be added in int64.

The gaps between far-apart tiers are closed, which keeps the order of all packings. Then the lowest tier is
rounded, if it does not fit as it is.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.formats.weights import in_steps, short_decimals
from packing_dist.solving.weights.exact import Values
from packing_dist.solving.weights.tiers import HARMLESS, Tier, largest, log_size, top_tier

#: All rounding errors of a packing together are to be about 2 to the minus this of its expected size. That is
#: a twentieth of the tolerance, in case the best packing turns out smaller.
_PRECISION = 45
#: This much just keeps the promise. Where even that needs more room than there is, the most negative weights
#: may be raised, but only those beyond `_LEAST_REACH` times the expected mean.
_LEAST_PRECISION, _LEAST_REACH = 42, 32
#: No tier is split off if that leaves the lowest fewer than this many steps for each set of a packing.
_FEWEST_STEPS = 2**16


@dataclass(frozen=True)
class Grid:
    """For packings of up to `p` sets. `rest` is what the `tiers` leave, and `steps` that in units of `step`.

    `rest`, `step` and the tiers' units are in turn in units of `unit`.
    """

    p: int
    unit: Fraction
    tiers: tuple[Tier, ...]
    rest: np.ndarray
    steps: I64
    step: Fraction = Fraction(1)
    rounded: bool = False
    #: Which `steps` are far above their weights. Bounds still hold, but a packing with one is overrated.
    raised: Bools | None = None

    @classmethod
    def of(cls, values: Values, p: int, room: int, size: float | None = None, bold: bool = False) -> "Grid":
        """No weight will exceed `room`. `size` is the expected `log_size` of the best packing's rests.

        A `bold` grid may have `raised` weights.
        """
        rest, tiers = values.numbers, list[Tier]()
        while True:
            whole = rest.dtype.kind != "f"
            short = short_decimals(rest) if tiers and not whole else None
            if short is not None and 2 * largest(short[0]) <= room:
                return cls(p, values.unit, tuple(tiers), rest, short[0], Fraction(1, 10 ** short[1]))
            if (whole and largest(rest) <= min(HARMLESS, room // 2)) or (tier := top_tier(rest, p)) is None:
                break
            left = room // (2 * p * largest(tier.counts) + 2)
            fits = (whole or not tier.rest.any()) and 2 * largest(tier.rest) < left
            if not fits and left < _FEWEST_STEPS * p:
                break
            rest, room = tier.rest, left
            tiers.append(tier)
        if (whole and 2 * largest(rest) <= room) or not rest.any():
            return cls(p, values.unit, tuple(tiers), rest, rest.astype(np.int64, copy=False))
        return _rounded(cls(p, values.unit, tuple(tiers), rest, rest[:0]), room, size, bold and values.floats)

    @property
    def error(self) -> int:
        """In steps: by how much rounding and the search's slack can together hide a better packing."""
        return 2 * self.p * self.rounded

    def weights(self, handicaps: I64 | int = 0) -> I64:
        """The integers, with up to `error` + 1 added to or taken from each."""
        weights = self.steps + handicaps
        for tier, width in zip(reversed(self.tiers), self._widths(), strict=False):
            weights += tier.counts * width
        return weights

    def bound(self, total: int) -> Fraction:
        """The most that a packing truly weighs if its `weights` add up to `total` at most."""
        bound, floors = Fraction(0), []
        for tier, width in zip(self.tiers, reversed(self._widths()), strict=True):
            count = (total + width // 2) // width
            total -= count * width
            bound += count * tier.unit
            floors.append(bound - tier.unit / 2)  # No packing with a lower count of this tier weighs more.
        return max([bound + (total + self.error) * self.step, *floors]) * self.unit

    def _widths(self) -> list[int]:
        """What each tier's unit becomes, from the lowest: more than two packings can differ by below it."""
        widths, reach = [], largest(self.steps) + (self.error + 1) * self.rounded if self.tiers else 0
        for tier in reversed(self.tiers):
            widths.append(2 * self.p * reach + 1)
            reach += largest(tier.counts) * widths[-1]
        return widths


def _rounded(grid: Grid, room: int, size: float | None, bold: bool) -> Grid:
    """In the coarsest power of two that is precise enough, or else the finest that leaves half the room."""
    rest, p, raised = grid.rest, grid.p, None
    if size is None:
        size = log_size(np.partition(rest, -min(p, len(rest)))[-p:])
    size = min(size, math.log2(largest(rest)) + math.log2(p))  # A guess may be of a tier that is split off.
    finest = math.floor(math.log2(largest(rest)) - math.log2(room // 2)) + 1
    bits = math.floor(max(size - _PRECISION - math.log2(p), finest))
    if rest.dtype.kind != "f":
        bits = max(bits, 1)
        steps = ((rest >> bits) + (rest >> bits - 1 & 1)).astype(np.int64)
        return replace(grid, steps=steps, step=Fraction(2**bits), rounded=True)
    enough = size - _LEAST_PRECISION - math.log2(p)
    if bold and -math.inf < enough < finest and room >> _LEAST_PRECISION + 1 >= _LEAST_REACH:
        reach = math.ldexp(room // 2, math.floor(enough))
        if 0 < reach < math.inf and rest.max() < reach:
            rest, raised, bits = np.maximum(rest, -reach), rest < -reach, math.floor(enough)
    return replace(grid, steps=in_steps(rest, bits), step=Fraction(2) ** bits, rounded=True, raised=raised)
