"""Answering a `Subproblem`: first how many sets, if that is asked, then their weight, then the runners-up."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import Options
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.core.rules import RULES
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import Runner
from packing_dist.reducers.sieve import SIEVE
from packing_dist.result import Status
from packing_dist.search.kept import Unsuited
from packing_dist.solving.methods import solve_problem
from packing_dist.solving.presolve import presolve
from packing_dist.solving.ranking import Packing, runners_up
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.refining import Refining

#: Disjoint sets are a packing of any problem whose count and cover they meet. Constraints are checked whole.
_STARTING = SoundFor("cover", *RULES)


class Answering:
    """Whenever `run` ends, `first.outcome` has the best packing, and `others` the runners-up so far."""

    def __init__(self, weights: Weights, options: Options, runner: Runner, control: Control) -> None:
        self.weights, self.options, self.runner, self.control = weights, options, runner, control
        self.first = self._refining()
        self.others: list[I64] = []
        #: False once a solve has stopped within the gap.
        self.proved = True
        #: The best packing is settled, and the search for the next best has begun.
        self.ranking = False
        #: The rows of the packing that last showed how many sets fit. Solves for their weight start from it.
        self.most: I64 | None = None

    def run(self, subproblem: Subproblem) -> None:
        best = self._best(subproblem, self.first)
        if best is not None and (self.options.top or 1) > 1:
            self.ranking = True
            self._rank(subproblem, best)

    def _refining(self) -> Refining:
        gap = self._is_close if self.options.gap else None
        return Refining(self.weights, self._solve, gap, self.control.settings.weights)

    def _solve(self, problem: Problem, incumbent: Incumbent) -> None:
        self.control.check()
        if self.most is not None and self.options.method == "auto" and len(self.most) == problem.p > 0:
            chosen = np.flatnonzero(np.isin(problem.family.rows, self.most))
            if _STARTING.allows(problem) and problem.admits(chosen):
                incumbent.offer_sets(problem.family, chosen)
        solve_problem(problem, self.options, self.runner, self.control, incumbent)

    def _is_close(self, weight: Fraction, bound: Fraction) -> bool:
        total = weight + self.weights.sign * Fraction(self.weights.instance.constant)
        return bound - weight <= Fraction(self.options.gap or 0) * abs(total)

    def _best(self, subproblem: Subproblem, refining: Refining) -> Packing | None:
        try:
            counted = self._counted(subproblem, refining) if subproblem.most_sets else subproblem
            if counted is not None:
                refining.run(counted)
        except Stopped as stop:
            if stop.status != Status.WITHIN_GAP:
                raise
            self.proved = False
        if refining.outcome.best is None:
            return None
        weight, rows = refining.outcome.best
        return Packing((len(rows) * subproblem.most_sets, weight), rows)

    def _counted(self, subproblem: Subproblem, refining: Refining) -> Subproblem | None:
        """The subproblem with p set to the most sets that fit. None if finding that p settled it."""
        plain = presolve(subproblem, lambda family: np.ones(len(family)))
        if plain.exact:
            return plain
        incumbent, outcome = Incumbent(), refining.outcome
        refining.counting = subproblem.taken, incumbent
        try:
            self._solve(plain.problem(np.ones(len(plain.family), np.int64))[0], incumbent)
        finally:
            if incumbent.best is not None:
                outcome.offer(self.weights, np.concatenate([subproblem.taken, incumbent.best[1]]))
        values = self.weights.values(plain.family).numbers
        if incumbent.best is not None and not (values == values[:1]).all():
            self.most = incumbent.best[1]
            return replace(plain, p=len(self.most), exact=True)
        outcome.stats, outcome.proved_by = incumbent.stats, incumbent.proved_by
        outcome.bound = outcome.best and outcome.best[0]
        return None

    def _rank(self, subproblem: Subproblem, best: Packing) -> None:
        """Append the next best packings to `others` as they are proved."""
        for rows in self._after(best, self._in_order(subproblem, best)):
            self.others.append(rows)

    def _after(self, best: Packing, packings: Iterator[I64]) -> Iterator[I64]:
        seen = {best.rows.tobytes()}
        for rows in packings:
            if (key := rows.tobytes()) not in seen:
                seen.add(key)
                yield rows
                if len(seen) == self.options.top:
                    return

    def _of_component(self, component: Subproblem) -> Iterator[I64]:
        alone = Answering(self.weights, self.options, self.runner, self.control)
        alone.others = self.others  # Its reports of progress are about the whole.
        if (best := alone._best(component, alone.first)) is not None:
            yield best.rows
            yield from alone._after(best, alone._in_order(component, best, merge=False))

    def _in_order(self, subproblem: Subproblem, best: Packing, merge: bool = True) -> Iterator[I64]:
        """The best packings in order. The list may start again from the best, and break ties otherwise."""
        top, settings = self.options.top or 1, self.control.settings.pairs
        is_plain = self.options.method == "auto" and not self.options.gap
        if is_plain and top * len(subproblem.family) >= settings.least_ranked:
            from packing_dist.solving.listing import KBest
            from packing_dist.solving.merging import Merging

            if merge:
                merging = Merging(self.weights, top, self._of_component, self.control)
                with suppress(Unsuited):
                    yield from merging.in_order(subproblem, best.rows)
                    return
            listing = KBest(self.weights, top, self.first.outcome, self.runner, self.control)
            with suppress(Unsuited):
                yield from listing.in_order(subproblem, best.rows)
                return
        yield from self._part_by_part(subproblem, best, top)

    def _part_by_part(self, subproblem: Subproblem, first: Packing, top: int) -> Iterator[I64]:
        if SIEVE.allows(subproblem):
            instance, family = self.weights.instance, subproblem.family
            order = self.weights.sign * instance.order()[instance.family.positions(family.rows)]
            kept = sieve_tree(
                replace(family, weights=order), subproblem.p, self.runner, self.control, top=top
            )
            if len(kept) < len(family):
                # The sieve may have dropped a set of the best for an equal one, so that is solved again.
                subproblem = replace(subproblem, family=family.take(family.positions(kept.rows)))
                first = self._best(subproblem, self._refining()) or first
        yield first.rows
        for rows in runners_up(subproblem, first, top, lambda part: self._best(part, self._refining())):
            yield rows
            self.control.report(f"Found the {len(self.others) + 1} best packings")
