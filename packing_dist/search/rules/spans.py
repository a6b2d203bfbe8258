"""The heaviest spans that do not overlap, by the dynamic programme for weighted interval scheduling."""

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control

_SPANS_PER_CHECK = 100_000


def heaviest_spans(first: I64, stop: I64, weights: I64, control: Control) -> I64:
    """The ascending positions of a best choice of any size, where span i holds ``range(first[i], stop[i])``.

    In the order of their ends, the best of the first k spans either lacks the last, or adds it to the best of
    those that end by its start.
    """
    order = np.flatnonzero((weights > 0) & (first < stop))
    order = order[np.argsort(stop[order], kind="stable")]
    before, gains = np.searchsorted(stop[order], first[order], "right").tolist(), weights[order].tolist()
    best, latest = [0], 0
    for start in range(0, len(order), _SPANS_PER_CHECK):
        control.check()
        block = slice(start, start + _SPANS_PER_CHECK)
        for earlier, gain in zip(before[block], gains[block], strict=True):
            if (weight := best[earlier] + gain) > latest:
                latest = weight
            best.append(latest)
    chosen, k = (weights > 0) & (first == stop), len(order)
    while k:
        if best[k] == best[k - 1]:
            k -= 1
        else:
            chosen[order[k - 1]] = True
            k = before[k - 1]
    return np.flatnonzero(chosen)
