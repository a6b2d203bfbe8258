"""The best packing of pairs in any graph, for any count and cover, with a proof from its duals.

The count has a dual too, the *level*, which every pair must pay. At a fixed level, trees grow from the free
vertices until those of the cover have mates and the others have no dual left. If that gives too few pairs,
all free vertices grow trees and the level falls with them, so each new pair gives the best packing of its
size. If it gives too many, the search starts again from a higher level.

A dense graph is solved on a core of each vertex's best pairs. The duals then show which others are missing.
"""

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.search.local.greedy import first_packing, greedy_packing, offer_greedy
from packing_dist.search.pairs.blossoms import (
    LARGEST_FLOOR,
    LARGEST_WEIGHT,
    LATEST,
    NEVER,
    NONE,
    advance,
    match_greedily,
    new_forest,
    open_blossoms,
)
from packing_dist.search.pairs.duals import Duals
from packing_dist.search.pairs.graph import Pairs, best_at_each, sides_of

_BYTES_PER_PAIR, _BYTES_PER_VERTEX = 48, 320
#: A core is worth its pricing while it holds under one in this many of the pairs.
_CORE_SHARE = 3


def match(problem: Problem, pairs: Pairs, incumbent: Incumbent, control: Control) -> Duals | None:
    """Solve the problem, whose weights may have any sign. Returns the duals that prove the best packing.

    There are none if it is infeasible, or if they would overflow. Only then is `proved_by` left unset.
    """
    family, n = problem.family, len(pairs.needed)
    control.reserve(_BYTES_PER_PAIR * len(family) + _BYTES_PER_VERTEX * n, "The matching")
    control.report(f"Matching {len(family):,} pairs")
    if np.count_nonzero(pairs.needed) > 2 * problem.p or (problem.exact and problem.p > pairs.most):
        incumbent.proved_by = "matching"
        return None
    degree = control.settings.pairs.core_degree
    core = _first_core(problem, pairs, degree)
    binds = problem.exact or problem.p < pairs.most
    level = max(pairs.high + 1, 0) if binds and not pairs.needed.any() else 0
    while level <= LARGEST_FLOOR:
        attempt = _Attempt(problem, pairs, core, level)
        try:
            attempt.run(control)
        finally:
            duals, missing, gains = attempt.conclude(incumbent)
        if incumbent.proved_by is not None:
            return None if incumbent.best is None else duals
        if core is not None and len(missing):
            ends = pairs.ends.reshape(-1, 2)[missing].ravel()
            core = np.union1d(core, missing[best_at_each(ends, gains, np.ones(n, np.bool_), degree)])
            core, degree = core if _CORE_SHARE * len(core) < len(family) else None, 2 * degree
        elif attempt.count > problem.p:
            level = max(4 * level, pairs.high + 1, 1)
        else:
            break
    return None


def _first_core(problem: Problem, pairs: Pairs, degree: int) -> I64 | None:
    """The heaviest pairs at each needed vertex, or at each vertex if none is. None for all pairs."""
    choosers = pairs.needed if pairs.needed.any() else np.ones(len(pairs.needed), np.bool_)
    if _CORE_SHARE * degree * np.count_nonzero(choosers) >= len(problem.family):
        return None
    return best_at_each(pairs.ends, problem.family.weights, choosers, degree)


