"""Tabu search on the matrix of conflicts, for up to some thousands of sets. It proves nothing.

Each move brings in the set that gains most, or loses least, once the chosen sets that it meets have left.
Those may not come back for a few moves.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32Matrix, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.search.conflicts import Conflicts

_WORK_PER_CALL = 20_000_000
#: A set that has left stays out for this many moves, and up to 7 more.
_LEAST_BAR = 5
#: One move in so many brings in a random set. Packings of few sets need many such kicks and large ones few,
#: so the rate changes after each phase of moves.
_KICKS, _PHASE = (200, 30, 6), 1000
#: Weights are scaled so that any gain fits 32 bits, of which a processor handles many at once.
_LARGEST_SUM = 2**30
_NEVER, _WORST = np.int32(2**31 - 1), np.int32(-(2**31))
_BIT = (1 << np.arange(32)).astype(np.int32)


class _Search(NamedTuple):
    #: The first four are padded to whole words. Moves are chosen by merit, and records kept by weight.
    weights: I32
    merits: I32
    gains: I32
    #: The move from which a set may come in.
    barred: I32
    chosen: I64
    best: Bools


def tabu_search(
    problem: Problem,
    conflicts: Conflicts,
    merits: np.ndarray,
    start: I64,
    seed: int,
    work: int,
    control: Control,
) -> I64:
    """The positions of the best packing seen on a walk from `start`. The count is not exact.

    `merits` stand for the weights when a move is chosen, and lie between 0 and those.
    """
    family, order = problem.family, conflicts.order
    meets, m = read_only(conflicts.meets.view(np.int32)), len(family)
    weights, scaled = np.zeros((2, 32 * meets.shape[1]), np.int32)
    scale = _LARGEST_SUM / (min(family.q, problem.p) + 1) / int(family.weights.max())
    weights[:m], scaled[:m] = (values[order] * (int(scale) or scale) for values in (family.weights, merits))
    barred = np.where(np.arange(len(weights)) < m, np.int32(0), _NEVER)
    state = _Search(weights, scaled, scaled.copy(), barred, np.empty(m, np.int64), np.zeros(m, np.bool_))
    count, record = _enter_all(meets, state, np.argsort(order)[start]), -1
    per_move = len(weights) + 400
    moves, at_once = min(work // per_move + 1, 2**30), _WORK_PER_CALL // per_move
    for first in range(0, moves, at_once):
        control.check()
        count, record = _move(
            meets, state, problem.p, count, record, seed, first, min(moves, first + at_once)
        )
    return order[state.best]


@compiled
def _enter_all(meets: ConstI32Matrix, s: _Search, start: I64) -> int:
    for at in range(len(start)):
        s.chosen[at], s.barred[start[at]] = start[at], _NEVER
        _charge(meets, s.gains, start[at], s.merits[start[at]])
    return len(start)


@compiled
def _move(
    meets: ConstI32Matrix, s: _Search, p: int, count: int, record: int, seed: int, first: int, stop: int
) -> tuple[int, int]:
    """Make these moves. Returns how many sets are chosen then, and the best weight seen."""
    m, random, total = len(s.best), seed * 1_000_003 + first, 0
    for at in range(count):
        total += s.weights[s.chosen[at]]
    for move in range(first, stop):
        if total > record:
            record = total
            s.best[:] = False
            for at in range(count):
                s.best[s.chosen[at]] = True
        random = random * 6364136223846793005 + 1442695040888963407
        j = (random >> 40 & 0xFFFFFF) * m >> 24
        if (random >> 20 & 0xFFFFF) % _KICKS[(seed + move // _PHASE) % len(_KICKS)]:
            j = _best_from(s, j, move)
        if s.barred[j] == _NEVER:
            continue
        kept = lightest = 0
        for at in range(count):
            i = s.chosen[at]
            if meets[j, i >> 5] >> (i & 31) & 1:
                total -= s.weights[i]
                s.barred[i] = move + _LEAST_BAR + (random >> 8 & 7)
                _charge(meets, s.gains, i, -s.merits[i])
            else:
                s.chosen[kept] = i
                lightest = kept if s.weights[i] < s.weights[s.chosen[lightest]] else lightest
                kept += 1
        if kept == p:
            i, kept = s.chosen[lightest], kept - 1
            s.chosen[lightest], s.barred[i], total = s.chosen[kept], move + _LEAST_BAR, total - s.weights[i]
            _charge(meets, s.gains, i, -s.merits[i])
        s.chosen[kept], s.barred[j], count, total = j, _NEVER, kept + 1, total + s.weights[j]
        _charge(meets, s.gains, j, s.merits[j])
    return count, record


@inlined
def _charge(meets: ConstI32Matrix, gains: I32, i: int, weight: int) -> None:
    """Take `weight` off the gain of each set that meets set i."""
    for word in range(u64(meets.shape[1])):
        bits = meets[u64(i), word]
        for bit in range(u64(32)):
            gains[u64(32) * word + bit] -= np.int32(weight) if np.int32(bits & _BIT[bit]) else np.int32(0)


@inlined
def _best_from(s: _Search, start: int, move: int) -> int:
    """Of the sets that may come in and gain most, the first from `start` on. If there is none, `start`."""
    most, now = _WORST, np.int32(move)
    for j in range(len(s.gains)):
        gain = s.gains[j]
        most = max(most, gain if s.barred[j] <= now else _WORST)
    words = len(s.gains) >> 5
    for step in range(words):
        word = (start >> 5) + step
        word, hits = u64(word - words if word >= words else word), np.int32(0)
        for bit in range(u64(32)):
            j = u64(32) * word + bit
            hits |= _BIT[bit] if (s.gains[j] == most) & (s.barred[j] <= now) else np.int32(0)
        if hits:
            for bit in range(32):
                if hits >> (start + bit & 31) & 1:
                    return int(32 * np.int64(word) + (start + bit & 31))
    return start
