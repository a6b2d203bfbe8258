"""Finding disjoint cliques with no listing, in rounds of annealing that grow in work."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from packing_dist.core.control import Control
from packing_dist.parallel.graphs.each import run_each
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.subgraphs.sets import NOTHING, Subgraphs
from packing_dist.subgraphs.teams import TeamSearch, greedy_teams
from packing_dist.subgraphs.values import EdgeValues, Shares

#: A round has two legs while they grow in length, and then ever more, up to this many.
_MOST_LEGS = 64


def offer_greedy_teams(best: GraphIncumbent, edges: EdgeValues, shares: Shares) -> None:
    """Teams grow from the vertices to cover, and then from those with the greatest shares."""
    order = np.lexsort((-shares.shares, ~best.cover))
    order = order[shares.usable[order]]
    best.offer(greedy_teams(best.graph, edges.values, order, best.sets.largest, best.sets.control))


def anneal_teams(best: GraphIncumbent, shares: Shares, work: float, until_feasible: bool = False) -> None:
    """Spend about this much work, unless there is a verdict before.

    Every second leg starts afresh. The others start from the best packing, or look for any if there is none.
    """
    sets, settings = best.sets, best.sets.control.settings.graphs
    search, seed = TeamSearch(best.graph, sets.largest, best.cover), 0
    if not search.fits(sets.control) or not (counts := _team_counts(best, shares)):
        return
    legs, each = 2, settings.first_leg
    while work > 0 and best.verdict is None and not (until_feasible and best.best is not None):
        sets.control.report("Swapping vertices between teams")
        packing = None if best.best is None else best.best.packing
        known = packing if isinstance(packing, Subgraphs) else NOTHING
        jobs = []
        for _ in range(legs):
            start, teams = known if seed % 2 else NOTHING, _teams_to_try(counts, len(known), seed // 2)
            own = replace(search, weighted=False) if seed % 2 and packing is None else search
            jobs.append(partial(_leg, own, start, teams, seed, each))
            seed += 1
        for found in run_each(sets.runner, sets.control, "swap-teams", jobs):
            best.offer(found)
        work -= legs * each
        if each < settings.longest_leg:
            each *= 2
        else:
            legs = min(max(2, math.isqrt(seed) // 2 * 2), _MOST_LEGS)


def _team_counts(best: GraphIncumbent, shares: Shares) -> range:
    options = best.options
    most = shares.capacity if options.p is None else min(options.p, shares.capacity)
    fewest = most if options.exact else -(-int(best.cover.sum()) // shares.most)
    return range(max(fewest, 1), most + 1)


def _teams_to_try(counts: range, known: int, turn: int) -> int:
    """The count of the best packing, the extremes, and its neighbours. Without one, each has its turn."""
    if not known:
        inward = turn // 2 % len(counts)
        return counts[-1 - inward if turn % 2 else inward]
    step = (0, -len(counts), len(counts), 0, -1, 1)[turn % 6]
    return min(max(known + step, counts[0]), counts[-1])


def _leg(
    search: TeamSearch, start: Subgraphs, teams: int, seed: int, work: int, control: Control
) -> Subgraphs:
    return search.run(start, teams, seed, work, control)
