"""The sizes of a table's cells, guessed from the input, since its graph is made before any is known.

A poor guess costs time, and never changes the optimum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, F64Matrix
from packing_dist.paper.partials import Partials
from packing_dist.paper.table import last_uses
from packing_dist.reducers.shape import Budget

#: The logarithm of more entries than any memory holds.
_LOG_MOST_ENTRIES = 25.0


class Estimate(NamedTuple):
    """For each u of a layer i: the entries of M[u', i - 1], their pairs with S_u, and those of M[u, i]."""

    sources: F64
    pairs: F64
    cells: F64
    #: The elements that X can hold.
    frontier: F64


def estimates(groups: list[Partials], per_set: Budget, p: int) -> Iterator[Estimate]:
    """For the layers 1 to p. The arguments are those of a `table.Table`."""
    counts = np.array([len(sets) for sets in groups])
    elements, held = _frontier(groups, counts, len(per_set))
    log_factorials = np.append(0, np.cumsum(np.log(np.arange(1, elements.max() + 2))))
    sources = np.ones(len(groups))
    for i in range(1, p + 1):
        # C(s + r, s) for the s that an entry has on average, or less where the frontier has too few elements.
        s = i * held
        n = np.minimum(s + (p - i) * np.array(per_set)[:, None], elements)
        s = np.where(n < elements, s, np.minimum(s, np.maximum(n - 1, n / 2)))
        places = np.arange(len(log_factorials))
        whole, chosen, rest = (np.interp(x, places, log_factorials) for x in (n, s, n - s))
        bounds = np.exp(np.minimum((whole - chosen - rest).sum(axis=0), _LOG_MOST_ENTRIES))
        cells = np.minimum(np.cumsum(sources * counts), bounds)
        yield Estimate(sources, sources * counts, cells, elements.sum(axis=0))
        sources = np.append(0, cells[:-1])


def _frontier(groups: list[Partials], counts: I64, coordinates: int) -> tuple[F64Matrix, F64Matrix]:
    """By coordinate and u: the elements that X can hold, and how many of them a set so far has on average."""
    members, last_use = np.vstack([sets.members for sets in groups]), last_uses(groups)

    def spanning(elements: np.ndarray, firsts: np.ndarray) -> F64Matrix:
        changes = np.zeros((coordinates, len(groups)))
        np.add.at(changes, (elements % coordinates, firsts), 1)
        np.add.at(changes, (elements % coordinates, last_use[elements]), -1)
        return np.cumsum(changes, axis=1)

    pivots = np.repeat(np.arange(len(groups)), counts * members.shape[1])
    elements, firsts = np.unique(members, return_index=True)
    return spanning(elements, pivots[firsts]), spanning(members.ravel(), pivots) / np.cumsum(counts)
