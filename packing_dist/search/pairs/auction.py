"""Nearly optimal duals for a perfect assignment, as a start for the exact search.

A row without a column bids for its best one, and raises that price by its lead over the second best, and by
a step more. Each round assigns all rows, with a smaller step than the last. Nothing here needs to be exact.

See Dimitri Bertsekas, "The auction algorithm: a distributed relaxation method for the assignment problem",
1988.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, u64
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control

#: The step shrinks by this factor, down to a small share of a unit or to what doubles resolve.
_SHRINKING, _LAST_STEP, _RESOLUTION = 6, 1 / 16, 2**-44
#: Without an assignment the bidding would never end. A round may look at each pair this many times.
_MOST_LOOKS = 60
_WORK_PER_CALL = 4_000_000


class _Auction(NamedTuple):
    #: Row v has the columns `partners` from ``firsts[v]`` up to ``firsts[v + 1]``.
    firsts: I64
    partners: I32
    weights: I64
    prices: F64
    #: For each column its row, or -1.
    owners: I32
    #: A ring of the rows without a column.
    bidders: I32


def auction(firsts: I64, partners: I32, weights: I64, rows: I64, control: Control) -> tuple[F64, I32] | None:
    """Each vertex's price as a column, and its row or -1. None if the first round finds no assignment."""
    n, span = len(firsts) - 1, float(weights.max()) - float(weights.min())
    prices, step, last = np.zeros(n), span, None
    while step > max(_LAST_STEP, _RESOLUTION * span):
        step /= _SHRINKING
        state = _Auction(
            firsts, partners, weights, prices.copy(), np.full(n, -1, np.int32), rows.astype(np.int32)
        )
        at, waiting, work = 0, len(rows), _MOST_LOOKS * len(partners) // 2
        while waiting and work > 0:
            control.check()
            at, waiting = _bid(state, at, waiting, step, span, min(work, _WORK_PER_CALL))
            work -= _WORK_PER_CALL
        if waiting:
            break
        prices, _ = last = state.prices, state.owners
    return last


@compiled
def _bid(a: _Auction, at: int, waiting: int, step: float, span: float, work: int) -> tuple[int, int]:
    """Take bids from the `waiting` rows that start `at` this place of the ring. Returns both anew."""
    while waiting and work > 0:
        row, best, second, column = a.bidders[u64(at)], -np.inf, -np.inf, 0
        for pair in range(u64(a.firsts[u64(row)]), u64(a.firsts[u64(row + 1)])):
            value = a.weights[pair] - a.prices[u64(a.partners[pair])]
            column = a.partners[pair] if value > best else column
            best, second = max(best, value), max(second, min(best, value))
        a.prices[u64(column)] += min(best - second, span) + step
        outbid, a.owners[u64(column)] = a.owners[u64(column)], row
        at, waiting = at + 1 if at + 1 < len(a.bidders) else 0, waiting - 1
        if outbid >= 0:
            a.bidders[u64(at + waiting - len(a.bidders) * (at + waiting >= len(a.bidders)))] = outbid
            waiting += 1
        work -= a.firsts[u64(row + 1)] - a.firsts[u64(row)]
    return at, waiting
