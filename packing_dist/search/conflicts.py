"""Which sets meet which, as a matrix of bits."""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, I64Matrix, Sets, read_only
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.search.tree.colouring import find_meetings

_WORK_PER_CALL = 50_000_000
#: The density is estimated from the pairs among about this many sets.
_SAMPLE = 256


class Conflicts(NamedTuple):
    #: The positions of the sets in the family. Those that meet few come first, which suits the colouring.
    order: I64
    #: Bit j of row i says that the sets ``order[i]`` and ``order[j]`` meet. No set meets itself.
    meets: I64Matrix

    @classmethod
    def of(cls, family: Family, control: Control) -> "Conflicts":
        control.reserve(len(family) ** 2 // 4, "The table of conflicts")
        met = _count_bits(_meetings(family, np.arange(len(family)), control))
        order = np.argsort(met, kind="stable")
        return cls(order, read_only(_meetings(family, order, control)))


def work_for(family: Family) -> int:
    """What `Conflicts.of` costs."""
    return 2 * len(family.members) * (len(family) // 64 + 1)


def density(family: Family, control: Control) -> float:
    """About what share of all pairs of sets meet."""
    sample = np.arange(0, len(family), len(family) // _SAMPLE + 1)
    return float(_count_bits(_meetings(family, sample, control)).mean()) / len(sample)


def _meetings(family: Family, order: I64, control: Control) -> I64Matrix:
    words, at_once = (len(order) + 63) // 64, _WORK_PER_CALL // len(family.members) + 1
    meets = np.empty((len(order), words), np.int64)
    for first in range(0, words, at_once):
        control.check()
        find_meetings(Sets.of(family), order, first, min(words, first + at_once), meets)
    return meets


def _count_bits(rows: I64Matrix) -> I64:
    return np.bitwise_count(rows.view(np.uint64)).sum(axis=1, dtype=np.int64)
