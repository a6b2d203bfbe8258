"""K-Alg: a heaviest basis of the sets' exterior products, over a prime field.

Give each element a number, and X the polynomial f whose roots are its elements. X misses Y exactly when the
product of f(y) over Y is not zero. As a function of r values y, that product is symmetric and of degree at
most s in each, so its values on the r-subsets of s + r fixed points determine it. They are the vector of X:
its Vandermonde minors, in another basis. If X misses Y and is a combination of heavier sets, one of them
misses Y too. A basis has at most C(s + r, s) sets. With several coordinates, the vector is the tensor product
of theirs.

The fixed points are the most frequent elements, which makes the vectors sparse. Elimination is in float64 for
speed, and is exact: every value is an integer below 2^53.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, I32Matrix, with_room
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.errors import InputError
from packing_dist.reducers.shape import Budget, Coordinate, coordinates_of, prime_from

_ADVICE = "Raise --memory-limit, lower -p, or use the default method and reducer."
#: Up to here, float64 holds a product of two residues.
_LARGEST_PRIME = 1 << 26
_PRODUCTS_PER_CALL = 1 << 25


class _Sets(NamedTuple):
    """Coordinate c has the next ``sizes[c]`` columns of `members`, and the budget ``budgets[c]``."""

    members: I32Matrix
    sizes: I64
    budgets: I64


class _Basis(NamedTuple):
    """In reduced echelon form. Of D columns and k rows, row j is 1 at ``columns[D - 1 - j]`` and 0 at the
    other pivots. It is stored for the first D - k `columns` only, so a full basis gets cheap again."""

    rows: I32Matrix
    columns: I64
    prime: float
    #: How many products can be added up before a sum might be rounded.
    safe_terms: int


def rank(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments."""
    keep = np.ones(len(members), np.bool_)
    for start, stop in pairwise(starts.tolist()):
        if stop - start > 1:
            keep[start:stop] = _k_alg(coordinates_of(members[start:stop], budget), control)
    return keep


def _k_alg(coordinates: list[Coordinate], control: Control) -> Bools:
    sizes, budgets = np.array([[c.s for c in coordinates], [c.r for c in coordinates]])
    sets = _Sets(np.ascontiguousarray(np.hstack([c.members for c in coordinates])), sizes, budgets)
    settings = control.settings.paper
    prime = prime_from(max(settings.rank_least_prime, *(max(c.n, c.s + c.r) for c in coordinates)))
    if prime > _LARGEST_PRIME:
        raise InputError(f"The rank reducer takes up to {_LARGEST_PRIME:,} elements. Use --reducer greedy.")
    dimension = math.prod(math.comb(c.s + c.r, c.s) for c in coordinates)
    keep, rows, at, size = np.zeros(len(sets.members), np.bool_), None, 0, 0
    while at < len(keep) and size < dimension:
        control.check()
        if rows is None or size == len(rows):
            room = min(len(keep), dimension, max(2 * size, settings.rank_first_rows))
            control.reserve(
                min(4 * dimension * (size + room + 8), 1 << 80), "The rank reducer's basis", _ADVICE
            )
            if rows is None:
                rows, columns = np.empty((room, dimension), np.int32), np.arange(dimension)
            rows = with_room(rows, room)
        at, size = _extend(_Basis(rows, columns, float(prime), 2**52 // prime**2), size, sets, at, keep)
    return keep


@compiled
def _extend(basis: _Basis, size: int, sets: _Sets, at: int, keep: Bools) -> tuple[int, int]:
    """Add the sets from `at` that are independent, for a while. Returns the next set and the basis's size."""
    dimension, work = len(basis.columns), 0
    vector, rest = np.empty(dimension), np.empty(dimension)
    while at < len(keep) and size < len(basis.rows) and work < _PRODUCTS_PER_CALL:
        _vector_of(sets, at, basis.prime, vector, rest)
        free = dimension - size
        work += dimension + free * _subtract_basis(basis, size, vector, rest)
        # The lowest columns are the least often other than zero, so as pivots they cause the least work.
        pivot = -1
        for j in range(free):
            if rest[j] != 0 and (pivot < 0 or basis.columns[j] < basis.columns[pivot]):
                pivot = j
        if pivot >= 0:
            work += free * _add_row(basis, size, rest, pivot)
            keep[at], size = True, size + 1
        at += 1
    return at, size


@inlined
def _residue(value: float, prime: float) -> float:
    """A small number that is congruent to the value, and zero for a multiple of the prime."""
    return value - prime * np.rint(value * (1 / prime))


@inlined
def _vector_of(sets: _Sets, at: int, prime: float, vector: F64, spare: F64) -> None:
    """The products over all r-subsets of the points, in colexicographic order, a factor at a time."""
    vector[0], length, first = 1, 1, 0
    for c in range(len(sets.sizes)):
        s, unit = sets.sizes[c], length
        for k in range(sets.budgets[c]):
            for j in range(length):
                spare[j] = vector[j]
            length, below = 0, unit  # The products of k points that lie below the next point.
            for point in range(k, s + k + 1):
                f = 1.0
                for j in range(first, first + s):
                    if sets.members[at, j] >= 0:
                        f = _residue(f * (point - sets.members[at, j]), prime)
                products = vector[length:]
                for j in range(below):
                    products[j] = _residue(f * spare[j], prime)
                length, below = length + below, below * (point + 1) // (point + 1 - k)
        first += s


@inlined
def _subtract_basis(basis: _Basis, size: int, vector: F64, rest: F64) -> int:
    """Put in `rest` what the basis does not explain of the vector. Returns how many rows that took."""
    last, terms = len(vector) - 1, 0
    free = last + 1 - size
    for j in range(free):
        rest[j] = vector[basis.columns[j]]
    for k in range(size):
        factor = vector[basis.columns[last - k]]
        if factor != 0:
            row, terms = basis.rows[k], terms + 1
            for j in range(free):
                rest[j] -= factor * row[j]
            for j in range(0 if terms % basis.safe_terms else free):
                rest[j] = _residue(rest[j], basis.prime)
    for j in range(free):
        rest[j] = _residue(rest[j], basis.prime)
    return terms


@inlined
def _add_row(basis: _Basis, size: int, rest: F64, pivot: int) -> int:
    """Make `rest` a row, and clear its pivot from the others. Returns how many of them that changed."""
    rows, columns, prime, _ = basis
    free, changed = len(columns) - size - 1, 0
    inverse, base, exponent = 1.0, rest[pivot], int(prime) - 2
    while exponent:
        inverse = _residue(inverse * base, prime) if exponent & 1 else inverse
        base, exponent = _residue(base * base, prime), exponent >> 1
    columns[pivot], columns[free], rest[pivot] = columns[free], columns[pivot], rest[free]
    for j in range(free):
        rest[j] = _residue(rest[j] * inverse, prime)
        rows[size, j] = np.int32(rest[j])
    for k in range(size):
        row = rows[k]
        factor, row[pivot] = row[pivot], row[free]
        if factor != 0:
            changed += 1
            for j in range(free):
                row[j] = np.int32(_residue(row[j] - factor * rest[j], prime))
    return changed
