"""From the user's options to a `Question`, and from a question with integer weights to a `Problem`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.family import Family, gather
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.problem import Problem
from packing_dist.errors import InputError


class Contradiction(Exception):
    """The options alone make the instance infeasible."""


def with_defaults(instance: Instance, options: Options) -> Options:
    """The options, completed by the question that a model or a kernel file brings along."""
    asks: dict[str, Any] = instance.stored or instance.asks
    if asks:
        flags: dict[str, Any] = {
            name: getattr(options, name) or bool(asks.get(name)) for name in ("minimize", "most_sets")
        }
        # A model's "at most" belongs to its own count. A kernel's holds for any smaller p too.
        at_most = options.at_most or (
            bool(asks.get("at_most")) and (options.p is None or bool(instance.stored))
        )
        p = asks.get("p") if options.p is None else options.p
        options = replace(options, p=p, at_most=at_most, top=options.top or asks.get("top"), **flags)
    if instance.stored:
        _refuse_a_harder_question(options, instance.stored)
    if len(instance.must_cover) and options.method != "auto":
        raise InputError(f"This input asks for a cover, which --method {options.method} does not take.")
    return options


def _refuse_a_harder_question(options: Options, stored: dict[str, Any]) -> None:
    p, top = stored["p"], stored.get("top") or 1
    for harder, what in (
        (options.p > p, f"for p up to {p}"),
        ((options.top or 1) > top, f"for --top up to {top}"),
        (options.minimize != bool(stored.get("minimize")), "for the heaviest packing"),
        (options.forbid or options.require, "with no row required or forbidden"),
        (options.covers, "with no --cover or --cover-members"),
    ):
        if harder:
            raise InputError(f"This kernel was made {what}, so it may lack sets. Solve the original input.")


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
class Question:
    """Add `p` sets of `family` (exactly, or at most) to the rows `taken`, so that they hold all of `cover`.

    With `most_sets`, more sets come before more weight. What the sets weigh is for `Weights` to say.
    """

    family: Family
    p: int
    exact: bool
    cover: Bools | None = None
    most_sets: bool = False
    taken: I64 = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, instance: Instance, options: Options) -> "Question":
        for row in options.require + options.forbid:
            present = row < 2**63 and row in instance.family.rows
            if (row >= instance.sets_in or row in options.require) and not present:
                raise InputError(
                    f"There is no row {row} among the {instance.sets_in:,} sets. Rows count from 0."
                )
        family = finite_sets(instance, options.minimize)
        if impossible := [row for row in options.require if row not in family.rows]:
            raise Contradiction(
                f"Row {impossible[0]} is required, but its weight says that it cannot be chosen."
            )
        cover, unknown = instance.to_cover(options.cover, options.cover_members)
        if unknown:
            raise Contradiction(f"The member {unknown[0]!r} cannot be covered: no set holds it.")
        p = len(family) if options.p is None else options.p
        question = cls(family, p, options.exact, cover, options.most_sets)
        if options.forbid:
            question = question.without(np.array(options.forbid))
        return question.taking(np.array(options.require)) if options.require else question

    def where(self, keep: Bools) -> "Question":
        return replace(self, family=self.family.where(keep))

    def without(self, rows: I64) -> "Question":
        return self.where(~np.isin(self.family.rows, rows))

    def taking(self, rows: I64) -> "Question":
        """The question that remains once these rows are chosen."""
        family = self.family
        offsets, entries = gather(family.offsets, family.positions(rows))
        uses = np.bincount(family.members[entries], minlength=family.n)
        if uses.max(initial=0) > 1:
            sharing = np.flatnonzero(family.members[entries] == uses.argmax())
            first, second = rows[np.searchsorted(offsets, sharing[:2], "right") - 1]
            raise Contradiction(f"The required rows {first} and {second} share a member.")
        if len(rows) > self.p:
            raise Contradiction(f"{len(rows)} rows are required, but p is {self.p}.")
        cover = None if self.cover is None else self.cover & (uses == 0)
        return replace(
            self,
            family=family.where(family.counts(uses > 0) == 0),
            p=self.p - len(rows),
            cover=cover if cover is not None and cover.any() else None,
            taken=np.concatenate([self.taken, rows]),
        )

    def simplified(self, weights_of: Callable[[Family], np.ndarray]) -> "Question":
        """The same best packings, asked for more plainly.

        If each set holds k elements of the cover, disjoint sets hold them all exactly when they are a k-th
        as many: the cover is a count. Unless the count is exact, a set that covers nothing and weighs nothing
        or less improves no packing, and no packing has more sets than the elements allow.
        """
        family = self.family
        useful = np.zeros(len(family), np.bool_)
        if self.cover is not None and len(family):
            held = family.counts(self.cover)
            count, left = divmod(int(np.count_nonzero(self.cover)), max(int(held[0]), 1))
            if (
                held.min() == held.max() > 0
                and not left
                and (count == self.p if self.exact else count <= self.p)
            ):
                return replace(self, p=count, exact=True, cover=None)
            useful = held > 0
        if self.exact:
            return self
        family = family.where((weights_of(family) > 0) | useful)
        most = min(len(family), family.n // int(family.sizes.min())) if len(family) else 0
        return replace(self, family=family, p=min(self.p, most))

    @property
    def room(self) -> int:
        """The magnitude that integer weights may have, so that no sum in `problem` or beyond leaves int64."""
        shifted = self.cover is not None and not self.exact
        return 2**60 // (max(1, min(self.p, len(self.family))) * (2 * self.family.q + 2 if shifted else 1))

    def problem(self, weights: I64, rounded: bool = False) -> tuple[Problem, int]:
        """The problem with these weights, and how much more than by them each packing weighs there.

        Every packing holds each element of the cover once, so a bonus on those changes no ranking. One just
        large enough makes the weights positive.
        """
        question, bonus = replace(self, family=replace(self.family, weights=weights)), 0
        if self.cover is not None and not self.exact:
            held = self.family.counts(self.cover)
            bonus = int((1 - weights[held > 0] // held[held > 0]).max(initial=0))
            question = replace(self, family=replace(self.family, weights=weights + bonus * held))
        if not self.exact:
            question = question.where(question.family.weights > 0)
        p = self.p if self.exact else min(self.p, len(question.family))
        covered = 0 if self.cover is None else int(np.count_nonzero(self.cover))
        return Problem(question.family, p, self.exact, rounded, self.cover), bonus * covered
