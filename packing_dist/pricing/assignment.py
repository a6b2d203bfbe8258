"""A shortcut for cycles and chains: a bound from an assignment problem, and a packing that meets it.

In a packing each vertex has one successor and one predecessor, if an unused vertex counts as its own and a
chain's last vertex leads back to its start. So the best assignment of successors is a bound, and it is the
optimum for cycles and chains of any length. Where arcs are many and weights tie, as in kidney pools, short
sets often reach it too. They are then found with no LP.
"""

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.instance import Instance
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.loading.graph.source import GraphSets
from packing_dist.loading.source import PricingRequest, Scannable
from packing_dist.search.bipartite import as_pairs, solve_pairs
from packing_dist.search.local.filling import fill
from packing_dist.subgraphs.graph import Graph

_SOUND_FOR = SoundFor("at_most minimize top kind gap")
#: So many sets for each vertex are fetched at a time.
_FETCHED_PER_VERTEX = 32
#: The local search gets about 20 moves for each vertex. Where it succeeds, it takes one or two.
_WORK_PER_VERTEX = 50_000
#: The pairs that close chains may be this many times the arcs.
_MOST_CLOSINGS = 8
#: In units of weight. It puts the sets of a vertex ahead of all ties, but ahead of no set with a greater
#: reduced cost.
_HEAD_START = 1e-3


def meet_the_assignment_bound(sets: Scannable) -> Instance | None:
    """An instance that holds only a best packing, or None if this way shows none."""
    if not (isinstance(sets, GraphSets) and _applies(sets)):
        return None
    graph = sets.graph
    if (duals := assignment_duals(graph, sets.control)) is None:
        return None
    size = 0
    while size < sets.largest:
        size = max(3, 3 * size // 2)  # Small sets are the quickest to list, and the easiest to fit together.
        family = _fetch_tight(sets, duals, size)
        chosen = fill(family, duals > 0, _WORK_PER_VERTEX * len(graph.vertices), sets.control)
        if chosen is not None and graph.sign * sum(family.weights[chosen].tolist()) == sum(duals.tolist()):
            sets.keep(chosen)
            return sets.held()
    sets.keep(np.arange(0))
    return None


def assignment_duals(graph: Graph, control: Control) -> I64 | None:
    """Duals, none negative, under which no cycle or chain has a positive reduced cost.

    A vertex gets the sum of its duals as a predecessor and as a successor. Those are feasible for every
    pair, and a set is made of its arcs and, for a chain, a pair of weight 0 that closes it.
    """
    n, vertices, starts = graph.n, graph.vertices, np.unique(graph.tails[graph.starts])
    if len(vertices) * len(starts) > _MOST_CLOSINGS * len(graph.tails):
        return None
    tails = 2 * np.concatenate([graph.tails, vertices, np.repeat(vertices, len(starts))])
    heads = 2 * np.concatenate([graph.heads, vertices, np.tile(starts, len(vertices))]) + 1
    weights = np.zeros(len(tails), np.int64)
    weights[: len(graph.tails)] = graph.sign * graph.weights.plain[:-1]
    ends, rows = np.column_stack([tails, heads]).ravel().astype(np.int32), np.arange(len(tails) + 1)
    problem = Problem(Family(2 * rows, ends, weights, rows[:-1], 2 * n, 2), len(vertices))
    if (pairs := as_pairs(problem)) is None:
        return None
    sides, level = solve_pairs(problem, pairs, Incumbent(), control)
    if (sides[tails] + sides[heads] + level < weights).any():
        return None
    duals = np.zeros(n, np.int64)
    duals[vertices] = sides[2 * vertices] + sides[2 * vertices + 1] + level
    return duals


def _applies(sets: GraphSets) -> bool:
    """Only for one packing of many cycles and chains, whose weights are whole units."""
    graph, options = sets.graph, sets.options
    whole = graph.weights.plain.dtype.kind == "i" and graph.weights.outsize is None
    many = sets.count > sets.settings.assignment_sets_per_vertex * len(graph.vertices)
    return _SOUND_FOR.allows(options) and (options.top or 1) == 1 and whole and many and not graph.cliques


def _fetch_tight(sets: GraphSets, duals: I64, size: int) -> Family:
    """Hold more sets of up to `size` vertices and reduced cost 0. No others can meet the bound."""
    graph, parts = sets.graph, range(sets.parts)
    unit, most = 10.0**-graph.weights.decimals, _FETCHED_PER_VERTEX * len(graph.vertices)
    request = PricingRequest(duals.astype(np.float64) * unit, graph.sign, -unit / 2, most)
    is_cut = sets.fetch(parts, request, size) > request.floor
    missed = (duals > 0) & (np.bincount(sets.held().family.members, minlength=graph.n) == 0)
    if is_cut and missed.any():
        head_start = _HEAD_START * unit
        sets.fetch(
            parts, request._replace(duals=request.duals - head_start * missed, floor=head_start / 2), size
        )
    return sets.held().family
