"""R-Alg by separating collections, which `constructions` builds.

Keep the heaviest X inside each set F of the collection: if X misses Y, some F contains X and misses Y, and so
does the set kept for it. With several coordinates, F is a union of one set from each.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from packing_dist.core.arrays import I64, Bools, ConstI64, I32Matrix, I64Matrix
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.errors import InputError
from packing_dist.reducers.constructions import Plan, Product, intersections, plan
from packing_dist.reducers.shape import BLANK, Budget, coordinates_of

#: The largest collection that is used. A query keeps one bit for each of its sets.
MOST_SETS = 1 << 28
#: A larger collection is not built for cells that are within its size bound, whatever its construction.
_ALWAYS_USED = 1 << 12
_WORD = 64
# The columns of `_Query.products`: where the words of its two sides begin and end, and its first vacancy.
_LEFT, _RIGHT, _END, _VACANT = range(4)


class _Query(NamedTuple):
    """A collection as bits. ``holders[e]`` has, for each side of each product, the sets that hold e."""

    #: The last row, which serves `BLANK`, has all the sets.
    holders: I64Matrix
    products: I64Matrix
    #: The words that have a bit for each set of each product.
    vacancies: int


def separating(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments."""
    largest = int(np.diff(starts).max(initial=0))
    if largest < 2:
        return np.ones(len(members), np.bool_)
    coordinates = coordinates_of(members, budget)
    universes = tuple(universe_for(max(c.n, c.s + c.r)) for c in coordinates)
    plans = tuple(plan(n, c.s, c.r, control) for n, c in zip(universes, coordinates, strict=True))
    firsts, size = np.cumsum([0, *universes]), math.prod(own.size for own in plans)
    sets = np.hstack(
        [
            np.where(c.members == BLANK, BLANK, c.members + at)
            for c, at in zip(coordinates, firsts, strict=False)
        ]
    )
    # If every X is itself a set of the collection, R-Alg only drops copies.
    trivial = all(own.name == "subsets" or own.size == 1 for own in plans) and size > _ALWAYS_USED
    if trivial or (
        size > _ALWAYS_USED and largest <= math.prod(math.comb(c.s + c.r, c.s) for c in coordinates)
    ):
        return _first_copies(sets, starts)
    if size > MOST_SETS:
        n, s, r = (sum(getattr(c, letter) for c in coordinates) for letter in "nsr")
        raise InputError(
            f"The separating reducer would need a collection of more than {MOST_SETS:,} sets to separate "
            f"{s} from {r} among {n} elements. Use --reducer greedy or rank, or lower -p."
        )
    sides = max(own.size for own in plans) if len(plans) > 1 else 0
    control.reserve(
        size // 2 + 3 * int(firsts[-1]) * max(sides, math.isqrt(size)), "The separating collection"
    )
    query, keep = _query(plans), np.zeros(len(members), np.bool_)
    sets = np.ascontiguousarray(sets, np.int32)
    vacant, open_rows = np.empty(query.vacancies, np.int64), np.empty_like(query.holders[0])
    at, words = 0, control.settings.paper.separating_words_per_call
    while at < len(keep):
        control.check()
        at = _claim(query, sets, starts, at, words, vacant, open_rows, keep)
    return keep


