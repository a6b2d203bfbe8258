"""The K best packings of an input that falls into components, or that has few covers.

Without a count, a packing is any choice of one packing in each component. One that uses a component's
(K + 1)-th best is no better than K others, so the K best of the whole are a merge of the K best of each.
A component with few packings has all of them listed by propagation, and sorted by their exact weights.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem
from packing_dist.core.question import SoundFor
from packing_dist.search.bipartite import as_pairs
from packing_dist.search.components import components_of
from packing_dist.search.kept import Unsuited
from packing_dist.search.presolve.reduced import implied_count
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Weights

_SOUND_FOR = SoundFor("cover")
#: Propagation gets this much work for each set of a component, and at most that of a twentieth of a second.
_WORK_PER_SET, _MOST_WORK = 50_000, 50_000_000
#: It is not tried on more sets than this, since that work would take it through few of their branches.
_MOST_SETS = 20_000


class _Loss(NamedTuple):
    """How far a packing is behind the best: in sets where the most are asked for, and then in weight."""

    sets: int
    weight: Fraction

    def plus(self, other: "_Loss") -> "_Loss":
        return _Loss(self.sets + other.sets, self.weight + other.weight)


_NO_LOSS = _Loss(0, Fraction(0))


class _RankedComponent:
    """The packings of a component in order. Each is found only when it is asked for."""

    def __init__(self, packings: Iterator[I64], weights: Weights, most_sets: bool) -> None:
        self._later, self._weights, self._most_sets = packings, weights, most_sets
        self.packings = [next(packings)]
        self.losses, self._best = [_NO_LOSS], weights.total(self.packings[0])

    def has(self, place: int) -> bool:
        """Whether there is a packing at this place. Ask for the places in order, from 1."""
        if place == len(self.packings) and (rows := next(self._later, None)) is not None:
            fewer = (len(self.packings[0]) - len(rows)) * self._most_sets
            self.packings.append(rows)
            self.losses.append(_Loss(fewer, self._best - self._weights.total(rows)))
        return place < len(self.packings)


@dataclass(frozen=True)
class Merging:
    weights: Weights
    top: int
    #: Gives the `top` best packings of a component that has too many to list, in order and each once.
    search: Callable[[Subproblem], Iterator[I64]]
    control: Control

    def in_order(self, whole: Subproblem, best: I64) -> Iterator[I64]:
        """The ascending rows of the best packings. Raises `Unsuited` where it cannot go on.

        The merge ignores the count. Its packings are the best with the count too, as long as they meet it.
        """
        if not _SOUND_FOR.allows(whole) or not whole.p or not len(whole.family) or _suits_murty(whole):
            raise Unsuited
        groups = [] if _count_binds(whole, len(best) - len(whole.taken)) else _groups(whole.family)
        packings: Iterator[I64] | None
        if len(groups) > 1:
            packings = self._merged(whole, groups)
        elif whole.cover is None or (packings := self._sorted(whole)) is None:
            raise Unsuited
        for rows in islice(packings, self.top):
            if len(rows) > whole.p or (whole.exact and len(rows) < whole.p):
                raise Unsuited
            yield np.sort(np.concatenate([whole.taken, rows]))

    def _merged(self, whole: Subproblem, groups: list[I64]) -> Iterator[I64]:
        """Only the `top` components whose second best loses least can differ from their best."""
        firsts = []

        def with_a_second() -> Iterator[_RankedComponent]:
            for positions in groups:
                self.control.check()
                ranked = _RankedComponent(self._of_component(whole, positions), self.weights, whole.most_sets)
                firsts.append(ranked.packings[0])
                if ranked.has(1):
                    yield ranked

        varied = heapq.nsmallest(self.top, with_a_second(), key=lambda ranked: ranked.losses[1])
        best = np.concatenate(firsts)
        for changes in _least_losses(varied):
            self.control.check()
            dropped = np.concatenate([best[:0], *(varied[i].packings[0] for i, _ in changes)])
            added = (varied[i].packings[place] for i, place in changes)
            yield np.concatenate([best[~np.isin(best, dropped)], *added])

    def _of_component(self, whole: Subproblem, positions: I64) -> Iterator[I64]:
        family = whole.family.take(positions)
        alone = replace(whole, family=family, p=len(family), exact=False, taken=whole.taken[:0])
        if (packings := self._sorted(alone)) is not None:
            return packings
        cover = None if whole.cover is None else whole.cover & family.used
        return self.search(replace(alone, cover=cover if cover is not None and cover.any() else None))

    def _sorted(self, subproblem: Subproblem) -> Iterator[I64] | None:
        """The best packings, if propagation can list all."""
        family = subproblem.family
        if len(family) > _MOST_SETS or (listed := _all_packings(subproblem, self.control)) is None:
            return None
        chosen, borders = listed
        totals = np.diff(np.concatenate([[0], self._wholes(family)[chosen].cumsum()])[borders])
        merits = list(zip((np.diff(borders) * subproblem.most_sets).tolist(), totals.tolist(), strict=True))
        order = heapq.nlargest(self.top, range(len(merits)), key=merits.__getitem__)
        return (family.rows[chosen[borders[i] : borders[i + 1]]] for i in order)

    def _wholes(self, family: Family) -> np.ndarray:
        """Python's integers in exact proportion to the weights."""
        if self.weights.instance.scale.originals is None:
            return self.weights.rough(family).astype(object)
        exact = [self.weights.total(row) for row in family.rows[:, None]]
        denominator = math.lcm(*(weight.denominator for weight in exact))
        return np.array([int(weight * denominator) for weight in exact], object)


