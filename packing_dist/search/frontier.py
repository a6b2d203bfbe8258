"""WSP-Alg's sweep for inputs with a narrow frontier, where forgetting alone keeps the cells small.

Once X forgets the elements that no later set holds, partial solutions with the same X and the same count
differ only in weight, and the heaviest represents them all. So a state is a subset of the frontier, as bits.
A first pass lists the states and the moves between them, and a second finds each state's best weight for
every count that can still reach p.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, ConstI64, I64Matrix, with_room
from packing_dist.core.compiled import compiled, inner
from packing_dist.core.control import Control
from packing_dist.core.family import WEIGHT_LIMIT, Family
from packing_dist.core.order import WIDEST, Order, narrow_order
from packing_dist.core.problem import Problem

#: The work of trying a set on a state, of recording a move, and of passing on one weight.
_TRY, _MOVE, _WEIGHT = 2, 100, 3
#: The work of one visit in the search for a narrow order.
_VISIT = 8
_WORK_PER_CALL = 30_000_000
_NO_WEIGHT = -(2**63)
# A state: its bits, the fewest and the most sets that lead to it, and the most that can follow.
_BITS, _FEWEST, _MOST, _AHEAD = range(4)
_FROM, _TO, _SET = range(3)
# What a call of `_explore` leaves for the next one.
_STEP, _AT, _END, _STATES, _MOVES, _WORK, _LARGEST = range(7)


class OutOfWork(Exception):
    """The tables would take more work than they were given."""


class _Sweep(NamedTuple):
    """Step s offers ``sets[starts[s]:starts[s + 1]]``, and then forgets the bits ``leaving[s]``."""

    starts: I64
    sets: I64
    needs: I64  # By set: the bits that must be free,
    takes: I64  # and those that it fills.
    leaving: I64


def sweep_frontier(problem: Problem, work: int, control: Control) -> tuple[I64 | None, int]:
    """The positions of a best packing, or None if there is none, and the most states of one step."""
    family, p = problem.family, min(problem.p, len(problem.family) + 1)
    order = narrow_order(family, control, work // _VISIT)
    if order is None:
        raise OutOfWork
    states, moves, largest, work = _state_graph(problem, p, order, work, control)
    if problem.exact:
        if states[-1, _MOST] < p:
            return None, largest
        for stop in range(len(moves), 0, -_WORK_PER_CALL // 10):
            control.check()
            _look_ahead(states, moves[max(0, stop - _WORK_PER_CALL // 10) : stop])
        lows = np.maximum(states[:, _FEWEST], p - states[:, _AHEAD])
    else:
        # Ignoring the count is cheaper, and often the best packing of all has few enough sets. But only sums
        # of p weights are known to fit int64.
        if len(order.width) * int(family.weights.max()) < WEIGHT_LIMIT:
            zeros = np.zeros(len(states), np.int64)
            chosen = _heaviest_path(moves, family.weights, zeros, zeros, 0, work, control)
            if len(chosen) <= p:
                return chosen, largest
        lows = states[:, _FEWEST].copy()
    highs = np.minimum(states[:, _MOST], p)
    return _heaviest_path(moves, family.weights, lows, highs, 1, work, control), largest


def _bits(order: Order) -> I64:
    """A bit for each element while it is in the frontier. One that leaves at a step can pass its bit to one
    that enters there, because moves test the old frontier and set the new one."""
    bits = np.zeros(len(order.first), np.int64)
    shared = np.flatnonzero(order.first < order.last)
    times = np.concatenate([2 * order.last[shared], 2 * order.first[shared] + 1])
    free = [1 << bit for bit in range(WIDEST)]
    for element in np.tile(shared, 2)[np.argsort(times, kind="stable")].tolist():
        if bits[element]:
            free.append(int(bits[element]))
        else:
            bits[element] = free.pop()
    return bits


def _sweep_of(family: Family, order: Order) -> _Sweep:
    bits = _bits(order)
    step = np.repeat(order.step, family.sizes)
    held = bits[family.members]
    by_step = np.argsort(order.step, kind="stable")
    needs, takes = (
        np.bitwise_or.reduceat(held * live, family.offsets[:-1])[by_step]
        for live in (order.first[family.members] < step, order.last[family.members] > step)
    )
    leaving = np.zeros(len(order.width), np.int64)
    np.bitwise_or.at(leaving, order.last[bits != 0], bits[bits != 0])
    return _Sweep(np.append(0, np.cumsum(np.bincount(order.step))), by_step, needs, takes, leaving)


def _state_graph(
    problem: Problem, p: int, order: Order, work: int, control: Control
) -> tuple[I64Matrix, I64Matrix, int, int]:
    """The states and moves in the order of the steps, the most states of one step, and the work left."""
    steps, counts = _sweep_of(problem.family, order), np.bincount(order.step)
    states, moves = np.zeros((1 << 12, 4), np.int64), np.zeros((1 << 14, 3), np.int64)
    slots, cursor = np.zeros(1 << 12, np.int64), np.array([0, 0, 1, 1, 0, 0, 0])
    room = int(counts.max()) + 1
    while (now := cursor[_STEP]) < len(counts):
        control.check()
        # The cells will hardly shrink while the frontier stays as wide as it is.
        wide = np.minimum.accumulate(order.width[now:-1]) >= order.width[now]
        fresh = int(cursor[_STATES] - cursor[_END])
        if cursor[_WORK] + fresh * int((_TRY * counts[now + 1 :] + _MOVE)[wide].sum()) > work:
            raise OutOfWork
        control.reserve(3 * (states.nbytes + moves.nbytes + slots.nbytes), "The table")
        states = with_room(states, cursor[_STATES] + room, spare=2)
        moves = with_room(moves, cursor[_MOVES] + room, spare=2)
        if 2 * (fresh + room) > len(slots):
            slots = np.zeros(1 << (4 * (fresh + room)).bit_length(), np.int64)
            _rehash(states, cursor[_END], cursor[_STATES], slots)
        pause = min(work, int(cursor[_WORK]) + _WORK_PER_CALL)
        _explore(steps, p, pause, states, moves, slots, cursor)
    count, made, done, largest = cursor[_STATES:].tolist()
    return states[:count], moves[:made], largest, work - done


def _heaviest_path(
    moves: I64Matrix, weights: I64, lows: I64, highs: I64, unit: int, work: int, control: Control
) -> I64:
    """The sets on the best way to the last state. A state has a weight for each count from its low to its
    high, and a set counts as `unit`."""
    spans = np.maximum(highs - lows + 1, 0)
    ranges = np.stack([lows, highs, np.cumsum(spans) - spans - lows])
    costs = np.cumsum(_WEIGHT * (spans[moves[:, _FROM]] + 2))
    if costs[-1] > work:
        raise OutOfWork
    control.reserve(8 * int(spans.sum()) + 2 * moves.nbytes, "The table")
    best = np.full(spans.sum(), _NO_WEIGHT)
    best[0] = 0
    for part in np.split(moves, np.searchsorted(costs, np.arange(_WORK_PER_CALL, costs[-1], _WORK_PER_CALL))):
        control.check()
        _relax(part, weights, ranges, unit, best)
    count = int(lows[-1] + best[-spans[-1] :].argmax())
    chosen = np.empty(len(weights), np.int64)
    return chosen[: _walk_back(moves, weights, ranges, unit, best, count, chosen)]


@compiled
def _rehash(states: I64Matrix, start: int, stop: int, slots: I64) -> None:
    for state in range(start, stop):
        slots[_slot(states, start, slots, states[state, _BITS])] = state


@inner
def _slot(states: I64Matrix, start: int, slots: I64, bits: int) -> int:
    """Where the state with these bits is, or belongs. States before `start` are of past steps."""
    slot = ((bits ^ bits >> 31) * 0x2545F4914F6CDD1D >> 32) & (len(slots) - 1)
    while slots[slot] >= start and states[slots[slot], _BITS] != bits:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@compiled
def _explore(
    steps: _Sweep, p: int, pause: int, states: I64Matrix, moves: I64Matrix, slots: I64, cursor: I64
) -> None:
    """Take each state of a step to the next step: with none of the step's sets, or with one that fits."""
    starts, sets, needs, takes, leaving = steps
    step, at, end = cursor[_STEP], cursor[_AT], cursor[_END]
    count, made, work = cursor[_STATES], cursor[_MOVES], cursor[_WORK]
    while step < len(leaving) and work <= pause:
        room = starts[step + 1] - starts[step] + 1
        if count + room > len(states) or made + room > len(moves) or 2 * (count - end + room) > len(slots):
            break
        bits, fewest, most = states[at, _BITS], states[at, _FEWEST], states[at, _MOST]
        for k in range(starts[step] - 1, starts[step + 1] if fewest < p else starts[step]):
            added = int(k >= starts[step])
            if added and bits & needs[k]:
                continue
            after = bits & ~leaving[step] | (takes[k] if added else 0)
            slot = _slot(states, end, slots, after)
            if slots[slot] < end:
                slots[slot], states[count, _BITS], states[count, _FEWEST] = count, after, p
                count += 1
            to = slots[slot]
            states[to, _FEWEST] = min(states[to, _FEWEST], fewest + added)
            states[to, _MOST] = max(states[to, _MOST], most + added)
            moves[made, _FROM], moves[made, _TO], moves[made, _SET] = at, to, sets[k] if added else -1
            made += 1
            work += _MOVE
        work += _TRY * room
        at += 1
        if at == end:
            cursor[_LARGEST] = max(cursor[_LARGEST], count - end)
            step, end = step + 1, count
    cursor[_STEP], cursor[_AT], cursor[_END] = step, at, end
    cursor[_STATES], cursor[_MOVES], cursor[_WORK] = count, made, work


