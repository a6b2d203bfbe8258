"""A packing problem as an integer program, with a column for each set and a constraint for each element."""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, ConstI32, ConstI64
from packing_dist.core.compiled import compiled
from packing_dist.core.family import gather
from packing_dist.core.problem import Problem

#: The perturbation that breaks the LP's ties adds up to less than this share of one unit of weight.
_PERTURBATION = 0.002
#: Preset duals that add up to more than this could overflow a column's sum, and are not used.
_MOST_PRESET = 2.0**62


class LpModel(NamedTuple):
    """Maximise ``weights @ x`` over 0/1 vectors with ``A @ x <= rhs``.

    Constraints below `n` are elements, constraint `n` counts the sets, and later ones are cuts. `equal` marks
    the equations: the elements of the cover, and the count if `exact`. Column j has the whole numbers
    ``values[offsets[j]:offsets[j + 1]]`` in the constraints `indices`: first its elements, then the count,
    then cuts.

    Weights are not negative: a set of the problem weighs ``base + unit * weights[j]``. The LP's objective is
    `costs`: the weights less the `preset_duals` of their equations, perturbed upward, and divided by `span`.
    Every packing fills the equations, so presetting their duals only shifts the objective by a constant.
    """

    offsets: I64
    indices: I32
    values: F64
    rhs: F64
    weights: I64
    costs: F64
    rows: I64
    preset_duals: I64
    equal: Bools
    n: int
    p: int
    exact: bool
    base: int
    unit: int
    span: int

    @classmethod
    def of(cls, problem: Problem) -> "LpModel":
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
        costs = (weights + _perturbation(family.rows, p)) / span
        # Compiled code takes the model with writable arrays, and the rows may be read-only.
        columns = offsets, indices, np.ones(len(indices)), rhs, weights, costs, family.rows.copy()
        return cls(*columns, np.zeros(n + 1, np.int64), equal, n, p, problem.exact, base, unit, span)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.weights)

    @property
    def limits(self) -> tuple[F64, F64]:
        """Both sides of the constraints, for HiGHS. A count that cannot bind is dropped, for speed."""
        upper, smallest = self.rhs.copy(), int(np.diff(self.offsets).min()) - 1
        if not self.equal[self.n] and self.p >= min(self.width, self.n // smallest):
            upper[self.n] = np.inf
        return np.where(self.equal, self.rhs, -np.inf), upper

    def to_problem(self, weight: int) -> int:
        """The problem's weight of a packing that weighs `weight` here."""
        return self.base * self.p + self.unit * weight

    def from_problem(self, weight: int | None) -> int:
        """The inverse of `to_problem`, rounded down; -1 for no packing."""
        return -1 if weight is None else (weight - self.base * self.p) // self.unit

    def is_packing(self, columns: I64) -> bool:
        indices = self.indices[gather(self.offsets, columns)[1]]
        uses = np.bincount(indices[indices <= self.n], minlength=self.n + 1)
        slack = self.rhs[: self.n + 1] - uses
        return bool(slack.min() >= 0) and not slack[self.equal[: self.n + 1]].any()

    def restricted(self, columns: I64, keep: I64) -> tuple["LpModel", I64]:
        """The model of these columns, with their constraints and `keep`; and the old constraint numbers."""
        offsets, entries = gather(self.offsets, columns)
        indices = self.indices[entries]
        used = self.equal.copy()
        used[indices] = used[keep] = used[self.n] = True
        number = np.cumsum(used, dtype=np.int32) - 1
        model = self._replace(
            offsets=offsets,
            indices=number[indices],
            values=self.values[entries],
            rhs=self.rhs[used],
            preset_duals=self.preset_duals[used],
            equal=self.equal[used],
            weights=self.weights[columns],
            costs=self.costs[columns],
            rows=self.rows[columns],
            n=int(number[self.n]),
        )
        return model, np.flatnonzero(used)

    def with_constraints(self, coefficients: F64, rhs: F64) -> "LpModel":
        """The model with more constraints, given densely as a matrix of columns by new constraints."""
        column, new = np.nonzero(coefficients)
        at = self.offsets[column + 1]
        return self._replace(
            offsets=self.offsets + np.searchsorted(column, np.arange(self.width + 1)),
            indices=np.insert(self.indices, at, new + len(self.rhs)),
            values=np.insert(self.values, at, coefficients[column, new]),
            rhs=np.concatenate([self.rhs, rhs]),
            preset_duals=np.concatenate([self.preset_duals, np.zeros(len(rhs), np.int64)]),
            equal=np.concatenate([self.equal, np.zeros(len(rhs), np.bool_)]),
        )

    def with_preset_duals(self, preset_duals: I64) -> "LpModel":
        """The model, which has no cuts, with these duals of its equations subtracted from the objective.

        Doubles cannot tell huge weights apart by one unit, but can do so with what is left of them.
        """
        if np.abs(preset_duals).sum(dtype=np.float64) >= _MOST_PRESET:
            return self
        model = self._replace(preset_duals=preset_duals)
        rest = model.residual_weights()
        span = max(1, int(np.abs(rest).max(initial=0)))
        return model._replace(span=span, costs=(rest + _perturbation(self.rows, self.p)) / span)

    def residual_weights(self) -> I64:
        """What each column adds to `preset_total`."""
        return self.weights - np.add.reduceat(self.preset_duals[self.indices], self.offsets[:-1])

    def with_cover_preset(self) -> "LpModel":
        """The model with preset duals that are feasible for every set inside the cover: a good start."""
        if not self.equal[0]:
            return self
        preset_duals = np.zeros(len(self.rhs), np.int64)
        # Each element's dual is the largest weight per element of any set that holds it.
        sizes = np.diff(self.offsets)
        np.maximum.at(preset_duals, self.indices, np.repeat(-(-self.weights // (sizes - 1)), sizes))
        preset_duals[self.n] = 0
        return self.with_preset_duals(preset_duals * self.equal)

    @property
    def preset_total(self) -> int:
        return int(self.preset_duals[: self.n].sum()) + self.p * int(self.preset_duals[self.n])


def union(some: I64, others: I64) -> I64:
    """`numpy.union1d` for constraint or column numbers, many times faster."""
    present = np.zeros(max(some.max(initial=0), others.max(initial=0)) + 1, np.bool_)
    present[some] = present[others] = True
    return np.flatnonzero(present)


def _perturbation(rows: I64, p: int) -> F64:
    return (rows * 0x9E3779B1 >> 8 & 0xFFFFF).astype(np.float64) * (_PERTURBATION / p / 0x100000)


def implied_equations(problem: Problem, model: LpModel) -> Bools:
    """The constraints of ``LpModel.of(problem)`` that every packing fills.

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
