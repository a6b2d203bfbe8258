"""Simulated annealing: a seeded random walk that swaps sets in and out.

Each step offers a set that holds a free element, in exchange for the chosen sets that it meets. So a step
costs the same at any size, and the gaps of the packing wander until enough of them meet for another set.
See Scott Kirkpatrick, Daniel Gelatt and Mario Vecchi, "Optimization by simulated annealing", 1983.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, Sets, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.search.local.candidates import Holders
from packing_dist.search.local.local_search import WORK_PER_CALL, Found, Leg, LocalSearch

#: The work of a look at one member, with fewer sets than fit the processor's cache, and with more.
_WORK_PER_MEMBER, _WORK_PER_FAR_MEMBER = 12, 36
_SETS_IN_CACHE = 20_000
#: After this many steps without a move, one is forced.
_PATIENCE = 2000
#: Quantiles of the exponential distribution. A step may lose one of these times the temperature.
_RISKS = -np.log((np.arange(1024) + 0.5) / 1024)


class _Schedule(NamedTuple):
    """At step s the temperature is ``hot + s * cooling``. The walk ends at a packing that weighs `enough`."""

    seed: int
    hot: float
    cooling: float
    enough: int


class _Walker(NamedTuple):
    firsts: ConstI64
    holders: ConstI32
    #: For each element its set, or the number of sets if it is free.
    owner: I32
    #: The free elements and the chosen sets, and where each stands in its list.
    free: I32
    place: I32
    chosen: I32
    slot: I32
    #: For each set, its weight and the last step that met it. A last entry stands for no set.
    weights: I64
    seen: I64
    #: The best packing, and the sets that have moved since. Only those need copying at the next record.
    best: Bools
    moved: I32
    has_moved: Bools
    tally: I64


_FREE, _COUNT, _MOVED, _TOTAL, _RECORD = range(5)
_NO_RECORD = -(2**63) + 1


@dataclass(frozen=True)
class SimulatedAnnealing(LocalSearch):
    """Over all its legs the temperature falls from `hot` to `cool`. The problem has no cover."""

    name = "annealing"
    holders: Holders
    hot: float
    cool: float
    #: A walk ends at a packing of this weight.
    enough: int = 2**62

    def run(self, leg: Leg, control: Control) -> Found:
        problem, family, w = self.problem, self.problem.family, self._empty_walker()
        per_member = _WORK_PER_MEMBER if len(family) < _SETS_IN_CACHE else _WORK_PER_FAR_MEMBER
        per_step = per_member * (len(family.members) // len(family) + 1)
        steps, at_once = leg.work // per_step + 1, WORK_PER_CALL // per_step + 1
        hot, cool = np.linspace(self.hot, self.cool, leg.graphs + 1)[leg.graph : leg.graph + 2].tolist()
        schedule = _Schedule(leg.seed * leg.graphs + leg.graph, hot, (cool - hot) / steps, self.enough)
        for first in range(0, steps, at_once):
            control.check()
            start, stop = leg.start[:0] if first else leg.start, min(steps, first + at_once)
            _walk(Sets.of(family), w, start, problem.p, problem.exact, schedule, first, stop)
            if w.tally[_RECORD] >= self.enough:
                break
        best = None if w.tally[_RECORD] == _NO_RECORD else np.flatnonzero(w.best)
        return Found(best, last=w.chosen[: w.tally[_COUNT]].astype(np.int64))

    def _empty_walker(self) -> _Walker:
        family, is_held = self.problem.family, np.diff(self.holders.firsts) > 0
        m, free = len(family), np.flatnonzero(is_held).astype(np.int32)
        return _Walker(
            firsts=read_only(self.holders.firsts),
            holders=read_only(self.holders.sets),
            owner=np.full(family.n, m, np.int32),
            free=free,
            place=np.cumsum(is_held, dtype=np.int32) - 1,
            chosen=np.empty(m, np.int32),
            slot=np.full(m, -1, np.int32),
            weights=np.append(family.weights, 0),
            seen=np.full(m + 1, -1),
            best=np.zeros(m, np.bool_),
            moved=np.empty(m, np.int32),
            has_moved=np.zeros(m, np.bool_),
            tally=np.array([len(free), 0, 0, 0, _NO_RECORD]),
        )


@compiled
def _walk(
    sets: Sets, w: _Walker, start: ConstI64, p: int, exact: bool, schedule: _Schedule, first: int, stop: int
) -> None:
    """Put in the sets of `start`, and take the steps from `first` up to `stop`."""
    m, random, last_move = len(w.slot), schedule.seed * 1_000_003 + first, first
    for step in range(first - len(start), stop):
        early = random * 6364136223846793005 + 1442695040888963407
        random = early * 6364136223846793005 + 1442695040888963407
        a, b, forced = early >> 33 & 0x7FFFFFFF, random >> 33 & 0x7FFFFFFF, step - last_move > _PATIENCE
        if step < first:
            j, forced = start[step - first], True
        elif forced or w.tally[_FREE] == 0:
            j = a * m >> 31
        else:
            e = w.free[u64(a * w.tally[_FREE] >> 31)]
            at = w.firsts[u64(e)]
            j = w.holders[u64(at + (b * (w.firsts[u64(e + 1)] - at) >> 31))]
        gain, clashes = _gain(sets, w, j, step + m)
        extra = w.chosen[(early >> 8 & 0x1FFFFFF) * p >> 25] if clashes == 0 and w.tally[_COUNT] == p else m
        gain -= w.weights[u64(extra)]
        # Until an exact count is reached, weight does not count.
        risk = _RISKS[u64(random >> 23 & 1023)] * (schedule.hot + schedule.cooling * step)
        costly = gain < -risk and (w.tally[_RECORD] != _NO_RECORD or not exact) and (clashes > 0 or extra < m)
        if forced or not (costly or (exact and clashes > 1)):
            last_move = step
            _swap_in(sets, w, j, extra)
            if (w.tally[_COUNT] == p or not exact) and w.tally[_TOTAL] > w.tally[_RECORD]:
                _record(w)
                if w.tally[_TOTAL] >= schedule.enough:
                    return


@inlined
def _gain(sets: Sets, w: _Walker, j: int, stamp: int) -> tuple[int, int]:
    """What set j weighs more than the chosen sets that it meets, and how many those are."""
    gain, clashes, w.seen[len(w.slot)] = w.weights[u64(j)], 0, stamp
    for entry in range(u64(sets.offsets[u64(j)]), u64(sets.offsets[u64(j + 1)])):
        other = u64(w.owner[u64(sets.members[entry])])
        is_new = w.seen[other] != stamp
        gain, clashes, w.seen[other] = gain - w.weights[other] * is_new, clashes + is_new, stamp
    return gain, clashes


@inlined
def _swap_in(sets: Sets, w: _Walker, j: int, extra: int) -> None:
    """Choose set j in place of those that it meets, and of `extra` if that is a set."""
    for entry in range(sets.offsets[j], sets.offsets[j + 1]):
        leaving = extra if extra < len(w.slot) else w.owner[u64(sets.members[entry])]
        if leaving < len(w.slot):
            _drop(sets, w, leaving)
        extra = len(w.slot)
    w.chosen[u64(w.tally[_COUNT])], w.slot[u64(j)] = j, w.tally[_COUNT]
    _note(w, j, 1)
    for entry in range(u64(sets.offsets[j]), u64(sets.offsets[j + 1])):
        e = u64(sets.members[entry])
        w.tally[_FREE] -= 1
        last, hole = w.free[u64(w.tally[_FREE])], w.place[e]
        w.owner[e], w.free[u64(hole)], w.place[u64(last)] = j, last, hole


@inlined
def _drop(sets: Sets, w: _Walker, j: int) -> None:
    _note(w, j, -1)
    last, hole = w.chosen[u64(w.tally[_COUNT])], w.slot[u64(j)]
    w.chosen[u64(hole)], w.slot[u64(last)], w.slot[u64(j)] = last, hole, -1
    for entry in range(u64(sets.offsets[j]), u64(sets.offsets[j + 1])):
        e = sets.members[entry]
        w.owner[u64(e)], w.free[u64(w.tally[_FREE])], w.place[u64(e)] = len(w.slot), e, w.tally[_FREE]
        w.tally[_FREE] += 1


@inlined
def _note(w: _Walker, j: int, sign: int) -> None:
    w.tally[_COUNT] += sign
    w.tally[_TOTAL] += sign * w.weights[u64(j)]
    if not w.has_moved[u64(j)]:
        w.has_moved[u64(j)], w.moved[w.tally[_MOVED]] = True, j
        w.tally[_MOVED] += 1


@inlined
def _record(w: _Walker) -> None:
    for at in range(w.tally[_MOVED]):
        j = w.moved[at]
        w.best[j], w.has_moved[j] = w.slot[j] >= 0, False
    w.tally[_RECORD], w.tally[_MOVED] = w.tally[_TOTAL], 0
