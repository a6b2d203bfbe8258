"""Counting packings: the independent parts of a problem, and the jobs into which the tree of each is cut.

A round deals the open subtrees of a part out to jobs, and each job hands back its counts and the paths that
it did not finish. Their number is bounded, so memory does not grow with the count. The cut follows from
counted work alone, never from the number of workers.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.family import Family, gather
from packing_dist.search.components import components_of
from packing_dist.search.covers.tree import (
    MOST_DECISIONS,
    ROOT,
    CoverTree,
    Walk,
    joined_paths,
    path_count,
    some_paths,
)
from packing_dist.search.covers.walk import Goal, Paths

#: A part gets a job for so much of the work that it is expected to have left, within these limits.
_WORK_PER_JOB, _FEWEST_JOBS, MOST_JOBS = 8_000_000, 16, 256
#: A job may do this many times its even share of that work, but no more than the second figure.
_LEEWAY, _MOST_WORK = 4, 250_000_000
#: Subtrees differ widely in size, so a job needs many. But the way down to each one costs work too.
_WORK_PER_PATH, _MOST_PATHS = 2_000_000, 32_768
#: A cut makes subtrees at most this many times smaller, since dead ends leave their number hard to foresee.
_FINEST_CUT = 16
#: A cut may give this many times the subtrees that it aims for.
_OVERSHOOT = 8
#: Cutting is not dealt out, so it gets only this much work in a round.
_CUT_WORK = 50_000_000
#: Multiples of this number are spread evenly between whole numbers.
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class CountJob(NamedTuple):
    goal: Goal
    paths: Paths
    work: int


class Counted(NamedTuple):
    """What a job did: its packings by their number of sets, the paths that are left, and its work."""

    counts: I64
    rest: Paths
    work: int


def run_count_job(tree: CoverTree, job: CountJob, control: Control) -> Counted:
    walk = Walk(tree, job.goal, job.paths)
    walk.run(job.work, control)
    return Counted(walk.at.counts, walk.rest(), walk.work)


class PartCount:
    """The count of one component, of which the problem has so many `copies`."""

    def __init__(self, tree: CoverTree, goal: Goal, copies: int) -> None:
        self.tree, self.goal, self.copies = tree, goal, copies
        #: The packings so far by their number of sets, and the subtrees that are left.
        self.counts, self.paths = np.zeros(min(goal.most, tree.capacity) + 1, object), ROOT
        self._expected_work = 0

    @property
    def finished(self) -> bool:
        return not path_count(self.paths)

    def add(self, counts: I64) -> None:
        """It is one assignment, since another thread may read the counts at any time."""
        self.counts = self.counts + counts.astype(object)

    def start(self, work: int, control: Control) -> int:
        """Count without a graph. Returns the work that this took."""
        done = run_count_job(self.tree, CountJob(self.goal, ROOT, work), control)
        self.add(done.counts)
        self.paths = done.rest
        return done.work

    def deal(self, control: Control) -> list[CountJob]:
        """The jobs of the next round. Each gets subtrees from all over the tree, so that they take equally
        long, and so that those that are finished are a fair sample of the rest."""
        settings, expected = control.settings.covers, self._expected_work
        self._cut(max(min(expected // _WORK_PER_PATH, _MOST_PATHS), settings.count_fewest_paths), control)
        paths = path_count(self.paths)
        jobs = min(max(expected // _WORK_PER_JOB, _FEWEST_JOBS), MOST_JOBS, paths)
        work = max(min(_LEEWAY * expected // max(jobs, 1), _MOST_WORK), settings.count_least_work)
        offsets, entries = some_paths(self.paths, np.argsort(np.arange(paths) * _GOLDEN_RATIO % 1))
        borders = pairwise((np.arange(jobs + 1) * paths // max(jobs, 1)).tolist())
        return [
            CountJob(
                self.goal, Paths(offsets[a : b + 1] - offsets[a], entries[offsets[a] : offsets[b]]), work
            )
            for a, b in borders
        ]

    def end_round(self, jobs: list[Counted]) -> None:
        """The subtrees that are left are expected to take as much work each as those that were finished."""
        before, self.paths = path_count(self.paths), joined_paths([job.rest for job in jobs])
        left = path_count(self.paths)
        self._expected_work = sum(job.work for job in jobs) * left // (before - left + 1)

    def _cut(self, wanted: int, control: Control) -> None:
        """Replace subtrees by smaller ones until there are so many. Packings on the way are counted."""
        work = _CUT_WORK
        while 0 < (count := path_count(self.paths)) < wanted and work > 0:
            if 2 * len(self.paths.entries) > MOST_DECISIONS:
                return
            goal = self.goal._replace(grain=min(max(count / wanted, 1 / _FINEST_CUT), 0.5))
            walk = Walk(self.tree, goal, self.paths, room=_OVERSHOOT * wanted)
            walk.run(work, control)
            self.add(walk.at.counts)
            self.paths, work = joined_paths([walk.written(), walk.rest()]), work - walk.work


def parts_of(
    family: Family, cover: Bools, goal: Goal, largest: I64 | None, control: Control
) -> list[PartCount]:
    """The components, small ones first. Those that are numbered alike are counted once.

    Some set must hold each element of `cover`. `largest` has the positions of a packing with as many sets as
    can be, if only such packings count. Each part then has as many sets as it has there. Otherwise a part
    must give the sets that the others have no room for.
    """
    component, roots = components_of(family)
    sizes = None if largest is None else np.bincount(component[largest], minlength=family.n)
    alike: Counter[tuple[bytes, bytes, bytes, int]] = Counter()
    for root, arrays in _components(family, cover, component, roots):
        control.check()
        alike[(*arrays, 0 if sizes is None else int(sizes[root]))] += 1
    trees = []
    for (offsets, members, marks, size), copies in alike.items():
        control.check()
        sets = np.frombuffer(offsets, np.int64), np.frombuffer(members, np.int32)
        trees.append((CoverTree.of(*sets, np.frombuffer(marks, np.bool_).copy()), copies, size))
    spare = sum(tree.capacity * copies for tree, copies, _ in trees) - goal.least
    parts = []
    for tree, copies, size in sorted(trees, key=lambda each: len(each[0])):
        own = Goal(max(tree.capacity - spare, 0), goal.most) if sizes is None else Goal(size, size)
        parts.append(PartCount(tree, own, copies))
    return parts


def _components(
    family: Family, cover: Bools, component: I64, roots: I64
) -> Iterator[tuple[int, tuple[bytes, bytes, bytes]]]:
    """Each component's root, and its offsets, members and cover with its own elements numbered from 0."""
    sets, elements = np.argsort(component, kind="stable"), np.argsort(roots, kind="stable")
    names = np.flatnonzero(np.bincount(component))
    number = np.empty(family.n, np.int32)
    number[elements] = np.arange(family.n) - np.searchsorted(roots[elements], roots[elements])
    offsets, entries = gather(family.offsets, sets)
    members, marks = number[family.members[entries]], cover[elements]
    ends = (
        np.searchsorted(ordered, names, side).tolist()
        for ordered in (component[sets], roots[elements])
        for side in _SIDES
    )
    for root, first, stop, low, high in zip(names.tolist(), *ends, strict=True):
        own = offsets[first : stop + 1]
        yield root, ((own - own[0]).tobytes(), members[own[0] : own[-1]].tobytes(), marks[low:high].tobytes())
