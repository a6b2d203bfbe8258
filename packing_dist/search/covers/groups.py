"""Many small instances side by side, each walked with little work and no presolve."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.question import Question
from packing_dist.search.covers.tree import CoverTree, Walk
from packing_dist.search.covers.walk import Goal
from packing_dist.search.tree.small import SmallAnswers

#: A group is given up after this much work, which is about what a solve of its own costs at least.
_GROUP_WORK = 10_000_000


def count_groups(family: Family, starts: I64, cover: Bools | None, question: Question) -> tuple[Bools, I64]:
    """For each group, the sets from ``starts[g]`` up to ``starts[g + 1]``: whether it was finished, and
    its packings.

    A group must cover the elements of `cover` that it holds.
    """
    found = np.array(
        [(walk.finished, walk.at.counts.sum()) for walk in _walks(family, starts, cover, question, 0)]
    )
    return found[:, 0] > 0, found[:, 1].copy()


def solve_groups(family: Family, starts: I64, cover: Bools | None, question: Question) -> SmallAnswers:
    """Settle the groups that have one packing or none, as puzzles do. Every method gives them that answer."""
    finished, feasible = np.zeros((2, len(starts) - 1), np.bool_)
    weights, chosen = np.zeros(len(finished), np.int64), np.zeros(len(family), np.bool_)
    for g, walk in enumerate(_walks(family, starts, cover, question, 2)):
        finished[g] = walk.finished and walk.at.counts.sum() <= 1
        if finished[g] and walk.has_written:
            positions = starts[g] + walk.packings()[0]
            feasible[g], chosen[positions], weights[g] = True, True, family.weights[positions].sum()
    return SmallAnswers(finished, feasible, weights, chosen)


def _walks(
    family: Family, starts: I64, cover: Bools | None, question: Question, listed: int
) -> Iterator[Walk]:
    most, control = len(family) if question.p is None else question.p, Control()
    goal = Goal(most if question.exact else 0, most, listed)
    cover = np.zeros(family.n, np.bool_) if cover is None else cover
    number = np.empty(family.n, np.int32)
    for start, stop in pairwise(starts.tolist()):
        group = family.slice(start, stop)
        # The last mention of each element stands for it, which is quicker than `np.unique`.
        number[group.members] = mentions = np.arange(len(group.members), dtype=np.int32)
        elements = np.sort(group.members[number[group.members] == mentions])
        number[elements] = mentions[: len(elements)]
        walk = Walk(CoverTree.of(group.offsets, number[group.members], cover[elements]), goal)
        walk.run(_GROUP_WORK, control)
        yield walk
