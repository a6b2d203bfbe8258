"""The cells M[u, i, P] of DM-Alg.

An entry's members are all the elements of its tuples outside U_t. Those in P_t are its P and name its cell;
the others are its X. The problem has no weights, so an entry's W says instead which u its last tuple has.
A reducer drops an entry only for earlier ones. So with the entries in the order of u, one call serves all u,
and M[u, i, P] is the kept entries of P up to u.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI32Matrix, ConstI64, I32Matrix, I64Matrix, with_room
from packing_dist.core.compiled import compiled, inlined
from packing_dist.paper.partials import START, Partials, picked
from packing_dist.paper.table import useful_pivots
from packing_dist.reducers.reducer import Reducer

_PAIRS_PER_CALL = 1 << 20

#: Layer 0: the empty packing, which every u can follow.
BEFORE_ALL = replace(START, weights=np.array([-1]))


class Sizes(NamedTuple):
    """Of a layer or a share of it: the subsets P with an entry, all entries, and those of the fullest P."""

    cells: int = 0
    entries: int = 0
    largest: int = 0
    #: The entries before step 12, which is a measure of the work.
    offered: int = 0


class _Pairing(NamedTuple):
    """What `_pair` needs to know of one share of one layer."""

    #: The tuples without their element of U_t, by their code and then by u.
    tuples: I32Matrix
    pivots: I64
    #: ``firsts[c * stride + u]`` is the first tuple of code c from u on.
    firsts: I64
    stride: int
    #: By element: its place in P_t or -1, and what it adds to the code. A P's share is its code.
    place: I64
    codes: I64
    share: int
    shares: int
    #: By place in P_t, the last u that holds it; and by u, how many of P_t no tuple from u on holds.
    last_use: I64
    gone: I64
    word: int


class _Pairs(NamedTuple):
    """Entries of step 11: the positions of the entry and the tuple, the name (u, P, |X|), and X."""

    picks: I64Matrix
    names: I64Matrix
    x: I32Matrix


@dataclass(frozen=True)
class Trial:
    """One round of step 3: the search for p tuples with exactly r elements outside U_t and P_t."""

    p: int
    t: int
    r: int
    reduce: Reducer
    #: For each element, its place in P_t or -1.
    place: I64
    #: For each place in P_t, the last u whose tuples hold that element.
    last_use: I64

    def fill(
        self, i: int, tuples: Partials, previous: Sequence[Partials], share: int = 0, shares: int = 1
    ) -> tuple[Partials, Sizes]:
        """Steps 6 to 15 for one i, and for one of `shares` parts of the subsets P.

        `tuples` begin with their element of U_t, and have its u as their W. `previous` is layer i - 1.
        """
        count = int(tuples.weights[-1]) + 1
        tuples = tuples[: int(np.searchsorted(tuples.weights, useful_pivots(count, i, self.p, True).stop))]
        order, pairing = self._pairing(tuples, count, share, shares)
        pairs = self._pairs(previous, pairing)  # step 11
        kept, sizes = self._representatives(pairs)  # step 12
        added = tuples[order[pairs.picks[kept, 1]]]
        return replace(picked(previous, pairs.picks[kept, 0]).extended(added), weights=added.weights), sizes

    def _pairing(self, tuples: Partials, count: int, share: int, shares: int) -> tuple[I64, _Pairing]:
        mixed = (self.place + 1) * 0x2545F4914F6CDD1D
        codes, others = ((mixed ^ mixed >> 29) * mixed >> 40) % shares, tuples.members[:, 1:]
        keys = codes[others].sum(axis=1) % shares * count + tuples.weights
        order = np.argsort(keys, kind="stable")
        firsts = np.searchsorted(keys[order], np.arange(shares * count + 1))
        gone = np.searchsorted(np.sort(self.last_use), np.arange(count + 1))
        word = self.reduce.control.settings.paper.dm_word_bits
        by_code = others.take(order, axis=0), tuples.weights[order], firsts, count
        return order, _Pairing(*by_code, self.place, codes, share, shares, self.last_use, gone, word)

    def _pairs(self, previous: Sequence[Partials], pairing: _Pairing) -> _Pairs:
        words, held = len(self.last_use) // pairing.word + 1, 2 * sum(part.nbytes for part in previous)
        pairs = _Pairs(
            np.empty((0, 2), np.int64), np.empty((0, words + 2), np.int64), np.empty((0, self.r), np.int32)
        )
        most = max(len(pairing.tuples), 1)
        count = first = 0
        for part in previous:
            at, length = 0, len(part)
            while at < length:
                self.reduce.control.check()
                if count + most > len(pairs.x):
                    room = 2 * (count + most)
                    pair_bytes = 8 * (words + 4) + 4 * self.r + part.nbytes // length
                    self.reduce.control.reserve(held + 2 * room * pair_bytes, "The table of DM-Alg")
                    pairs = _Pairs(*(with_room(array[:count], room) for array in pairs))
                stop = min(length, at + _PAIRS_PER_CALL // most + 1)
                at, count = _pair(part.members, part.weights, at, stop, first, pairing, pairs, count)
            first += length
        return _Pairs(pairs.picks[:count], pairs.names[:count], pairs.x[:count])

    def _representatives(self, pairs: _Pairs) -> tuple[I64, Sizes]:
        """Reduce each cell with the budget r - |X|. Returns the positions of the pairs that stay."""
        order = np.lexsort(pairs.names.T)
        names, x = pairs.names.take(order, axis=0), pairs.x.take(order, axis=0)
        keep: Bools = np.zeros(len(x), np.bool_)
        opens = np.ones(len(x), np.bool_)
        opens[1:] = (names[1:, 1:-1] != names[:-1, 1:-1]).any(axis=1)
        for s, (start, stop) in enumerate(pairwise(np.searchsorted(names[:, -1], np.arange(self.r + 2)))):
            if start < stop:
                starts = np.append(np.flatnonzero(opens[start:stop]), stop - start)
                keep[start:stop] = self.reduce(x[start:stop, :s], (self.r - s,), starts)
        largest = int(np.bincount(np.cumsum(opens)[keep]).max(initial=0))
        return order[keep], Sizes(int(opens.sum()), int(keep.sum()), largest, len(x))


@compiled
def _pair(
    entries: ConstI32Matrix,
    ends: ConstI64,
    at: int,
    stop: int,
    first: int,
    g: _Pairing,
    pairs: _Pairs,
    count: int,
) -> tuple[int, int]:
    """Pair the entries from `at` with the later tuples that make a P of this share, until `stop` or until
    `pairs` may fill up. Returns the next entry and the number of pairs."""
    while at < stop and count + len(g.tuples) <= len(pairs.x):
        code = 0
        for j in range(entries.shape[1]):
            code += g.codes[entries[at, j]]
        row = (g.share - code) % g.shares * g.stride
        for k in range(g.firsts[row + ends[at] + 1], g.firsts[row + g.stride]):
            clash = False
            for j in range(entries.shape[1]):
                clash |= (entries[at, j] == g.tuples[k, 0]) | (entries[at, j] == g.tuples[k, 1])
            if not clash:
                useful, hopeless = _name(entries, at, k, g, pairs, count)
                if hopeless:
                    break
                pairs.picks[count, 0], pairs.picks[count, 1] = first + at, k
                count += useful
        at += 1
    return at, count


@inlined
def _name(
    entries: ConstI32Matrix, at: int, k: int, g: _Pairing, pairs: _Pairs, count: int
) -> tuple[bool, bool]:
    """Write the name and the X of an entry with tuple k. Say whether they can be part of a solution, and
    whether the entry is hopeless from this u on.

    A solution has r elements outside P_t, so it holds all but r - 2 of the 2(p - 1) inside. A P that lacks
    more than that of the elements which no later tuple holds leads nowhere.
    """
    width, r, u = entries.shape[1], pairs.x.shape[1], g.pivots[k]
    for w in range(pairs.names.shape[1]):
        pairs.names[count, w] = 0
    s, lacked, lacks = 0, g.gone[u], g.gone[u + 1]
    for j in range(width + 2):
        element = entries[at, j] if j < width else g.tuples[k, j - width]
        bit, w = g.place[element], 1
        if bit < 0:
            pairs.x[count, min(s, r - 1)] = element
            s += 1
        else:
            lacked, lacks = lacked - (g.last_use[bit] < u), lacks - (g.last_use[bit] <= u)
            while bit >= g.word:
                bit, w = bit - g.word, w + 1
            pairs.names[count, w] |= 1 << bit
    pairs.names[count, 0], pairs.names[count, -1] = u, s
    return s <= r and lacks <= r - 2 and width + 2 - s <= len(g.last_use) + 2 - r, lacked > r - 2
