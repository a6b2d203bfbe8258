"""Closing the gap that a stage's LP and dive leave, with an exact solve of what reduced costs allow.

Under feasible duals no set has a positive reduced cost. So a packing within some gap of their total holds
only sets whose reduced cost is within that gap, and it holds every vertex whose dual exceeds it.

Cycles and short chains are listed. Long chains tie too often for that, so HiGHS gets a variable for each arc
at each position that such a chain can give it. See John Dickerson, David Manlove, Benjamin Plaut, Tuomas
Sandholm and James Trimble, "Position-indexed formulations for kidney exchange", 2016.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Stopped
from packing_dist.loading.source import PricingRequest
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.pricing.graph.paths import Stage
from packing_dist.result import Status
from packing_dist.search.highs import calls
from packing_dist.solving.pipeline import solve_instance
from packing_dist.subgraphs.plans import Pattern
from packing_dist.subgraphs.sets import Subgraphs
from packing_dist.subgraphs.trail import CHAINS
from packing_dist.subgraphs.values import EdgeValues

#: The first solve allows this share of the gap. It is quick, and its packing narrows the second.
_FIRST_SHARE = Fraction(1, 4)
#: Chains of no more vertices are listed.
_LISTED_SIZE = 3
_UNREACHED = -(2**61)
_BYTES_PER_VARIABLE = 1000


def close_gap(best: GraphIncumbent, edges: EdgeValues, stage: Stage) -> None:
    """Find the best packing of the stage's sets, if it is better. At the last stage, that is a verdict."""
    total, graph = stage.total * edges.worth, best.graph
    lightest = -2 * len(graph.vertices) * Fraction(float(np.abs(graph.weights.floats).max()))

    def wanted() -> Fraction:
        return lightest if best.best is None else best.best.weight + best.unit

    span = Fraction(graph.weights.usual) if best.best is None else (total - wanted()) * _FIRST_SHARE
    target, by = min(best.floored(total - span) + best.unit, best.floored(total)), "prices"
    while best.verdict is None and wanted() <= total:
        target = max(target, wanted())
        by = _solve_down_to(target, best, edges, stage)
        if best.verdict is not None or wanted() >= target:
            break
        if stage.size == best.sets.largest:
            best.tighten(target - best.unit, by)
        target = wanted()
    if stage.size == best.sets.largest and best.verdict is None:
        best.proof = by


def _solve_down_to(target: Fraction, best: GraphIncumbent, edges: EdgeValues, stage: Stage) -> str:
    """Offer the best packing, if any weighs `target` or more. Returns the name of what proved that."""
    sets, worth = best.sets, float(edges.worth)
    patterns, gap = sets.patterns_up_to(stage.size), math.ceil(stage.total - target / edges.worth)
    chains = next((each for each in patterns if each.kind == CHAINS and each.most > _LISTED_SIZE), None)
    if best.whole_units is None:
        chains = None
    floor = (stage.duals.level - gap - stage.size) * worth if gap < 2**62 else -math.inf
    request = PricingRequest(stage.duals.vertices.astype(np.float64) * worth, best.graph.sign, floor, 0)
    listed = sets.narrowed([each for each in patterns if each is not chains]).all_above(request)

    def bound_inside(bound: Fraction, by: str) -> None:
        if stage.size == sets.largest:
            best.tighten(max(bound, target - best.unit, best.best.weight if best.best else bound), by)

    if chains is not None:
        _ByPosition(best, edges, stage, min(gap, 2**59), chains, listed).solve(bound_inside)
        return "highs"
    for options in best.options, replace(best.options, gap=None):
        result = solve_instance(sets.instance_of(listed), options, sets.runner, sets.control)
        sets.control.describe, by = best.figures, result.stats["proved_by"] or "prices"
        best.offer_result(result)
        if result.bound is not None:
            bound_inside(best.signed(result.bound), by)
        # A packing within the gap of the listed sets alone proves nothing, so they are then solved in full.
        if result.status != Status.WITHIN_GAP or best.verdict is not None:
            break
    if result.status not in (Status.OPTIMAL, Status.WITHIN_GAP, Status.INFEASIBLE):
        raise Stopped(result.status, result.message or "")
    return by


class _Placed(NamedTuple):
    """Arcs, each at a position from 0 in a chain. `may_end` says that a chain can end with it."""

    edges: I64
    positions: I64
    may_end: Bools