class _Attempt:
    """One search from a `level`, among the pairs of the `core` or else all."""

    def __init__(self, problem: Problem, pairs: Pairs, core: I64 | None, level: int) -> None:
        self.problem, self.pairs, self.level = problem, pairs, level
        ends, weights = pairs.ends, problem.family.weights
        if core is not None:
            ends, weights = ends.reshape(-1, 2)[core].ravel(), weights[core]
        self.forest = new_forest(ends, weights, pairs.needed, level)
        self.state = self.forest.state[0]
        #: The time from which the level falls with the clock.
        self.falling: int | None = None
        #: The clock could run for ever, and the bound would fall all the while.
        self.endless = False
        #: No limit has cut the search short.
        self.finished = False

    @property
    def count(self) -> int:
        return int(self.state["pairs"])

    def _start(self, control: Control) -> None:
        """Match greedily, from an auction's prices if this is a large perfect assignment."""
        forest, needed = self.forest, self.pairs.needed
        order, wishes = np.argsort(~needed, kind="stable"), np.full(len(needed), NONE, np.int32)
        if (rows := self._bidders(control)) is not None:
            from packing_dist.search.pairs.auction import auction

            bids = auction(forest.firsts[:-1], forest.partners, forest.weights, rows, control)
            if bids is not None and bids[0].max() < LARGEST_WEIGHT // 2:
                order, (prices, wishes) = rows, bids
                forest.vertices["dual"][wishes != NONE] = 2 * np.rint(prices[wishes != NONE] / 2)
        match_greedily(forest, order, wishes)

    def _bidders(self, control: Control) -> I64 | None:
        """One of two equal sides, if all their vertices are needed and an auction is worth its time."""
        used = np.diff(self.forest.firsts[:-1]) > 0
        is_small = len(self.forest.partners) < 2 * control.settings.pairs.least_auction
        if is_small or (used != self.pairs.needed).any():
            return None
        left = sides_of(self.problem, self.pairs)
        if left is None or np.count_nonzero(used & left) != np.count_nonzero(used & ~left):
            return None
        return np.flatnonzero(used & left)

    def run(self, control: Control) -> None:
        self._start(control)
        self.endless = self._run_clock(NEVER, LATEST, control) == NEVER
        wants_more = self.count < self.problem.p and (self.problem.exact or self.level > 0)
        if wants_more and not self.state["roots"]:
            self._lower_level(control)
        self.finished = True

    def _lower_level(self, control: Control) -> None:
        """Add pairs until there are p. If fewer are allowed, the level stops at 0."""
        p, exact = self.problem.p, self.problem.exact
        self.falling = int(self.state["clock"])
        self.forest.vertices["needed"] = True  # Their floor falls as fast as any dual.
        until = LATEST if exact else min(self.falling + self.level, LATEST)
        next_event = self._run_clock(p, until, control)
        if self.count < p and exact:
            self.endless = next_event == NEVER
        elif self.count < p:
            self.state["clock"] = until

    def _run_clock(self, pairs: int, until: int, control: Control) -> int:
        """Returns the time of the next event."""
        over, plant, time = False, True, 0
        while not over:
            control.check()
            (over, time), plant = advance(self.forest, plant, pairs, until), False
        return time

    def conclude(self, incumbent: Incumbent) -> tuple[Duals, I64, I64]:
        """Tell the incumbent what is proved. Returns the duals, the pairs that beat them, and by how much."""
        problem, needed, weights = self.problem, self.pairs.needed, self.problem.family.weights
        duals, direction = self._read_duals()
        tight, costs = duals.tight_pairs(self.pairs.ends, weights)
        self._offer(tight, incumbent)
        bound = duals.bound(needed, problem.p, problem.exact, -int(costs.min(initial=0)))
        low = self.pairs.low if problem.exact else min(self.pairs.low, 0)
        infeasible = bound is not None and bound < problem.p * low
        if self.endless and not infeasible:
            # If even without weights the bound is negative, there is no packing.
            tight, costs = direction.tight_pairs(self.pairs.ends, weights, scale=0)
            slope = direction.bound(needed, problem.p, problem.exact, -int(costs.min(initial=0)))
            infeasible = slope is not None and slope < 0
        if infeasible or (bound is not None and bound == incumbent.weight and self._is_optimal(costs)):
            incumbent.proved_by = "matching"
        if bound is not None and not infeasible:
            incumbent.tighten(bound)
        return duals, tight[costs < 0], -costs[costs < 0]

    def _is_optimal(self, costs: I64) -> bool:
        """Whether the duals are those of the optimum, as callers need, and do not just round down to it."""
        return self.finished and not self.endless and self.count <= self.problem.p and not (costs < 0).any()

    def _read_duals(self) -> tuple[Duals, Duals]:
        """The duals, and what each tick of the clock adds to them. This ends the search."""
        vertices, nodes, clock = self.forest.vertices, self.forest.nodes, int(self.state["clock"])
        n, signs = len(vertices), vertices["sign"].astype(np.int64)
        firsts, rates = np.flatnonzero(vertices["group"] == np.arange(n)), np.zeros(len(nodes), np.int64)
        rates[vertices["top"][firsts]] = signs[firsts]
        alive = n + np.flatnonzero(nodes["size"][n:])
        blossoms, rates, order = nodes[alive], rates[alive], np.empty(n, np.int64)
        open_blossoms(self.forest, order)
        ranges = order, order[blossoms["first"]], blossoms["size"].astype(np.int64)
        falls = self.falling is not None
        level = self.level if self.falling is None else self.level + self.falling - clock
        return (
            Duals(vertices["dual"] - signs * clock, level, *ranges, blossoms["dual"] + rates * clock),
            Duals(-signs, -falls, *ranges, rates),
        )

    def _offer(self, tight: I64, incumbent: Incumbent) -> None:
        """Offer the matched pairs, of repeated ones the heaviest. After a limit, others may complete them."""
        problem, family, ends = self.problem, self.problem.family, self.pairs.ends
        matched = tight[self.forest.nodes["mate"][ends[2 * tight]] == ends[2 * tight + 1]]
        order = matched[np.argsort(-family.weights[matched], kind="stable")]
        if not self.finished:
            if problem.exact or self.pairs.low > 0:
                first_packing(problem, incumbent)
            if len(greedy_packing(family, order, problem.p)) < problem.p:
                order = np.concatenate([order, np.arange(len(family))])
        offer_greedy(problem, order, incumbent)
