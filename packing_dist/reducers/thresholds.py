"""The sieve's rule, frozen into tables that judge a further set in a few nanoseconds.

Going heaviest first through some witnesses, a core's threshold is the weight at which it gains its last
petal: r + K witnesses that contain the core and are otherwise pairwise disjoint, or K that equal it. A set
that contains the core and weighs no more can be dropped, as long as the witnesses stay. The other p - 1 sets
of a packing with it miss the core and hold at most r elements, so K of those witnesses can replace it at no
loss. In a matching, only elements of the coordinates that the core leaves free count towards r.

The cores are the empty one, and those of one, two or all q elements among the witnesses' commonest.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI32Matrix, ConstI64, ConstI64Matrix, I64Matrix
from packing_dist.core.compiled import compiled

#: The threshold of a core that lacks petals. No weight may equal it.
NEVER = -(2**63)

_BITS = 9
#: Larger sets are judged by the empty core alone.
_LARGEST_SET = 7
_MIX = 0x2545F4914F6CDD1D


@dataclass(frozen=True)
class Thresholds:
    """The element ``hubs[i]`` has the code i + 1. Any other element, and a gap, has the code 0.

    `floor` is the empty core's threshold, and ``pairs[a, b]`` the highest of the cores within two codes.
    `copies` is a hash table of whole sets: their sorted codes in one number, and their threshold.
    """

    floor: int
    hubs: I64
    pairs: I64Matrix
    copies: I64Matrix

    def passes(self, codes: ConstI32Matrix, weights: I64) -> Bools:
        """Which sets cannot be dropped. `codes` has a column for each."""
        keep = np.empty(len(weights), np.bool_)
        _judge(codes, weights, self.pairs, self.copies, keep)
        return keep


def thresholds(sets: I64Matrix, weights: I64, p: int, top: int, matching: bool) -> Thresholds:
    """From witnesses, a row each with -1 in its gaps. No set of the input may be larger than a row."""
    order = np.argsort(~weights, kind="stable")
    sets, weights, q = sets[order], weights[order], sets.shape[1]
    counts = np.bincount(sets.ravel() + 1, minlength=2)[1:]
    hubs = np.argsort(-counts, kind="stable")[: min((counts > 1).sum(), 2**_BITS - 1) * (q <= _LARGEST_SET)]
    code_of = np.zeros(len(counts) + 1, np.int64)
    code_of[hubs] = np.arange(1, len(hubs) + 1)
    codes, side = np.sort(code_of[sets], axis=1), len(hubs) + 1
    elements = np.concatenate([[-1], hubs])

    def saturated(size: int) -> I64Matrix:
        """The threshold of each core of this size, at its two codes in ascending order, 0 for none."""
        found = np.full(side * side, NEVER)
        petals = (q - size * matching) * (p - 1) + top
        if size >= q or petals > len(sets) or (size and not len(hubs)):
            return found.reshape(side, side)
        inside = codes[:, np.array(list(combinations(range(q), size)), np.int64)]
        cores = (inside * side ** np.arange(size)[::-1]).sum(axis=2)
        holders, which = np.nonzero(inside.all(axis=2))
        cores = cores[holders, which]
        by_core = np.argsort(cores.astype(np.min_scalar_type(side * side)), kind="stable")
        pairs = np.stack([cores[by_core], holders[by_core]])
        _saturate(sets, weights, pairs, elements, petals, np.full(len(counts), -1), found)
        return found.reshape(side, side)

    floor, singles, pairs = int(saturated(0)[0, 0]), saturated(1)[0], saturated(2)
    pairs = np.maximum(np.maximum(pairs, pairs.T), np.maximum.outer(singles, singles)).clip(min=floor)
    return Thresholds(floor, hubs, pairs, _copies(codes, weights, top))


def _copies(codes: I64Matrix, weights: I64, top: int) -> I64Matrix:
    """A table with linear probing, at most a quarter full."""
    known = np.flatnonzero(codes[:, 0])
    names = np.zeros(len(known), np.int64)
    for column in codes[known].T:
        names = names << _BITS | column
    order = np.argsort(names, kind="stable")
    names, weights = names[order], weights[known[order]]
    last = np.arange(len(names)) - np.searchsorted(names, names) == top - 1
    names, weights = names[last], weights[last]
    table = np.zeros((4 << len(names).bit_length(), 2), np.int64)
    slots = names * _MIX >> 40
    while len(names):
        slots &= len(table) - 1
        free = table[slots, 0] == 0
        table[slots[free], 0] = names[free]
        placed = table[slots, 0] == names
        table[slots[placed], 1] = weights[placed]
        names, weights, slots = names[~placed], weights[~placed], slots[~placed] + 1
    return table


@compiled
def _saturate(
    sets: I64Matrix, weights: I64, pairs: I64Matrix, elements: I64, petals: int, used_by: I64, found: I64
) -> None:
    """Collect petals greedily. `pairs` lists each core with the sets that hold it, heaviest first."""
    cores, holders, count = pairs[0], pairs[1], 0
    for at in range(len(cores)):
        core, i = cores[at], holders[at]
        if at and core != cores[at - 1]:
            count = 0
        a, b = elements[core // len(elements)], elements[core % len(elements)]
        fresh = count < petals
        for j in range(sets.shape[1]):
            e = sets[i, j]
            fresh &= e < 0 or (e == a) | (e == b) or used_by[e] != core
        if fresh:
            for j in range(sets.shape[1]):
                if sets[i, j] >= 0:
                    used_by[sets[i, j]] = core
            count += 1
            if count == petals:
                found[core] = weights[i]


@compiled
def _judge(
    codes: ConstI32Matrix, weights: ConstI64, pairs: ConstI64Matrix, copies: ConstI64Matrix, keep: Bools
) -> None:
    """Loop by loop over all sets, because a branch on each set would be mispredicted half the time."""
    q, m = codes.shape
    for i in range(m):
        keep[i] = True
    for j in range(q):
        for k in range(j + (q > 1), q):
            for i in range(m):
                keep[i] &= weights[i] > pairs[np.uint32(codes[j, i]), np.uint32(codes[k, i])]
    left, count = np.empty(m + 1, np.int64), 0
    for i in range(m):
        left[count] = i
        count += keep[i]
    for at in range(count):
        i, name = left[at], np.int64(0)
        for j in range(q):
            larger = 0
            for k in range(q):
                larger += codes[k, i] > codes[j, i]
            # A witness's name has no code 0, so a set with a gap, a repeat or a rare element matches none.
            name |= np.int64(codes[j, i]) << _BITS * larger
        slot = name * _MIX >> 40 & len(copies) - 1
        while (copies[slot, 0] != name) & (copies[slot, 0] != 0):
            slot = slot + 1 & len(copies) - 1
        keep[i] = (copies[slot, 0] == 0) | (weights[i] > copies[slot, 1])
