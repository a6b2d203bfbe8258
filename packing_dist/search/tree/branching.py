"""Branching on a column, or on a pair of elements.

A packing either has a set that holds both elements of a pair, or it has none. The first kind fills both
constraints and has no set with just one of them. Taking a column or not is the same for all its elements.
Pairs are from David Ryan and Brian Foster, "An integer programming approach to scheduling", 1981.

Branching should move the LP's solution in both children. Moving some basic columns costs little where the sum
of their rows in the basis inverse is long, so the choices are scored like steepest edges.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, F64Matrix, u64
from packing_dist.core.compiled import compiled
from packing_dist.search.lp.model import Lp, LpModel
from packing_dist.search.lp.simplex import WHOLE, Basis

#: Only pairs whose level is this close to a half are scored.
_NEAR_HALF = 0.25


class Domain(NamedTuple):
    """The packings of `live` columns that leave no slack in the `equal` constraints."""

    live: I64
    equal: Bools


def branch(model: LpModel, domain: Domain, basis: Basis, sets_for_pairs: int) -> list[Domain]:
    """Two smaller domains that divide the packings between them, the likelier one last.

    There are none if every live column is disjoint from the others and must be taken.
    """
    k = basis.size
    if model.equal[0] and basis.levels[:k].sum() >= sets_for_pairs:
        pair = _best_pair(model.lp, basis.columns[:k], basis.levels, basis.inverse)
        if pair[0] >= 0 and (children := _children(model, domain, np.array(pair), -1)):
            return children
    column = _best_column(basis.columns[:k], basis.levels, basis.inverse, domain.live)
    if column >= 0 and (children := _on_column(model, domain, column)):
        return children
    return next(filter(None, (_on_column(model, domain, column) for column in domain.live)), [])


def _on_column(model: LpModel, domain: Domain, column: int) -> list[Domain]:
    """Without the live column, and with it. Empty if the domain has taken it already."""
    elements = model.indices[model.offsets[column] : model.offsets[column + 1]].astype(np.int64)
    return _children(model, domain, elements, column)


def _children(model: LpModel, domain: Domain, elements: I64, column: int) -> list[Domain]:
    """Without a set that holds all `elements`, and with one: the `column`, unless that is -1.

    Empty if either child would be the whole domain.
    """
    apart, together, equal = np.empty_like(domain.live), np.empty_like(domain.live), domain.equal.copy()
    few, many, filled = _share_out(model.lp, domain.live, elements, column, apart, together, equal)
    if few == len(apart) or (many == len(together) and not filled):
        return []
    return [Domain(apart[:few], domain.equal), Domain(together[:many], equal)]


@compiled
def _share_out(
    lp: Lp, live: I64, elements: I64, column: int, apart: I64, together: I64, equal: Bools
) -> tuple[int, int, int]:
    """List the columns of both children, and make equations of the elements. Returns how many of each."""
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
def _best_pair(lp: Lp, basic: I64, levels: F64, inverse: F64Matrix) -> tuple[int, int]:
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
