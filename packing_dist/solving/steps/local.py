"""The local searches. They prove nothing, so they get only a part of each turn, more where the LP is slow."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from itertools import count, islice

import numpy as np

from packing_dist.core.arrays import F64
from packing_dist.core.problem import Problem
from packing_dist.core.question import SoundFor
from packing_dist.search.dealing import Deal, deal_local
from packing_dist.search.local.annealing import SimulatedAnnealing
from packing_dist.search.local.candidates import Holders, candidates
from packing_dist.search.local.local_search import Leg, LocalSearch, offer_merged
from packing_dist.search.local.neighbourhoods import LargeNeighbourhoodSearch
from packing_dist.search.local.on_conflicts import IteratedLocalSearch, TabuSearch
from packing_dist.solving.turns import State, Step

#: A local search gets the work of a turn over the first number, or over the second where a proof is far off.
TURN_DIVISOR, SLOW_TURN_DIVISOR = 10, 3
#: Each turn without a find halves that share: at most this often, unless branch and bound is busy.
MOST_HALVINGS = 2
#: Where the LP is quick, all local searches but annealing wait for a turn with this much work.
LONG_TURN = 500_000_000
#: Annealing does not run once this share of all pairs of sets meet, since it would refuse nearly every step.
DENSE = 0.03
#: On bids, a proof counts as far off while the bound is this many times the incumbent's weight.
WIDE_GAP = 1.03
#: Candidates' reduced costs spread over at most this share of what an average chosen set's duals add up to.
MOST_SPREAD = 0.25
#: First-order duals are rough, so with them the candidates' reduced costs spread over at least this share.
LEAST_SPREAD = 0.05
#: The first and last temperature of annealing, as shares of the spread of the candidates' reduced costs.
HOT, COOL = 0.6, 0.2
#: The tabu search subtracts at most this share of its elements' duals from a set's weight.
MOST_TRUST = 0.85
_BYTES_PER_MEMBER = 40


class LocalStep(Step):
    """Drives any `LocalSearch`: deals out its share of the turn, and merges its finds into the incumbent."""

    def __init__(self) -> None:
        self._seeds, self._failures = count(), 0
        self._tuning: float | None = None

    @abstractmethod
    def search(self, state: State, jobs: int) -> LocalSearch:
        """The search for this turn, of which so many jobs will run at once."""

    def proof_is_far(self, state: State) -> bool:
        return state.background_jobs > 0 or state.traits.slow_lp

    def run(self, state: State, work: int) -> None:
        before, busy = state.incumbent.weight, _tree_is_busy(state)
        halvings = self._failures if busy else min(self._failures, MOST_HALVINGS)
        share = work // (SLOW_TURN_DIVISOR if self.proof_is_far(state) else TURN_DIVISOR) >> halvings
        # Short jobs keep the workers of a busy tree from waiting for the last of them.
        deal = deal_local(share, short=busy, jobs=state.background_jobs)
        self._run_graphs(state, self.search(state, deal.jobs), deal)
        self._failures = self._failures + 1 if before is not None and before == state.incumbent.weight else 0
        state.settle("highs" if state.tree is not None and state.tree.root.rests_on_highs else "search")

    def _run_graphs(self, state: State, search: LocalSearch, deal: Deal) -> None:
        incumbent = state.incumbent
        legs: list[Leg] = []
        for graph in range(deal.graphs):
            if not legs:
                start = incumbent.positions_in(search.problem.family)
                seeds = islice(self._seeds, deal.jobs)
                legs = [Leg(start, seed, deal.work, graph, deal.graphs, self._tuning) for seed in seeds]
            finds = state.run_jobs(search.name, [partial(search.run, leg) for leg in legs])
            for found in finds:
                if found.best is not None:
                    offer_merged(search.problem, found.best, incumbent)
            self._tuning = finds[-1].tuning
            ended = zip(legs, finds, strict=True)
            legs = [leg._replace(start=at.last, graph=graph + 1) for leg, at in ended if at.last is not None]
            if legs:  # These would go on as they are, whatever has been found.
                if state.meets_bound:
                    return
                incumbent.review()


class Annealing(LocalStep):
    """It takes a cover only where a count says the same."""

    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        return state.lp is not None and state.traits.without_cover is not None and not _is_dense(state, work)

    def search(self, state: State, jobs: int) -> LocalSearch:
        (problem, spread), bound = _candidates(state), state.incumbent.bound
        assert state.traits.without_cover is not None
        problem = replace(state.traits.without_cover, family=problem.family)
        size = _BYTES_PER_MEMBER * (len(problem.family.members) + problem.family.n + 1)
        state.control.reserve(jobs * size, "The local search")
        enough = 2**62 if bound is None else bound - problem.slack
        return SimulatedAnnealing(problem, Holders.of(problem.family), HOT * spread, COOL * spread, enough)


class EarlyAnnealing(Annealing):
    """With first-order duals, before the root LP is solved."""

    def suits(self, state: State, work: int) -> bool:
        return state.tree is None and super().suits(state, work)


class Tabu(LocalStep):
    def suits(self, state: State, work: int) -> bool:
        return _is_dense(state, work) and not state.traits.is_like_bids

    def search(self, state: State, jobs: int) -> LocalSearch:
        """Moves go by weight less a part of the duals, so that a large set can give way to the first of many
        small ones. The closer the LP's bound is to the incumbent, the more its duals are trusted."""
        merits: np.ndarray = state.problem.family.weights
        if (lp := state.lp) is not None:
            closeness = min(1, lp.model.from_problem(state.incumbent.weight) / max(lp.dual.bound, 1))
            merits = (merits - MOST_TRUST * closeness**2 * _dual_sums(state)).clip(0)
        return TabuSearch(state.problem, state.traits.conflicts, merits)


