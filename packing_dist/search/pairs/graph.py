"""A problem's sets as the edges of a graph."""

import math
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I32, I64, Bools, ConstI32, ConstI64, F64Matrix, I64Matrix, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.problem import Problem
from packing_dist.search.pairs.blossoms import LARGEST_WEIGHT


class Pairs(NamedTuple):
    """Set i joins ``ends[2 * i]`` and ``ends[2 * i + 1]``. A set of one element has a partner of its own."""

    ends: I32
    #: The vertices that every packing holds: the cover, and those that the count or the cover implies.
    needed: Bools
    #: No packing has more pairs than this, whatever the count allows.
    most: int
    #: The least and the greatest weight.
    low: int
    high: int


def pairs_of(problem: Problem) -> Pairs | None:
    """None if a set has more than two elements, or a weight is so large that duals could overflow."""
    family = problem.family
    if len(family.members) > 2 * len(family) or family.q > 2:
        return None
    low, high = int(family.weights.min()), int(family.weights.max())
    if max(high, -low) > LARGEST_WEIGHT:
        return None
    ends, n = family.members, family.n
    if len(ends) < 2 * len(family):
        lone = np.flatnonzero(family.sizes == 1)
        ends, n = np.insert(ends, family.offsets[lone + 1], n + np.arange(len(lone))), n + len(lone)
    used, needed = np.append(family.used, np.ones(n - family.n, np.bool_)), np.zeros(n, np.bool_)
    if problem.cover is not None:
        needed[: family.n] = problem.cover
    # Each part is a slice of the vertices, and how many of them every pair holds.
    parts: list[tuple[slice, int]] = [(slice(None), 2)]
    if family.coordinates == 2 and n == family.n:
        parts += [(slice(0, None, 2), 1), (slice(1, None, 2), 1)]
    fewest = max(math.ceil(needed[part].sum() / held) for part, held in parts)
    fewest = max(fewest, problem.p if problem.exact else 0)
    for part, held in parts:
        if used[part].sum() <= fewest * held:  # So many pairs hold all of the part.
            needed[part] |= used[part]
    return Pairs(ends, needed, min(int(used[part].sum()) // held for part, held in parts), low, high)


def sides_of(problem: Problem, pairs: Pairs) -> Bools | None:
    """For each vertex whether it is on the left, so that all pairs cross. None if there is an odd cycle."""
    n = len(pairs.needed)
    if problem.family.coordinates == 2 and n == problem.family.n:
        return np.arange(n) % 2 == 0
    left = np.zeros(n, np.bool_)
    return left if _two_colour(pairs.ends, left) else None


def best_at_each(ends: I32, gains: I64, choosers: Bools, count: int) -> I64:
    """The ascending positions of the pairs that are among the `count` best at one of the `choosers`."""
    keys = np.repeat(np.where(choosers, -np.inf, np.inf), count).reshape(-1, count)
    chosen = np.full(keys.shape, -1)
    _keep_best(ends, gains, keys, chosen)
    chosen = np.sort(chosen[chosen >= 0])
    return chosen[np.diff(chosen, prepend=-1) > 0]


@compiled
def _keep_best(ends: ConstI32, gains: ConstI64, keys: F64Matrix, chosen: I64Matrix) -> None:
    """Keep each vertex's row ascending. A hash breaks ties, or all vertices would choose the same few."""
    least = keys[:, 0].copy()
    for i in range(len(gains)):
        if gains[i] + 1.0 < min(least[u64(ends[2 * i])], least[u64(ends[2 * i + 1])]):
            continue
        mixed = i * 0x2545F4914F6CDD1D
        key = gains[i] + ((mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D >> 40 & 0xFFFFF) / 0x100000
        for end in range(2 * i, 2 * i + 2):
            v, at = ends[end], 0
            if key > least[v]:
                while at + 1 < keys.shape[1] and keys[v, at + 1] < key:
                    keys[v, at], chosen[v, at], at = keys[v, at + 1], chosen[v, at + 1], at + 1
                keys[v, at], chosen[v, at] = key, i
                least[v] = keys[v, 0]


@compiled
def _two_colour(ends: ConstI32, left: Bools) -> bool:
    """Union-find in which each element knows whether it is opposite its parent. False on an odd cycle."""
    parent = np.arange(len(left))
    for at in range(0, len(ends), 2):
        a, side_a = _find(parent, left, ends[at])
        b, side_b = _find(parent, left, ends[at + 1])
        if a != b:
            parent[max(a, b)], left[max(a, b)] = min(a, b), side_a == side_b
        elif side_a == side_b:
            return False
    for e in range(len(left)):
        left[e] ^= left[parent[e]]
    return True


@inlined
def _find(parent: I64, opposite: Bools, e: int) -> tuple[int, bool]:
    side = False
    while parent[e] != e:
        opposite[e] ^= opposite[parent[e]]
        parent[e] = parent[parent[e]]
        side ^= opposite[e]
        e = parent[e]
    return e, side
