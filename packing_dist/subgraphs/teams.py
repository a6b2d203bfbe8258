"""Cliques without a listing: a greedy packing, and simulated annealing that swaps vertices between teams.

The annealing holds a fixed number of teams, each with a seat for as many vertices as a clique may have, and a
bench for the other vertices. A move exchanges what two seats hold. Missing edges, empty seats below the least
size, and covered vertices on the bench cost penalties, so the search can pass through what is no packing.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, F64Matrix, I32Matrix, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.sets import Subgraphs

#: The annealing holds a table of all pairs. It takes no more bytes than this, nor than the memory limit.
_MOST_BYTES = 1 << 27
#: About 20 ms.
_WORK_PER_CALL = 20_000_000
#: The work of a move, and what each seat of a team adds.
_WORK_PER_MOVE, _WORK_PER_SEAT = 20, 4
#: The first and the last temperature, in units of the usual spread of what a vertex brings to a team.
_HOT, _COLD = 0.7, 0.04
#: The penalties for a missing edge, in the same units. The legs take them in turn.
_MISSING = (1.0, 4.0, 2.0)
#: Where weights do not count, a missing edge costs 1. Random graphs give up their teams in this range.
_HOT_UNWEIGHTED, _COLD_UNWEIGHTED = 0.3, 0.17
#: Weights beyond this many times the spread of the middle ones are marks, and are cut off for the search.
_FARTHEST = 50
_EMPTY = -1


class _Neighbours(NamedTuple):
    """Vertex v has the neighbours ``others[firsts[v]:firsts[v + 1]]``."""

    firsts: I64
    others: I32
    values: I64


class _Growing(NamedTuple):
    # By vertex:
    free: Bools
    links: I64  # To how many vertices of the current team it has an edge.
    brings: I64  # The values of those edges.
    #: A row for each team.
    teams: I32Matrix


def greedy_teams(graph: Graph, values: I64, order: I64, most: int, control: Control) -> Subgraphs:
    """Disjoint cliques. Each grows from the first free vertex of `order`, by the vertex that brings most."""
    ends, n = np.concatenate([graph.tails, graph.heads]), graph.n
    firsts = np.append(0, np.cumsum(np.bincount(ends, minlength=n)))
    around = _Neighbours(firsts, np.empty(len(ends), np.int32), np.empty(len(ends), np.int64))
    _list_neighbours(graph.tails, graph.heads, values, firsts[:-1].copy(), around)
    teams = np.full((len(order) // graph.smallest + 1, most), _EMPTY, np.int32)
    state = _Growing(np.ones(n, np.bool_), np.zeros(n, np.int64), np.zeros(n, np.int64), teams)
    done = count = 0
    while done < len(order):
        control.check()
        done, count = _grow_teams(around, order, graph.smallest, state, done, count)
    return Subgraphs(teams[:count], np.zeros(count, np.bool_))


@compiled
def _list_neighbours(tails: I32, heads: I32, values: I64, cursor: I64, around: _Neighbours) -> None:
    for edge in range(len(values)):
        for end, other in (tails[edge], heads[edge]), (heads[edge], tails[edge]):
            around.others[cursor[end]], around.values[cursor[end]] = other, values[edge]
            cursor[end] += 1


@compiled
def _grow_teams(
    around: _Neighbours, order: I64, least: int, s: _Growing, done: int, count: int
) -> tuple[int, int]:
    """Go on for a while. Returns how many vertices of `order` are done, and how many teams there are."""
    work = 0
    while done < len(order) and work < _WORK_PER_CALL:
        vertex, size = order[done] if s.free[order[done]] else _EMPTY, 0
        done += 1
        while vertex != _EMPTY and size < s.teams.shape[1]:
            s.teams[count, size], s.free[vertex], size = vertex, False, size + 1
            work += 8 * (around.firsts[vertex + 1] - around.firsts[vertex])
            vertex = _join(around, s, vertex, size)
            if size >= least and vertex != _EMPTY and s.brings[vertex] <= 0:
                break
        for seat in range(size):
            vertex = s.teams[count, seat]
            for at in range(around.firsts[vertex], around.firsts[vertex + 1]):
                s.links[around.others[at]] = s.brings[around.others[at]] = 0
            if size < least:
                s.teams[count, seat], s.free[vertex] = _EMPTY, True
        count += size >= least
    return done, count


@inlined
def _join(around: _Neighbours, s: _Growing, vertex: int, size: int) -> int:
    """Count the edges of the team's new vertex. Returns the best free one that has an edge to all."""
    best = _EMPTY
    for at in range(around.firsts[vertex], around.firsts[vertex + 1]):
        other = around.others[at]
        s.links[other] += 1
        s.brings[other] += around.values[at]
        if s.free[other] and s.links[other] == size and (best == _EMPTY or s.brings[other] > s.brings[best]):
            best = other
    return best


