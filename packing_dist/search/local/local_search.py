"""What all local searches have in common, and how the packings that they find join the incumbent."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.components import components_of

#: A compiled call of a local search does about this much work, so that limits are checked in between.
WORK_PER_CALL = 20_000_000


class Leg(NamedTuple):
    """One job of a local search: this much work, from the disjoint sets at the positions `start`."""

    start: I64
    seed: int
    work: int
    #: The job is in this one, counted from 0, of so many graphs that run in a row.
    graph: int = 0
    graphs: int = 1
    #: The latest `Found.tuning` of this kind of search.
    tuning: float | None = None


class Found(NamedTuple):
    #: The positions of the best packing seen, if any.
    best: I64 | None
    #: The positions at which the next leg goes on, with the same seed. If None, it starts at the incumbent.
    last: I64 | None = None
    #: A parameter that the search adapts as it goes.
    tuning: float | None = None


@dataclass(frozen=True)
class LocalSearch(ABC):
    """It finds packings of `problem`, and proves nothing. It holds only data, which its jobs share."""

    #: What the dashboard calls its tasks.
    name: ClassVar[str]
    problem: Problem

    @abstractmethod
    def run(self, leg: Leg, control: Control) -> Found:
        """The same leg always gives the same answer."""


def offer_merged(problem: Problem, found: I64, incumbent: Incumbent) -> None:
    """Offer a packing, or better: where it differs from the incumbent, the heavier side of each difference.

    The sets of two packings fall into components that share no element, so each may be taken from either.
    """
    family, known = problem.family, incumbent.positions_in(problem.family)
    if problem.admits(found):
        incumbent.offer_sets(family, found)
    differing = np.setxor1d(found, known, assume_unique=True)
    if len(differing):
        component, is_new = components_of(family.take(differing))[0], np.isin(differing, found)
        gains = np.zeros(family.n, np.int64)
        np.add.at(gains, component, np.where(is_new, 1, -1) * family.weights[differing])
        shared = np.intersect1d(found, known, assume_unique=True)
        if problem.admits(merged := np.concatenate([shared, differing[is_new == (gains[component] > 0)]])):
            incumbent.offer_sets(family, merged)
