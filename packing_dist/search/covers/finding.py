"""Finding a cover, or a better one, or proving that there is none."""

from collections.abc import Callable, Iterator

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.core.problem import Problem
from packing_dist.search.covers.tree import BYTES_PER_MEMBER, CoverTree, Walk
from packing_dist.search.covers.walk import Goal

#: Where sets have costs, the restarting walk takes a random one in this many of 256 branchings; else always.
_NOISE, _ALWAYS = 32, 256
#: At each restart it keeps this share of what it has learnt.
_MEMORY = 0.9
#: Its first run gets this much work for each member of a set, which is enough for some descents.
_RUN_WORK_PER_MEMBER = 30
#: Each run is longer than the last by this factor.
_RUN_GROWTH = 1.01
#: What Python does between two stretches of a walk takes about this much work.
_PAUSE_WORK = 50_000
#: The work that is left is estimated anew whenever the work so far has grown by one part in this many.
_LOOKS = 4


def implied_cover(problem: Problem) -> Bools | None:
    """The elements that every packing holds: the cover, or all if even the p smallest sets need them all."""
    family = problem.family
    # The first test is only for speed. A matching's elements are numbered with gaps.
    if problem.exact and problem.p * family.q * max(family.coordinates, 1) >= family.n:
        held = np.zeros(family.n, np.bool_) if problem.cover is None else problem.cover.copy()
        held[family.members] = True
        if problem.p * int(family.sizes.min()) >= np.count_nonzero(held):
            return held
    return problem.cover


def all_tie(problem: Problem) -> bool:
    """Whether there is a cover, and each set weighs the same for each element of it that it holds, plus a
    constant if the count is exact. Every packing then has the same weight."""
    if (cover := implied_cover(problem)) is None:
        return False
    held, weights = problem.family.counts(cover), problem.family.weights
    weight_of = np.zeros(int(held.max()) + 1, np.int64)
    weight_of[held] = weights
    if (weight_of[held] != weights).any():
        return False
    points = [(k, int(weight_of[k])) for k in np.flatnonzero(np.bincount(held)).tolist()]
    (x0, y0), (x1, y1) = points[0] if problem.exact else (0, 0), points[-1]
    if x0 == x1:
        return y0 == y1
    return all((y - y0) * (x1 - x0) == (y1 - y0) * (x - x0) for x, y in points)


class CoverSearch:
    """Two walks take turns. One goes through the tree in order, which is the shortest way to a proof that
    there is no cover. The other restarts, and learns which elements to branch on, so that an early wrong
    choice does not hold it for long."""

    def __init__(self, problem: Problem, order: I64, control: Control, costs: I64 | None = None) -> None:
        """It looks only at the sets at the positions `order`, whose `costs` ascend, and in that order."""
        family, self.order, self.control = problem.family, order, control
        offsets, entries = gather(family.offsets, order)
        control.reserve(2 * BYTES_PER_MEMBER * len(entries), "The search for a cover")
        cover = implied_cover(problem)
        assert cover is not None
        tree = CoverTree.of(offsets, family.members[entries], cover)
        self.required = tree.links.required
        goal = Goal(problem.p if problem.exact else 0, problem.p, listed=1)
        self._in_order = Walk(tree, goal, costs=costs)
        noise = _ALWAYS if costs is None else _NOISE
        self._restarting = Walk(tree, goal._replace(learning=True, noise=noise), costs=costs)
        self._run_work = _RUN_WORK_PER_MEMBER * len(entries) + control.settings.covers.least_run_work
        #: The restarting walk begins anew when it has done this much work in all.
        self._restart_at = self._run_work

    @property
    def exhausted(self) -> bool:
        """Whether every cover within the last budget has been found."""
        return self._in_order.finished or self._restarting.finished

    def covers(self, work: int, budget: Callable[[], int] = int) -> Iterator[I64]:
        """The positions of each cover that this much more work finds. The `budget` for its costs may fall."""
        in_order, restarting = self._in_order, self._restarting
        while work > 0 and not self.exhausted:
            if restarting.work >= self._restart_at:
                self._run_work = int(self._run_work * _RUN_GROWTH) + 1
                self._restart_at = restarting.work + self._run_work
                restarting.restart(_MEMORY)
            ahead = self._restart_at + self.control.settings.covers.head_start
            walk, stop = (in_order, ahead) if in_order.work < ahead else (restarting, self._restart_at)
            work -= self._advance(walk, min(work, stop - walk.work), budget())
            if walk.has_written:
                yield self.order[walk.packings()[0]]

    def last_covers(self, work: int, budget: Callable[[], int]) -> Iterator[I64]:
        """Like `covers`, but only in order, and only while the end of the tree seems within reach."""
        walk = self._in_order
        while not self.exhausted and walk.work_left < work:
            work -= self._advance(walk, min(work, walk.work // _LOOKS + _PAUSE_WORK), budget())
            if walk.has_written:
                yield self.order[walk.packings()[0]]

    def _advance(self, walk: Walk, work: int, budget: int) -> int:
        """Returns the work that it took."""
        walk.goal, before = walk.goal._replace(budget=budget), walk.work
        walk.run(work, self.control)
        return walk.work - before + _PAUSE_WORK
