"""Large neighbourhood search: chosen sets that lie close give way to the best packing in their place.

A neighbourhood is a problem like any other, with the count and the cover that the remaining sets leave, and
branch and bound solves it. See Paul Shaw, "Using constraint programming and local search methods to solve
vehicle routing problems", 1998.
"""

import random
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.family import Family, gather
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.dealing import run_serially
from packing_dist.search.local.candidates import Holders
from packing_dist.search.local.local_search import Found, Leg, LocalSearch
from packing_dist.search.lp.root import RootLp
from packing_dist.search.tree.deepening import BranchAndBound

#: Branch and bound gets this much work for a neighbourhood.
_WORK_PER_SEARCH = 15_000_000
#: The next neighbourhood is larger by this factor if that work was enough, and else smaller.
_GROWTH = 1.1
#: How many elements a neighbourhood has at first, at least and at most.
_FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 60.0, 10, 280
#: The work of setting up a neighbourhood: in all, for each element, and for each entry of its LP's matrix.
_WORK_PER_NEIGHBOURHOOD, _WORK_PER_ELEMENT, _WORK_PER_ENTRY = 1_000_000, 20_000, 50


@dataclass(frozen=True)
class LargeNeighbourhoodSearch(LocalSearch):
    """Its tuning is the number of elements in a neighbourhood."""

    name = "neighbourhoods"
    holders: Holders

    def run(self, leg: Leg, control: Control) -> Found:
        if not self.problem.admits(leg.start):  # The sieve may have dropped a set of the incumbent.
            return Found(None, tuning=leg.tuning)
        family, draw = self.problem.family, random.Random(leg.seed)
        work, size = leg.work, leg.tuning or _FIRST_SIZE
        chosen, owner = np.zeros(len(family), np.bool_), np.full(family.n, -1)
        _choose(family, leg.start, chosen, owner)
        while work > 0:
            control.check()
            elements, leaving = _region(family, self.holders, owner, int(size), draw)
            p = self.problem.p - int(chosen.sum()) + len(leaving)
            part = _problem_within(self.problem, self.holders, elements, p)
            work -= _WORK_PER_NEIGHBOURHOOD + _WORK_PER_ELEMENT * len(elements) + len(family) + family.n
            if not part.p:
                continue
            answer, silent = Incumbent(), control.silent()
            answer.offer_sets(family, leaving)
            tree = BranchAndBound(RootLp(part, answer, silent), silent, partial(run_serially, control))
            is_open = tree.run(_WORK_PER_SEARCH)
            work -= tree.work + _WORK_PER_ENTRY * len(part.family) * len(elements)
            size = min(max(size / _GROWTH if is_open else size * _GROWTH, _LEAST_SIZE), _MOST_SIZE)
            chosen[leaving], owner[elements] = False, -1
            _choose(family, answer.positions_in(family), chosen, owner)
        return Found(np.flatnonzero(chosen), tuning=size)


def _choose(family: Family, positions: I64, chosen: np.ndarray, owner: I64) -> None:
    offsets, entries = gather(family.offsets, positions)
    chosen[positions], owner[family.members[entries]] = True, np.repeat(positions, np.diff(offsets))


def _region(family: Family, holders: Holders, owner: I64, size: int, draw: random.Random) -> tuple[I64, I64]:
    """About `size` elements, and the chosen sets on them. The region grows by one set at a time."""
    offsets, members = family.offsets, family.members
    elements: list[int] = []
    inside: set[int] = set()
    for attempt in range(1, 3 * size):
        if len(elements) >= size:
            break
        if elements and attempt % size:
            e = draw.choice(elements)
            j = holders.sets[draw.randrange(holders.firsts[e], holders.firsts[e + 1])]
        else:
            j = draw.randrange(len(offsets) - 1)
        for e in members[offsets[j] : offsets[j + 1]].tolist():
            if e not in inside:
                freed = [e] if (i := owner[e]) < 0 else members[offsets[i] : offsets[i + 1]].tolist()
                elements += freed
                inside.update(freed)
    owners = np.unique(owner[elements])
    return np.array(elements), owners[owners >= 0]


def _problem_within(problem: Problem, holders: Holders, elements: I64, p: int) -> Problem:
    """The problem of the sets that hold only these elements, which are numbered afresh."""
    family = problem.family
    touching, inside = np.unique(holders.sets[gather(holders.firsts, elements)[1]], return_counts=True)
    part = family.take(
        touching[inside == family.offsets[touching + 1] - family.offsets[touching]].astype(np.int64)
    )
    elements = np.sort(elements)
    part = replace(
        part, members=np.searchsorted(elements, part.members).astype(np.int32), n=len(elements), coordinates=0
    )
    cover = None if problem.cover is None or not problem.cover[elements].any() else problem.cover[elements]
    return replace(problem, family=part, p=min(p, len(part)), cover=cover)
