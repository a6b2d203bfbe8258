"""From a graph to a result. The engines that list no sets go first, and a listing settles the rest."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from packing_dist.core.arrays import F64
from packing_dist.core.control import Stopped, now
from packing_dist.core.guard import guarded, waited_for
from packing_dist.core.question import SoundFor
from packing_dist.loading.graph.source import GraphSets
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.pricing.graph.shorter import solve_shorter
from packing_dist.pricing.stopped import unread
from packing_dist.result import Result, Status
from packing_dist.solving.pipeline import ending, solve_instance
from packing_dist.subgraphs.values import OUTLIER, EdgeValues, Shares

#: The questions for which `GraphIncumbent` knows a packing when it sees one.
_SOUND_FOR = SoundFor("p at_most minimize top kind cover most_sets gap")
_FINISHED = (Status.OPTIMAL, Status.WITHIN_GAP, Status.INFEASIBLE)
#: With more vertices or arcs the assignment may take a while, so a greedy packing comes before it.
_FEW_VERTICES, _FEW_ARCS = 2000, 100_000
#: With chains of no more arcs, passes of a listing that is not long are quicker than pricing by paths.
_SHORT_CHAINS = 3
#: Before a listing, teams are annealed for about this share of its steps.
_ANNEALING_SHARE = 0.1


def solve_graph(sets: GraphSets) -> Result:
    """Answer the question of `sets`. A limit or Ctrl-C gives a result too."""
    started, solve = now(), _GraphSolve(sets)
    try:
        result = guarded(solve.run, sets.control)
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        sets.control.cancel()
        result = (
            unread(None, sets.options, error) if solve.best is None else solve.best.result(*ending(error))
        )
    seconds = {"read": 0.0, "kernel": 0.0, **result.stats["seconds"]}
    seconds["read"] = round(seconds["read"] + solve.listing, 6)
    seconds["solve"] = round(max(now() - started - seconds["read"] - seconds["kernel"], 0), 6)
    return replace(result, stats={**result.stats, "seconds": seconds})


class _GraphSolve:
    def __init__(self, sets: GraphSets) -> None:
        self.sets, self.graph, self.options, self.control = sets, sets.graph, sets.options, sets.control
        self.settings = sets.control.settings.graphs
        self.best: GraphIncumbent | None = None
        #: The seconds of listing all sets, which count as reading.
        self.listing = 0.0

    def run(self) -> Result:
        sets, options = self.sets, self.options
        if not _SOUND_FOR.allows(options):
            return self._listed()
        cover, unknown = sets.held().to_cover(options.cover, options.cover_members)
        if unknown:  # No set is needed to say so.
            return solve_instance(sets.held(), options, sets.runner, self.control)
        edges = EdgeValues.of(self.graph)
        shares = None if edges is None else Shares.of(self.graph, edges, max(sets.largest, 2), self.control)
        self.best = best = GraphIncumbent(
            sets, np.zeros(self.graph.n, np.bool_) if cover is None else cover, shares
        )
        self.control.describe = best.figures
        if edges is not None and shares is not None:
            bound = shares.bound(options.p, options.exact, best.cover)
            if bound is None and sets.are_few:  # The sets themselves tell more of the cause.
                return self._listed()
            best.tighten(bound, "count")
            if best.verdict is None and sets.patterns:
                self._find_without_listing(best, edges, shares)
        if best.verdict is None:
            result = self._listed()
            if result.status in _FINISHED:
                return result
            return self._merged(best, result)
        return best.result(Status.OPTIMAL, None)

    def _find_without_listing(self, best: GraphIncumbent, edges: EdgeValues, shares: Shares) -> None:
        if not self.graph.cliques:
            self._find_paths(best, edges)
        elif not self.sets.are_edges and (not self.sets.are_few or self._lacks_packing(best)):
            self._find_teams(best, edges, shares)

    def _find_teams(self, best: GraphIncumbent, edges: EdgeValues, shares: Shares) -> None:
        from packing_dist.pricing.graph.teams import anneal_teams, offer_greedy_teams

        offer_greedy_teams(best, edges, shares)
        sets, some_work = self.sets, self.settings.some_work
        if sets.needs_time_limit:
            anneal_teams(best, shares, some_work)
        elif sets.steps > self.settings.most_steps:
            anneal_teams(best, shares, math.inf)
        elif sets.are_many and sets.is_crowded:
            anneal_teams(best, shares, max(_ANNEALING_SHARE * sets.steps, some_work))
        elif sets.are_many and _ANNEALING_SHARE * sets.steps > some_work:
            anneal_teams(best, shares, some_work)
        elif self._lacks_packing(best):
            anneal_teams(best, shares, some_work, until_feasible=True)

    def _lacks_packing(self, best: GraphIncumbent) -> bool:
        """Whether none is known, and a search of the sets may be long. Probes can miss all sets."""
        sets, few = self.sets, self.sets.settings.sets_per_vertex * len(self.graph.vertices)
        return best.best is None and max(sets.count, sets.steps) > few

    def _find_paths(self, best: GraphIncumbent, edges: EdgeValues) -> None:
        from packing_dist.pricing.graph import assignment

        sets, options, vertices = self.sets, self.options, len(self.graph.vertices)
        one = (options.top or 1) == 1
        is_long = sets.steps > self.settings.listed_steps
        has_greedy = not sets.are_few and (vertices > _FEW_VERTICES or len(self.graph.tails) > _FEW_ARCS)
        if has_greedy:
            self._offer_greedy_walks(best, edges)
        # `bound_by_assignment` knows no cover and rounds floats up, so no packing might meet its bound.
        is_loose = not sets.are_few and (options.covers or best.whole_units is None)
        may_answer = self._has_any_length or (is_loose and self.settings.heuristics)
        if may_answer and one and assignment.ASSIGNMENT.allows(options):
            assignment.solve_as_assignment(best)
        duals, is_free = None, options.p is None and not options.covers and not options.most_sets and one
        is_dense = sets.count > sets.settings.assignment_sets_per_vertex * vertices
        if best.verdict is None and (is_long or (is_dense and is_free)):
            duals = assignment.bound_by_assignment(best, edges)
        if duals is not None and is_free and best.whole_units is not None and self.settings.heuristics:
            assignment.meet_the_bound(best, duals)
        if best.verdict is not None or sets.are_few:
            return
        if not has_greedy:
            self._offer_greedy_walks(best, edges)
        if self._has_any_length:
            sets.refuse_if_out_of_reach()
        if not one or not (is_long or sets.are_many):
            return
        solved = solve_shorter(best) if self.settings.heuristics else 0
        if best.verdict is None and (is_long or (is_free and self.graph.chains > _SHORT_CHAINS)):
            self._price_by_paths(best, edges, duals if is_free else None, solved)

    def _offer_greedy_walks(self, best: GraphIncumbent, edges: EdgeValues) -> None:
        from packing_dist.pricing.graph.paths import offer_greedy_walks, stage_sizes

        if self.settings.heuristics:
            offer_greedy_walks(best, edges, next(stage_sizes(self.sets.largest)))

    def _price_by_paths(
        self, best: GraphIncumbent, edges: EdgeValues, duals: F64 | None, solved: int
    ) -> None:
        """The best packing of sets of up to `solved` vertices is known."""
        from packing_dist.pricing.graph.closing import close_gap
        from packing_dist.pricing.graph.paths import PATHS, solve_stages

        weights = self.graph.weights
        if PATHS.allows(self.options) and (self.graph.sign * weights.floats).max() <= OUTLIER * weights.usual:
            for stage in solve_stages(best, edges, duals):
                if stage.size > solved:
                    close_gap(best, edges, stage)

    def _listed(self) -> Result:
        sets = self.sets
        sets.refuse_if_out_of_reach()
        if sets.suits_pricing:
            from packing_dist.pricing.passes import solve_scanned

            with waited_for():
                return solve_scanned(sets, self.options, sets.runner, self.control, self._hear_bound)
        started = now()
        instance = sets.plain()
        self.listing = now() - started
        return solve_instance(instance, self.options, sets.runner, self.control)

    def _hear_bound(self, bound: float) -> None:
        if self.best is not None and math.isfinite(bound):
            self.best.tighten(Fraction(bound), "prices")
            self.best.stop_if_answered()

    def _merged(self, best: GraphIncumbent, result: Result) -> Result:
        """The better packing and the better bound, after a listing that was ended early."""
        if best.verdict is None:  # What a stopped solve has at hand depends on the clock.
            best.offer_result(result)
            if result.bound is not None:
                best.is_count_proved = True
                best.tighten(best.signed(result.bound), "bound")
        return best.result(result.status, result.message)

    @property
    def _has_any_length(self) -> bool:
        return self.graph.cycles >= len(self.graph.vertices)
