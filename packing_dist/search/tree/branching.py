"""Branching on a column, or on a pair of elements.

A packing either has a set that holds both elements of a pair, or it has none. The first kind fills both
constraints and has no set with just one of them. Taking a column or not is the same for all its elements.
Pairs are from David Ryan and Brian Foster, "An integer programming approach to scheduling", 1981.

Branching should move the LP's solution in both children. Moving some basic columns costs little where the sum
of their rows in the basis inverse is long, so the choices are scored like steepest edges.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, F64Matrix, u64
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.model import LpModel
from packing_dist.search.lp.simplex import WHOLE, Basis

#: Only pairs whose level is this close to a half are scored.
_NEAR_HALF = 0.25


def branch(
    model: LpModel, live: I64, equal: Bools, basis: Basis, sets_for_pairs: int
) -> list[tuple[I64, Bools]]:
    """The live columns and the equations of two children that divide the packings, the likelier one last.

    There are none if every live column is disjoint from the others and must be taken.
    """
    for column, elements in _choices(model, live, basis, sets_for_pairs):
        apart, together, more_equal = np.empty_like(live), np.empty_like(live), equal.copy()
        few, many, filled = _share_out(model, live, elements, column, apart, together, more_equal)
        if few < len(live) and (many < len(live) or filled):  # Neither child is the whole node again.
            return [(apart[:few], equal), (together[:many], more_equal)]
    return []


def _choices(model: LpModel, live: I64, basis: Basis, sets_for_pairs: int) -> Iterator[tuple[int, I64]]:
    """What to branch on, the best first: -1 and a pair of elements, or a column and its constraints."""
    k = basis.size
    if model.equal[0] and basis.levels[:k].sum() >= sets_for_pairs:
        pair = _best_pair(model, basis.columns[:k], basis.levels, basis.inverse)
        if pair[0] >= 0:
            yield -1, np.array(pair)
    best = _best_column(basis.columns[:k], basis.levels, basis.inverse, live)
    for column in chain([best] if best >= 0 else [], live):
        yield column, model.indices[model.offsets[column] : model.offsets[column + 1]].astype(np.int64)


@compiled
def _share_out(
    lp: LpModel, live: I64, elements: I64, column: int, apart: I64, together: I64, equal: Bools
) -> tuple[int, int, int]:
    """List the columns of the child without a set that holds all `elements`, and of the child with one: the
    `column`, unless that is -1. Make equations of the elements. Returns how many of each."""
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
        if WHOLE < x < 1 - WHOLE:
            for t in range(len(basic)):
                length += inverse[s, t] * inverse[s, t]
            if x * x * (1 - x) > best * length:
                for j in live:
                    if j == basic[s]:
                        best, chosen = x * x * (1 - x) / length, j
    return chosen


@compiled
def _best_pair(lp: LpModel, basic: I64, levels: F64, inverse: F64Matrix) -> tuple[int, int]:
    """The pair of elements with the best score, or (-1, -1). Its level is that of the sets that hold both."""
    k, n = len(basic), lp.n
    holds, holders = np.zeros((n, k), np.bool_), np.empty(k, np.int64)
    for s in range(k):
        for e in range(lp.offsets[basic[s]], lp.offsets[basic[s] + 1]):
            if lp.indices[e] < n and WHOLE < levels[s] < 1 - WHOLE:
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
