"""R-Alg by separating collections, after Fomin, Lokshtanov, Panolan and Saurabh.

A collection is (n, s, r)-separating if for all disjoint A and B of sizes s and r, among n elements, one of
its sets F contains A and misses B. Keep the heaviest X inside each F: if X misses Y, some F contains X and
misses Y, and so does the set kept for it. With several coordinates, F is a union of one set from each.

Collections are built without randomness, by whichever of four constructions gives the smallest.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from packing_dist.core.arrays import I64, Bools, I32Matrix
from packing_dist.core.control import Control
from packing_dist.errors import InputError
from packing_dist.reducers.shape import Budget, crowded_cells, prime_from, uniform_coordinates

#: The largest collection that is built.
MOST_SETS = 1 << 20
_MOST_PAIRS_TO_COVER = 5000
_MOST_TO_PLAN = 24


@dataclass(frozen=True)
class Plan:
    """A collection's size, and how to make it: a matrix with a row for each set and a column an element."""

    size: int
    build: Callable[[], Bools]


def separating(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments."""
    keep = np.ones(len(members), np.bool_)
    if np.diff(starts).max(initial=0) < 2:
        return keep
    coordinates = uniform_coordinates(members, budget)
    shapes = tuple((c.n, c.s, c.r) for c in coordinates)
    size = math.prod(plan(*shape).size for shape in shapes)
    if size > MOST_SETS:
        n, s, r = map(sum, zip(*shapes, strict=True))
        raise InputError(
            f"The separating reducer would need a collection of more than {MOST_SETS:,} sets to separate "
            f"{s} from {r} among {n} elements. Use --reducer greedy or rank, or lower -p."
        )
    control.reserve(3 * size * max(c.n for c in coordinates), "The separating collection")
    firsts = np.cumsum([0, *(c.n for c in coordinates)])
    sets = np.hstack([c.members + first for c, first in zip(coordinates, firsts, strict=False)])
    holders = _holders(shapes)
    for cell in crowded_cells(starts):
        vacant = (1 << size) - 1
        for at in range(cell.start, cell.stop):
            control.check()
            around = vacant
            for element in sets[at].tolist():
                around &= holders[element]
            keep[at] = around != 0
            vacant ^= around
    return keep


@functools.lru_cache(maxsize=16)
def _holders(shapes: tuple[tuple[int, int, int], ...]) -> list[int]:
    """For each element of each coordinate, the sets of the product collection that hold it, as bits."""
    collections = [plan(*shape).build() for shape in shapes]
    sizes = [len(collection) for collection in collections]
    return [
        int.from_bytes(np.packbits(spread, bitorder="little").tobytes(), "little")
        for c, collection in enumerate(collections)
        for column in collection.T
        for spread in [np.tile(np.repeat(column, math.prod(sizes[c + 1 :])), math.prod(sizes[:c]))]
    ]


@functools.lru_cache(maxsize=1 << 16)
def plan(n: int, s: int, r: int) -> Plan:
    """The smallest (n, s, r)-separating collection that the constructions give, for s + r <= n."""
    plans = [listed(n, s, r)]
    if min(s, r) == 0 or s + r == n:
        return plans[0]
    if n < 63 and math.comb(n, s) * math.comb(n - s, r) <= _MOST_PAIRS_TO_COVER:
        plans.append(covered(n, s, r))
    elif s + r <= _MOST_TO_PLAN and math.comb(s + r, s) <= MOST_SETS:
        plans += [split(n, s, r), *filter(None, (hashed(n, s, r, digits) for digits in range(2, 6)))]
    return min(plans, key=lambda plan: plan.size)


def listed(n: int, s: int, r: int) -> Plan:
    """Every A itself, or the complement of every B."""
    k = min(s, r)

    def build() -> Bools:
        subsets = np.array(list(combinations(range(n), k)), np.int64)
        collection = np.zeros((len(subsets), n), np.bool_)
        np.put_along_axis(collection, subsets, True, axis=1)
        return collection if k == s else ~collection

    return Plan(math.comb(n, k), build)


def covered(n: int, s: int, r: int) -> Plan:
    """Cover all pairs (A, B) of a small block greedily.

    Each set is decided an element at a time, so that it separates at least as many of the remaining pairs as
    a random set of density s / (s + r) is expected to. The chances are scaled to integers.
    """
    pairs = [(a, b) for a in combinations(range(n), s) for b in combinations(sorted({*range(n)} - {*a}), r)]
    sides = np.zeros((len(pairs), n), np.int8)
    for side, subsets in zip((1, -1), zip(*pairs, strict=True), strict=True):
        np.put_along_axis(sides, np.array(subsets), side, axis=1)
    sets, exact = [], np.int64 if s + r <= 12 else object
    while len(sides):
        chances, chosen = np.full(len(sides), s**s * r**r, exact), []
        alive = np.arange(len(sides))
        for element in range(n):
            side = sides[alive, element]
            inside = chances[side == 1].sum() * r >= chances[side == -1].sum() * s
            wanted = 1 if inside else -1
            chances[side == wanted] = chances[side == wanted] // (s if inside else r) * (s + r)
            chances, alive = chances[side != -wanted], alive[side != -wanted]
            chosen.append(inside)
        sets.append(chosen)
        sides = np.delete(sides, alive, axis=0)
    return Plan(len(sets), lambda: np.array(sets, np.bool_))


def split(n: int, s: int, r: int) -> Plan:
    """Cut the universe into two blocks. For each way in which A and B can fall into them, join every set of
    a collection for the one with every set of a collection for the other."""
    half = n // 2
    ways = [
        (plan(half, a, b), plan(n - half, s - a, r - b))
        for a in range(s + 1)
        for b in range(r + 1)
        if a + b <= half and s + r - a - b <= n - half
    ]

    def join(left: Plan, right: Plan) -> Bools:
        return np.hstack([np.repeat(left.build(), right.size, 0), np.tile(right.build(), (left.size, 1))])

    return Plan(
        sum(left.size * right.size for left, right in ways), lambda: np.vstack([join(*way) for way in ways])
    )


def hashed(n: int, s: int, r: int, digits: int) -> Plan | None:
    """Hash the universe down to a prime field, if that is smaller, and pull back the field's collection.

    An element's `digits` are a polynomial, and a hash function is its value at one point. Two elements agree
    at fewer than `digits` points, so one of s r (digits - 1) + 1 points keeps all of A apart from all of B.
    """
    points = s * r * (digits - 1) + 1
    prime = prime_from(max(points, s + r, int(n ** (1 / digits))))
    while prime**digits < n:
        prime = prime_from(prime + 1)
    if prime >= n:
        return None
    small = plan(prime, s, r)

    def build() -> Bools:
        values = np.zeros((points, n), np.int64)
        for digit in range(digits):
            values = (values * np.arange(points)[:, None] + np.arange(n) // prime**digit) % prime
        return small.build()[:, values].reshape(-1, n)

    return Plan(points * small.size, build)
