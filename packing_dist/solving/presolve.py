"""Presolve: reductions that ask for the same best packings more plainly, before any weight is rounded."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.constraints import uses_of
from packing_dist.core.family import Family
from packing_dist.core.question import SoundFor
from packing_dist.core.rules import RULES
from packing_dist.search.presolve.reduced import implied_count
from packing_dist.solving.subproblem import Subproblem

#: Gives numbers in proportion to the weights of some sets.
Weigh = Callable[[Family], np.ndarray]


def drop_implied_count(subproblem: Subproblem, _: Weigh) -> Subproblem:
    """A count that the cover implies need not be exact, so that the sets may fall into components."""
    count = implied_count(subproblem.family, subproblem.cover)
    if count is None or count > subproblem.p or (subproblem.exact and count < subproblem.p):
        return subproblem
    # Pairs need no components, and with an exact count their weights need no bonus.
    return replace(subproblem, p=count, exact=subproblem.family.q <= 2)


def drop_useless_sets(subproblem: Subproblem, weigh: Weigh) -> Subproblem:
    """Unless the count is exact, a set that covers nothing and has no positive weight improves no packing.
    And no packing has more sets than the elements allow."""
    if subproblem.exact:
        return subproblem
    family, useful = subproblem.family, weigh(subproblem.family) > 0
    if subproblem.cover is not None:
        useful |= family.counts(subproblem.cover) > 0
    family = family.where(useful)
    most = min(len(family), family.n // int(family.sizes.min())) if len(family) else 0
    return replace(subproblem, family=family, p=min(subproblem.p, most))


def drop_unneeded_sets(subproblem: Subproblem, weigh: Weigh) -> Subproblem:
    """The same under constraints: leaving a set out can break only a demand or a total. And no packing has
    more sets than the capacities allow."""
    family, rules = subproblem.family, subproblem.constraints
    if subproblem.exact or rules is None:
        return subproblem
    if not rules.totals and not rules.fewest:
        family = family.where((weigh(family) > 0) | (family.counts(rules.least > 0) > 0))
    places = int(np.minimum(rules.most, uses_of(family)).sum())
    most = min(len(family), places // int(family.sizes.min())) if len(family) else 0
    return replace(subproblem, family=family, p=min(subproblem.p, most))


class SubproblemReduction(NamedTuple):
    apply: Callable[[Subproblem, Weigh], Subproblem]
    sound_for: SoundFor


REDUCTIONS = (
    SubproblemReduction(drop_implied_count, SoundFor("cover")),
    SubproblemReduction(drop_useless_sets, SoundFor("cover")),
    SubproblemReduction(drop_unneeded_sets, SoundFor(*RULES)),
)


def presolve(subproblem: Subproblem, weigh: Weigh) -> Subproblem:
    for reduction in REDUCTIONS:
        if reduction.sound_for.allows(subproblem):
            subproblem = reduction.apply(subproblem, weigh)
    return subproblem
