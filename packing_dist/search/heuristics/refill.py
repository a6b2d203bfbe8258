"""Iterated local search on the matrix of conflicts. It proves nothing.

Each kick forces in a set, and then fills the hole that it tears with whatever gains most. So one large set
can give way to many small ones, which single moves seldom achieve. A kick that loses too much is taken back.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, ConstI32Matrix, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.search.conflicts import Conflicts

#: The work between two draws of the sets' appeal, and how far a draw strays from their worth.
_WORK_PER_PHASE, _NOISE = 1_000_000, 0.3
#: A set's appeal is the share of its members' prices that it pays, squared so many times.
_SQUARINGS = 4
#: A kick may lose about one of these shares of a chosen set's weight.
_HEATS = (0.15, 0.3)
#: Weights are scaled so that any gain fits 32 bits, of which a processor handles many at once.
_LARGEST_SUM, _MOST_APPEAL = 2**30, 2**20
_BIT = (1 << np.arange(32)).astype(np.int32)


class _Packing(NamedTuple):
    #: By set, padded to whole words: its weight less those of the chosen sets that it meets, or 0 if chosen.
    gains: I32
    #: The chosen sets, and after them their count and their weight.
    chosen: I64


class _Search(NamedTuple):
    meets: ConstI32Matrix
    weights: I32
    p: int
    now: _Packing
    before: _Packing
    best: Bools


_COUNT, _TOTAL = -2, -1


def refill_search(
    problem: Problem, conflicts: Conflicts, worth: F64, start: I64, seed: int, work: int, control: Control
) -> I64:
    """The positions of the best packing seen on a walk from `start`. The count is not exact.

    `worth` is the share of its members' prices that each set pays.
    """
    family, order, random = problem.family, conflicts.order, np.random.default_rng(seed)
    meets, m = read_only(conflicts.meets.view(np.int32)), len(family)
    weights, appeal = np.zeros((2, 32 * meets.shape[1]), np.int32)
    heaviest = _LARGEST_SUM // (min(family.q, m) + 1)
    weights[:m] = np.ceil(family.weights[order] * (heaviest / family.weights.max()))
    now, before = (_Packing(weights.copy(), np.zeros(m + 2, np.int64)) for _ in range(2))
    s = _Search(meets, weights, problem.p, now, before, np.zeros(m, np.bool_))
    _enter_all(s, np.argsort(order)[start])
    worth, record = worth[order], -1
    ranked = np.argsort(-worth, kind="stable")
    for _ in range(_SQUARINGS):  # Unlike a power, a product is the same on every machine.
        worth = worth * worth
    heat = _HEATS[seed % len(_HEATS)] * now.chosen[_TOTAL] / max(len(start), 1)
    steps = _WORK_PER_PHASE // (len(weights) // 4 + 50) + 1
    for _ in range(work // _WORK_PER_PHASE + 1):
        control.check()
        appeal[:m] = 1 + (_MOST_APPEAL - 1) * worth * (1 - _NOISE * random.random(m))
        kicks = ranked[(m * random.random((3, steps // 4)).prod(axis=0)).astype(np.int64)]
        record = _kick_all(s, appeal, kicks, heat * random.standard_exponential(len(kicks)), steps, record)
    return order[s.best]


@compiled
def _enter_all(s: _Search, start: I64) -> None:
    for j in start:
        _enter(s, j)


@compiled
def _kick_all(s: _Search, appeal: I32, kicks: I64, risks: F64, steps: int, record: int) -> int:
    """Try the kicks in turn, for about so many passes over the sets. Returns the best weight seen."""
    now = s.now
    for at in range(len(kicks)):
        if now.chosen[_TOTAL] > record:
            record = now.chosen[_TOTAL]
            s.best[:] = False
            for c in range(now.chosen[_COUNT]):
                s.best[now.chosen[c]] = True
        if steps < 0:
            break
        _copy(now, s.before)
        j = kicks[at]
        while j >= 0:
            steps -= _enter(s, j) + 2
            j = _most_appealing(now.gains, appeal, s.meets[kicks[at]])
        if now.chosen[_COUNT] > s.p or now.chosen[_TOTAL] < s.before.chosen[_TOTAL] - risks[at]:
            _copy(s.before, now)
    return record


@inlined
def _enter(s: _Search, j: int) -> int:
    """Choose set j in place of those that it meets. Returns how many sets moved."""
    chosen, kept, count = s.now.chosen, 0, s.now.chosen[_COUNT]
    for at in range(count):
        i = chosen[at]
        if i == j or s.meets[j, i >> 5] >> (i & 31) & 1:
            _charge(s, i, -s.weights[i])
        else:
            chosen[kept], kept = i, kept + 1
    chosen[kept], chosen[_COUNT] = j, kept + 1
    _charge(s, j, s.weights[j])
    return count - kept + 1


@inlined
def _charge(s: _Search, i: int, weight: int) -> None:
    """Add `weight` to the total, and take it off the gain of set i and of each set that meets it."""
    gains, meets = s.now.gains, s.meets[i]
    s.now.chosen[_TOTAL] += weight
    gains[i] -= weight
    for word in range(u64(len(meets))):
        bits = meets[word]
        for bit in range(u64(32)):
            gains[u64(32) * word + bit] -= np.int32(weight) if np.int32(bits & _BIT[bit]) else np.int32(0)


@inlined
def _most_appealing(gains: I32, appeal: I32, barred: I32) -> int:
    """The set with the greatest gain times appeal that is not among the `barred` bits; -1 if none gains."""
    most, found = 0, -1
    for word in range(u64(len(barred))):
        bits, top = barred[word], np.int32(0)
        for bit in range(u64(32)):
            top = max(top, np.int32(0) if np.int32(bits & _BIT[bit]) else gains[u64(32) * word + bit])
        for bit in range(32 if top > 0 else 0):
            j = int(32 * np.int64(word) + bit)
            score = gains[j] * np.int64(appeal[j])
            if score > most and not bits >> bit & 1:
                most, found = score, j
    return found


@inlined
def _copy(source: _Packing, sink: _Packing) -> None:
    for j in range(len(source.gains)):
        sink.gains[j] = source.gains[j]
    for at in range(-2, source.chosen[_COUNT]):
        sink.chosen[at] = source.chosen[at]
