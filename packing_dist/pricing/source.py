"""What pricing needs of sets that are too many to hold: that they can be gone through, part by part."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance


class Ask(NamedTuple):
    """Asks for the `most` sets of greatest gain, among those that gain more than `floor`.

    A set gains `sign` times its weight, less the prices of its members. All are floats in the user's units.
    """

    #: By element of the sets held so far. Any other member costs nothing. With a cover a price may be
    #: negative, and that of a member of a required set is infinite.
    prices: F64
    #: 1, or -1 to minimise, or 0 to ignore all weights but those that say a set cannot be chosen.
    sign: int
    floor: float
    most: int


class Scannable(ABC):
    """Sets of which only some are held. The others are read or listed again in every pass."""

    #: How many parts there are. It depends on the input alone.
    parts: int
    #: Every weight is a whole multiple of this power of ten, or it is 0. It is read after the first pass.
    unit: float
    #: The sets that a pass fetches at first.
    first_fetch: int

    @abstractmethod
    def held(self) -> Instance:
        """The sets fetched so far, none twice.

        After the first pass it has the required and forbidden rows and, for a cover, every member, if only
        in `idle`.
        """

    @property
    def capacity(self) -> int:
        """No packing has more sets. It is read after the first pass."""
        return self.held().sets_in

    @abstractmethod
    def fetch(self, parts: range, ask: Ask) -> float:
        """Hold also what is asked of these parts. Returns the most that any other set of theirs gains.

        That is ``ask.floor`` if ``ask.most`` cut off nothing. The gains must be those of each set's weight
        as the nearest float, or greater.
        """

    @abstractmethod
    def keep(self, positions: I64) -> None:
        """Forget all held sets but those at these ascending positions."""

    @abstractmethod
    def plain(self) -> Instance:
        """An instance with the answer of all the sets, for when prices cannot prove it."""

    def renumbered(self, prices: F64) -> F64:
        """Prices from before the last `fetch` or `keep`, by today's elements. By default numbers stay."""
        return np.pad(prices, (0, max(self.held().family.n - len(prices), 0)))


def signed_weights(instance: Instance, sign: int) -> F64:
    """The nearest floats to `sign` times the weights, as `Ask` means them."""
    scale = instance.scale
    values = instance.family.weights / 10.0**scale.decimals if scale.floats is None else scale.floats
    if scale.infinite is None:
        return sign * values
    barred = scale.infinite != sign if sign else True
    return np.where(scale.infinite, np.where(barred, -np.inf, np.inf), sign * values)


def gains(family: Family, worth: F64, prices: F64) -> F64:
    """What each set is worth beyond the prices of its members."""
    if not len(family):
        return worth
    with np.errstate(invalid="ignore", over="ignore"):
        found = worth - np.add.reduceat(prices[family.members], family.offsets[:-1])
    return np.where(np.isnan(found), np.inf, found)


def greatest(values: F64, most: int) -> I64:
    """The ascending positions of the `most` greatest values. Ties go to the lower position."""
    if len(values) <= most:
        return np.arange(len(values))
    least = np.partition(values, -most)[-most]
    keep = values > least
    keep[np.flatnonzero(values == least)[: most - np.count_nonzero(keep)]] = True
    return np.flatnonzero(keep)


def first_holders(family: Family, wanted: Bools | None = None) -> I64:
    """The ascending positions of the sets that are the first to hold some element, or some `wanted` one."""
    first = np.full(family.n, len(family.members))
    np.minimum.at(first, family.members, np.arange(len(family.members)))
    first = first if wanted is None else first[wanted]
    return np.unique(np.searchsorted(family.offsets, first[first < len(family.members)], "right") - 1)