class _Seating(NamedTuple):
    """Team t has the seats from ``t * most`` on, and the bench those after the last team's."""

    least: int
    most: int
    #: What a pair adds. The last vertex stands for an empty seat, and adds nothing.
    pairs: F64Matrix
    #: What each vertex costs on the bench, and each vertex that a team lacks.
    benched: F64
    lacking: float
    seats: I32
    sizes: I64
    best_seats: I32
    #: The score, and the best one so far.
    scores: F64
    random: I64


@dataclass(frozen=True)
class TeamSearch:
    """It finds disjoint cliques, and proves nothing. It holds only data, which its jobs share."""

    graph: Graph
    most: int
    cover: Bools
    #: If False, only the penalties count, which is the quickest way to any packing.
    weighted: bool = True

    def fits(self, control: Control) -> bool:
        return 8 * len(self.graph.vertices) ** 2 <= min(_MOST_BYTES, (control.memory_limit or math.inf) / 2)

    def run(self, start: Subgraphs, teams: int, seed: int, work: int, control: Control) -> Subgraphs:
        """The cliques among the best seating of so many `teams`. The same call always gives the same ones."""
        s = self._seating(start, teams, seed, control)
        moves = work // (_WORK_PER_MOVE + _WORK_PER_SEAT * self.most)
        calls = work // _WORK_PER_CALL + 1
        # A leg from a packing is cooler, so that it keeps some of it.
        first, last = (_HOT, _COLD) if self.weighted else (_HOT_UNWEIGHTED, _COLD_UNWEIGHTED)
        temperatures = np.geomspace(first / (3 if len(start) else 1), last, calls + 1)
        for hot, cold in pairwise(temperatures):
            control.check()
            _anneal(s, moves // calls + 1, hot, cold)
        seated = np.sort(s.best_seats[: teams * self.most].reshape(teams, self.most), axis=1)
        vertices = np.append(self.graph.vertices, _EMPTY).astype(np.int32)[seated]
        return Subgraphs(vertices, np.zeros(teams, np.bool_)).take(self._are_cliques(vertices))

    def _are_cliques(self, vertices: I32Matrix) -> Bools:
        graph = self.graph
        owner = np.full(graph.n + 1, _EMPTY)
        owner[vertices] = np.arange(len(vertices))[:, None]
        inside = owner[graph.tails][owner[graph.tails] == owner[graph.heads]]
        sizes, edges = (vertices >= 0).sum(axis=1), np.bincount(inside + 1, minlength=len(vertices) + 1)[1:]
        return (sizes >= graph.smallest) & (edges == sizes * (sizes - 1) // 2)

    def _seating(self, start: Subgraphs, teams: int, seed: int, control: Control) -> _Seating:
        """The first teams are those of `start`. The others take free vertices, the covered ones first."""
        graph, most, n = self.graph, self.most, len(self.graph.vertices)
        number = np.full(graph.n + 1, n, np.int32)
        number[graph.vertices] = np.arange(n)
        missing = _MISSING[seed % len(_MISSING)] if self.weighted else 1.0
        pairs, random = self._pairs(number, missing, control), np.random.default_rng(seed)
        seats, kept = (
            np.full((teams, most), n, np.int32),
            start.vertices[random.permutation(len(start))[:teams]],
        )
        seats[: len(kept), : kept.shape[1]] = number[kept]
        covered = self.cover[graph.vertices]
        free = random.permutation(np.setdiff1d(np.arange(n), seats))
        free = free[np.argsort(~covered[free], kind="stable")]
        new = seats[len(kept) :].T
        taken = min(len(free), new.size)
        new.flat[:taken] = free[:taken]
        sizes = np.append((seats < n).sum(axis=1), 0)
        # The bench has empty seats too, so that a team can shrink.
        empty = np.full(min(teams * (most - graph.smallest), n), n)
        flat = np.concatenate([seats.ravel(), free[taken:], empty]).astype(np.int32)
        lacking = 2 * most * float(np.abs(pairs).max()) + 1
        benched, state = np.append(covered * lacking, 0), random.integers(2**62, size=1)
        return _Seating(
            graph.smallest, most, pairs, benched, lacking, flat, sizes, flat.copy(), np.zeros(2), state
        )

    def _pairs(self, number: I32, missing: float, control: Control) -> F64Matrix:
        graph, n = self.graph, len(self.graph.vertices)
        weights = graph.sign * graph.weights.floats[:-1]
        sample = weights[:: len(weights) // 10_000 + 1]
        low, middle, high = np.quantile(sample, [0.1, 0.5, 0.9], method="nearest")
        span = min(high - middle, middle - low) or graph.weights.usual
        weights = weights.clip(middle - _FARTHEST * span, middle + _FARTHEST * span) / span
        weights *= self.weighted / ((weights.std() or 1.0) * math.sqrt(self.most - 1))
        pairs = np.full((n + 1, n + 1), min(weights.min(), weights.mean() - missing))
        tails, heads = number[graph.tails], number[graph.heads]
        control.check()
        pairs[tails, heads] = pairs[heads, tails] = weights
        pairs[n] = pairs[:, n] = 0
        np.fill_diagonal(pairs, 0)
        return pairs


@compiled
def _anneal(s: _Seating, moves: int, hot: float, cold: float) -> None:
    bench, temperature, cooling = len(s.sizes) - 1, hot, (cold / hot) ** (1 / moves)
    empty, unsaved = len(s.pairs) - 1, False
    for _ in range(moves):
        temperature *= cooling
        here, there = _random(s, bench * s.most), _random(s, len(s.seats))
        mine, theirs = here // s.most, min(there // s.most, bench)
        leaving, coming = s.seats[here], s.seats[there]
        if mine == theirs or leaving == coming:
            continue
        growth = (leaving == empty) - (coming == empty)
        change = _change(s, mine, leaving, coming, growth)
        if theirs == bench:
            change += s.benched[coming] - s.benched[leaving]
        else:
            change += _change(s, theirs, coming, leaving, -growth)
        if change < 0 and (
            change < -20 * temperature or _random(s, 2**30) >= 2**30 * math.exp(change / temperature)
        ):
            continue
        if unsaved and change < 0:
            _save(s)
            unsaved = False
        s.seats[here], s.seats[there] = coming, leaving
        s.sizes[mine] += growth
        s.sizes[theirs] -= growth
        s.scores[0] += change
        if s.scores[0] > s.scores[1]:
            s.scores[1], unsaved = s.scores[0], True
    if unsaved:
        _save(s)


@inlined
def _save(s: _Seating) -> None:
    for seat in range(len(s.seats)):
        s.best_seats[seat] = s.seats[seat]


@inlined
def _change(s: _Seating, team: int, leaving: int, coming: int, growth: int) -> float:
    """How much more a team scores with one vertex in the place of another."""
    change = -s.pairs[u64(coming), u64(leaving)]
    for seat in range(u64(team * s.most), u64((team + 1) * s.most)):
        mate = u64(s.seats[seat])
        change += s.pairs[u64(coming), mate] - s.pairs[u64(leaving), mate]
    short = s.least - s.sizes[team]
    return change + s.lacking * (max(short, 0) - max(short - growth, 0))


@inlined
def _random(s: _Seating, below: int) -> int:
    s.random[0] = s.random[0] * 6364136223846793005 + 1442695040888963407
    return (s.random[0] >> 33 & 2**31 - 1) * below >> 31
