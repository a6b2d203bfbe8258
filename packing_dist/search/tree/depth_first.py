"""Depth-first search with fixed prices, whose nodes cost a hundredth of the LP's.

A packing that reaches the target loses at most the gap (see `prices`). Branch on the element with the fewest
options: cover it by one of its sets, or pay its price. Three look-ahead rules end a branch:

- Every priced element must still be paid for, or covered by a set, whose loss is shared among its elements.
- Each set still to be chosen loses something: at least the next smallest loss or, if fewer sets are allowed,
  the price of the count.
- Exactly p sets need enough elements that some remaining set can cover.
"""

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, u64
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.model import Model
from packing_dist.search.lp.prices import Prices

_NEVER = 1 << 40
_LOW_HALF = (1 << 32) - 1


def depth_first(
    model: Model, live: I64, equal: Bools, prices: Prices, target: int, budget: int
) -> tuple[Bools, I64 | None, int]:
    """Look for the best packing of `live` columns that weighs `target` or more.

    Returns which of `live` may still be in a better packing (none, if the search was complete within
    `budget`), the columns of the best packing found, and the work done. `prices.losses` must line up with
    `live`.
    """
    gap = prices.gap(target)
    # Thirty bits of the gap are plenty. Rounding losses and prices down only weakens the rules.
    coarse = max(0, gap.bit_length() - 30)
    keys = np.sort(prices.losses >> coarse << 32 | live)
    chosen = np.empty(model.p, np.int64)
    per_weight = 2.0 ** (prices.shift - coarse)
    sets = model.offsets, model.indices, model.weights, keys
    rows = prices.of_constraints, coarse, equal, model.n
    arguments = *sets, *rows, model.p, model.exact, gap >> coarse, target, per_weight
    undecided = np.ones(len(model), np.bool_)
    finished, count, work = _search(*arguments, budget, chosen, undecided)
    return undecided[live] & (not finished), chosen[:count] if count >= 0 else None, work


