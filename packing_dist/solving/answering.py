"""Answering a `Subproblem`: first how many sets, if that is asked, then their weight, then the runners-up."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import Options
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import Runner
from packing_dist.reducers.sieve import SIEVE
from packing_dist.result import Status
from packing_dist.solving.methods import solve_problem
from packing_dist.solving.presolve import presolve
from packing_dist.solving.ranking import Packing, runners_up
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.refining import Refining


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
        try:
            self._solve(plain.problem(np.ones(len(plain.family), np.int64))[0], incumbent)
        finally:
            if incumbent.best is not None:
                outcome.offer(self.weights, np.concatenate([subproblem.taken, incumbent.best[1]]))
        values = self.weights.values(plain.family).numbers
        if incumbent.best is not None and not (values == values[:1]).all():
            return replace(plain, p=len(incumbent.best[1]), exact=True)
        outcome.stats, outcome.proved_by = incumbent.stats, incumbent.proved_by
        outcome.bound = outcome.best and outcome.best[0]
        return None

    def _rank(self, subproblem: Subproblem, best: Packing) -> None:
        """Append the next best packings to `others` as they are proved."""
        top, first = self.options.top or 1, best
        if SIEVE.allows(subproblem):
            instance, family = self.weights.instance, subproblem.family
            order = self.weights.sign * instance.order()[instance.family.positions(family.rows)]
            kept = sieve_tree(
                replace(family, weights=order), subproblem.p, self.runner, self.control, top=top
            )
            if len(kept) < len(family):
                # The sieve may have dropped a set of `best` for an equal one, so the partition starts afresh.
                subproblem = replace(subproblem, family=family.take(family.positions(kept.rows)))
                first = self._best(subproblem, self._refining()) or best
        later = runners_up(subproblem, first, top, lambda part: self._best(part, self._refining()))
        for rows in itertools.chain([first.rows], later):
            if not np.array_equal(rows, best.rows):
                self.others.append(rows)
            if len(self.others) == top - 1:
                return
            self.control.report(f"Found the {len(self.others) + 1} best packings")
