"""Exact re-solves of neighbourhoods: chosen sets that lie close give way to the best in their place.

A neighbourhood is a problem like any other, with the count and the cover that the remaining sets leave.
"""

import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.heuristics.pool import Pool
from packing_dist.search.tree.branch import explore
from packing_dist.search.tree.rounds import Search

#: A neighbourhood grows by this factor if the search settles it within this work, and else shrinks.
_WORK_PER_SEARCH, _GROWTH = 15_000_000, 1.1
FIRST_SIZE, _LEAST_SIZE, _MOST_SIZE = 60.0, 10, 280
#: What Python spends on a neighbourhood and on each of its elements, and its LP on a set and an element.
_WORK_PER_NEIGHBOURHOOD, _WORK_PER_ELEMENT, _WORK_PER_ENTRY = 1_000_000, 20_000, 50


class Resolved(NamedTuple):
    best: I64
    size: float


def resolve_neighbourhoods(
    pool: Pool, start: I64, size: float, seed: int, work: int, control: Control
) -> Resolved:
    """Improve the packing at the positions `start`, in neighbourhoods of at first `size` elements."""
    family, draw = pool.problem.family, random.Random(seed)
    chosen, owner = np.zeros(len(family), np.bool_), np.full(family.n, -1)
    _choose(pool, start, chosen, owner)
    while work > 0:
        control.check()
        elements, leaving = _region(pool, owner, int(size), draw)
        part = _problem_within(pool, elements, pool.problem.p - int(chosen.sum()) + len(leaving))
        work -= _WORK_PER_NEIGHBOURHOOD + _WORK_PER_ELEMENT * len(elements) + len(family) + family.n
        if not part.p:
            continue
        (answer := Incumbent()).offer_sets(family, leaving)
        search = Search(part, answer, control.silent())
        is_open = search.run(
            _WORK_PER_SEARCH, lambda trees, budget: [explore(t, budget, control) for t in trees]
        )
        work -= search.work + _WORK_PER_ENTRY * len(part.family) * len(elements)
        size = min(max(size / _GROWTH if is_open else size * _GROWTH, _LEAST_SIZE), _MOST_SIZE)
        chosen[leaving], owner[elements] = False, -1
        _choose(pool, answer.positions_in(family), chosen, owner)
    return Resolved(np.flatnonzero(chosen), size)


def _choose(pool: Pool, positions: I64, chosen: np.ndarray, owner: I64) -> None:
    family = pool.problem.family
    offsets, entries = gather(family.offsets, positions)
    chosen[positions], owner[family.members[entries]] = True, np.repeat(positions, np.diff(offsets))


def _region(pool: Pool, owner: I64, size: int, draw: random.Random) -> tuple[I64, I64]:
    """About `size` elements, and the chosen sets on them. They make room for one set after another."""
    offsets, members = pool.problem.family.offsets, pool.problem.family.members
    elements: list[int] = []
    inside: set[int] = set()
    for attempt in range(1, 3 * size):
        if len(elements) >= size:
            break
        if elements and attempt % size:
            e = draw.choice(elements)
            j = pool.holders[draw.randrange(pool.firsts[e], pool.firsts[e + 1])]
        else:
            j = draw.randrange(len(offsets) - 1)
        for e in members[offsets[j] : offsets[j + 1]].tolist():
            if e not in inside:
                freed = [e] if (i := owner[e]) < 0 else members[offsets[i] : offsets[i + 1]].tolist()
                elements += freed
                inside.update(freed)
    owners = np.unique(owner[elements])
    return np.array(elements), owners[owners >= 0]


def _problem_within(pool: Pool, elements: I64, p: int) -> Problem:
    """The problem of the sets that hold only these elements, which are numbered afresh."""
    problem, family = pool.problem, pool.problem.family
    touching, inside = np.unique(pool.holders[gather(pool.firsts, elements)[1]], return_counts=True)
    part = family.take(
        touching[inside == family.offsets[touching + 1] - family.offsets[touching]].astype(np.int64)
    )
    elements = np.sort(elements)
    part = replace(
        part, members=np.searchsorted(elements, part.members).astype(np.int32), n=len(elements), coordinates=0
    )
    cover = None if problem.cover is None or not problem.cover[elements].any() else problem.cover[elements]
    return replace(problem, family=part, p=min(p, len(part)), cover=cover)
