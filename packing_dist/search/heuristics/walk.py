"""Local search: a seeded walk that swaps sets in and out. It finds packings, and proves nothing.

It pays where many packings are equally good, since the LP then gives the search no direction.
"""

import numpy as np

from packing_dist.core.arrays import I64, Sets
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.problem import Problem, Standing
from packing_dist.search.heuristics.greedy import heaviest_first

_WORK_PER_CALL = 200_000_000
_WORK_PER_MEMBER = 12
_SETS_PER_CHOSEN, _MOST_TIES = 25, 200_000


def walk(problem: Problem, merit: I64, unit: float, work: int, standing: Standing, control: Control) -> None:
    """Walk from the best packing so far, among the sets of most `merit`, which times `unit` is a weight."""
    control.check()
    family = problem.family
    ranked = heaviest_first(merit, _SETS_PER_CHOSEN * problem.p)
    tied = np.flatnonzero(merit == merit[ranked[-1]])[:_MOST_TIES]
    known = standing.positions_in(family)
    among = np.zeros(len(family), np.bool_)
    among[ranked] = among[tied] = among[known] = True
    core = family.where(among)
    start = core.positions(family.rows[known])
    heat = 0.1 * unit * float(merit[ranked[0]] - merit[ranked[-1]])
    steps = min(work, _WORK_PER_CALL) // (_WORK_PER_MEMBER * (core.q + 1))
    bound = 2**62 if standing.bound is None else standing.bound
    chosen = np.empty(problem.p, np.int64)
    count = _walk(Sets.of(core), start, problem.exact, bound, heat, steps, chosen)
    if count >= 0:
        standing.offer_sets(core, chosen[:count])


@compiled
def _walk(sets: Sets, start: I64, exact: bool, bound: int, heat: float, steps: int, best: I64) -> int:
    """Offer a set that holds a free element, in exchange for those it meets. Returns `best`'s size."""
    offsets, members, weights, n = sets
    m, p = len(weights), len(best)
    firsts, holders = np.zeros(n + 2, np.int64), np.empty(len(members), np.int64)
    for entry in range(len(members)):
        firsts[members[entry] + 2] += 1
    owner, free, place = np.zeros(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    spare = 0
    for e in range(n):
        if firsts[e + 2]:
            free[spare], place[e] = e, spare
            spare += 1
        firsts[e + 2] += firsts[e + 1]
    for j in range(m):
        for entry in range(offsets[j], offsets[j + 1]):
            holders[firsts[members[entry] + 1]] = j
            firsts[members[entry] + 1] += 1

    chosen, slot, seen = np.empty(p + 1, np.int64), np.empty(m, np.int64), np.zeros(m + 1, np.int64)
    leaving = np.empty(p + 1, np.int64)
    count = total = record = moved = 0
    size, random = -1, steps
    for step in range(1, steps + len(start)):
        random = random * 6364136223846793005 + 1442695040888963407
        a, b, c = random >> 43 & 0x1FFFFF, random >> 22 & 0x1FFFFF, random >> 12 & 0x3FF
        forced = step <= len(start) or step - moved > 2000
        if step <= len(start):
            j = start[step - 1]
        elif spare == 0 or forced:
            j = a * m >> 21
        else:
            e = free[a * spare >> 21]
            j = holders[firsts[e] + (b * (firsts[e + 1] - firsts[e]) >> 21)]

        # Owners are counted from 1, so that 0 means free.
        gain, clashes, seen[0] = weights[j], 0, step
        for entry in range(offsets[j], offsets[j + 1]):
            other = owner[members[entry]]
            if seen[other] != step:
                seen[other], leaving[clashes] = step, other - 1
                gain -= weights[other - 1]
                clashes += 1
        if clashes == 0 and count == p:
            leaving[0], clashes = chosen[b % p], 1
            gain -= weights[leaving[0]]
        if not forced:
            # One move in 2, 4, 8, ... may lose 1, 2, 3, ... times the heat, which cools as the steps run out.
            # Until there is a packing at all, weight does not count.
            risk = 0
            while c & 1:
                risk, c = risk + 1, c >> 1
            cooled = heat * (1 - step / (steps + p))
            if (exact and clashes > 1) or (clashes and size >= 0 and gain < -risk * cooled):
                continue
        moved = step
        for i in range(clashes):
            count -= 1
            total -= weights[leaving[i]]
            last, hole = chosen[count], slot[leaving[i]]
            chosen[hole], slot[last] = last, hole
            for entry in range(offsets[leaving[i]], offsets[leaving[i] + 1]):
                e = members[entry]
                owner[e], free[spare], place[e] = 0, e, spare
                spare += 1
        chosen[count], slot[j] = j, count
        count, total = count + 1, total + weights[j]
        for entry in range(offsets[j], offsets[j + 1]):
            e, spare = members[entry], spare - 1
            last, hole = free[spare], place[e]
            owner[e], free[hole], place[last] = j + 1, last, hole
        if (count == p or not exact) and (size < 0 or total > record) and step >= len(start):
            size, record = count, total
            for i in range(count):
                best[i] = chosen[i]
            if total >= bound:
                break
    return size