def universe_for(n: int) -> int:
    """The next of four sizes between two powers of two, so that many cells share a collection."""
    step = 1 << max(n.bit_length() - 3, 0)
    return -(-n // step) * step


def _first_copies(sets: np.ndarray, starts: I64) -> Bools:
    named = np.column_stack([sets, np.repeat(np.arange(len(starts) - 1), np.diff(starts))]).astype(np.int32)
    keep = np.zeros(len(sets), np.bool_)
    keep[np.unique(named.view(f"V{named[0].nbytes}"), return_index=True)[1]] = True
    return keep


@functools.lru_cache(maxsize=64)
def _query(plans: tuple[Plan, ...]) -> _Query:
    products = plans[0].products() if len(plans) == 1 else [_of_coordinates([own.sets for own in plans])]
    # The right side is taken a word at a time, so it had better be the larger.
    sides = [_as_bits(side) for product in products for side in sorted(product, key=len)]
    cuts = np.cumsum([0, *(side.shape[1] for side in sides)])
    words = np.cumsum([0, *np.array([min(map(len, product)) for product in products]) * np.diff(cuts)[1::2]])
    layout = np.column_stack([cuts[:-1:2], cuts[1::2], cuts[2::2], words[:-1]])
    return _Query(np.ascontiguousarray(np.hstack(sides)), layout, int(words[-1]))


def _of_coordinates(collections: list[Bools]) -> Product:
    """The unions of one set from each coordinate's collection, with two sides of about equal size."""
    firsts = np.cumsum([0, *(sets.shape[1] for sets in collections)])
    sides = [np.ones((1, firsts[-1]), np.bool_)] * 2
    for c in np.argsort([-len(sets) for sets in collections], kind="stable"):
        wide = np.pad(collections[c], ((0, 0), (firsts[c], firsts[-1] - firsts[c + 1])), constant_values=True)
        sides = sorted([intersections(sides[0], wide), sides[1]], key=len)
    return sides[0], sides[1]


def _as_bits(sets: Bools) -> I64Matrix:
    """A row for each element and one for `BLANK`, with a bit for each set."""
    bits = np.zeros((sets.shape[1] + 1, -(-len(sets) // _WORD) * _WORD), np.bool_)
    bits[:-1, : len(sets)], bits[-1, : len(sets)] = sets.T, True
    return np.packbits(bits, axis=1, bitorder="little").view("<i8")


@compiled
def _claim(
    query: _Query,
    sets: I32Matrix,
    starts: ConstI64,
    at: int,
    most: int,
    vacant: I64,
    open_rows: I64,
    keep: Bools,
) -> int:
    """Let each set from `at` claim the vacant F that contain it, for `most` words. Returns the next set.

    `open_rows` has the sets of each left side that still make a vacant F with some set of the right side.
    """
    around, cell, work = np.empty_like(open_rows), 0, 0
    while at < len(keep) and work < most:
        while starts[cell + 1] <= at:
            cell += 1
        if at == starts[cell]:
            _vacate(query, vacant, open_rows)
            work += len(vacant)
        for w in range(len(around)):
            around[w] = query.holders[-1, w]
        for element in sets[at]:
            holders = query.holders[element]
            for w in range(len(around)):
                around[w] &= holders[w]
        for product in range(len(query.products)):
            claimed, words = _claim_in(query.products[product], around, vacant, open_rows)
            keep[at] |= claimed
            work += words
        at, work = at + 1, work + len(around)
    return at


@inlined
def _vacate(query: _Query, vacant: I64, open_rows: I64) -> None:
    everything, products = query.holders[-1], query.products
    for w in range(len(open_rows)):
        open_rows[w] = everything[w]
    for k in range(len(products)):
        right = everything[products[k, _RIGHT] : products[k, _END]]
        stop = products[k + 1, _VACANT] if k + 1 < len(products) else len(vacant)
        for row in range(products[k, _VACANT], stop, len(right)):
            for w in range(len(right)):
                vacant[row + w] = right[w]


@inlined
def _claim_in(product: I64, around: I64, vacant: I64, open_rows: I64) -> tuple[bool, int]:
    """Claim the F of one product whose two sides are `around` X. Says if any was vacant, and the work."""
    right, claimed, work = around[product[_RIGHT] : product[_END]], 0, 0
    for word in range(product[_LEFT], product[_RIGHT]):
        rows = around[word] & open_rows[word]
        while rows:
            bit: int = trailing_zeros(rows)  # type: ignore[call-arg]
            rows &= rows - 1
            row, left = vacant[product[_VACANT] + ((word - product[_LEFT]) * _WORD + bit) * len(right) :], 0
            for w in range(len(right)):
                claimed |= row[w] & right[w]
                row[w] &= ~right[w]
                left |= row[w]
            if not left:
                open_rows[word] &= ~(1 << bit)
            work += len(right)
    return claimed != 0, work
