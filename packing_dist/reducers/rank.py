"""K-Alg: a heaviest basis of the sets' exterior products, over a prime field.

Element e is the Vandermonde column (1, e, e², ...) of height s + r, and a set X is the vector of the s-by-s
minors of its columns. The determinant of the columns of X and Y is linear in that vector, and is zero exactly
when X meets Y. So if X misses Y and is a combination of heavier sets, one of them misses Y too. A basis has
at most C(s + r, s) sets. With several coordinates, the vector is the tensor product of theirs.

Elimination multiplies float64 matrices for speed, and is exact: every value is an integer below 2^53.
"""

import functools
import math
from itertools import combinations

import numpy as np

from packing_dist.core.arrays import I64, Bools, F64Matrix, I32Matrix, I64Matrix
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.reducers.shape import Budget, Coordinate, crowded_cells, prime_from, uniform_coordinates

_ADVICE = "Raise --memory-limit, lower -p, or use the default method and reducer."
_LARGEST_BLOCK = 128
_PRODUCTS_PER_CALL = 1 << 26


def rank(members: I32Matrix, starts: I64, budget: Budget, control: Control) -> Bools:
    """Which sets to keep. See `shape` for the arguments."""
    keep = np.ones(len(members), np.bool_)
    for cell in crowded_cells(starts):
        keep[cell] = _k_alg(uniform_coordinates(members[cell], budget), control)
    return keep


def _k_alg(coordinates: list[Coordinate], control: Control) -> Bools:
    count = len(coordinates[0].members)
    prime = prime_from(max(c.n for c in coordinates))
    dimension = math.prod(math.comb(c.s + c.r, c.s) for c in coordinates)
    basis, keep = _Basis(dimension, prime), np.zeros(count, np.bool_)
    tables = max(math.comb(c.s + c.r, c.s) * min(c.s, c.r) for c in coordinates)
    for start in range(0, count, basis.block):
        rows = basis.size + 6 * min(count, basis.block)
        control.reserve(min(8 * dimension * rows + 64 * tables, 1 << 80), "The rank reducer's basis", _ADVICE)
        block = slice(start, start + basis.block)
        vectors = np.ones((len(keep[block]), 1), np.int64)
        for c in coordinates:
            minors = _minors(c.members[block], c.r, prime, control)
            vectors = (vectors[:, :, None] * minors[:, None, :]).reshape(len(vectors), -1) % prime
        keep[block] = basis.extend(vectors.astype(np.float64), control)
        if basis.size == dimension:
            break
    return keep


def _minors(members: I32Matrix, r: int, prime: int, control: Control) -> I64Matrix:
    """Each set's vector, up to a factor.

    The multiples of the polynomial whose roots are X are the vectors orthogonal to X's columns, and their
    r-by-r minors are the same numbers in another order, up to sign. Taking the smaller of s and r keeps the
    partial products no longer than the result.
    """
    count, s = members.shape
    matrix = np.zeros((min(s, r), count, s + r), np.int64)
    if s <= r:
        matrix[:, :, :1] = 1
        for power in range(1, s + r):
            matrix[:, :, power] = matrix[:, :, power - 1] * members.T % prime
    elif r:
        matrix[0, :, 0] = 1
        for roots in members.T:
            matrix[0] = (np.roll(matrix[0], 1, axis=1) - matrix[0] * roots[:, None]) % prime
        for shift in range(1, r):
            matrix[shift] = np.roll(matrix[0], shift, axis=1)
    minors = np.ones((count, 1), np.int64)
    for size, column in enumerate(matrix, 1):
        larger = np.zeros((count, math.comb(s + r, size)), np.int64)
        for place in range(size):
            control.check()
            entries, cofactors = _laplace(s + r, size, place)
            larger += (-1) ** place * column[:, entries] * minors[:, cofactors]
        minors = larger % prime
    return minors


@functools.lru_cache(maxsize=512)
def _laplace(height: int, size: int, place: int) -> tuple[I64, I64]:
    """For each `size`-subset of the rows, in colexicographic order: its row at `place`, and the number of the
    subset without that row."""
    falling = combinations(range(height - 1, -1, -1), size)
    subsets = np.fromiter(falling, np.dtype((np.int32, (size,))))[::-1, ::-1]
    numbers = np.zeros(len(subsets), np.int64)
    for k, rows in enumerate(np.delete(subsets, place, axis=1).T, 1):
        numbers += np.array([math.comb(row, k) for row in range(height)])[rows]
    return subsets[:, place].astype(np.int64), numbers


class _Basis:
    """Independent vectors in blocks. A vector is 1 at its pivot, and 0 at the other pivots of its own block
    and of the earlier ones."""

    def __init__(self, dimension: int, prime: int) -> None:
        self.prime, self.size = prime, 0
        #: How many products can be added up before a sum might be rounded.
        self.safe_terms = 2**52 // prime**2
        quick = math.isqrt(_PRODUCTS_PER_CALL // dimension)
        self.block = max(1, min(_LARGEST_BLOCK, quick, self.safe_terms // 4))
        self.blocks: list[tuple[I64, F64Matrix]] = []

    def extend(self, vectors: F64Matrix, control: Control) -> Bools:
        """Add the vectors that are independent of all before them, and say which those are."""
        terms = 0
        for pivots, rows in self.blocks:
            control.check()
            if terms + len(pivots) > self.safe_terms:
                vectors, terms = vectors % self.prime, 0
            vectors -= (vectors[:, pivots] % self.prime) @ rows
            terms += len(pivots)
        pivots = np.full(len(vectors), -1)
        known = 0
        if self.blocks and len(self.blocks[-1][0]) < self.block:  # Thin blocks multiply slowly.
            old_pivots, rows = self.blocks.pop()
            known, pivots, vectors = len(rows), np.append(old_pivots, pivots), np.vstack([rows, vectors])
        _eliminate(vectors, pivots, known, self.prime)
        independent = pivots >= 0
        if independent.any():
            self.blocks.append((pivots[independent], vectors[independent]))
        self.size += int(independent[known:].sum())
        return independent[known:]


@compiled
def _eliminate(vectors: F64Matrix, pivots: I64, known: int, prime: int) -> None:
    """Gauss-Jordan on the rows after the first `known`. A dependent row's pivot stays negative."""
    count, dimension = vectors.shape
    for turn in range(known, 2 * count):
        # The second round only brings every row back below the prime.
        row = vectors[turn % count]
        for j in range(dimension):
            rest = row[j] - np.floor(row[j] / prime) * prime
            row[j] = rest + prime if rest < 0 else rest
        pivot = 0
        while turn < count and pivot < dimension and row[pivot] == 0:
            pivot += 1
        if turn >= count or pivot == dimension:
            continue
        pivots[turn] = pivot
        inverse, base, exponent = 1, int(row[pivot]), prime - 2
        while exponent:
            inverse = inverse * base % prime if exponent & 1 else inverse
            base, exponent = base * base % prime, exponent >> 1
        for j in range(dimension):
            scaled = row[j] * inverse
            row[j] = scaled - np.floor(scaled / prime) * prime
        for other in range(count):
            factor = int(vectors[other, pivot]) % prime
            if factor and (other > turn or (other < turn and pivots[other] >= 0)):
                for j in range(dimension):
                    vectors[other, j] -= factor * row[j]