class IteratedSearch(LocalStep):
    def suits(self, state: State, work: int) -> bool:
        return _is_dense(state, work) and state.traits.is_like_bids

    def proof_is_far(self, state: State) -> bool:
        weight, bound = state.incumbent.weight or 0, state.incumbent.bound or 0
        return bound > WIDE_GAP * weight or super().proof_is_far(state)

    def search(self, state: State, jobs: int) -> LocalSearch:
        worth = state.problem.family.weights / _dual_sums(state)
        return IteratedLocalSearch(state.problem, state.traits.conflicts, worth)


class Neighbourhoods(LocalStep):
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        is_due = state.background_jobs > 0 or work >= LONG_TURN
        return is_due and state.lp is not None and state.incumbent.best is not None

    def search(self, state: State, jobs: int) -> LocalSearch:
        problem, _ = _candidates(state)
        return LargeNeighbourhoodSearch(problem, Holders.of(problem.family))


def _is_dense(state: State, work: int) -> bool:
    """Whether the searches on the matrix of conflicts take the place of annealing in this turn."""
    is_plain = not state.problem.exact and state.problem.cover is None
    is_due = is_plain and (state.traits.slow_lp or work >= LONG_TURN)
    return is_due and state.traits.is_denser_than(DENSE, work)


def _tree_is_busy(state: State) -> bool:
    """Whether branch and bound is dealt out and gets through many nodes, and so finds packings itself."""
    is_dealt_out = state.tree is not None and state.tree.is_dealt_out
    return is_dealt_out and not state.background_jobs and not state.traits.slow_lp


def _dual_sums(state: State) -> F64:
    """Each set's weight plus its reduced cost. Without duals, its weight."""
    weights, lp = state.problem.family.weights.astype(np.float64), state.lp
    return weights if lp is None else weights + lp.dual.reduced_costs * (lp.model.unit / 2.0**lp.dual.shift)


def _candidates(state: State) -> tuple[Problem, float]:
    lp, incumbent = state.lp, state.incumbent
    assert lp is not None
    unit = lp.model.unit / 2.0**lp.dual.shift
    chosen = state.problem.p if incumbent.best is None else max(len(incumbent.best[1]), 1)
    per_set = unit * float(np.abs(lp.dual.of_constraints[: lp.model.n]).sum(dtype=float)) / chosen
    is_rough = state.tree is None or state.traits.slow_lp
    least = LEAST_SPREAD * max(per_set, lp.model.unit) if is_rough else 0
    most = MOST_SPREAD * per_set or math.inf
    return candidates(state.problem, lp.dual.reduced_costs * np.float64(unit), least, most, incumbent)
