"""How a node is split: on a column, or on a pair of elements (Ryan and Foster).

A packing either has a set that holds both elements of a pair, or it has none. The first kind fills both
constraints and has no set with just one of them. Taking a column or not is the same for all its elements.

A split should move the LP's solution in both children. Moving some basic columns costs little where the sum
of their rows in the basis inverse is long, so splits are scored like steepest edges.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, F64Matrix, u64
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.model import Lp, Model
from packing_dist.search.lp.simplex import Basis

#: Pairs pay where an LP solution has at least this many sets. With fewer, taking a column settles more.
_SETS_FOR_PAIRS = 25
#: Only pairs whose level is this close to a half are scored.
_NEAR_HALF = 0.25
_WHOLE = 1e-6


class Part(NamedTuple):
    """The packings of `live` columns that leave no slack in the `equal` constraints."""

    live: I64
    equal: Bools


def split(model: Model, part: Part, basis: Basis) -> list[Part]:
    """Two smaller parts that share out the packings, the likelier one last.

    There are none if every live column is disjoint from the others and must be taken.
    """
    k = basis.size
    if model.equal[0] and basis.levels[:k].sum() >= _SETS_FOR_PAIRS:
        pair = _best_pair(model.lp, basis.columns[:k], basis.levels, basis.inverse)
        if pair[0] >= 0 and (parts := on_pair(model, part, *pair)):
            return parts
    column = _best_column(basis.columns[:k], basis.levels, basis.inverse, part.live)
    if column >= 0 and (parts := on_column(model, part, column)):
        return parts
    return next(filter(None, (on_column(model, part, column) for column in part.live)), [])


def on_pair(model: Model, part: Part, first: int, second: int) -> list[Part]:
    """The elements apart, and together. Empty if either is the whole part."""
    return _parts(model, part, np.array([first, second]), -1)


def on_column(model: Model, part: Part, column: int) -> list[Part]:
    """Without the live column, and with it. Empty if the part has taken it already."""
    elements = model.indices[model.offsets[column] : model.offsets[column + 1]].astype(np.int64)
    return _parts(model, part, elements, column)


def _parts(model: Model, part: Part, elements: I64, column: int) -> list[Part]:
    apart, together, equal = np.empty_like(part.live), np.empty_like(part.live), part.equal.copy()
    few, many, filled = _share_out(model.lp, part.live, elements, column, apart, together, equal)
    if few == len(apart) or (many == len(together) and not filled):
        return []
    return [Part(apart[:few], part.equal), Part(together[:many], equal)]


@compiled
def _share_out(
    lp: Lp, live: I64, elements: I64, column: int, apart: I64, together: I64, equal: Bools
) -> tuple[int, int, int]:
    """List the columns of both parts, and make equations of the elements. Returns how many of each."""
    marked, filled = np.zeros(len(equal), np.int64), 0
    for i in elements:
        if i < lp.n:
            filled += not equal[i]
            marked[i], equal[i] = 1, True
    few = many = 0
    for j in live:
        held = 0
        for e in range(u64(lp.offsets[j]), u64(lp.offsets[j + 1])):
            held += marked[u64(lp.indices[e])]
        joins = j == column if column >= 0 else held == len(elements)
        apart[few] = together[many] = j
        few, many = few + (not joins), many + (joins | (held == 0))
    return few, many, filled


@compiled
def _best_column(basic: I64, levels: F64, inverse: F64Matrix, live: I64) -> int:
    """The live basic column with the best score, which leans to high levels; or -1."""
    best, chosen = 0.0, -1
    for s in range(len(basic)):
        x, length = levels[s], 0.0
        if _WHOLE < x < 1 - _WHOLE:
            for t in range(len(basic)):
                length += inverse[s, t] * inverse[s, t]
            if x * x * (1 - x) > best * length:
                for j in live:
                    if j == basic[s]:
                        best, chosen = x * x * (1 - x) / length, j
    return chosen


@compiled
def _best_pair(lp: Lp, basic: I64, levels: F64, inverse: F64Matrix) -> tuple[int, int]:
    """The pair of elements with the best score, or (-1, -1). Its level is that of the sets that hold both."""
    k, n = len(basic), lp.n
    holds, holders = np.zeros((n, k), np.bool_), np.empty(k, np.int64)
    for s in range(k):
        for e in range(lp.offsets[basic[s]], lp.offsets[basic[s] + 1]):
            if lp.indices[e] < n and _WHOLE < levels[s] < 1 - _WHOLE:
                holds[lp.indices[e], s] = True
    level, row = np.zeros(n), np.empty(k)
    best, first, second = 0.0, -1, -1
    for i in range(n):
        count = 0
        for s in range(k):
            holders[count] = s
            count += holds[i, s]
        for h in range(count):
            for e in range(lp.offsets[basic[holders[h]]], lp.offsets[basic[holders[h]] + 1]):
                if i < lp.indices[e] < n:
                    level[lp.indices[e]] += levels[holders[h]]
        for j in range(i + 1, n if count else 0):
            x, level[j] = level[j], 0.0
            if abs(x - 0.5) > _NEAR_HALF:
                continue
            for t in range(k):
                row[t] = 0.0
            for h in range(count):
                for t in range(k if holds[j, holders[h]] else 0):
                    row[t] += inverse[u64(holders[h]), t]
            length = 0.0
            for t in range(k):
                length += row[t] * row[t]
            score = x * (1 - x) / np.sqrt(length)
            if score > best:
                best, first, second = score, i, j
    return first, second
