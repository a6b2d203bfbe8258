"""Two local searches on the matrix of conflicts, for some thousands of sets and a count that is not exact.

Both keep the *gain* of every set: its weight, less those of the chosen sets that it meets. Sets are numbered
as in the matrix, and arrays by set are padded to whole words of 32 bits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, ConstI32Matrix, read_only, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.search.conflicts import Conflicts
from packing_dist.search.local.local_search import WORK_PER_CALL, Found, Leg, LocalSearch

#: Weights are scaled so that no gain passes this. A processor handles many 32-bit numbers at once.
_LARGEST_SUM = 2**30
_NEVER, _WORST = np.int32(2**31 - 1), np.int32(-(2**31))
_BIT = (1 << np.arange(32)).astype(np.int32)
#: The places of the count and of the total weight, at the end of `_Packing.chosen`.
_COUNT, _TOTAL = -2, -1

#: A set that has left is tabu for this many moves, and up to 7 more.
_LEAST_TENURE = 5
#: One move in so many brings in a random set. Small packings need many such moves, and large ones few.
_RANDOM_MOVE_PERIODS = (200, 30, 6)
#: The tabu search goes on to the next of those periods after this many moves.
_MOVES_PER_PERIOD = 1000

#: After this much work the sets' appeal is drawn afresh, each up to this share below its full value.
_WORK_PER_DRAW, _NOISE = 1_000_000, 0.3
#: A set's appeal is its worth, squared this many times and scaled up to the second figure.
_SQUARINGS, _MOST_APPEAL = 4, 2**20
#: A perturbation may lose about one of these shares of a chosen set's weight. The seed says which.
_TEMPERATURES = (0.15, 0.3)


class _Packing(NamedTuple):
    gains: I32
    #: The chosen sets, and at the end their count and their weight.
    chosen: I64


class _Position(NamedTuple):
    """Where a search stands. Gains are reckoned in `merits`, and the total in `weights`."""

    meets: ConstI32Matrix
    weights: I32
    merits: I32
    p: int
    now: _Packing
    best: Bools


@dataclass(frozen=True)
class _OnConflicts(LocalSearch):
    conflicts: Conflicts

    def _position(self, start: I64, weights: np.ndarray, merits: np.ndarray) -> _Position:
        """The position at `start`, with these scaled weights and merits of the problem's sets."""
        order, meets = self.conflicts.order, read_only(self.conflicts.meets.view(np.int32))
        padded, m = np.zeros((3, 32 * meets.shape[1]), np.int32), len(order)
        padded[:, :m] = weights[order], merits[order], merits[order]
        now = _Packing(padded[2], np.zeros(m + 2, np.int64))
        s = _Position(meets, padded[0], padded[1], self.problem.p, now, np.zeros(m, np.bool_))
        _choose_all(s, np.argsort(order)[start])
        return s


