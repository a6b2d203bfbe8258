"""Separating collections, built without randomness after Fomin, Lokshtanov, Panolan and Saurabh.

A collection is (n, s, r)-separating if for all disjoint A and B of sizes s and r, among n elements, one of
its sets F contains A and misses B. With s + r <= n, it then does so for smaller A and B too.

A large collection is never written out. It is a list of products of two small ones.
"""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.reducers.shape import prime_from

#: Covering takes time in proportion to the pairs times C(s + r, s): about a second for this much. With more
#: elements in a pair, its sums could overflow.
_MOST_COVERING_WORK, _MOST_IN_A_PAIR = 1 << 24, 10
#: No collection beats C(s + r, s). Covering hardly gets within the first factor of it, and one turn of
#: `balanced` within the second, so they are not tried where a list is that short.
_COVERING_OVERHEAD, _TURN_OVERHEAD = 6, 40
_MOST_TO_PLAN = 24

#: Two matrices with a row for each set and a column an element. They stand for the intersections of each set
#: of the one with each of the other.
Product = tuple[Bools, Bools]


@dataclass(frozen=True, eq=False)
class Plan:
    """A collection's construction, its size, and how to make it."""

    name: str
    size: int
    products: Callable[[], list[Product]]

    @functools.cached_property
    def sets(self) -> Bools:
        """The collection written out."""
        return np.vstack([intersections(*product) for product in self.products()])


def intersections(left: Bools, right: Bools) -> Bools:
    return (left[:, None] & right).reshape(len(left) * len(right), -1)


_plans: dict[tuple[int, int, int], Plan] = {}
_planning = threading.RLock()


def plan(n: int, s: int, r: int, control: Control) -> Plan:
    """The smallest (n, s, r)-separating collection that the constructions give. It is planned only once."""
    with _planning:
        if (n, s, r) in _plans:
            return _plans[n, s, r]
        control.check()
        # Of two equal sizes the first is taken, and large sets F let a heavy X stand for more of the others.
        plans, least = [complements(n, s, r), subsets(n, s, r)], math.comb(s + r, s)
        listed = min(plans[0].size, plans[1].size)
        pairs = math.comb(n, s) * math.comb(n - s, r)
        if n < 63 and s + r <= _MOST_IN_A_PAIR and pairs * least <= _MOST_COVERING_WORK:
            plans += [covered(n, s, r, control)] if listed > _COVERING_OVERHEAD * least else []
        elif s + r <= _MOST_TO_PLAN and listed > _TURN_OVERHEAD * least:
            plans += filter(None, (hashed(n, s, r, digits, control) for digits in range(2, 6)))
            if n // 2 * _TURN_OVERHEAD * least < min(other.size for other in plans):
                plans.append(balanced(n, s, r, control))
        _plans[n, s, r] = min(plans, key=lambda other: other.size)
        return _plans[n, s, r]


def subsets(n: int, s: int, r: int) -> Plan:
    """Every A itself."""
    return Plan("subsets", math.comb(n, s), lambda: _alone(_all_subsets(n, s)))


def complements(n: int, s: int, r: int) -> Plan:
    """The complement of every B, as a product for each way in which B can fall into two halves."""
    half = n // 2
    ways = range(max(0, r - (n - half)), min(r, half) + 1)
    return Plan(
        "complements",
        math.comb(n, r),
        lambda: [_side_by_side(~_all_subsets(half, b), ~_all_subsets(n - half, r - b)) for b in ways],
    )


def covered(n: int, s: int, r: int, control: Control) -> Plan:
    """Cover all pairs (A, B) of a small block greedily."""
    inside, outside = (_all_subsets(n, size) @ (1 << np.arange(n)) for size in (s, r))
    misses = [outside[outside & a == 0] for a in inside.tolist()]
    inside, outside, sets = np.repeat(inside, len(misses[0])), np.concatenate(misses), []
    while len(inside):
        control.check()
        sets.append(_separate_most(inside, outside, n, s, r))
        left = (inside & ~sets[-1]) | (outside & sets[-1]) != 0
        inside, outside = inside[left], outside[left]
    return Plan("covered", len(sets), lambda: _alone(np.array(sets)[:, None] >> np.arange(n) & 1 == 1))


@compiled
def _separate_most(inside: I64, outside: I64, n: int, s: int, r: int) -> int:
    """A set that separates as many of the pairs as a random one of density s / (s + r) is expected to.

    It is decided an element at a time. The pairs' chances are scaled to integers, alike on every machine.
    """
    a, b, chances = np.empty_like(inside), np.empty_like(inside), np.empty_like(inside)
    alive, chosen = len(inside), 0
    for k in range(alive):
        a[k], b[k], chances[k] = inside[k], outside[k], s**s * r**r
    for element in range(n):
        if_in = if_out = left = 0
        for k in range(alive):
            if_in += chances[k] * (a[k] >> element & 1)
            if_out += chances[k] * (b[k] >> element & 1)
        taken = if_in * r >= if_out * s
        chosen |= taken << element
        for k in range(alive):
            wanted, unwanted = (a[k], b[k]) if taken else (b[k], a[k])
            a[left], b[left], chances[left] = a[k], b[k], chances[k]
            if wanted >> element & 1:
                chances[left] = chances[left] // (s if taken else r) * (s + r)
            left += 1 - (unwanted >> element & 1)
        alive = left
    return chosen


def balanced(n: int, s: int, r: int, control: Control) -> Plan:
    """Cut the universe into two blocks that share A and B evenly, and join small collections for the blocks.

    Put the elements on a circle, and turn one half of it. Each step changes its part of A and B by at most
    one, so some turn gives it half of them. Only the way in which that half divides into A and B is open.
    """
    half, even = (n + 1) // 2, (s + r) // 2
    turns = range(half if 2 * even == s + r else 2 * half)
    ways = [
        (plan(half, a, even - a, control), plan(half, s - a, r - even + a, control))
        for a in range(max(0, even - r), min(s, even) + 1)
    ]

    def products() -> list[Product]:
        blocks = [_side_by_side(left.sets, right.sets) for left, right in ways]
        return _pulled_back(blocks, [(np.arange(n) + turn) % (2 * half) for turn in turns])

    return Plan("balanced", len(turns) * sum(left.size * right.size for left, right in ways), products)


def hashed(n: int, s: int, r: int, digits: int, control: Control) -> Plan | None:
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
    small = plan(prime, s, r, control)

    def products() -> list[Product]:
        values = np.zeros((points, n), np.int64)
        for digit in range(digits):
            values = (values * np.arange(points)[:, None] + np.arange(n) // prime**digit) % prime
        return _pulled_back(small.products(), list(values))

    return Plan("hashed", points * small.size, products)


def _all_subsets(n: int, size: int) -> Bools:
    chosen = np.array(list(combinations(range(n), size)), np.int64)
    sets = np.zeros((len(chosen), n), np.bool_)
    np.put_along_axis(sets, chosen, True, axis=1)
    return sets


def _alone(sets: Bools) -> list[Product]:
    return [(np.ones((1, sets.shape[1]), np.bool_), sets)]


def _side_by_side(left: Bools, right: Bools) -> Product:
    """The unions of sets from two blocks: each side holds all of the other's block."""
    return (
        np.pad(left, ((0, 0), (0, right.shape[1])), constant_values=True),
        np.pad(right, ((0, 0), (left.shape[1], 0)), constant_values=True),
    )


def _pulled_back(products: list[Product], maps: list[I64]) -> list[Product]:
    return [(left[:, images], right[:, images]) for images in maps for left, right in products]
