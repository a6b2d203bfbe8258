"""The K best packings from one engine: Murty's method for pairs between two sides, and else one search.

An engine ranks by integer weights. Where those are rounded, each packing is listed only if the rounding
cannot hide a better one than the promise for floats allows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem
from packing_dist.core.question import SoundFor
from packing_dist.parallel.graphs.each import run_each
from packing_dist.parallel.runner import Runner
from packing_dist.search.kept import Unsuited
from packing_dist.solving.subproblem import Subproblem
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.grid import Grid
from packing_dist.solving.weights.refining import TIER_RATIO, TOLERANCE, ExactIncumbent
from packing_dist.solving.weights.tiers import exponents, far_below, gaps, log_size

_SOUND_FOR = SoundFor("cover")
#: Where another step proved the best packing, the LP is too slow or too weak for one search to lead.
_PROOFS_THAT_SUIT = ("search", "prices", "greedy", "matching", "count")
#: A solve whose tree has this many nodes takes twice as long as one with none.
_NODES_PER_SOLVE = 10
#: Blossoms solve this many parts in the time that the LP takes for one.
_MATCHINGS_PER_SOLVE = 5
#: The grid is this many bits finer than the best packing needs, since later ones may be smaller.
_SPARE_BITS = 2


@dataclass(frozen=True)
class KBest:
    weights: Weights
    top: int
    #: The solve that found the best packing.
    first: ExactIncumbent
    runner: Runner
    control: Control

    def in_order(self, subproblem: Subproblem, best: I64) -> Iterator[I64]:
        """The ascending rows of the best packings. The list may start again from the best.

        Raises `Unsuited` where it cannot go on.
        """
        if not _SOUND_FOR.allows(subproblem):
            raise Unsuited
        taken = subproblem.taken
        best = np.setdiff1d(best, taken, assume_unique=True)
        counts = range(len(best), -1, -1) if subproblem.most_sets else ()
        parts = (replace(subproblem, p=p, exact=True) for p in counts) if counts else [subproblem]
        for part in parts:
            for rows in self._ordinary_sets_first(part, best):
                yield np.sort(np.concatenate([taken, rows])) if len(taken) else rows

    def _ordinary_sets_first(self, subproblem: Subproblem, best: I64) -> Iterator[I64]:
        """A packing with a hugely negative set comes after all without one, and would coarsen their grid."""
        family = subproblem.family
        if not subproblem.exact:
            most = min(len(family), family.n // int(family.sizes.min(initial=family.n + 1)))
            subproblem = replace(subproblem, p=min(subproblem.p, most))
        if (far := far_below(self.weights.rough(family), subproblem.p)) is not None:
            yield from self._on_a_grid(subproblem.where(~far), best)
        yield from self._on_a_grid(subproblem, best)

    def _on_a_grid(self, subproblem: Subproblem, best: I64) -> Iterator[I64]:
        family, p = subproblem.family, subproblem.p
        if not p or not len(family) or (subproblem.exact and p > len(family)):
            if Problem(family, p, subproblem.exact, cover=subproblem.cover).admits(best[:0]):
                yield best[:0]
            return
        values = self.weights.values(family)
        grid = Grid.of(values, min(p, len(family)), subproblem.room)
        if not grid.rounded:
            yield from self._by_an_engine(subproblem, grid, self.top, len(best))
            return
        if not values.floats or grid.rest.dtype.kind != "f":
            raise Unsuited
        size = log_size(grid.rest[_in_lowest_tier(grid) & np.isin(family.rows, best)])
        if math.isfinite(size):
            grid = Grid.of(values, grid.p, subproblem.room, size - _SPARE_BITS)
        yield from _while_precise(self._by_an_engine(subproblem, grid, self.top + 1, len(best)), family, grid)

    def _by_an_engine(self, subproblem: Subproblem, grid: Grid, count: int, sets: int) -> Iterator[I64]:
        weights, family = grid.weights(), subproblem.family
        whole = replace(family, weights=weights)
        problem = Problem(whole, grid.p, subproblem.exact, grid.rounded, subproblem.cover)
        if family.q <= 2:
            from packing_dist.search.bipartite import as_pairs
            from packing_dist.search.pairs.murty import best_pairings

            if (sides := as_pairs(problem)) is not None:
                return best_pairings(problem, sides, count, self.control)
        if self.first.proved_by not in _PROOFS_THAT_SUIT:
            raise Unsuited
        from packing_dist.search.tree.ranking import best_packings

        # The LP needs the cover's bonus. The sets that `problem` drops have none, and here they stay.
        lifted, weights = subproblem.problem(weights)[0].family, weights.copy()
        weights[family.positions(lifted.rows)] = lifted.weights
        solves = count * (sets + 1) * (1 + self.first.stats.get("nodes", 0) // _NODES_PER_SOLVE)
        most_work = solves * self.control.settings.pairs.ranking_work_per_part
        if self.first.proved_by == "matching":
            most_work //= _MATCHINGS_PER_SOLVE
        problem = replace(problem, family=replace(family, weights=weights))
        return best_packings(
            problem, count, most_work, self.control, partial(run_each, self.runner, self.control)
        )


def _in_lowest_tier(grid: Grid) -> Bools:
    """Which sets have a rest below the first gap among all."""
    starts = gaps(grid.rest, TIER_RATIO)
    return exponents(grid.rest) < starts[0] if len(starts) else np.ones(len(grid.rest), np.bool_)


def _while_precise(packings: Iterator[I64], family: Family, grid: Grid) -> Iterator[I64]:
    """A packing is in its place if the rounding error is within its tolerance, or its lead on the next."""
    sizes, weights = np.abs(grid.steps) * _in_lowest_tier(grid), grid.weights()
    for rows, later in pairwise(chain(packings, [None])):
        assert rows is not None
        at = family.positions(rows)
        if later is not None and TOLERANCE * sizes[at].sum() < grid.error:
            lead = weights[at].sum() - weights[family.positions(later)].sum()
            if lead <= grid.error:
                raise Unsuited
        yield rows
