"""A packing problem as an integer program, with a column for each set and a constraint for each element."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, ConstI32, ConstI64
from packing_dist.core.compiled import compiled
from packing_dist.core.family import gather
from packing_dist.core.problem import Problem

#: The ties in the LP are broken by nudges that add up to less than this part of one unit of weight.
NUDGE = 0.002
#: Anchors that add up to more could overflow a column's sum, and are not used.
_MOST_ANCHORED = 2.0**62


class Lp(NamedTuple):
    """The fields of a `Model` that compiled code reads."""

    offsets: I64
    indices: I32
    values: F64
    rhs: F64
    weights: I64
    costs: F64
    anchors: I64
    equal: Bools
    n: int


@dataclass(frozen=True)
class Model:
    """Maximise ``weights @ x`` over 0/1 vectors with ``A @ x <= rhs``.

    Constraints below `n` are elements, constraint `n` counts the sets, and later ones are cuts. `equal` marks
    the equations: the elements of the cover, and the count if `exact`. Column j has the whole numbers
    ``values[offsets[j]:offsets[j + 1]]`` in the constraints `indices`: first its elements, then the count,
    then cuts. Weights are not negative: a set of the problem weighs ``base + unit * weights[j]``. The LP
    works with `costs`: the weights, less the prices `anchors` that some equations have been given in advance,
    over `span`, and nudged upward.
    """

    offsets: I64
    indices: I32
    values: F64
    rhs: F64
    weights: I64
    costs: F64
    rows: I64
    anchors: I64
    equal: Bools
    n: int
    p: int
    exact: bool
    base: int
    unit: int
    span: int

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        family, p = problem.family, problem.p
        base = int(family.weights.min()) if problem.exact else 0
        weights = family.weights - base
        unit = int(np.gcd.reduce(weights[:64]))
        unit = unit if unit == 1 else int(np.gcd.reduce(weights)) or 1
        weights = weights // unit if unit > 1 else weights
        span = max(1, int(weights.max()))
        indices = np.empty(len(family.members) + len(family), np.int32)
        # The cover comes first, so that an element of it has its equation even if no set holds it.
        number = np.zeros(family.n, np.int32)
        covered = 0 if problem.cover is None else int(np.count_nonzero(problem.cover))
        if covered:
            number[problem.cover] = np.arange(1, covered + 1)
        n = _number_elements(family.offsets, family.members, number, covered, indices)
        equal = np.arange(n + 1) < covered
        equal[n] = problem.exact
        rhs = np.ones(n + 1)
        rhs[n] = p
        offsets = family.offsets + np.arange(len(family) + 1)
        costs = (weights + _nudges(family.rows, p)) / span
        columns = offsets, indices, np.ones(len(indices)), rhs, weights, costs, family.rows
        return cls(*columns, np.zeros(n + 1, np.int64), equal, n, p, problem.exact, base, unit, span)

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def lp(self) -> Lp:
        return Lp(*(getattr(self, name) for name in Lp._fields))

    @property
    def limits(self) -> tuple[F64, F64]:
        """Both sides of the constraints, for HiGHS. A count that no packing passes would only slow it."""
        upper, smallest = self.rhs.copy(), int(np.diff(self.offsets).min()) - 1
        if not self.equal[self.n] and self.p >= min(len(self), self.n // smallest):
            upper[self.n] = np.inf
        return np.where(self.equal, self.rhs, -np.inf), upper

    def outer(self, weight: int) -> int:
        """The problem's weight of a packing that weighs `weight` here."""
        return self.base * self.p + self.unit * weight

    def inner(self, weight: int | None) -> int:
        """The inverse of `outer`, rounded down; -1 for no packing."""
        return -1 if weight is None else (weight - self.base * self.p) // self.unit

    def is_packing(self, columns: I64) -> bool:
        indices = self.indices[gather(self.offsets, columns)[1]]
        uses = np.bincount(indices[indices <= self.n], minlength=self.n + 1)
        slack = self.rhs[: self.n + 1] - uses
        return bool(slack.min() >= 0) and not slack[self.equal[: self.n + 1]].any()

    def restricted(self, columns: I64, keep: I64) -> tuple["Model", I64]:
        """The model of these columns, with their constraints and `keep`; and the old constraint numbers."""
        offsets, entries = gather(self.offsets, columns)
        indices = self.indices[entries]
        used = self.equal.copy()
        used[indices] = used[keep] = used[self.n] = True
        number = np.cumsum(used, dtype=np.int32) - 1
        model = replace(
            self,
            offsets=offsets,
            indices=number[indices],
            values=self.values[entries],
            rhs=self.rhs[used],
            anchors=self.anchors[used],
            equal=self.equal[used],
            weights=self.weights[columns],
            costs=self.costs[columns],
            rows=self.rows[columns],
            n=int(number[self.n]),
        )
        return model, np.flatnonzero(used)

    def with_constraints(self, coefficients: F64, rhs: F64) -> "Model":
        """The model with more constraints, given densely as a matrix of columns by new constraints."""
        column, new = np.nonzero(coefficients)
        at = self.offsets[column + 1]
        return replace(
            self,
            offsets=self.offsets + np.searchsorted(column, np.arange(len(self) + 1)),
            indices=np.insert(self.indices, at, new + len(self.rhs)),
            values=np.insert(self.values, at, coefficients[column, new]),
            rhs=np.concatenate([self.rhs, rhs]),
            anchors=np.concatenate([self.anchors, np.zeros(len(rhs), np.int64)]),
            equal=np.concatenate([self.equal, np.zeros(len(rhs), np.bool_)]),
        )

    def anchored(self, anchors: I64) -> "Model":
        """The model, which has no cuts, with these prices on its equations taken out of the LP.

        Doubles cannot tell huge weights apart by one unit, but can do so with what is left of them.
        """
        if np.abs(anchors).sum(dtype=np.float64) >= _MOST_ANCHORED:
            return self
        model = replace(self, anchors=anchors)
        rest = model.unanchored_weights()
        span = max(1, int(np.abs(rest).max(initial=0)))
        return replace(model, span=span, costs=(rest + _nudges(self.rows, self.p)) / span)

    def unanchored_weights(self) -> I64:
        """What each column adds to `anchored_weight`."""
        return self.weights - np.add.reduceat(self.anchors[self.indices], self.offsets[:-1])

    def with_cover_paid(self) -> "Model":
        """The model with anchors on its cover that pay for every set inside it, the simplex's best start."""
        if not self.equal[0]:
            return self
        anchors = np.zeros(len(self.rhs), np.int64)
        _share_weights(self.lp, anchors)
        return self.anchored(anchors * self.equal)

    @cached_property
    def anchored_weight(self) -> int:
        return sum((self.anchors * self.rhs.astype(np.int64)).tolist()) if self.anchors.any() else 0


