"""What column generation needs of sets that are too many to hold: that they can be scanned again and again.

The *reduced cost* of a set is its signed weight less the duals of its members. The LP maximises, so a set can
improve it only if its reduced cost is positive.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.question import SoundFor
from packing_dist.core.scale import as_floats

#: The questions for which duals bound the sets that are not held.
PRICING = SoundFor("p at_most minimize top kind require forbid cover most_sets gap")


def may_price(options: Options) -> bool:
    """The paper's methods get the sets that the sieve keeps."""
    return options.method == "auto" and PRICING.allows(options)


class PricingRequest(NamedTuple):
    """Asks for the `most` sets of greatest reduced cost above `floor`. Figures are in the user's units."""

    #: By element of the sets held so far. Any other member has the dual 0. With a cover a dual may be
    #: negative, and that of a member of a required set is infinite.
    duals: F64
    #: What weights are multiplied by: 1, or -1 to minimise, or 0 to ignore all weights but those that say
    #: that a set cannot be chosen.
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
    #: The latest duals, by element of the held sets. A source that renumbers its members renumbers them too.
    duals: F64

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

    @property
    def suits_pricing(self) -> bool:
        """Whether column generation promises more than `plain` does."""
        return True

    @abstractmethod
    def fetch(self, parts: range, request: PricingRequest) -> float:
        """Hold also what is asked of these parts. Returns a *ceiling* on the reduced costs of their others.

        That is ``request.floor`` if ``request.most`` cut off nothing. It must hold for each set's weight as
        the nearest float.
        """

    @abstractmethod
    def keep(self, positions: I64) -> None:
        """Forget all held sets but those at these ascending positions."""

    @abstractmethod
    def plain(self) -> Instance:
        """An instance with the answer of all the sets, for when duals cannot prove it."""


def signed_weights(instance: Instance, sign: int) -> F64:
    """The nearest floats to `sign` times the weights, as `PricingRequest` means them."""
    scale = instance.scale
    values = as_floats(instance.family.weights, scale.decimals) if scale.floats is None else scale.floats
    if scale.infinite is None:
        return sign * values
    barred = scale.infinite != sign if sign else True
    return np.where(scale.infinite, np.where(barred, -np.inf, np.inf), sign * values)


def reduced_costs(family: Family, worth: F64, duals: F64) -> F64:
    """What each set is worth beyond the duals of its members."""
    if not len(family):
        return worth
    with np.errstate(invalid="ignore", over="ignore"):
        found = worth - np.add.reduceat(duals[family.members], family.offsets[:-1])
    return np.where(np.isnan(found), np.inf, found)


def first_holders(family: Family, wanted: Bools | None = None) -> I64:
    """The ascending positions of the sets that are the first to hold some element, or some `wanted` one."""
    first = np.full(family.n, len(family.members))
    np.minimum.at(first, family.members, np.arange(len(family.members)))
    first = first if wanted is None else first[wanted]
    return np.unique(np.searchsorted(family.offsets, first[first < len(family.members)], "right") - 1)
