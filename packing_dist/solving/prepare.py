"""From the user's question to a `Problem`: direction, required and forbidden rows, and a missing p."""

from dataclasses import dataclass, field, replace

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.family import Family, gather
from packing_dist.core.options import Options
from packing_dist.core.problem import Problem
from packing_dist.errors import InputError


class Contradiction(Exception):
    """The required rows alone make the instance infeasible."""


@dataclass(frozen=True)
class Question:
    """Add `p` sets of `family` (exactly, or at most) to the rows `taken`, for the greatest weight."""

    family: Family
    p: int
    exact: bool
    rounded: bool = False
    taken: I64 = field(default_factory=lambda: np.zeros(0, np.int64))
    taken_weight: int = 0

    @classmethod
    def of(cls, family: Family, sets_in: int, rounded: bool, options: Options) -> "Question":
        for row in options.require + options.forbid:
            if (row >= sets_in or row in options.require) and not (row < 2**63 and row in family.rows):
                raise InputError(f"There is no row {row} among the {sets_in:,} sets. Rows count from 0.")
        if options.minimize:
            family = replace(family, weights=-family.weights)
        exact = options.p is not None and not options.at_most
        question = cls(family, len(family) if options.p is None else options.p, exact, rounded)
        if options.forbid:
            question = question.without(np.array(options.forbid))
        return question.taking(np.array(options.require)) if options.require else question

    def without(self, rows: I64) -> "Question":
        return replace(self, family=self.family.where(~np.isin(self.family.rows, rows)))

    def taking(self, rows: I64) -> "Question":
        """The question that remains once these rows are chosen."""
        family = self.family
        positions = family.positions(rows)
        offsets, entries = gather(family.offsets, positions)
        uses = np.bincount(family.members[entries], minlength=family.n)
        if uses.max(initial=0) > 1:
            sharing = np.flatnonzero(family.members[entries] == uses.argmax())
            first, second = rows[np.searchsorted(offsets, sharing[:2], "right") - 1]
            raise Contradiction(f"The required rows {first} and {second} share a member.")
        if len(rows) > self.p:
            raise Contradiction(f"{len(rows)} rows are required, but p is {self.p}.")
        clashes = np.logical_or.reduceat(uses.astype(np.bool_)[family.members], family.offsets[:-1])
        return replace(
            self,
            family=family.where(~clashes),
            p=self.p - len(rows),
            taken=np.concatenate([self.taken, rows]),
            taken_weight=self.taken_weight + int(family.weights[positions].sum()),
        )

    def problem(self) -> Problem:
        """Unless the count is exact, a set that weighs nothing or less improves no packing."""
        if self.exact:
            return Problem(self.family, self.p, True, self.rounded)
        family = self.family.where(self.family.weights > 0)
        most = min(len(family), family.n // int(family.sizes.min())) if len(family) else 0
        return Problem(family, min(self.p, most), False, self.rounded)
