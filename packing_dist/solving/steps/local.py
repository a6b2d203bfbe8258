"""The local searches. They prove nothing, so they get only a part of each turn, more where the LP is slow."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Control
from packing_dist.core.question import SoundFor
from packing_dist.parallel.graphs.each import run_each
from packing_dist.search.heuristics.neighbourhoods import FIRST_SIZE, resolve_neighbourhoods
from packing_dist.search.heuristics.pool import Pool, offer_merged
from packing_dist.search.heuristics.refill import refill_search
from packing_dist.search.heuristics.tabu import tabu_search
from packing_dist.search.heuristics.walk import Leg, walk
from packing_dist.search.tree.forest import WORK_FOR_A_SPLIT
from packing_dist.solving.turns import State, Step

PART_OF_A_TURN, PART_OF_A_SLOW_TURN = 10, 3
#: With a bound this many times the packing, a proof is far off, and the packing is what matters.
WIDE_GAP = 1.03
#: That part is halved after each turn without a find: up to this often, unless the exact search is busy.
MOST_HALVINGS = 2
#: Work is dealt out from this much a task, and a graph gives each at most this much, since a limit loses it.
LEAST_TASK, LONGEST_TASK, MOST_TASKS = 100_000_000, 250_000_000, 64
#: Between the turns of a search that is dealt out, tasks are this short, so that its workers seldom wait.
SHORT_TASK = 25_000_000
#: Good packings seldom hold a set that loses more than this share of what its elements cost. First-order
#: prices cannot tell smaller losses than the second share apart.
MOST_LOSS, LEAST_LOSS = 0.25, 0.05
#: The heat at the start and at the end of a walk, as shares of the greatest loss in its pool.
HOT, COOL = 0.6, 0.2
#: From this share of all pairs meeting, a walk refuses nearly every step. Tabu and Refill do not.
TABU_DENSITY, MOST_TRUST = 0.03, 0.85
#: Where the LP is quick, those and the neighbourhoods wait for a turn of this much work.
LONG_TURN = 500_000_000


class _Local(Step):
    def __init__(self) -> None:
        self._seeds = self._failures = 0

    @abstractmethod
    def improve(self, state: State, share: int) -> None:
        """Look for better packings with this much work in all."""

    def run(self, state: State, work: int) -> None:
        before = state.incumbent.weight
        halvings = self._failures if _search_is_busy(state) else min(self._failures, MOST_HALVINGS)
        self.improve(state, work // self.part(state) >> halvings)
        self._failures = self._failures + 1 if before is not None and before == state.incumbent.weight else 0
        state.settle("search")

    def part(self, state: State) -> int:
        return PART_OF_A_SLOW_TURN if state.beside or state.shape.slow_lp else PART_OF_A_TURN

    def seeds(self, count: int) -> range:
        self._seeds += count
        return range(self._seeds - count, self._seeds)


class Walk(_Local):
    """A walk among the sets that lose least by the latest prices."""

    def suits(self, state: State, work: int) -> bool:
        return (state.search or state.relaxed) is not None and not _is_dense(state, work)

    def improve(self, state: State, share: int) -> None:
        pool = _priced_pool(state)
        seeds = self.seeds(_tasks(state, share))
        _anneal(state, pool, seeds, share // len(seeds), HOT * pool.reach, COOL * pool.reach)


class EarlyWalk(Walk):
    def suits(self, state: State, work: int) -> bool:
        return state.search is None and super().suits(state, work)


class _OnConflicts(_Local):
    @abstractmethod
    def engine(self, state: State) -> Callable[[I64, int, int, Control], I64]:
        """The search, as a function of its start, its seed and its work."""

    def improve(self, state: State, share: int) -> None:
        problem, incumbent, search = state.problem, state.incumbent, self.engine(state)
        tasks, lengths = _plan(state, share)
        for length in lengths:
            start = incumbent.positions_in(problem.family)
            jobs = [partial(search, start, seed, length) for seed in self.seeds(tasks)]
            for found in run_each(state.runner, state.control, type(self).__name__.lower(), jobs):
                offer_merged(problem, found, incumbent)


class Tabu(_OnConflicts):
    def suits(self, state: State, work: int) -> bool:
        return _is_dense(state, work) and not state.shape.is_like_bids

    def engine(self, state: State) -> Callable[[I64, int, int, Control], I64]:
        return partial(tabu_search, state.problem, state.shape.conflicts, _merits(state))


class Refill(_OnConflicts):
    def suits(self, state: State, work: int) -> bool:
        return _is_dense(state, work) and state.shape.is_like_bids

    def part(self, state: State) -> int:
        weight, bound = state.incumbent.weight or 0, state.incumbent.bound or 0
        return PART_OF_A_SLOW_TURN if bound > WIDE_GAP * weight else super().part(state)

    def engine(self, state: State) -> Callable[[I64, int, int, Control], I64]:
        weights = state.problem.family.weights
        return partial(refill_search, state.problem, state.shape.conflicts, weights / _costs(state))


class Neighbourhoods(_Local):
    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        super().__init__()
        self.size = FIRST_SIZE

    def suits(self, state: State, work: int) -> bool:
        priced = (state.search or state.relaxed) is not None
        return priced and state.incumbent.best is not None and (state.beside > 0 or work >= LONG_TURN)

    def improve(self, state: State, share: int) -> None:
        pool, incumbent = _priced_pool(state), state.incumbent
        tasks, lengths = _plan(state, share)
        for length in lengths:
            start = incumbent.positions_in(pool.problem.family)
            if not pool.problem.admits(start):  # The sieve has dropped a set of the best packing.
                return
            jobs = [
                partial(resolve_neighbourhoods, pool, start, self.size, seed, length)
                for seed in self.seeds(tasks)
            ]
            for found, self.size in run_each(state.runner, state.control, "neighbourhoods", jobs):
                offer_merged(pool.problem, found, incumbent)


def _is_dense(state: State, work: int) -> bool:
    due = not state.problem.exact and (state.shape.slow_lp or work >= LONG_TURN)
    return due and state.shape.is_denser_than(TABU_DENSITY, work)


def _costs(state: State) -> F64:
    """What each set's members cost at the latest prices, which is no less than it weighs."""
    weights, source = state.problem.family.weights.astype(np.float64), state.search or state.relaxed
    if source is None:
        return weights
    return weights + source.prices.losses * (source.model.unit / 2.0**source.prices.shift)


