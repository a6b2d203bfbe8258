"""Tiny instances, many to a call: a plain search, heaviest set first, with no LP.

A branch ends when even the next heaviest sets, overlapping or not, could not beat the best packing.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI64, Sets, u64
from packing_dist.core.compiled import compiled_or_plain, inlined
from packing_dist.core.family import Family

MOST_SETS = 512
#: A group is given up after this many looks at a member.
_MOST_STEPS = 100_000


class SmallAnswers(NamedTuple):
    #: For each group, whether it was settled. The other fields mean nothing where it was not.
    finished: Bools
    #: For each group, whether it has a packing.
    feasible: Bools
    #: For each group, the weight of its best packing.
    weights: I64
    #: For each set of the family, whether it is in its group's best packing.
    chosen: Bools


def solve_small_groups(
    family: Family, starts: I64, p: int | None, at_most: bool = False, cover: Bools | None = None
) -> SmallAnswers:
    """Maximise over each group, the sets from ``starts[g]`` up to ``starts[g + 1]``, on its own.

    A finished group has the sets that `solve` gives it. Groups may share element numbers. Each takes
    0.3 ms at most. To minimise, negate the weights. With a `cover`, weights must be positive unless the
    count is exact, and each group must hold all of it.
    """
    groups = len(starts) - 1
    finished, feasible = np.zeros(groups, np.bool_), np.zeros(groups, np.bool_)
    answers = SmallAnswers(finished, feasible, np.zeros(groups, np.int64), np.zeros(len(family), np.bool_))
    count = MOST_SETS + 1 if p is None else min(p, MOST_SETS + 1)
    held, needed = (starts[:0], 0) if cover is None else (family.counts(cover), int(np.count_nonzero(cover)))
    _solve_groups(Sets.of(family), starts, count, p is not None and not at_most, held, needed, answers)
    return answers


@compiled_or_plain
def _solve_groups(
    sets: Sets, starts: ConstI64, p: int, exact: bool, held: ConstI64, needed: int, answers: SmallAnswers
) -> None:
    """If any elements are `needed`, set i holds ``held[i]`` of them."""
    (offsets, _, weights, n), (finished, feasible, best, chosen) = sets, answers
    order, path = np.empty(MOST_SETS, np.int64), np.empty(MOST_SETS, np.int64)
    sums, used = np.zeros(MOST_SETS + 1, np.int64), np.zeros(n, np.bool_)
    for g in range(len(starts) - 1):
        if starts[g + 1] - starts[g] > MOST_SETS:
            continue
        m = _rank(weights, starts[g], starts[g + 1], exact, order, sums, path)
        if m < 0:
            continue
        depth = total = j = steps = covered = 0
        feasible[g] = (p == 0 or not exact) and not needed
        while True:
            end = j + p - depth
            hopeless = steps > _MOST_STEPS or j == m or depth == p or (exact and end > m)
            if hopeless or (feasible[g] and total + sums[min(end, m)] - sums[j] <= best[g]):
                if depth == 0:
                    break
                depth -= 1
                j = path[depth]
                total -= weights[order[j]]
                covered -= held[order[j]] if needed else 0
                _mark(sets, order[j], used, False)
            else:
                steps += offsets[order[j] + 1] - offsets[order[j]]
                if _fits(sets, order[j], used):
                    _mark(sets, order[j], used, True)
                    path[depth] = j
                    depth += 1
                    total += weights[order[j]]
                    covered += held[order[j]] if needed else 0
                    whole = (depth == p or not exact) and covered == needed
                    if whole and (total > best[g] or not feasible[g]):
                        feasible[g], best[g] = True, total
                        for i in range(starts[g], starts[g + 1]):
                            chosen[i] = False
                        for i in range(depth):
                            chosen[order[path[i]]] = True
            j += 1
        finished[g] = steps <= _MOST_STEPS


@inlined
def _fits(sets: Sets, i: int, used: Bools) -> bool:
    clash = False
    for entry in range(sets.offsets[i], sets.offsets[i + 1]):
        clash |= used[sets.members[entry]]
    return not clash


@inlined
def _mark(sets: Sets, i: int, used: Bools, value: bool) -> None:
    for entry in range(sets.offsets[i], sets.offsets[i + 1]):
        used[sets.members[entry]] = value


@inlined
def _rank(weights: ConstI64, first: int, stop: int, exact: bool, order: I64, sums: I64, scratch: I64) -> int:
    """List the useful sets in `order`, with running `sums`. Returns how many, or -1 if sums could wrap."""
    m, magnitude = 0, 0.0
    for i in range(first, stop):
        if exact or weights[i] > 0:
            magnitude += abs(weights[i])
            scratch[m], sums[m + 1] = i, weights[i]
            m += 1
    if magnitude > 2.0**62:
        return -1
    _sort_heaviest_first(scratch, sums[1 : m + 1], order)
    for j in range(m):
        sums[j + 1] = sums[j] + weights[order[j]]
    return m


@inlined
def _sort_heaviest_first(sets: I64, weights: I64, order: I64) -> None:
    """A set's place is the count of those that go before it. Counting has no branches, so it is quickest."""
    for k in range(len(weights)):
        place, weight = 0, weights[k]
        for j in range(k):
            place += weights[u64(j)] >= weight
        for j in range(k + 1, len(weights)):
            place += weights[u64(j)] > weight
        order[place] = sets[k]
