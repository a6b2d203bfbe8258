"""The best packing of a graph and the best bound so far, which all its engines share."""

import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.check import check_packings
from packing_dist.core.control import Control, Stopped
from packing_dist.core.scale import EXACT, number
from packing_dist.errors import InputError
from packing_dist.loading.graph.source import GraphSets
from packing_dist.loading.source import signed_weights
from packing_dist.parallel.runner import LocalRunner
from packing_dist.result import Number, Result, Solution, Status
from packing_dist.solving.pipeline import blank_result, solve_instance
from packing_dist.subgraphs.sets import NOTHING, GraphInstance, Subgraphs
from packing_dist.subgraphs.values import Shares

#: Sums of multiples up to this are exact in floats, and far above the tolerances of HiGHS.
_MOST_UNITS = 2**24


class Best(NamedTuple):
    #: The count of sets with `most_sets`, and else 0.
    sets: int
    #: Exact, and negated to minimise.
    weight: Fraction
    packing: Subgraphs | Result


class GraphIncumbent:
    """Each field changes in one assignment, so another thread can answer from it at any moment."""

    def __init__(self, sets: GraphSets, cover: Bools, shares: Shares | None) -> None:
        self.sets, self.graph, self.options = sets, sets.graph, sets.options
        self.cover, self.shares = cover, shares
        self.best = (
            None if cover.any() or (self.options.exact and self.options.p) else Best(0, Fraction(), NOTHING)
        )
        #: The least bound on the signed weight, and the name of what gave it.
        self.bound: tuple[Fraction, str] | None = None
        #: What has shown that `best` is optimal or, if it is None, that there is no packing.
        self.proof: str | None = None
        #: With `most_sets`, whether a listing has proved the count of sets.
        self.is_count_proved = False

    @cached_property
    def unit(self) -> Fraction:
        """Totals differ by whole multiples of this; 0 if no such number is known."""
        weights = self.graph.weights
        if weights.plain.dtype.kind == "f" or weights.outsize is not None:
            return Fraction()
        return (int(np.gcd.reduce(weights.plain)) or 1) / Fraction(10) ** weights.decimals

    @cached_property
    def whole_units(self) -> I64 | None:
        """The edges' signed weights as multiples of `unit`, if they are small ones."""
        if not self.unit:
            return None
        weights = self.graph.weights
        units = self.graph.sign * weights.plain[:-1] // int(self.unit * Fraction(10) ** weights.decimals)
        return units if np.abs(units).max(initial=0) <= _MOST_UNITS else None

    def floored(self, bound: Fraction) -> Fraction:
        return bound // self.unit * self.unit if self.unit else bound

    def reaches(self, bound: Fraction) -> bool:
        """Whether no packing under this bound weighs more than the best one."""
        return self.best is not None and self.best.weight >= self.floored(bound)

    def offer(self, found: Subgraphs) -> None:
        """Keep the best packing among these disjoint sets, if it answers the question and is better."""
        options = self.options
        try:
            instance = GraphInstance.of(self.graph, found)
        except InputError:  # Their edges add up to no float.
            return
        worth, needed = signed_weights(instance, self.graph.sign), instance.family.counts(self.cover)
        chosen = np.lexsort((-worth, needed == 0))[: options.p if (options.p or 0) < len(found) else None]
        if not (options.exact or options.most_sets):
            chosen = chosen[(worth[chosen] > 0) | (needed[chosen] > 0)]
        if self.admits(packing := found.take(chosen)):
            borders = np.array([0, len(chosen)])
            check_packings(options, instance.family, chosen, borders, self.cover)
            self._keep(len(chosen), instance.total(chosen), packing)

    def admits(self, found: Subgraphs) -> bool:
        """Whether these disjoint sets are as many as an exact p asks, and cover what they must."""
        held = np.count_nonzero(self.cover[found.vertices[found.vertices >= 0]])
        return held == np.count_nonzero(self.cover) and (
            not self.options.exact or len(found) == self.options.p
        )

    def offer_result(self, result: Result) -> None:
        if result.weight is not None:
            self._keep(len(result.sets), result.weight, result)

    def _keep(self, count: int, total: Number, packing: Subgraphs | Result) -> None:
        new = Best(count * self.options.most_sets, self.signed(total), packing)
        if (
            self.best is None
            or new[:2] > self.best[:2]
            or (new[:2] == self.best[:2] and isinstance(packing, Result))
        ):
            self.best = new
            if self.options.most_sets and self._has_most_sets and self.shares is not None:
                self.tighten(self.shares.bound(count, True, self.cover), "count")

    def signed(self, total: Number) -> Fraction:
        return self.graph.sign * Fraction(str(total))

    def tighten(self, bound: Fraction | None, by: str) -> None:
        """Note that no packing weighs more than `bound`. None says that there is no packing."""
        if bound is None:
            self.proof = by
        elif self.bound is None or self.floored(bound) < self.bound[0]:
            self.bound = self.floored(bound), by

    @property
    def _has_most_sets(self) -> bool:
        if self.best is None or self.shares is None:
            return False
        return self.best.sets in (self.shares.capacity, self.options.p)

    @property
    def _told_bound(self) -> tuple[Fraction, str] | None:
        """With `most_sets`, the user gets no bound until the count is proved."""
        is_counted = not self.options.most_sets or self.is_count_proved or self._has_most_sets
        return self.bound if is_counted else None

    @property
    def verdict(self) -> tuple[Status, str | None] | None:
        """The status and what proved it, once the question is answered."""
        best, bound, options = self.best, self.bound, self.options
        if best is None:
            return None if self.proof is None else (Status.INFEASIBLE, self.proof)
        if (options.top or 1) > 1 or (options.most_sets and not self._has_most_sets):
            return None
        if self.proof is not None:
            return Status.OPTIMAL, self.proof
        if bound is not None and best.weight >= bound[0]:
            return Status.OPTIMAL, bound[1]
        if bound is not None and bound[0] - best.weight <= Fraction(options.gap or 0) * abs(best.weight):
            return Status.WITHIN_GAP, None
        return None

    def stop_if_answered(self) -> None:
        """For an engine that cannot be asked to return. The verdict replaces the status of the stop."""
        if self.verdict is not None:
            raise Stopped(Status.INTERRUPTED)

    def figures(self) -> str:
        """What ends a line of progress."""
        if self.best is None or (bound := self._told_bound) is None:
            return ""
        return f"; best {self._shown(self.best.weight)}, bound {self._shown(bound[0])}"

    def result(self, status: Status, message: str | None) -> Result:
        """The answer. `status` and `message` say what ended the solve, if there is no verdict."""
        proved_by, best, bound = None, self.best, self._told_bound
        if (verdict := self.verdict) is not None:
            (status, proved_by), message = verdict, self._why_infeasible() if best is None else None
        result = self._bare(status) if best is None else self._of_packing(best.packing)
        shown = None if bound is None or status == Status.INFEASIBLE else self._shown(bound[0])
        if best is not None and (status == Status.OPTIMAL or (bound is not None and best.weight >= bound[0])):
            shown = result.weight
        if status == Status.OPTIMAL:
            message = result.message if result.status == Status.OPTIMAL else None
        stats = {**result.stats, "proved_by": proved_by}
        return replace(result, status=status, bound=shown, message=message, stats=stats)

    def _bare(self, status: Status) -> Result:
        empty = self.sets.instance_of(NOTHING)
        stats = {"sets_in": empty.sets_in, "sets_after_kernel": 0, "input": empty.description, "seconds": {}}
        return replace(blank_result(self.options, status, None), stats=stats, notices=empty.notices)

    def _of_packing(self, packing: Subgraphs | Result) -> Result:
        """Disjoint sets are an instance that is solved at once."""
        if isinstance(packing, Result):
            return packing
        options = replace(self.options, top=None, gap=None)
        result = solve_instance(self.sets.instance_of(packing), options, LocalRunner(), Control())
        assert result.weight is not None
        solutions = None if self.options.top is None else (Solution(result.weight, result.sets),)
        return replace(result, solutions=solutions, gap=self.options.gap)

    def _shown(self, signed: Fraction) -> Number:
        """Exact for whole units, and else the next float on the safe side."""
        value = self.graph.sign * signed
        if self.unit:
            decimals = self.graph.weights.decimals
            return number(Decimal(int(value * Fraction(10) ** decimals)).scaleb(-decimals, EXACT))
        if abs(value) > 2**1023:
            return self.graph.sign * math.ceil(signed)
        near = float(value)
        return near if self.signed(near) >= signed else math.nextafter(near, self.graph.sign * math.inf)

    def _why_infeasible(self) -> str:
        options, graph = self.options, self.graph
        count = "" if options.p is None else f"{'' if options.exact else 'up to '}{options.p:,} "
        what = f"There are no {count}disjoint sets" + " that cover all that they must" * options.covers
        if self.proof != "count" or self.shares is None:
            return f"{what}: a bound on all {graph.sets_in_words} rules them out."
        if len(alone := np.flatnonzero(self.cover & ~self.shares.usable)):
            return f"{what}: {graph.label(int(alone[0]))!r} has too few edges to be in a set."
        usable = np.count_nonzero(self.shares.usable)
        return f"{what}: the {usable:,} vertices that can be in {graph.sets_in_words} cannot be split so."