@compiled
def _look_ahead(states: I64Matrix, moves: I64Matrix) -> None:
    for k in range(len(moves) - 1, -1, -1):
        ahead = states[moves[k, _TO], _AHEAD] + (moves[k, _SET] >= 0)
        states[moves[k, _FROM], _AHEAD] = max(states[moves[k, _FROM], _AHEAD], ahead)


@compiled
def _relax(moves: I64Matrix, weights: ConstI64, ranges: I64Matrix, unit: int, best: I64) -> None:
    lows, highs, bases = ranges[0], ranges[1], ranges[2]
    for k in range(len(moves)):
        old, new, chosen = moves[k, _FROM], moves[k, _TO], moves[k, _SET]
        shift, gain = (unit, weights[chosen]) if chosen >= 0 else (0, 0)
        source, target = bases[old], bases[new] + shift
        for count in range(max(lows[old], lows[new] - shift), min(highs[old], highs[new] - shift) + 1):
            if best[source + count] != _NO_WEIGHT:
                best[target + count] = max(best[target + count], best[source + count] + gain)


@compiled
def _walk_back(
    moves: I64Matrix, weights: ConstI64, ranges: I64Matrix, unit: int, best: I64, count: int, chosen: I64
) -> int:
    """Follow moves that explain the last state's weight at `count`. Return how many sets they take."""
    lows, highs, bases = ranges[0], ranges[1], ranges[2]
    state, found = len(lows) - 1, 0
    for k in range(len(moves) - 1, -1, -1):
        old, taken = moves[k, _FROM], moves[k, _SET]
        if moves[k, _TO] == state:
            before, gain = (count - unit, weights[taken]) if taken >= 0 else (count, 0)
            weight = best[bases[old] + before] if lows[old] <= before <= highs[old] else _NO_WEIGHT
            if weight != _NO_WEIGHT and weight + gain == best[bases[state] + count]:
                state, count = old, before
                if taken >= 0:
                    chosen[found] = taken
                    found += 1
    return found
