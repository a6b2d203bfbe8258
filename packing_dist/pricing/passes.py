"""Column generation over sets that are never all held, and the exact solve that ends it.

A pass sends the duals of the restricted master out, and fetches the sets of greatest reduced cost. The held
sets are then solved as any input is. Their answer is that of all sets once the duals show that no packing
with another set is better. Until then the passes go on: with new duals while the LP improves, and then for
all sets that reduced-cost fixing cannot rule out.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

import numpy as np

from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.guard import guarded
from packing_dist.core.options import Options
from packing_dist.core.scale import number
from packing_dist.loading.source import PRICING, PricingRequest, Scannable, first_holders
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.master import (
    ANY_PACKING,
    MOST_SETS,
    MasterSolution,
    Objective,
    PassBounds,
    RestrictedMaster,
)
from packing_dist.pricing.stopped import best_at_hand, unproved
from packing_dist.result import Number, Result, Status
from packing_dist.search.local.greedy import greedy_packing
from packing_dist.solving.pipeline import solve_instance
from packing_dist.solving.subproblem import Contradiction, Subproblem

T = TypeVar("T")
Hear = Callable[[float], object]

#: The first pass goes in waves that grow by this factor, with new duals for each.
_WAVE_GROWTH = 4
#: LP values that differ by less than this share count as equal.
_LP_TOLERANCE = 1e-8
#: A total of this size may be no float.
_HUGE = 2**1023
_FINISHED = (Status.OPTIMAL, Status.WITHIN_GAP, Status.INFEASIBLE)


def solve_scanned(
    source: Scannable, options: Options, runner: Runner, control: Control, hear_bound: Hear = bool
) -> Result:
    """Answer the question about all sets of the source. A limit or Ctrl-C gives a result too.

    `hear_bound` is told each pass's bound on the signed weight, and may raise `Stopped`.
    """
    if not PRICING.allows(options):
        return solve_instance(source.plain(), options, runner, control)
    started, passes = now(), _Passes(source, options, runner, control, hear_bound)
    try:
        result = guarded(passes.run, control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        control.cancel()
        result = passes.ended_by(error)
    solving = now() - started - passes.reading
    seconds = {"read": round(passes.reading, 6), "kernel": 0.0, "solve": round(solving, 6)}
    return replace(result, stats={**result.stats, "passes": passes.count, "seconds": seconds})


class _Passes:
    def __init__(
        self, source: Scannable, options: Options, runner: Runner, control: Control, hear_bound: Hear
    ) -> None:
        self.source, self.options, self.runner, self.control = source, options, runner, control
        self.hear_bound = hear_bound
        self.by_weight = Objective(-1 if options.minimize else 1)
        #: The answer for the held sets, and how many they were. After the first pass they only grow.
        self.latest: Result | None = None
        self.solved = -1
        #: The incumbent.
        self.best: Result | None = None
        #: An upper bound on the signed weight of all packings.
        self.bound = math.inf
        #: With `most_sets`, how many that is, once it is proved.
        self.size: int | None = None
        self.count, self.reading = 0, 0.0

    def run(self) -> Result:
        self._first_pass()
        try:
            Subproblem.of(self.source.held(), self.options)
        except Contradiction:
            return self._solve_held()
        result = self._prove(MOST_SETS if self.options.most_sets else self.by_weight)
        if self.options.most_sets and result is not None and result.status != Status.INFEASIBLE:
            self.size = len(result.sets)
            result = self._prove(self.by_weight)
        if result is None:
            instance = self._timed(self.source.plain)
            return self._finished(
                solve_instance(instance, self.options, self.runner, self.control), -math.inf
            )
        if result.status == Status.INFEASIBLE:
            return replace(result, message=_no_packing(self.options))  # Its own names only the held sets.
        return result

    def ended_by(self, error: BaseException) -> Result:
        if self.latest is None and len((held := self.source.held()).family):
            self.best = best_at_hand(held, self.options, complete=self.count > 0)
        note = None if self.count else "Not all sets were gone through."
        result = unproved(self.best, self.options, error, note)
        stats = result.stats if self.count else {**result.stats, "sets_in": None}
        bound, counted = self._shown_bound(), self.size == len(result.sets) or not self.options.most_sets
        if bound is not None and bound == result.weight and counted and (self.options.top or 1) == 1:
            stats = {**stats, "proved_by": "bound"}
            result = replace(result, status=Status.OPTIMAL, message=None)
        return replace(result, bound=bound, stats=stats)

    def _first_pass(self) -> None:
        """The duals change after each wave, so it proves nothing. It ends with nearly optimal ones."""
        source, done = self.source, 0
        first_wave = max(2, source.parts // _WAVE_GROWTH**4)
        while done < source.parts:
            wave = range(done, min(max(_WAVE_GROWTH * done, first_wave), source.parts))
            master = self._rough_master()
            relaxed = master.solve(source.duals, self.control)
            source.duals = relaxed.duals
            self._trim(master, relaxed)
            request = PricingRequest(source.duals, self.by_weight.sign, -math.inf, source.first_fetch)
            self._timed(source.fetch, wave, request)
            done = wave.stop
            self.control.report(f"Priced {done:,} of {source.parts:,} parts")
        self.count = 1

    def _rough_master(self) -> RestrictedMaster:
        """The question as far as it can be asked of some sets, which may lack the rows that it names."""
        instance, options = self.source.held(), self.options
        family, infinite = instance.family, instance.scale.infinite
        family = family if infinite is None else family.where(infinite == 0)
        cover = instance.to_cover(options.cover, options.cover_members)[0] if len(family) else None
        question = Subproblem(family, family.n if options.p is None else options.p, options.exact, cover)
        return RestrictedMaster(instance, question, self.by_weight)

    def _trim(self, master: RestrictedMaster, relaxed: MasterSolution) -> None:
        """Forget the sets that were fetched under earlier duals and have a poor reduced cost now."""
        family, infinite = master.instance.family, master.instance.scale.infinite
        if len(family) <= self.source.first_fetch:
            return
        free, order = (
            master.subproblem.family,
            np.argsort(-master.reduced_costs(relaxed.duals), kind="stable"),
        )
        # The best sets may all overlap. A greedy packing stays too, so that a stopped solve has one.
        best = free.rows[
            np.union1d(order[: self.source.first_fetch], greedy_packing(free, order, master.subproblem.p))
        ]
        named = [row for row in self.options.require + self.options.forbid if row < 2**63]
        keep = np.isin(family.rows, np.concatenate([best, relaxed.used, np.array(named, np.int64)]))
        if infinite is not None:
            keep |= infinite == self.by_weight.sign  # They are refused later.
        if self.options.covers:
            keep[first_holders(family)] = True
        self.source.keep(np.flatnonzero(keep))

    def _timed(self, read: Callable[..., T], *arguments: object) -> T:
        started = now()
        try:
            return read(*arguments)
        finally:
            self.reading += now() - started

    def _master(self, objective: Objective) -> RestrictedMaster:
        instance, options = self.source.held(), self.options
        if self.size is not None:
            options = replace(options, p=self.size, at_most=False, most_sets=False)
        elif options.p is None:
            options = replace(options, p=max(self.source.capacity, len(options.require)), at_most=True)
        return RestrictedMaster(instance, Subproblem.of(instance, options), objective)

    def _prove(self, objective: Objective) -> Result | None:
        """The answer for the held sets, once no other set improves on it. None if too many others might."""
        source = self.source
        unit = source.unit if objective.sign else 1.0
        relaxed = self._master(objective).solve(source.duals, self.control)
        source.duals, floor, most = relaxed.duals, -math.inf, source.first_fetch
        while most <= self.control.settings.scan.largest_fetch:
            self.control.report(f"Pass {self.count + 1}, with {len(source.held().family):,} sets held")
            request = PricingRequest(source.duals, objective.sign, floor - objective.bonus, most)
            ceiling = self._timed(source.fetch, range(source.parts), request) + objective.bonus
            master, before = self._master(objective), relaxed.value
            bounds = master.bounds(source.duals, ceiling, unit)
            self.count += 1
            if objective.sign:
                self.bound = min(self.bound, bounds.everything)
                self.hear_bound(self.bound)
            # Duals that are optimal for all sets are kept. Others of the same LP value might not be.
            settled = not _exceeds(bounds.everything - 2 * bounds.margin, before)
            if not settled:
                relaxed = master.solve(source.duals, self.control)
                settled = not _exceeds(bounds.everything - 2 * bounds.margin, relaxed.value)
                source.duals = source.duals if settled else relaxed.duals
            floor = -math.inf
            if not settled and _exceeds(relaxed.value, before) and bounds.outside > relaxed.value + unit:
                most += most // 2 + 1  # These duals can prove nothing, and the LP still improves.
                continue
            result = self._solve_held(bounds.outside if objective.sign else math.inf)
            if (proved := self._verdict(result, objective, bounds, Fraction(str(unit)))) is not None:
                return proved
            if result.weight is None and objective.sign:
                # No bound by weight shows that there is no packing at all.
                if (some := self._prove(ANY_PACKING)) is None or some.weight is None:
                    return some
                return self._prove(objective)
            if settled and (target := self._target(result, objective)) is not None:
                floor = ceiling - (bounds.outside - float(target) - unit) - 2 * bounds.margin
                floor = floor if math.isfinite(floor) else -math.inf
            most *= 4
        return None

    def _target(self, result: Result, objective: Objective) -> Fraction | None:
        """What a packing with another set must exceed to change the result. None if any would."""
        if not objective.sign:
            return Fraction(-1 if result.weight is None else len(result.sets))
        packings = result.solutions or [result]
        last = packings[-1]
        if last.weight is None or len(packings) < (self.options.top or 1):
            return None
        return objective.sign * _exactly(last.weight) if self.size in (None, len(last.sets)) else None

    def _verdict(
        self, result: Result, objective: Objective, bounds: PassBounds, unit: Fraction
    ) -> Result | None:
        """The result for all sets, if that for the held ones settles it."""
        target = self._target(result, objective)
        if objective == ANY_PACKING and result.weight is not None:
            return result
        if bounds.outside == -math.inf or (target is not None and bounds.rule_out(target, unit)):
            return result
        if not (
            objective.sign and self.options.gap and result.weight is not None and (self.options.top or 1) == 1
        ):
            return None
        bound, weight = self._shown_bound(), _exactly(result.weight)
        if bound is None or abs(_exactly(bound) - weight) > Fraction(self.options.gap) * abs(weight):
            return None
        stats = {**result.stats, "proved_by": None}
        return replace(result, status=Status.WITHIN_GAP, bound=bound, stats=stats)

    def _solve_held(self, outside: float = math.inf) -> Result:
        instance = self.source.held()
        if self.latest is None or self.solved != len(instance.family):
            self.latest = solve_instance(instance, self.options, self.runner, self.control)
            self.solved, self.control.describe = len(instance.family), str
        return self._finished(self.latest, outside)

    def _finished(self, result: Result, outside: float) -> Result:
        """Note the result's packing and its bound, and stop if its solve was stopped."""
        if result.weight is not None and (self.best is None or self._merit(result) >= self._merit(self.best)):
            self.best = result
        if result.bound is not None and -_HUGE < result.bound < _HUGE:
            inside = math.nextafter(self.by_weight.sign * float(result.bound), math.inf)
            self.bound = min(self.bound, max(inside, outside))
        if result.status not in _FINISHED:
            raise Stopped(result.status, result.message or "")
        return result

    def _merit(self, result: Result) -> tuple[int, Fraction]:
        return len(result.sets) * self.options.most_sets, self.by_weight.sign * _exactly(result.weight or 0)

    def _shown_bound(self) -> Number | None:
        if not math.isfinite(self.bound):
            return None
        bound, unit = Decimal(repr(self.bound)), Decimal(repr(self.source.unit))
        if unit and abs(bound) < 2**53 * unit:
            bound = math.floor(Fraction(self.bound) / Fraction(unit)) * unit
        return number(self.by_weight.sign * bound)


def _exactly(weight: Number) -> Fraction:
    """A total is a float where that prints as its exact value, or where it is a sum of floats."""
    return Fraction(str(weight))


def _exceeds(value: float, other: float) -> bool:
    return value > other and not math.isclose(value, other, rel_tol=_LP_TOLERANCE, abs_tol=0)


def _no_packing(options: Options) -> str:
    count = "" if options.p is None else f"{'' if options.exact else 'up to '}{options.p:,} "
    what = f"There are no {count}disjoint sets" + " that cover all that they must" * options.covers
    left = " with these required and forbidden rows" * bool(options.require or options.forbid)
    return f"{what}{left}: prices ruled out most sets, and a complete search the others."
