"""From the user's question to a `Subproblem`, and from that with integer weights to a `Problem`."""

from dataclasses import dataclass, field, replace

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.constraints import Constraints
from packing_dist.core.family import Family, gather
from packing_dist.core.instance import Instance
from packing_dist.core.problem import Problem
from packing_dist.core.question import Question, SoundFor
from packing_dist.core.rules import RULES
from packing_dist.errors import InputError
from packing_dist.search.presolve.reduced import with_cover_bonus

#: The features that a subproblem holds in its own fields, or that are answered by solving several.
_RESOLVED = SoundFor("p at_most minimize top kind require forbid cover most_sets gap", *RULES)
#: Choosing a set rules out all that no longer fit, and changes only the count, the cover and the constraints.
_FIXING = SoundFor("cover", *RULES)
#: A set without a positive weight can be left out, once the cover's bonus has lifted those that it needs.
_POSITIVE_WEIGHTS = SoundFor("cover")


class Contradiction(Exception):
    """The question alone makes the instance infeasible."""


def finite_sets(instance: Instance, minimize: bool) -> Family:
    """The family without the sets whose infinite weight says that they cannot be chosen."""
    family, infinite = instance.family, instance.scale.infinite
    if infinite is None:
        return family
    if (boundless := infinite == (-1 if minimize else 1)).any():
        at = int(boundless.argmax())
        remedy = "leave out --minimize or write inf" if minimize else "add --minimize or write -inf"
        raise InputError(
            f"Row {family.rows[at]} has the weight {instance.weight_at(at)}, which would make the total "
            f"infinite. If the set cannot be chosen, {remedy}. If it must be, use --require."
        )
    return family.where(infinite == 0)


@dataclass(frozen=True)
class Subproblem:
    """Add `p` sets of `family` (exactly, or at most) to the rows `taken`, so that they hold all of `cover`.

    With `most_sets`, more sets come before more weight. What the sets weigh is for `Weights` to say.
    """

    family: Family
    p: int
    exact: bool
    cover: Bools | None = None
    most_sets: bool = False
    taken: I64 = field(default_factory=lambda: np.zeros(0, np.int64))
    #: The question's features that the fields above do not express. They are handed on to the `Problem`.
    rules: frozenset[str] = frozenset()
    #: If given, they take the place of disjointness and of `cover`. Each set of the family fits them alone.
    constraints: Constraints | None = None

    @property
    def features(self) -> frozenset[str]:
        if self.constraints is not None:
            return self.rules | self.constraints.features
        return self.rules if self.cover is None else self.rules | {"cover"}

    @classmethod
    def of(cls, instance: Instance, question: Question) -> "Subproblem":
        for row in question.require + question.forbid:
            present = row < 2**63 and row in instance.family.rows
            if (row >= max(instance.sets_in, instance.rows_in) or row in question.require) and not present:
                raise InputError(
                    f"There is no row {row} among the {instance.sets_in:,} sets. Rows count from 0."
                )
        family = finite_sets(instance, question.minimize)
        if impossible := [row for row in question.require if row not in family.rows]:
            raise Contradiction(
                f"Row {impossible[0]} is required, but its weight says that it cannot be chosen."
            )
        cover, unknown = instance.to_cover(question.cover, question.cover_members)
        if unknown:
            raise Contradiction(f"The member {unknown[0]!r} cannot be covered: no set holds it.")
        rules = question.features - _RESOLVED.features
        p = len(family) if question.p is None else question.p
        subproblem = cls(family, p, question.exact, cover, question.most_sets, rules=rules)
        if instance.rules is not None:
            subproblem = subproblem._under(Constraints.of(instance.rules, instance.family, cover))
            if unfit := [row for row in question.require if row not in subproblem.family.rows]:
                raise Contradiction(f"Row {unfit[0]} is required, but a capacity of 0 rules it out.")
        if question.forbid:
            subproblem = subproblem.without(np.array(question.forbid))
        return subproblem.taking(np.array(question.require)) if question.require else subproblem

    def _under(self, constraints: Constraints) -> "Subproblem":
        """Capacities and demands of 1 become disjoint sets and a cover, which every step knows."""
        fitting = self.where(constraints.fitting(self.family))
        if constraints.is_plain(fitting.family):
            return replace(fitting, cover=constraints.least > 0 if constraints.least.any() else None)
        return replace(fitting, cover=None, constraints=constraints)

    def where(self, keep: Bools) -> "Subproblem":
        return replace(self, family=self.family.where(keep))

    def without(self, rows: I64) -> "Subproblem":
        return self.where(~np.isin(self.family.rows, rows))

    def taking(self, rows: I64) -> "Subproblem":
        """The subproblem that remains once these rows are chosen."""
        _FIXING.require(self, "Fixing a set")
        rest = self._disjoint_from(rows) if self.constraints is None else self._beside(rows, self.constraints)
        if len(rows) > self.p:
            raise Contradiction(f"{len(rows)} rows are required, but p is {self.p}.")
        return replace(rest, p=self.p - len(rows), taken=np.concatenate([self.taken, rows]))

    def _beside(self, rows: I64, constraints: Constraints) -> "Subproblem":
        chosen = self.family.take(self.family.positions(rows))
        left, overlaps = constraints.after(chosen), constraints.overlaps
        if (left.most < 0).any():
            sharing = chosen.rows[chosen.counts(np.arange(chosen.n) == left.most.argmin()) > 0].tolist()
            raise Contradiction(f"The required rows {sharing} share a member beyond its capacity.")
        if overlaps and left.overlaps and (left.overlaps.room < 0).any():
            group, at = left.overlaps.room.argmin(), constraints.places_of(chosen)
            sharing = chosen.rows[(overlaps.first[at] <= group) & (group < overlaps.stop[at])].tolist()
            raise Contradiction(f"The intervals of the required rows {sharing} overlap.")
        rest = self.without(rows)
        return replace(rest.where(left.fitting(rest.family)), constraints=left)

    def _disjoint_from(self, rows: I64) -> "Subproblem":
        family = self.family
        offsets, entries = gather(family.offsets, family.positions(rows))
        uses = np.bincount(family.members[entries], minlength=family.n)
        if uses.max(initial=0) > 1:
            sharing = np.flatnonzero(family.members[entries] == uses.argmax())
            first, second = rows[np.searchsorted(offsets, sharing[:2], "right") - 1]
            raise Contradiction(f"The required rows {first} and {second} share a member.")
        cover = None if self.cover is None else self.cover & (uses == 0)
        return replace(
            self,
            family=family.where(family.counts(uses > 0) == 0),
            cover=cover if cover is not None and cover.any() else None,
        )

    @property
    def room(self) -> int:
        """The magnitude that integer weights may have, so that no sum in `problem` or beyond leaves int64."""
        shifted = self.cover is not None and not self.exact
        return 2**60 // (max(1, min(self.p, len(self.family))) * (2 * self.family.q + 2 if shifted else 1))

    def problem(self, weights: I64, rounded: bool = False) -> tuple[Problem, int]:
        """The problem with these weights, and how much more than by them each packing weighs there."""
        family, bonus = replace(self.family, weights=weights), 0
        if not self.exact and _POSITIVE_WEIGHTS.allows(self):
            if self.cover is not None:
                family, bonus = with_cover_bonus(family, self.cover)
            family = family.where(family.weights > 0)
        p = self.p if self.exact else min(self.p, len(family))
        return Problem(family, p, self.exact, rounded, self.cover, self.rules, self.constraints), bonus
