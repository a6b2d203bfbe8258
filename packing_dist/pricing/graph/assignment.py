"""Cycles and chains as an assignment of predecessors, which is exact for any length and else a bound.

Each vertex that can receive an arc is assigned one giver, and no vertex gives twice. An unused vertex is its
own giver, so it gives to no other. A vertex that may start a chain needs no giver in order to give. Every
packing is such an assignment. Where arcs are many and weights tie, as in kidney pools, short sets often reach
the best one. They are then found with no LP.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools
from packing_dist.core.control import Stopped
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.loading.graph.source import GraphSets
from packing_dist.loading.source import PricingRequest
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.result import Status
from packing_dist.search.bipartite import as_pairs, solve_pairs
from packing_dist.search.local.filling import fill
from packing_dist.solving.pipeline import solve_instance
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.sets import Subgraphs
from packing_dist.subgraphs.values import EdgeValues

#: The questions whose answer is the best assignment, if the lengths allow it.
ASSIGNMENT = SoundFor("at_most minimize top kind cover gap")
#: So many sets for each vertex are fetched at a time.
_FETCHED_PER_VERTEX = 32
#: The local search gets about 20 moves for each vertex. Where it succeeds, it takes one or two.
_WORK_PER_VERTEX = 50_000
#: In units of weight. It puts the sets of a vertex ahead of all ties, but ahead of no set with a greater
#: reduced cost.
_HEAD_START = 1e-3
#: The tight sets have this many vertices at most. They are the quickest to list, and the easiest to fit.
_TIGHT_SIZES = (3, 4)
#: The sets of a size are not listed if that could take more steps.
_MOST_TIGHT_STEPS = 3e8


class _Choices(NamedTuple):
    """Pair i lets ``givers[i]`` give to ``takers[i]`` along ``edges[i]``, which is -1 if nothing is given.

    The giver ``n + v`` stands for nobody, and lets vertex v start a chain although it could receive.
    """

    givers: I64
    takers: I64
    edges: I64
    #: By vertex: whether it can receive an arc, and so must be assigned.
    receives: Bools

    @classmethod
    def of(cls, graph: Graph, cover: Bools) -> "_Choices":
        receives, starts = np.zeros((2, graph.n), np.bool_)
        receives[graph.heads] = starts[graph.tails[graph.starts]] = True
        arcs = np.flatnonzero(graph.starts | receives[graph.tails])
        unused, both = np.flatnonzero(receives & ~cover), np.flatnonzero(receives & starts)
        return cls(
            np.concatenate([graph.tails[arcs], unused, graph.n + both]),
            np.concatenate([graph.heads[arcs], unused, both]),
            np.concatenate([arcs, np.full(len(unused) + len(both), -1)]),
            receives,
        )

    def family(self, weights: I64) -> Family:
        """Giver g is the element 2 g, and taker t the element 2 t + 1."""
        ends = np.column_stack([2 * self.givers, 2 * self.takers + 1]).ravel().astype(np.int32)
        rows = np.arange(len(weights) + 1)
        return Family(
            2 * rows, ends, weights, rows[:-1], 2 * max(len(self.receives), int(self.givers.max()) + 1), 2
        )

    @property
    def p(self) -> int:
        return int(np.count_nonzero(self.receives))


def solve_as_assignment(best: GraphIncumbent) -> None:
    """Solve the assignment with the user's own weights. If its sets are all allowed, they are the answer."""
    graph, sets = best.graph, best.sets
    choices = _Choices.of(graph, best.cover)
    if not len(choices.edges):
        return
    weights, scale = graph.weights.sums(choices.edges[:, None])
    must_give = 2 * np.flatnonzero(best.cover & ~choices.receives)
    pairs = Instance(
        choices.family(weights), "matching", (None, None), scale, len(weights), must_cover=must_give
    )
    question = Options(p=choices.p, minimize=graph.minimize)
    result = solve_instance(pairs, question, sets.runner, sets.control)
    sets.control.describe = best.figures
    if result.status == Status.INFEASIBLE:
        return best.tighten(None, "matching")
    found, whole = _sets_along(graph, choices.edges[np.array([each.row for each in result.sets], np.int64)])
    best.offer(found)
    if result.bound is not None:
        best.tighten(best.signed(result.bound), result.stats["proved_by"] or "matching")
    if result.status == Status.OPTIMAL and whole and best.admits(found):
        best.proof = result.stats["proved_by"]
    elif result.status != Status.OPTIMAL:
        raise Stopped(result.status, result.message or "")


