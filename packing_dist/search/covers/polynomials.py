"""Counts by the number of sets, as polynomials: those of independent parts multiply."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Polynomial(NamedTuple):
    """There are ``counts[i]`` packings of ``lowest + i`` sets. The counts are Python's integers."""

    lowest: int
    counts: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray) -> "Polynomial":
        """From the counts for 0, 1, 2... sets. The first count of the result is not zero."""
        if not len(sizes := np.flatnonzero(counts)):
            return ZERO
        return cls(int(sizes[0]), counts[sizes[0] : sizes[-1] + 1].astype(object))

    def total(self, least: int) -> int:
        """The packings of at least so many sets."""
        return sum(self.counts[max(least - self.lowest, 0) :].tolist())

    def collapsed(self) -> "Polynomial":
        """All packings as if they had no set, for a question in which their number does not matter."""
        return Polynomial.of(np.array([self.total(0)], object))

    def times(self, other: "Polynomial", most: int, check: Callable[[], object] = bool) -> "Polynomial":
        """The product, without the packings of more than `most` sets."""
        short, long = sorted((self.counts, other.counts), key=len)
        lowest = self.lowest + other.lowest
        length = min(len(short) + len(long) - 1, most - lowest + 1)
        if length <= 0 or not len(short):
            return ZERO
        counts = np.zeros(length, object)
        for i, factor in enumerate(short[:length]):
            check()
            counts[i : i + len(long)] += long[: length - i] * factor
        return Polynomial(lowest, counts)

    def power(self, n: int, most: int, check: Callable[[], object] = bool) -> "Polynomial":
        """The product of `n` copies. For g = f^n, comparing the coefficients of f g' = n f' g gives each
        one of g from those before it."""
        f, lowest = self.counts.tolist(), n * self.lowest
        if lowest > most or not f:
            return ZERO
        g = [f[0] ** n]
        for k in range(1, min(n * (len(f) - 1), most - lowest) + 1):
            check()
            terms = ((i * (n + 1) - k) * f[i] * g[k - i] for i in range(1, min(k + 1, len(f))))
            g.append(sum(terms) // (k * f[0]))
        return Polynomial(lowest, np.array(g, object))


ZERO, ONE = Polynomial(0, np.zeros(0, object)), Polynomial(0, np.ones(1, object))
