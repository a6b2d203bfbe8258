"""Finding one cover, or proving that there is none."""

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.core.problem import Problem
from packing_dist.search.covers.tree import BYTES_PER_MEMBER, CoverTree, Walk
from packing_dist.search.covers.walk import Goal

#: The restarting walk takes a random set in this many of 256 branchings.
_NOISE = 32
#: Its first run gets this much work for each member of a set, which is enough for some descents.
_RUN_WORK_PER_MEMBER = 30
#: Each run is longer than the last by this factor.
_RUN_GROWTH = 1.05


def implied_cover(problem: Problem) -> Bools:
    """The elements that every packing holds: the cover, or all if even the p smallest sets need them all."""
    family = problem.family
    cover = np.zeros(family.n, np.bool_) if problem.cover is None else problem.cover
    if problem.exact and not cover.all():
        held = cover.copy()
        held[family.members] = True
        if problem.p * int(family.sizes.min()) >= np.count_nonzero(held):
            return held
    return cover


def all_tie(problem: Problem, cover: Bools) -> bool:
    """Whether each set weighs the same for each element of the cover that it holds, plus a constant if the
    count is exact. Every packing then has the same weight."""
    held, weights = problem.family.counts(cover), problem.family.weights
    low, high = held.argmin(), held.argmax()
    base_held, base_weight = (int(held[low]), int(weights[low])) if problem.exact else (0, 0)
    step, rise = int(held[high]) - base_held, int(weights[high]) - base_weight
    # Python's integers cannot overflow.
    line = [divmod(rise * (k - base_held), step or 1) for k in np.flatnonzero(np.bincount(held)).tolist()]
    if any(rest for _, rest in line):
        return False
    expected = np.zeros(int(held[high]) + 1, np.int64)
    expected[np.bincount(held) > 0] = [base_weight + whole for whole, _ in line]
    return bool((weights == expected[held]).all())


class CoverSearch:
    """Two walks take turns. One goes through the tree in order, which is the shortest way to a proof that
    there is no cover. The other restarts, and learns which elements to branch on, so that an early wrong
    choice does not hold it for long."""

    def __init__(self, problem: Problem, cover: Bools, order: I64, control: Control) -> None:
        """It looks only at the sets at the positions `order`, and tries them in that order."""
        family, self.order, self.control = problem.family, order, control
        control.reserve(2 * BYTES_PER_MEMBER * len(family.members), "The search for a cover")
        offsets, entries = gather(family.offsets, order)
        tree = CoverTree.of(offsets, family.members[entries], cover)
        goal = Goal(problem.p if problem.exact else 0, problem.p, listed=1)
        self._in_order = Walk(tree, goal)
        self._restarting = Walk(tree, goal._replace(learning=True, noise=_NOISE))
        self._run_work = _RUN_WORK_PER_MEMBER * len(entries) + control.settings.covers.least_run_work

    @property
    def exhausted(self) -> bool:
        return self._in_order.finished or self._restarting.finished

    def run(self, work: int) -> I64 | None:
        """The positions of the sets of a cover, if this much more work finds one."""
        walks = self._in_order, self._restarting
        stop = work + sum(walk.work for walk in walks)
        while not self.exhausted and sum(walk.work for walk in walks) < stop:
            self._restarting.restart()
            for walk in walks:
                walk.run(self._run_work, self.control)
                if walk.has_written:
                    return self.order[walk.packings()[0]]
                if walk.finished:
                    return None
            self._run_work = int(self._run_work * _RUN_GROWTH) + 1
        return None