class _ByPosition:
    """A variable for each listed set, and one for each placed arc.

    Constraint v lets vertex v be used once, and constraint n counts the sets. Constraint ``n + 1 + k n + v``
    lets v give at position k + 1 only if it has received at position k.
    """

    def __init__(
        self,
        best: GraphIncumbent,
        edges: EdgeValues,
        stage: Stage,
        gap: int,
        chains: Pattern,
        listed: Subgraphs,
    ) -> None:
        self.best, self.graph, self.control = best, best.graph, best.sets.control
        self.listed, self.length = listed, chains.most - 1
        self.must_hold = best.cover | (stage.duals.vertices > gap)
        self.arcs = self._placed(edges.values, stage, gap)

    def _placed(self, values: I64, stage: Stage, gap: int) -> _Placed:
        """The arcs and positions through which some walk has a reduced cost within the gap."""
        graph, duals = self.graph, stage.duals.vertices
        adds, tails, heads = values - duals[graph.heads], graph.tails, graph.heads
        # With up to k arcs to come, a chain gains `ahead[k][v]` more at most after vertex v.
        ahead = [np.zeros(graph.n, np.int64)]
        while len(ahead) < self.length:
            self.control.check()
            ahead.append(np.zeros(graph.n, np.int64))
            np.maximum.at(ahead[-1], tails, adds + ahead[-2][heads])
        behind, placed, count = -duals - stage.duals.level, [], 0
        for position in range(self.length):
            self.control.check()
            gains = behind[tails] + adds
            fits = (gains + ahead[-1 - position][heads] >= -gap) & (tails != heads)
            kept = np.flatnonzero(fits if position else fits & graph.starts)
            behind = np.full(graph.n, _UNREACHED)
            np.maximum.at(behind, heads[kept], gains[kept])
            placed.append((kept, np.full(len(kept), position), gains[kept] >= -gap))
            count += len(kept)
            self.control.reserve(_BYTES_PER_VARIABLE * count, "The model of chains", "Ask for shorter ones.")
        return _Placed(*map(np.concatenate, zip(*placed, strict=True)))

    def solve(self, bound_inside: Callable[[Fraction, str], None]) -> None:
        """Offer the best solution, if it beats the incumbent."""
        best, (costs, *matrix) = self.best, self._model()
        if not len(costs):
            return
        self.control.report(f"HiGHS, on {len(self.listed):,} sets and {len(self.arcs.edges):,} placed arcs")

        def hear(kind: str, value: Any) -> None:
            if kind == "packing":
                best.offer(self._sets_of(value))
            elif math.isfinite(value):
                bound_inside(math.floor(value + 0.01) * best.unit, "highs")
            if best.options.gap:
                best.stop_if_answered()

        options: dict[str, Any] = {"mip_heuristic_run_feasibility_jump": False}
        if best.best is not None:
            options["objective_bound"] = -float(best.best.weight / best.unit) - 0.5
        *program, coefficients = matrix
        arguments = costs, *program, None, (None, []), options, coefficients
        status, chosen, _ = calls.call("mip", arguments, self.control, hear)
        if status == "Optimal":
            best.offer(self._sets_of(chosen))
        if status != "Infeasible" and not (
            status == "Optimal" and best.reaches(int(costs[chosen].sum()) * best.unit)
        ):
            raise RuntimeError(f"HiGHS ended as {status!r}, with an answer that fails the check in integers.")

    def _model(self) -> tuple[Any, ...]:
        """The costs, offsets, constraints, lower and upper limits, and coefficients."""
        graph, options, n = self.graph, self.best.options, self.graph.n
        edges, positions, may_end = self.arcs
        tails, heads, first = graph.tails[edges], graph.heads[edges], positions == 0
        receives = np.where(positions < self.length - 1, n + 1 + positions * n + heads, -1)
        gives = np.where(first, tails, n + 1 + (positions - 1) * n + tails)
        of_arcs = np.column_stack([heads, gives, np.where(first, n, -1), receives])
        of_sets = np.column_stack([self.listed.vertices, np.full(len(self.listed), n)])
        sizes = np.concatenate([(rows >= 0).sum(axis=1) for rows in (of_sets, of_arcs)])
        indices = np.concatenate([of_sets[of_sets >= 0], of_arcs[of_arcs >= 0]])
        signs = np.broadcast_to([1.0, 1.0, 1.0, -1.0], of_arcs.shape)[of_arcs >= 0]
        lower, upper = np.zeros((2, n + 1 + n * (self.length - 1)))
        lower[receives[may_end & (receives >= 0)]] = -np.inf
        lower[:n], upper[:n] = np.where(self.must_hold, 1, -np.inf), 1
        upper[n] = np.inf if options.p is None else min(options.p, n + 1)
        lower[n] = upper[n] if options.exact else -np.inf
        units = self.best.whole_units
        assert units is not None
        of_listed = np.append(units, 0)[graph.edges_of(self.listed.vertices, self.listed.closed)].sum(axis=1)
        costs = np.concatenate([of_listed, units[edges]])
        coefficients = np.concatenate([np.ones(len(indices) - len(signs)), signs])
        offsets = np.append(0, np.cumsum(sizes))
        return costs.astype(np.float64), offsets, indices.astype(np.int32), lower, upper, coefficients

    def _sets_of(self, columns: I64) -> Subgraphs:
        arcs = columns[columns >= len(self.listed)] - len(self.listed)
        edges, chains = self.arcs.edges[arcs], dict[int, list[int]]()
        for tail, head in zip(
            self.graph.tails[edges].tolist(), self.graph.heads[edges].tolist(), strict=True
        ):
            chains[head] = [*chains.pop(tail, [tail]), head]
        found = Subgraphs.of(list(chains.values()), [False] * len(chains))
        return Subgraphs.joined(self.listed.take(columns[columns < len(self.listed)]), found)