def _suits_murty(whole: Subproblem) -> bool:
    problem = Problem(whole.family, whole.p, whole.exact, cover=whole.cover)
    return whole.family.q <= 2 and as_pairs(problem) is not None


def _count_binds(whole: Subproblem, sets: int) -> bool:
    """Whether the count is likely to rule out good packings, given that the best has this many sets."""
    if not whole.exact and (sets < whole.p or whole.p >= len(whole.family)):
        return False
    return implied_count(whole.family, whole.cover) is None


def _groups(family: Family) -> list[I64]:
    """The ascending positions of each component's sets."""
    component = components_of(family)[0]
    order = np.argsort(component, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(component[order])) + 1)


def _all_packings(subproblem: Subproblem, control: Control) -> tuple[I64, I64] | None:
    """The positions of all packings' sets in a row, and the borders between them. None if that takes long.

    Elements of the cover that none of the sets holds are left to other components.
    """
    from packing_dist.search.covers.tree import CoverTree, Walk
    from packing_dist.search.covers.walk import Goal

    family, most = subproblem.family, min(subproblem.p, len(subproblem.family))
    elements, members = np.unique(family.members, return_inverse=True)
    marks = np.zeros(len(elements), np.bool_) if subproblem.cover is None else subproblem.cover[elements]
    goal = Goal(most if subproblem.exact else 0, most, listed=control.settings.pairs.most_sorted)
    walk = Walk(CoverTree.of(family.offsets, members.astype(np.int32), marks), goal)
    walk.run(min(_WORK_PER_SET * len(family), _MOST_WORK), control)
    return walk.packings() if walk.finished else None


def _least_losses(components: list[_RankedComponent]) -> Iterator[tuple[tuple[int, int], ...]]:
    """Each choice of packings once, by its loss, as the components that leave their best and their places.

    The components ascend by the loss of their second best. A choice leads to three that lose no less: its
    last component goes one place down; the next component joins it; or the next takes over its second place.
    """
    heap: list[tuple[_Loss, tuple[tuple[int, int], ...], _Loss]] = []

    def push(loss: _Loss, changes: tuple[tuple[int, int], ...], i: int, place: int) -> None:
        if i < len(components) and components[i].has(place):
            heapq.heappush(heap, (loss.plus(components[i].losses[place]), (*changes, (i, place)), loss))

    yield ()
    push(_NO_LOSS, (), 0, 1)
    while heap:
        loss, changes, loss_before = heapq.heappop(heap)
        yield changes
        i, place = changes[-1]
        push(loss_before, changes[:-1], i, place + 1)
        push(loss, changes, i + 1, 1)
        if place == 1:
            push(loss_before, changes[:-1], i + 1, 1)
