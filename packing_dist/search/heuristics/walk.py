"""Simulated annealing: a seeded walk that swaps sets in and out. It finds packings, and proves nothing.

Each step offers a set that holds a free element, in exchange for the chosen sets that it meets. So a step
costs the same at any size, and the gaps of the packing wander until enough of them meet for another set.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, Sets, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.search.heuristics.pool import Pool

_WORK_PER_CALL = 20_000_000
#: A member costs more in a pool that outgrows the processor's cache.
_WORK_PER_MEMBER, _WORK_PER_FAR_MEMBER, _SETS_IN_CACHE = 12, 36, 20_000
#: After this many steps without a move, one is forced.
_PATIENCE = 2000
#: Exponentially distributed: a step may lose one of these times the heat.
_RISKS = -np.log((np.arange(1024) + 0.5) / 1024)


class Leg(NamedTuple):
    """A stretch of a walk, over which the heat falls from `hot` to `cool`."""

    seed: int
    work: int
    hot: float
    cool: float
    #: The walk ends at a packing of this weight.
    bound: int


class Walked(NamedTuple):
    #: The positions of the best packing seen, if any, and of the sets at which the walk ended.
    best: I64 | None
    last: I64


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


def walk(pool: Pool, start: I64, leg: Leg, control: Control) -> Walked:
    """Walk from the disjoint sets at the positions `start`. The problem has no cover."""
    problem, family = pool.problem, pool.problem.family
    m, n, sets = len(family), family.n, Sets.of(family)
    free = np.flatnonzero(np.diff(pool.firsts)).astype(np.int32)
    w = _Walker(
        *(
            read_only(pool.firsts),
            read_only(pool.holders),
            np.full(n, m, np.int32),
            free,
            np.empty(n, np.int32),
        ),
        *(np.empty(m, np.int32), np.full(m, -1, np.int32), np.append(family.weights, 0), np.full(m + 1, -1)),
        *(np.zeros(m, np.bool_), np.empty(m, np.int32), np.zeros(m, np.bool_)),
        np.array([len(free), 0, 0, 0, _NO_RECORD]),
    )
    w.place[free] = np.arange(len(free))
    per_member = _WORK_PER_MEMBER if m < _SETS_IN_CACHE else _WORK_PER_FAR_MEMBER
    per_step = per_member * (len(family.members) // m + 1)
    steps, at_once = leg.work // per_step + 1, _WORK_PER_CALL // per_step + 1
    for first in range(0, steps, at_once):
        control.check()
        _walk(
            sets,
            w,
            start[:0] if first else start,
            problem.p,
            problem.exact,
            leg,
            first,
            min(steps, first + at_once),
            steps,
        )
        if w.tally[_RECORD] >= leg.bound:
            break
    best = None if w.tally[_RECORD] == _NO_RECORD else np.flatnonzero(w.best)
    return Walked(best, w.chosen[: w.tally[_COUNT]].astype(np.int64))


@compiled
def _walk(
    sets: Sets, w: _Walker, start: ConstI64, p: int, exact: bool, leg: Leg, first: int, stop: int, steps: int
) -> None:
    """Put in the sets of `start`, and take the steps from `first` up to `stop`."""
    m, random, last_move = len(w.slot), leg.seed * 1_000_003 + first, first
    cooling = (leg.cool - leg.hot) / steps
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
        gain, clashes = _offer(sets, w, j, step + m)
        extra = w.chosen[(early >> 8 & 0x1FFFFFF) * p >> 25] if clashes == 0 and w.tally[_COUNT] == p else m
        gain -= w.weights[u64(extra)]
        # Until an exact count is reached, weight does not count.
        risk = _RISKS[u64(random >> 23 & 1023)] * (leg.hot + cooling * step)
        costly = gain < -risk and (w.tally[_RECORD] != _NO_RECORD or not exact) and (clashes > 0 or extra < m)
        if forced or not (costly or (exact and clashes > 1)):
            last_move = step
            _swap_in(sets, w, j, extra)
            if (w.tally[_COUNT] == p or not exact) and w.tally[_TOTAL] > w.tally[_RECORD]:
                _record(w)
                if w.tally[_TOTAL] >= leg.bound:
                    return


@inlined
def _offer(sets: Sets, w: _Walker, j: int, stamp: int) -> tuple[int, int]:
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