@dataclass(frozen=True)
class TabuSearch(_OnConflicts):
    """Each move brings in the set of greatest gain, and the sets that it evicts are tabu for a few moves.

    See Fred Glover, "Tabu search, part I", 1989.
    """

    name = "tabu"
    #: These stand for the weights when a move is chosen, and lie between 0 and the weights.
    merits: np.ndarray

    def run(self, leg: Leg, control: Control) -> Found:
        family = self.problem.family
        scale = _LARGEST_SUM / (min(family.q, self.problem.p) + 1) / int(family.weights.max())
        scale = int(scale) or scale
        s = self._position(leg.start, family.weights * scale, self.merits * scale)
        tabu_until = np.where(np.arange(len(s.weights)) < len(family), np.int32(0), _NEVER)
        tabu_until[s.now.chosen[: len(leg.start)]] = _NEVER
        per_move, record = len(s.weights) + 400, -1
        moves, at_once = min(leg.work // per_move + 1, 2**30), WORK_PER_CALL // per_move
        for first in range(0, moves, at_once):
            control.check()
            record = _make_moves(s, tabu_until, record, leg.seed, first, min(moves, first + at_once))
        return Found(self.conflicts.order[s.best])


@dataclass(frozen=True)
class IteratedLocalSearch(_OnConflicts):
    """Each perturbation forces in a set, and the hole that it tears is refilled greedily.

    So one large set can give way to many small ones, which single moves seldom achieve. A perturbation that
    loses too much is taken back. See Helena Lourenço, Olivier Martin and Thomas Stützle, "Iterated local
    search", 2003.
    """

    name = "iterated-search"
    #: Each set's weight, as a share of the duals of its elements.
    worth: F64

    def run(self, leg: Leg, control: Control) -> Found:
        family, random = self.problem.family, np.random.default_rng(leg.seed)
        m, worth, record = len(family), self.worth[self.conflicts.order], -1
        weights = np.ceil(family.weights * (_LARGEST_SUM // (min(family.q, m) + 1) / family.weights.max()))
        s = self._position(leg.start, weights, weights)
        saved, appeal = _Packing(s.now.gains.copy(), s.now.chosen.copy()), np.zeros_like(s.weights)
        ranked = np.argsort(-worth, kind="stable")
        for _ in range(_SQUARINGS):  # Unlike a power, a product is the same on every machine.
            worth = worth * worth
        share = _TEMPERATURES[leg.seed % len(_TEMPERATURES)]
        temperature = share * s.now.chosen[_TOTAL] / max(len(leg.start), 1)
        passes = _WORK_PER_DRAW // (len(s.weights) // 4 + 50) + 1
        for _ in range(leg.work // _WORK_PER_DRAW + 1):
            control.check()
            appeal[:m] = 1 + (_MOST_APPEAL - 1) * worth * (1 - _NOISE * random.random(m))
            forced = ranked[(m * random.random((3, passes // 4)).prod(axis=0)).astype(np.int64)]
            risks = temperature * random.standard_exponential(len(forced))
            record = _perturb(s, saved, appeal, forced, risks, passes, record)
        return Found(self.conflicts.order[s.best])


@compiled
def _choose_all(s: _Position, start: I64) -> None:
    for j in start:
        _choose(s, j)


@inlined
def _choose(s: _Position, j: int) -> None:
    s.now.chosen[s.now.chosen[_COUNT]] = j
    _account(s, j, 1)


@inlined
def _account(s: _Position, i: int, sign: int) -> None:
    """Update the count, the total and the gains, as set i comes (`sign` is 1) or goes (-1)."""
    gains, meets, merit = s.now.gains, s.meets[i], sign * s.merits[i]
    s.now.chosen[_COUNT] += sign
    s.now.chosen[_TOTAL] += sign * s.weights[i]
    gains[i] -= merit
    for word in range(u64(len(meets))):
        bits = meets[word]
        for bit in range(u64(32)):
            gains[u64(32) * word + bit] -= np.int32(merit) if np.int32(bits & _BIT[bit]) else np.int32(0)


@inlined
def _make_room(s: _Position, j: int, tabu_until: I32, until: int) -> int:
    """Drop set j and the chosen sets that meet it, and return how many those are.

    Unless `until` is 0, they are tabu up to that move.
    """
    chosen, kept, count = s.now.chosen, 0, s.now.chosen[_COUNT]
    for at in range(count):
        i = chosen[at]
        if i == j or s.meets[j, i >> 5] >> (i & 31) & 1:
            _account(s, i, -1)
            if until:
                tabu_until[i] = until
        else:
            chosen[kept], kept = i, kept + 1
    return count - kept


@inlined
def _keep_if_best(s: _Position, record: int) -> int:
    if s.now.chosen[_TOTAL] > record:
        s.best[:] = False
        for at in range(s.now.chosen[_COUNT]):
            s.best[s.now.chosen[at]] = True
    return max(record, s.now.chosen[_TOTAL])


@compiled
def _make_moves(s: _Position, tabu_until: I32, record: int, seed: int, first: int, stop: int) -> int:
    """Make these moves of the tabu search. Returns the best weight seen."""
    random = seed * 1_000_003 + first
    for move in range(first, stop):
        record = _keep_if_best(s, record)
        random = random * 6364136223846793005 + 1442695040888963407
        j = (random >> 40 & 0xFFFFFF) * len(s.best) >> 24
        period = _RANDOM_MOVE_PERIODS[(seed + move // _MOVES_PER_PERIOD) % len(_RANDOM_MOVE_PERIODS)]
        if (random >> 20 & 0xFFFFF) % period:
            j = _best_move(s.now.gains, tabu_until, j, move)
        if tabu_until[j] != _NEVER:
            _make_room(s, j, tabu_until, move + _LEAST_TENURE + (random >> 8 & 7))
            if s.now.chosen[_COUNT] == s.p:
                tabu_until[_drop_lightest(s)] = move + _LEAST_TENURE
            _choose(s, j)
            tabu_until[j] = _NEVER
    return record


@inlined
def _drop_lightest(s: _Position) -> int:
    chosen, lightest = s.now.chosen, 0
    for at in range(chosen[_COUNT]):
        lightest = at if s.weights[chosen[at]] < s.weights[chosen[lightest]] else lightest
    i, chosen[lightest] = chosen[lightest], chosen[chosen[_COUNT] - 1]
    _account(s, i, -1)
    return i


@inlined
def _best_move(gains: I32, tabu_until: I32, start: int, move: int) -> int:
    """Of the sets that are not tabu and gain most, the first from `start` on. If there is none, `start`."""
    most, now = _WORST, np.int32(move)
    for j in range(len(gains)):
        gain = gains[j]
        most = max(most, gain if tabu_until[j] <= now else _WORST)
    words = len(gains) >> 5
    for step in range(words):
        word = (start >> 5) + step
        word, hits = u64(word - words if word >= words else word), np.int32(0)
        for bit in range(u64(32)):
            j = u64(32) * word + bit
            hits |= _BIT[bit] if (gains[j] == most) & (tabu_until[j] <= now) else np.int32(0)
        if hits:
            for bit in range(32):
                if hits >> (start + bit & 31) & 1:
                    return int(32 * np.int64(word) + (start + bit & 31))
    return start


@compiled
def _perturb(
    s: _Position, saved: _Packing, appeal: I32, forced: I64, risks: F64, passes: int, record: int
) -> int:
    """Force these sets in, in turn, for about so many passes over the sets. Returns the best weight seen."""
    now = s.now
    for at in range(len(forced)):
        record = _keep_if_best(s, record)
        if passes < 0:
            break
        _copy(now, saved)
        j = forced[at]
        while j >= 0:
            passes -= _make_room(s, j, appeal[:0], 0) + 3
            _choose(s, j)
            j = _most_appealing(now.gains, appeal, s.meets[forced[at]])
        if now.chosen[_COUNT] > s.p or now.chosen[_TOTAL] < saved.chosen[_TOTAL] - risks[at]:
            _copy(saved, now)
    return record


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