def bound_by_assignment(best: GraphIncumbent, edges: EdgeValues) -> F64 | None:
    """Tighten the bound. Returns duals in the user's units, under which no reduced cost is positive.

    A vertex gets the sum of its duals as a giver and as a taker. A set's arcs are pairs, and a chain also
    holds the giver's dual of its last vertex and the taker's dual of its first, neither of them negative.
    """
    graph, n = best.graph, best.graph.n
    if (units := best.whole_units) is not None:  # Then the duals are whole too, and more sets are tight.
        edges = EdgeValues(units, best.unit)
    choices = _Choices.of(graph, np.zeros(n, np.bool_))
    family = choices.family(np.append(edges.values, 0)[choices.edges])
    problem, assigned = Problem(family, choices.p), Incumbent()
    if (pairs := as_pairs(problem)) is None:
        return None
    sides, level = solve_pairs(problem, pairs, assigned, best.sets.control)
    giving, taking = sides[0::2], sides[1::2] + level
    if assigned.best is None or (giving[choices.givers] + taking[choices.takers] < family.weights).any():
        return None
    if graph.starts.any() and (giving < 0).any():
        return None
    duals = giving[:n] + np.where(choices.receives, taking[:n], 0)
    duals[: len(giving) - n] += giving[n:]
    best.tighten(sum(duals.tolist()) * edges.worth, "matching")
    best.offer(_sets_along(graph, choices.edges[assigned.best[1]])[0])
    return duals.astype(np.float64) * float(edges.worth)


def meet_the_bound(best: GraphIncumbent, duals: F64) -> None:
    """Look for disjoint short sets of reduced cost 0 that hold each vertex with a dual. Weights are whole."""
    sets, short, unit = best.sets, best.sets, float(best.unit)
    for size in dict.fromkeys(min(size, sets.largest) for size in _TIGHT_SIZES):
        short = short.narrowed(sets.patterns_up_to(size))
        if best.verdict is not None or (size > _TIGHT_SIZES[0] and short.steps > _MOST_TIGHT_STEPS):
            return
        family = _fetch_tight(short, duals, unit)
        chosen = fill(family, duals > 0, _WORK_PER_VERTEX * len(best.graph.vertices), sets.control)
        if chosen is not None:
            best.offer(short.held().found.take(chosen))


def _fetch_tight(sets: GraphSets, duals: F64, unit: float) -> Family:
    """Hold sets of reduced cost 0. No others can meet the bound."""
    graph, parts = sets.graph, range(sets.parts)
    request = PricingRequest(duals, graph.sign, -unit / 2, _FETCHED_PER_VERTEX * len(graph.vertices))
    is_cut = sets.fetch(parts, request) > request.floor
    missed = (duals > 0) & (np.bincount(sets.held().family.members, minlength=graph.n) == 0)
    if is_cut and missed.any():
        head_start = _HEAD_START * unit
        sets.fetch(parts, request._replace(duals=duals - head_start * missed, floor=head_start / 2))
    return sets.held().family


def _sets_along(graph: Graph, edges: I64) -> tuple[Subgraphs, bool]:
    """The allowed sets that these arcs form, and whether they use them all. A long chain is cut short."""
    edges = edges[edges >= 0]
    following = dict(zip(graph.tails[edges].tolist(), graph.heads[edges].tolist(), strict=True))
    marked, firsts = (
        set(graph.tails[edges[graph.starts[edges]]].tolist()),
        following.keys() - following.values(),
    )
    paths, closed, arcs = [], [], 0
    for first in [*sorted(firsts), *sorted(following)]:
        path = [first]
        while path[-1] in following:
            path.append(following.pop(path[-1]))
        is_cycle = first not in firsts
        if len(path) > 1 and (len(path) - 1 <= graph.cycles if is_cycle else first in marked):
            paths.append(path[:-1] if is_cycle else path[: graph.chains + 1])
            closed.append(is_cycle)
            arcs += len(paths[-1]) - (not is_cycle)
    return Subgraphs.of(paths, closed), arcs == len(edges)
