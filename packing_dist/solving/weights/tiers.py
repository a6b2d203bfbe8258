"""Weights that lie far apart in magnitude. All of this takes int64, float64 and Python's integers."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools

#: Integers up to this magnitude trouble neither the LP nor HiGHS, however they are spread.
HARMLESS = 2**20
#: A relative margin that is far above the rounding error of any sum of floats.
SAFETY = 1e-9
#: A tier's weights are at most this many times its unit.
_MOST_COUNT = 2**16
#: Below this ratio between a tier's unit and all that the rest can add up to, closing the gap gains little.
_LEAST_GAIN = 16
#: What is left of floats is taken for rounding noise if it is this much smaller than they are.
_NOISE = 2**36
#: Of more than `_MANY` numbers, about `_SAMPLE` are looked at first.
_SAMPLE, _MANY = 128, 4096
#: Going by blocks of this length spares large temporary arrays their page faults.
_BLOCK = 1 << 14


class Tier(NamedTuple):
    """Each number is ``counts * unit + rest``, and one unit outweighs the rests of any two packings."""

    unit: Fraction
    counts: I64
    rest: np.ndarray


def largest(numbers: np.ndarray) -> Any:
    """The greatest magnitude, as a Python number."""
    ends = (numbers.max(), numbers.min()) if len(numbers) else (0,)
    return max(abs(float(end) if isinstance(end, float) else int(end)) for end in ends)


def log_size(numbers: np.ndarray) -> float:
    """The binary logarithm of the sum of the magnitudes, which may itself be beyond a float."""
    top = largest(numbers)
    return math.log2(top) + math.log2(np.abs(numbers / top).sum()) if top else -math.inf


def exponents(numbers: np.ndarray) -> I64:
    """For each number but 0, the e for which its magnitude is from 2^(e-1) up to 2^e."""
    if numbers.dtype == object:
        return np.array([number.bit_length() for number in numbers], np.int64)
    return np.frexp(numbers)[1].astype(np.int64)


def gaps(numbers: np.ndarray, ratio: float) -> I64:
    """The exponents at which the magnitudes go on after a gap of at least `ratio`, ascending."""
    if len(numbers) > _MANY:
        # Most inputs have no gap, as a sample shows together with the few numbers beyond its range.
        sample = np.abs(numbers[:: len(numbers) // _SAMPLE])
        if len(sample := sample[sample != 0]):
            low, high = sample.min(), sample.max()
            blocks = (np.abs(numbers[at : at + _BLOCK]) for at in range(0, len(numbers), _BLOCK))
            beyond = [block[(block < low) | (block > high)] for block in blocks]
            if not len(starts := _gaps(np.concatenate([sample, *beyond]), ratio)):
                return starts
    return _gaps(numbers, ratio)


def _gaps(numbers: np.ndarray, ratio: float) -> I64:
    present = exponents(numbers[numbers != 0])
    if not len(present):
        return present
    present = np.flatnonzero(np.bincount(present - present.min())) + present.min()
    return present[1:][np.diff(present) - 1 >= math.log2(ratio)]


def far_below(numbers: np.ndarray, p: int) -> Bools | None:
    """The top tier of magnitudes, if it is all negative and over 4p times the others.

    A packing of up to p sets with one of these weighs less than -3p times the largest other magnitude, and so
    less than any packing without. They matter only if there is no such packing.
    """
    if not len(numbers) or numbers.min() >= 0 or not len(starts := gaps(numbers, 4 * max(p, 1))):
        return None
    far = (exponents(numbers) >= starts[-1]) & (numbers != 0)
    return far if numbers[far].max() < 0 else None


def top_tier(numbers: np.ndarray, p: int) -> Tier | None:
    """Split off a unit that the largest numbers are nearly multiples of, found by Euclid's algorithm.

    Packings of up to p sets then compare by their counts of that unit, and by their rests only on a tie.
    """
    top = unit = largest(numbers)
    sample = numbers[:: len(numbers) // _SAMPLE + 1]
    while unit and top <= _MOST_COUNT * unit:
        left = largest(_rest(sample, unit))
        if 2 * p * _LEAST_GAIN * left < unit:
            # Only numbers from half a unit up have a count. They may be few, and Python's integers are slow.
            at, rest = np.flatnonzero(np.abs(numbers) >= unit // 2), numbers.copy()
            rest[at] = _rest(numbers[at], unit)
            if 2 * p * _LEAST_GAIN * (left := largest(rest)) < unit:
                counts = np.zeros(len(numbers), np.int64)
                counts[at] = np.rint((numbers[at] / unit - rest[at] / unit).astype(np.float64))
                rest = rest.astype(np.int64) if rest.dtype == object and left < 2**63 else rest
                # Floats such as 0.1 * k are multiples but for their last bits, which are no lower tier.
                noise = numbers.dtype.kind == "f" and 0 < left < top / _NOISE and unit < top
                return None if noise and not rest[counts == 0].any() else Tier(Fraction(unit), counts, rest)
        unit = left
    return None


def _rest(numbers: np.ndarray, unit: Any) -> np.ndarray:
    """What is left after the nearest multiple of `unit`. No step of this rounds a float."""
    rest = np.abs(numbers) % unit
    rest = np.where(rest > unit - rest, rest - unit, rest)
    return np.where(numbers < 0, -rest, rest)
