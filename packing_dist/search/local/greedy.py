"""Quick packings, which give a first answer and a weight to beat. A failure here proves nothing."""

import numpy as np

from packing_dist.core.arrays import F64, I64, ConstI32, ConstI64, Sets
from packing_dist.core.compiled import compiled
from packing_dist.core.family import WEIGHT_LIMIT, Family
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.reducers.sieve import pass_on

_SAMPLE = 2048


def first_packing(problem: Problem, incumbent: Incumbent) -> None:
    """Offer the greedy packing, and the p heaviest sets, overlapping or not, as a bound."""
    family, p = problem.family, problem.p
    order = heaviest_first(family.weights, 8 * p + 256)
    chosen = greedy_packing(family, order, p)
    rest, size = np.arange(len(family) if len(chosen) < p else 0), len(order)
    while len(chosen) < p and size < len(rest):
        # Only the sets that still fit need sorting, and only the heaviest of those.
        used = np.zeros(family.n, np.bool_)
        used[family.take(chosen).members] = True
        rest, size = rest[: pass_on(Sets.of(family), rest, WEIGHT_LIMIT, 0, used)], 4 * size
        heaviest = rest[heaviest_first(family.weights[rest], size)]
        chosen = greedy_packing(family, np.concatenate([chosen, heaviest]), p)
    if problem.admits(chosen):
        incumbent.offer_sets(family, chosen)
    incumbent.tighten(sum(family.weights[order[:p]].tolist()))


def offer_greedy(problem: Problem, order: I64, incumbent: Incumbent) -> None:
    """Offer the sets that fit in this order, if they are a packing of the problem."""
    if problem.admits(chosen := greedy_packing(problem.family, order, problem.p)):
        incumbent.offer_sets(problem.family, chosen)


def greedy_packing(family: Family, order: I64, p: int) -> I64:
    """The positions of up to `p` disjoint sets, taken in this order wherever they fit."""
    chosen = np.empty(min(p, len(order)), np.int64)
    return chosen[: _take_in_order(family.offsets, family.members, family.n, order, chosen)]


def heaviest_first(weights: I64 | F64, count: int) -> I64:
    """The positions of the `count` heaviest sets in order, ties by position."""
    if count >= len(weights):
        return np.argsort(-weights, kind="stable")
    stride = len(weights) // _SAMPLE
    if stride > 3 and 8 * count < len(weights):
        # A sample's threshold nearly always lets enough through, and spares us a partition of everything.
        rough = np.sort(weights[::stride])[-8 - 2 * count // stride]
        block = np.flatnonzero(weights >= rough)
        if count <= len(block) < len(weights) // 2:
            return block[heaviest_first(weights[block], count)]
    threshold = np.partition(weights, -count)[-count]
    above = np.flatnonzero(weights > threshold)
    tied = np.flatnonzero(weights == threshold)[: count - len(above)]
    return np.concatenate([above[np.argsort(-weights[above], kind="stable")], tied])


@compiled
def _take_in_order(offsets: ConstI64, members: ConstI32, n: int, order: ConstI64, chosen: I64) -> int:
    used = np.zeros(n, np.bool_)
    count = 0
    for i in order:
        if count == len(chosen):
            break
        clash = False
        for entry in range(offsets[i], offsets[i + 1]):
            clash |= used[members[entry]]
        if not clash:
            for entry in range(offsets[i], offsets[i + 1]):
                used[members[entry]] = True
            chosen[count] = i
            count += 1
    return count