def _merits(state: State) -> np.ndarray:
    """Weights less a part of what the sets cost, so that a large set can give way to the first of many small
    ones. The closer the LP's bound, the more its prices are trusted."""
    weights, source = state.problem.family.weights, state.search or state.relaxed
    if source is None:
        return weights
    trust = MOST_TRUST * min(1, source.model.inner(state.incumbent.weight) / max(source.prices.bound, 1)) ** 2
    return (weights - trust * _costs(state)).clip(0)


def _search_is_busy(state: State) -> bool:
    """Whether the exact search is dealt out and gets through many nodes, and so finds packings itself."""
    has_run = state.search is not None and state.search.work > WORK_FOR_A_SPLIT
    return has_run and not state.beside and not state.shape.slow_lp


def _tasks(state: State, share: int) -> int:
    """They follow the work alone, except beside another step, where nothing depends on the outcome."""
    if state.beside:
        return state.beside
    count = share // SHORT_TASK if _search_is_busy(state) else 2 * math.isqrt(share // (2 * LEAST_TASK))
    return min(max(count, 1), MOST_TASKS)


def _plan(state: State, share: int) -> tuple[int, list[int]]:
    tasks = _tasks(state, share)
    return tasks, _lengths(share // tasks)


def _lengths(work: int) -> list[int]:
    """The work of a task in each graph."""
    graphs = work // LONGEST_TASK + 1
    return [work // graphs] * graphs


def _priced_pool(state: State) -> Pool:
    source = state.search or state.relaxed
    assert source is not None
    prices, model, incumbent = source.prices, source.model, state.incumbent
    unit = model.unit / 2.0**prices.shift
    count = state.problem.p if incumbent.best is None else max(len(incumbent.best[1]), 1)
    cost = unit * float(np.abs(prices.of_constraints[: model.n]).sum(dtype=float)) / count
    least = 0 if source is state.search and not state.shape.slow_lp else LEAST_LOSS * max(cost, model.unit)
    return Pool.of(state.problem, prices.losses * unit, least, MOST_LOSS * cost or math.inf, incumbent)


def _anneal(state: State, pool: Pool, seeds: range, work: int, hot: float, cool: float) -> None:
    """One walk of this much work for each seed, all from the best packing, in legs of bounded length."""
    state.control.reserve(len(seeds) * pool.size, "The local search")
    incumbent, lengths = state.incumbent, _lengths(work)
    heats = np.linspace(hot, cool, len(lengths) + 1).tolist()
    bound = 2**62 if incumbent.bound is None else incumbent.bound - pool.problem.slack
    starts = [incumbent.positions_in(pool.problem.family)] * len(seeds)
    for at, length in enumerate(lengths):
        legs = [Leg(seed * len(lengths) + at, length, heats[at], heats[at + 1], bound) for seed in seeds]
        jobs = [partial(walk, pool, start, leg) for start, leg in zip(starts, legs, strict=True)]
        walks = run_each(state.runner, state.control, "walk", jobs)
        starts = [walked.last for walked in walks]
        for walked in walks:
            if walked.best is not None:
                offer_merged(pool.problem, walked.best, incumbent)
        if incumbent.weight is not None and incumbent.weight >= bound:
            return
        incumbent.review()
