"""The cells M[u, i, P] of DM-Alg.

An entry's members are all the elements of its tuples outside U_t. Those in P_t are its P and name its cell;
the others are its X. One `Partials` holds the non-empty cells of one u and i.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools, ConstI32Matrix, ConstI64, I32Matrix, I64Matrix
from packing_dist.core.compiled import compiled
from packing_dist.paper.partials import NOTHING, Partials, union
from packing_dist.paper.table import Layer, useful_pivots
from packing_dist.reducers.reducer import Reducer

#: P is a row of words with this many bits each.
_WORD = 56
_PAIRS_PER_CALL = 1 << 20
_NO_TUPLE = np.zeros((1, 0), np.int32)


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

    def fill(self, i: int, groups: list[Partials], previous: Layer, share: int = 0, shares: int = 1) -> Layer:
        """Steps 6 to 15 for one i, and for one of `shares` parts of the subsets P."""
        layer, cells, held = {}, NOTHING, sum(cells.nbytes for cells in previous.values())
        for u in useful_pivots(len(groups), i, self.p, True):
            source, tuples = previous[u - 1], groups[u]
            # Step 11: the entries of M[u', i, P], and those of each M[u', i - 1, P'] with a tuple of u.
            old = self._candidates(u, cells.members, _NO_TUPLE, 0, 1, held)
            new = self._candidates(u, source.members, tuples.members[:, 1:].copy(), share, shares, held)
            keep = self._representatives(np.vstack([old[1], new[1]]), np.vstack([old[2], new[2]]))  # step 12
            stay, join = old[0][keep[: len(old[0])]], new[0].compress(keep[len(old[0]) :], axis=0)
            joined = source[join[:, 0]].extended(tuples[join[:, 1]])
            layer[u] = cells = union([cells[stay[:, 0]], joined])  # step 13
            held += shares * cells.nbytes
        return layer

    def _candidates(
        self, u: int, entries: I32Matrix, tuples: I32Matrix, share: int, shares: int, held: int
    ) -> tuple[I64Matrix, I64Matrix, I32Matrix]:
        """For each useful pair of an entry and a tuple: their positions, the cell's name, and X."""
        words = len(self.last_use) // _WORD + 1
        step, parts = max(1, _PAIRS_PER_CALL // len(tuples)), []
        for start in range(0, max(len(entries), 1), step):
            block, entry_bytes = entries[start : start + step], 8 * (words + 3) + 4 * self.r
            self.reduce.control.check()
            room = len(block) * len(tuples)
            self.reduce.control.reserve(held + room * entry_bytes, "The table of DM-Alg")
            picks, names = np.empty((room, 2), np.int64), np.empty((room, words + 1), np.int64)
            x = np.empty((room, self.r), np.int32)
            count = _pair(
                block, tuples, self.place, self.last_use <= u, _WORD, share, shares, picks, names, x
            )
            picks[:count, 0] += start
            parts.append((picks[:count], names[:count], x[:count]))
            held += 4 * count * entry_bytes
        picks, names, x = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        return picks, names, x

    def _representatives(self, names: I64Matrix, x: I32Matrix) -> Bools:
        """Reduce each cell with the budget r - |X|. A cell's name is its P and then |X|."""
        order = np.lexsort(names.T)
        names, x, keep = names.take(order, axis=0), x.take(order, axis=0), np.zeros(len(x), np.bool_)
        opens = np.ones(len(x), np.bool_)
        opens[1:] = (names[1:, :-1] != names[:-1, :-1]).any(axis=1)
        for s, (start, stop) in enumerate(pairwise(np.searchsorted(names[:, -1], np.arange(self.r + 2)))):
            if start < stop:
                starts = np.append(np.flatnonzero(opens[start:stop]), stop - start)
                keep[order[start:stop]] = self.reduce(x[start:stop, :s], (self.r - s,), starts)
        return keep


@compiled
def _pair(
    entries: ConstI32Matrix,
    tuples: ConstI32Matrix,
    place: ConstI64,
    passed: Bools,
    word: int,
    share: int,
    shares: int,
    picks: I64Matrix,
    names: I64Matrix,
    x: I32Matrix,
) -> int:
    """List the disjoint pairs whose P is of this share and that can be part of a solution; return how many.

    A solution has r elements outside P_t, so it holds all but r - 2 of the 2(p - 1) inside. A P that lacks
    more than that of the `passed` elements, which no later tuple holds, leads nowhere.
    """
    width, added, r = entries.shape[1], tuples.shape[1], x.shape[1]
    needed, count = 2 - r, 0
    for gone in passed:
        needed += gone
    # A subset's share is a sum over its elements, so a pair's comes from its halves'.
    codes = np.zeros(len(tuples), np.int64)
    for k in range(len(tuples)):
        for j in range(added):
            codes[k] = (codes[k] + ((place[tuples[k, j]] + 1) * 0x9E3779B1 >> 27)) % shares
    for at in range(len(entries)):
        code = 0
        for j in range(width):
            code += (place[entries[at, j]] + 1) * 0x9E3779B1 >> 27
        wanted = (share - code) % shares
        for k in range(len(tuples)):
            if codes[k] != wanted:
                continue
            clash = False
            for j in range(width if added else 0):
                clash |= (entries[at, j] == tuples[k, 0]) | (entries[at, j] == tuples[k, 1])
            if clash:
                continue
            for w in range(names.shape[1]):
                names[count, w] = 0
            s = have = 0
            for j in range(width + added):
                element = entries[at, j] if j < width else tuples[k, j - width]
                bit, w = place[element], 0
                if bit < 0:
                    x[count, min(s, r - 1)] = element
                    s += 1
                else:
                    have += passed[bit]
                    while bit >= word:
                        bit, w = bit - word, w + 1
                    names[count, w] |= 1 << bit
            if s <= r and have >= needed and width + added - s <= len(passed) + 2 - r:
                picks[count, 0], picks[count, 1], names[count, -1] = at, k, s
                count += 1
    return count