@compiled
def _search(
    offsets: I64,
    indices: I32,
    weights: I64,
    keys: I64,
    prices: I64,
    coarse: int,
    equal: Bools,
    n: int,
    p: int,
    exact: bool,
    gap: int,
    target: int,
    per_weight: float,
    budget: int,
    chosen: I64,
    undecided: Bools,
) -> tuple[bool, int, int]:
    m = len(keys)
    loss, share, starts = np.empty(m, np.int64), np.empty(m, np.int64), np.zeros(m + 1, np.int64)
    price, options, cheapest = np.empty(n + 1, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
    closed = np.zeros(n, np.int64)
    for i in range(n + 1):
        price[i] = _NEVER if equal[i] else min(prices[i] >> coarse, _NEVER)
    entries = 0
    for a in range(m):
        entries += offsets[(keys[a] & _LOW_HALF) + 1] - offsets[keys[a] & _LOW_HALF]
    members = np.empty(entries, np.int64)
    # Up to 128 elements, two words tell whether sets meet.
    low, high = np.zeros(m + 1, np.int64), np.zeros(m + 1, np.int64)
    smallest = n
    for a in range(m):
        size = priced = 0
        first = offsets[keys[a] & _LOW_HALF]
        while indices[first + size] != n:
            members[starts[a] + size] = indices[first + size]
            priced += price[indices[first + size]] > 0
            (low if indices[first + size] < 64 else high)[a] |= 1 << (indices[first + size] & 63)
            size += 1
        starts[a + 1], smallest = starts[a] + size, min(smallest, size)
        loss[a] = keys[a] >> 32
        share[a] = loss[a] // max(priced, 1)

    # Level d of the stack owns a list of open elements, then a list of sets that still fit, by rising loss.
    stack = np.empty(min((n + 2) * (m + n), 24 * (m + n) + 4096), np.int64)
    level = np.zeros((n + 2, 8), np.int64)
    path = np.empty(p + 1, np.int64)
    path[0] = -1
    for i in range(n):
        stack[i] = i
    for a in range(m):
        stack[n + a] = a
    open_from, sets_from, sets_to = 0, n, n + m
    depth = spent = total = count = 0
    found, work, first_gap, first_target = -1, 3000 + 6 * entries + 4 * n, gap, target
    while True:
        if (count == p or not exact) and total >= target:
            found, target = count, total + 1
            gap = first_gap - int(min((target - first_target) * per_weight * (1 - 1e-12), 2.0 * _NEVER))
            for c in range(count):
                chosen[c] = keys[path[c]] & _LOW_HALF
        work += 60 + 2 * (sets_from - open_from)
        pick, need = -1, p - count
        if need > 0 and sets_to - sets_from >= (need if exact else 1):
            at = sets_to
            while at > sets_from:
                at -= 1
                a = u64(stack[u64(at)])
                for e in range(u64(starts[a]), u64(starts[a + u64(1)])):
                    i = u64(members[e])
                    cheapest[i] = share[a] if options[i] == 0 else min(cheapest[i], share[a])
                    options[i] += 1
                    work += 3
            to_cover, kept = 0, sets_from
            for at in range(sets_from - 1, open_from - 1, -1):
                i = stack[at]
                if options[i]:
                    kept -= 1
                    stack[kept] = i
                    to_cover += min(price[i], cheapest[i])
                else:
                    spent = min(spent + price[i], _NEVER)
            open_from, to_choose = kept, 0
            for c in range(need):
                to_choose += min(price[n], loss[stack[sets_from + c]] if sets_from + c < sets_to else _NEVER)
            left = gap - spent
            viable = max(to_cover, to_choose) <= left and not (
                exact and sets_from - open_from < need * smallest
            )
            best = np.inf
            for at in range(open_from, sets_from):
                i = stack[at]
                if price[i] - min(price[i], cheapest[i]) > left - to_cover:
                    score = 1.0 * options[i]
                elif price[i] > 0:
                    score = (options[i] + 1) * (3 - 2 * price[i] / (left + 1))
                else:
                    score = 1e6 * (1 + 16 * cheapest[i] // (abs(left) + 1)) + options[i]
                if viable and score < best:
                    best, pick = score, i
                options[i] = 0
            if pick >= 0:
                here = level[depth]
                here[0], here[1], here[2], here[3] = open_from, sets_from, sets_to, sets_from
                here[4], here[5], here[6], here[7] = pick, spent, total, count
                depth += 1

        # Go to the next child of the deepest level that has one.
        a = -1
        while depth and a < 0:
            here = level[depth - 1]
            pick, spent, total, count = here[4], here[5], here[6], here[7]
            if count == 0 and path[0] >= 0:
                # Every packing with this set has been seen.
                undecided[keys[path[0]] & _LOW_HALF] = False
            while a < 0 and here[3] < here[2] and loss[stack[here[3]]] <= gap - spent:
                for e in range(u64(starts[stack[here[3]]]), u64(starts[stack[here[3]] + 1])):
                    if members[e] == pick:
                        a = stack[here[3]]
                here[3] += 1
                work += 4
            if a < 0:
                if here[3] <= here[2] and price[pick] <= gap - spent:
                    a, here[3] = m, here[2] + 1
                else:
                    depth -= 1
        if a < 0:
            return True, found, work
        here = level[depth - 1]
        if work > budget or 2 * here[2] - here[0] + 1 > len(stack):
            return False, found, work
        closed[pick] = work
        if a == m:
            spent += price[pick]
        else:
            path[count] = a
            spent, total, count = spent + loss[a], total + weights[keys[a] & _LOW_HALF], count + 1
            for e in range(starts[a], starts[a + 1]):
                closed[members[e]] = work
        # `work` has grown since the last child, so it serves as a fresh mark.
        open_from = sets_from = here[2]
        for at in range(u64(here[0]), u64(here[1])):
            stack[u64(sets_from)] = stack[at]
            sets_from += closed[u64(stack[at])] != work
        sets_to, left, mark = sets_from, gap - spent, work
        shut_low = low[a] | (1 << pick if pick < 64 else 0)
        shut_high = high[a] | (0 if pick < 64 else 1 << (pick & 63))
        for at in range(u64(here[1]), u64(here[2] if count < p else 0)):
            other = u64(stack[at])
            if loss[other] > left:
                break
            fits = True
            work += 2
            if n <= 128:
                fits = (low[other] & shut_low) | (high[other] & shut_high) == 0
            else:
                for e in range(u64(starts[other]), u64(starts[other + u64(1)])):
                    fits &= closed[u64(members[e])] != mark
                    work += 2
            stack[u64(sets_to)] = other
            sets_to += fits
