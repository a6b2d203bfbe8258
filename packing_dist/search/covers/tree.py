"""The tree of all packings of some sets, and a `Walk` through parts of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.search.covers import walk
from packing_dist.search.covers.walk import Cursor, Goal, Links, Paths

#: The whole tree: one path, with no decision.
ROOT = Paths(np.zeros(2, np.int64), np.zeros(0, np.int32))
#: What the links and one walk take for each member of a set.
BYTES_PER_MEMBER = 64
#: A compiled call does the work so far, within these limits. The first ones may run as plain Python.
_FIRST_CALL_WORK, _CALL_WORK = 30_000, 20_000_000
#: A walk saves at most this many numbers, which it would otherwise have to work out again.
_MOST_SAVED = 1 << 20
#: With more elements than this, a decision changes too few of them for that to pay.
_MOST_SAVED_ELEMENTS = 4096
#: A walk pauses when it has written about this many decisions, or this many for each path that it may write.
MOST_DECISIONS, _DECISIONS_PER_PATH = 1 << 22, 64


@dataclass(frozen=True)
class CoverTree:
    """Its sets are numbered in their given order, which is also the order in which they are tried."""

    links: Links
    #: For each element, how many sets hold it.
    choices: I32

    @classmethod
    def of(cls, offsets: ConstI64, members: ConstI32, cover: Bools) -> "CoverTree":
        """`cover` has an entry for each element."""
        size, choices = len(members), np.zeros(len(cover), np.int32)
        holders = np.zeros(len(cover) + 1, np.int64), np.empty(size, np.int32), np.zeros(size, np.uint64)
        links = Links(offsets.copy(), np.empty(size, np.int32), *holders, int(np.count_nonzero(cover)), 0, 0)
        smallest, widest = walk.link(offsets, members, cover, links, choices)
        used = np.s_[: links.starts[-1]]
        words, masks = links.words[used], links.masks[used]
        return cls(links._replace(words=words, masks=masks, smallest=smallest, widest=widest), choices)

    def __len__(self) -> int:
        return len(self.links.offsets) - 1

    @property
    def capacity(self) -> int:
        """No packing has more sets."""
        return min(len(self), len(self.choices) // self.links.smallest)


class Walk:
    """Goes through the subtrees at the ends of `paths`, a stretch at a time."""

    def __init__(
        self, tree: CoverTree, goal: Goal, paths: Paths = ROOT, costs: I64 | None = None, room: int = 0
    ) -> None:
        """`room` is for the paths that a goal with a grain writes out."""
        m, n, links = len(tree), len(tree.choices), tree.links
        most = min(goal.most, tree.capacity)
        self.links, self.paths = links, paths
        self.goal = goal._replace(least=min(goal.least, most + 1), most=most)
        live = np.full(m // 64 + 1, 2**64 - 1, np.uint64)
        live[-1] = (1 << m % 64) - 1
        path, elements, marks, lives, trail_words = np.empty((5, m + 1), np.int32)
        self.at = Cursor(
            figures=np.zeros(walk.RANDOM + 1, np.int64),
            live=live,
            choices=tree.choices.copy(),
            saved=np.empty((min(most, _MOST_SAVED // max(n, 1)) * (n <= _MOST_SAVED_ELEMENTS), n), np.int32),
            path=path,
            elements=elements,
            marks=marks,
            lives=lives,
            shares=np.zeros(m + 2),
            trail_words=trail_words,
            trail_masks=np.empty(m + 1, np.uint64),
            failures=np.ones(links.required),
            costs=np.zeros(m, np.int64) if costs is None else costs,
            counts=np.zeros(most + 1, np.int64),
        )
        self.at.figures[walk.LIVE], self.at.figures[walk.UNCOVERED] = m, links.required
        room = max(room, goal.listed, 1)
        entries = m + 1 + min(room * min(m, _DECISIONS_PER_PATH), MOST_DECISIONS)
        self._out = Paths(np.zeros(room + 1, np.int64), np.empty(entries, np.int32))

    @property
    def work(self) -> int:
        return int(self.at.figures[walk.WORK])

    @property
    def finished(self) -> bool:
        return not self.at.figures[walk.BUSY] and self.at.figures[walk.STARTED] == path_count(self.paths)

    @property
    def work_left(self) -> float:
        """An estimate for a walk of the whole tree, as if all branches of a node took the same work."""
        depth, shares = int(self.at.figures[walk.DEPTH]), self.at.shares
        is_open = self.at.path[:depth] & walk.OPEN > 0
        left = float(shares[depth] + (shares[:depth] - shares[1 : depth + 1])[is_open].sum())
        return self.work * left / (1 - left) if self.work and left < 1 else math.inf

    @property
    def has_written(self) -> bool:
        return bool(self.at.figures[walk.WRITTEN])

    def run(self, work: int, control: Control) -> None:
        """Go on until this much more work is done, the walk is finished, or it can write no more."""
        stop = self.work + work
        while (before := self.work) < stop and not self.finished:
            control.check()
            stretch = min(stop - before, max(before, _FIRST_CALL_WORK), _CALL_WORK)
            walk.advance(self.links, self.at, self.goal, self.paths, self._out, stretch)
            if self.work == before:
                return

    def restart(self, memory: float) -> None:
        """Begin again at the first path, with this share of what has been learnt."""
        self.at.failures[:] = 1 + memory * (self.at.failures - 1)
        self.at.figures[walk.BUSY] = self.at.figures[walk.STARTED] = 0

    def written(self) -> Paths:
        """Hand over the paths that have been written since the last call."""
        offsets = self._out.offsets[: self.at.figures[walk.WRITTEN] + 1].copy()
        self.at.figures[walk.WRITTEN] = 0
        return Paths(offsets, self._out.entries[: offsets[-1]].copy())

    def packings(self) -> tuple[I64, I64]:
        """Hand over the packings that have been listed: their sets in a row, and the borders between them."""
        offsets, entries = self.written()
        taken = np.flatnonzero(entries & walk.DROPPED == 0)
        return entries[taken].astype(np.int64) >> 2, np.searchsorted(taken, offsets)

    def rest(self) -> Paths:
        """The paths from which another walk would do just what this one has left."""
        figures = self.at.figures
        waiting = some_paths(self.paths, np.arange(figures[walk.STARTED], path_count(self.paths)))
        here = Paths(np.array([0, figures[walk.DEPTH]]), self.at.path[: figures[walk.DEPTH]])
        return joined_paths([here, waiting]) if figures[walk.BUSY] else waiting


def path_count(paths: Paths) -> int:
    return len(paths.offsets) - 1


def some_paths(paths: Paths, positions: I64) -> Paths:
    offsets, entries = gather(paths.offsets, positions)
    return Paths(offsets, paths.entries[entries])


def joined_paths(parts: Sequence[Paths]) -> Paths:
    lengths = np.concatenate([ROOT.offsets[:1], *(part.offsets[1:] - part.offsets[:-1] for part in parts)])
    return Paths(lengths.cumsum(), np.concatenate([ROOT.entries, *(part.entries for part in parts)]))
