"""Presolve: before an LP that would be large, and later on what reduced-cost fixing leaves.

If it finds enough, what remains is solved as a problem of its own, which ends the solve.
"""

import math
from dataclasses import replace

import numpy as np

from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.search.covers.finding import all_tie
from packing_dist.search.lp.model import union
from packing_dist.search.presolve import PATIENCE, Keeps, presolved
from packing_dist.search.presolve.reduced import Reduced
from packing_dist.solving.turns import FIRST_WORK, State, Step

#: With no more sets to choose, or no more elements, the first turn takes little longer than presolve.
LEAST_P, LEAST_ELEMENTS = 25, 120
#: The LP's work grows with the square of the elements. It must be this many times the number of members.
LP_PER_MEMBER = 4
#: Before the LP, presolve pays if it leaves this share of the members or less.
WORTHWHILE = 0.97
#: Later it must leave no more than this share, because the search starts afresh.
WORTH_A_RESTART = 0.7
#: A restart is considered in turns with at least this much work for each member.
WORK_PER_MEMBER = 300


class Presolve(Step):
    once = True
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        family = state.problem.family
        elements = min(family.n, len(family.members), state.problem.p * family.q)
        is_large = state.problem.p > LEAST_P and elements > LEAST_ELEMENTS
        return is_large and elements**2 > LP_PER_MEMBER * len(family.members)

    def run(self, state: State, work: int) -> None:
        _solve_if_smaller(state.problem, WORTHWHILE, PATIENCE, state)


class Restart(Step):
    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        #: How many members presolve last looked at in vain.
        self._tried = math.inf

    def suits(self, state: State, work: int) -> bool:
        members = len(state.search.root.reduced_problem().family.members)
        return members < WORTH_A_RESTART * self._tried and work >= WORK_PER_MEMBER * members

    def run(self, state: State, work: int) -> None:
        """The incumbent's sets stay, so that the new search starts from it."""
        left, family = state.search.root.reduced_problem().family, state.problem.family
        self._tried = len(left.members)
        kept = union(family.positions(left.rows), state.incumbent.positions_in(family))
        problem = replace(state.problem, family=family.take(kept))
        _solve_if_smaller(problem, WORTH_A_RESTART, PATIENCE * math.isqrt(work // FIRST_WORK), state)


def _solve_if_smaller(problem: Problem, share: float, patience: int, state: State) -> None:
    """`problem` holds every packing that beats the incumbent."""
    state.control.report(f"Presolving {len(problem.family):,} sets")
    tied = all_tie(problem)  # The search by propagation needs all equations, so no weight is transferred.
    reduced = presolved(problem, state.control, Keeps.ALL if tied else Keeps.OPTIMUM, patience)
    if reduced is None:
        state.incumbent.proved_by = "count"
        return
    is_smaller = len(reduced.problem.family.members) <= share * len(problem.family.members)
    if is_smaller or (state.tree is None and reduced.problem.exact != problem.exact and not tied):
        _solve_reduced(reduced, tied, state)


def _solve_reduced(reduced: Reduced, tied: bool, state: State) -> None:
    """Where all covers tie, any will do. The sets then get weights that still show the tie."""
    problem, outer, inner = reduced.problem, state.incumbent, Incumbent()
    if tied:
        family, cover = problem.family, problem.cover
        weights = np.ones_like(family.weights) if problem.exact or cover is None else family.counts(cover)
        problem = replace(problem, family=replace(family, weights=weights), rounded=False)
    passed_on = None

    def pass_on(inner: Incumbent) -> None:
        nonlocal passed_on
        if inner.best is not None and inner.best is not passed_on:
            passed_on = inner.best
            outer.offer_sets(reduced.original.family, reduced.restore(inner.best[1]))
        if inner.bound is not None and not tied:
            outer.tighten(inner.bound + reduced.offset)

    known = outer.positions_in(problem.family) if len(problem.family) else problem.family.rows
    if problem.admits(known):
        inner.offer_sets(problem.family, known)
    inner.watch = pass_on
    try:
        if not (problem.p and len(problem.family)):
            inner.proved_by = "count"
        else:
            turns = [step for step in state.method.turns if step is not Presolve]
            state.solve(problem, inner, state.method._replace(turns=turns))
    finally:
        outer.stats.update(inner.stats)
        pass_on(inner)
    outer.proved_by = inner.proved_by
