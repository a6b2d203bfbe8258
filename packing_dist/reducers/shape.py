"""What the reducers share: how they see a family, and the size that they promise.

A reducer gets a matrix of `members`, a set a row, with `BLANK` filling the rows of smaller sets. The rows are
cut at `starts` into cells, each heaviest first and reduced on its own. It returns which rows to keep. It
drops a row only in favour of earlier ones, so the kept rows up to any point represent all rows up to there.

A `budget` says which sets Y count: element e belongs to coordinate ``e % len(budget)``, and Y has at most
``budget[c]`` elements of coordinate c. The paper's "r-represents" is the budget ``(r,)``.
"""

import math
from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import I32, I64, I32Matrix
from packing_dist.core.family import Family

BLANK = -1

Budget = tuple[int, ...]


def as_matrix(offsets: I64, members: I32) -> I32Matrix:
    """Ragged lists as the rows of a matrix."""
    sizes = np.diff(offsets)
    shape = len(sizes), int(sizes.max(initial=0))
    if math.prod(shape) == len(members):
        return members.reshape(shape)
    matrix = np.full(shape, BLANK, np.int32)
    matrix[np.arange(matrix.shape[1]) < sizes[:, None]] = members
    return matrix


def renumbered(family: Family, coordinates: int) -> I32Matrix:
    """The family's matrix, with the elements in use numbered from 0 within each of the `coordinates`."""
    used, places = np.unique(family.members, return_inverse=True)
    numbers = np.empty(len(used), np.int32)
    for c in range(coordinates):
        own = used % coordinates == c
        numbers[own] = np.arange(own.sum()) * coordinates + c
    return as_matrix(family.offsets, numbers[places])


def trimmed(members: I32Matrix) -> I32Matrix:
    """The same sets with the blanks last, in as few columns as hold them."""
    members = np.sort(members, axis=1)[:, ::-1]
    return np.ascontiguousarray(members[:, : int((members.max(axis=0, initial=BLANK) != BLANK).sum())])


def size_bound(members: I32Matrix, budget: Budget) -> int:
    """The product of C(s + r, s) over the coordinates, where s is the most that a set has of one."""
    return math.prod(
        math.comb(int(_own(members, budget, c).sum(axis=1).max(initial=0)) + r, r)
        for c, r in enumerate(budget)
    )


def _own(members: I32Matrix, budget: Budget, c: int) -> np.ndarray:
    return (members != BLANK) & (members % len(budget) == c)


@dataclass(frozen=True)
class Coordinate:
    """One coordinate of a family: every row of `members` has up to s of the elements below n."""

    members: I32Matrix
    n: int
    s: int
    r: int


def coordinates_of(members: I32Matrix, budget: Budget) -> list[Coordinate]:
    """Split a family by coordinate, and number the elements of each from the most frequent on.

    A Y that misses a set has only the other elements to choose from, so a greater r than that says no more.
    """
    coordinates = []
    for c, r in enumerate(budget):
        own = trimmed(np.where(_own(members, budget, c), members, BLANK))
        counts = np.bincount(own.ravel() + 1, minlength=1)[1:]
        used = np.flatnonzero(counts)
        places = np.full(len(counts) + 1, BLANK, np.int32)
        places[used[np.argsort(-counts[used], kind="stable")]] = np.arange(len(used))
        smallest = int((own.min(axis=0) != BLANK).sum())
        coordinates.append(Coordinate(places[own], len(used), own.shape[1], min(r, len(used) - smallest)))
    return coordinates


def prime_from(least: int) -> int:
    """The first prime that is at least `least`."""
    number = max(least, 2)
    while any(number % divisor == 0 for divisor in range(2, math.isqrt(number) + 1)):
        number += 1
    return number