def union(some: I64, others: I64) -> I64:
    """`numpy.union1d` for constraint or column numbers, many times faster."""
    present = np.zeros(max(some.max(initial=0), others.max(initial=0)) + 1, np.bool_)
    present[some] = present[others] = True
    return np.flatnonzero(present)


def _nudges(rows: I64, p: int) -> F64:
    return (rows * 0x9E3779B1 >> 8 & 0xFFFFF).astype(np.float64) * (NUDGE / p / 0x100000)


def filled_constraints(problem: Problem, model: Model) -> Bools:
    """The constraints of ``Model.of(problem)`` that every packing fills.

    Exactly p sets cover every element if even the smallest of them would need all. Likewise p full tuples
    cover a coordinate that has p values.
    """
    family, filled = problem.family, model.equal.copy()
    if not problem.exact:
        return filled
    smallest = int(family.sizes.min())
    filled |= problem.p * smallest >= model.n
    if smallest == family.coordinates:
        coordinate = np.zeros(model.n, np.int64)
        coordinate[model.indices[model.indices < model.n]] = family.members % family.coordinates
        filled[:-1] |= np.bincount(coordinate)[coordinate] <= problem.p
    return filled


@compiled
def _share_weights(lp: Lp, anchors: I64) -> None:
    """Raise each element's anchor to the largest share that it has in the weight of a set."""
    for j in range(len(lp.weights)):
        start, stop = lp.offsets[j], lp.offsets[j + 1] - 1
        share = -(-lp.weights[j] // (stop - start))
        for e in range(start, stop):
            anchors[lp.indices[e]] = max(anchors[lp.indices[e]], share)


@compiled
def _number_elements(offsets: ConstI64, members: ConstI32, number: I32, n: int, indices: I32) -> int:
    """Number the elements in use after the first n, and end each column with the constraint that counts."""
    for j in range(len(offsets) - 1):
        for entry in range(offsets[j], offsets[j + 1]):
            if number[members[entry]] == 0:
                n += 1
                number[members[entry]] = n
            indices[entry + j] = number[members[entry]] - 1
    for j in range(len(offsets) - 1):
        indices[offsets[j + 1] + j] = n
    return n
