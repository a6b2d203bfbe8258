"""Column generation over chains and cycles that are never listed, and a dive for a packing.

The columns are walks, which may repeat a vertex. The best walk from each first vertex bounds the reduced cost
of every set from there. That much is added to the vertex's dual, which makes any duals feasible, and their
sum a bound. All of this is in integers, so the LP only suggests.

Sets grow in *stages*, each with longer ones than the last, and each with its own LP bound and dive. So a
solve has found what shorter sets give before it goes on to longer ones.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64
from packing_dist.core.control import Control
from packing_dist.core.question import SoundFor
from packing_dist.loading.graph.source import MOST_PARTS
from packing_dist.loading.scan import deal_out, greatest
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.search.highs import calls
from packing_dist.subgraphs.sets import NOTHING, Subgraphs
from packing_dist.subgraphs.values import EdgeValues
from packing_dist.subgraphs.walks import BARRED, WalkPlan, WalkRequest, Walks, best_walks

PATHS = SoundFor("p at_most minimize top kind cover gap")
#: Pricing takes this share of the best duals so far, and the rest from the LP. That damps their swings.
_SMOOTHING = 0.7
#: A round adds up to a column for each vertex, and no more than this many with one first vertex.
_MOST_WALKS = 32
#: An artificial column costs this many times the largest value, and no dual is larger.
_PENALTY = 128
#: In units of the largest value, less than this is the LP's rounding.
_TOLERANCE = 1e-7
#: After each step of a dive, columns are generated for this many rounds at most.
_DIVE_ROUNDS = 6
#: A step of a dive fixes one more fractional column for every so many that there are.
_FRACTIONAL_PER_FIX = 40
#: A later dive keeps a share of the best sets that lies in this range. So many in a row may find no better.
_KEPT_SHARES, _MOST_FAILURES = (0.1, 0.6), 8
#: Within this share of a mean arc of the bound, reduced costs leave the exact solve few arcs, so dives end.
_SMALL_GAP = 0.25
#: Up to this many vertices, each size has its stage.
_DOUBLING_SIZE = 7
_BYTES_PER_ENTRY = 60


class PathDuals(NamedTuple):
    """In the units of `EdgeValues`. `level` is the dual of the count of sets."""

    vertices: I64
    level: int


class Stage(NamedTuple):
    """No set of up to `size` vertices has a positive reduced cost, so no packing of them exceeds `total`."""

    size: int
    duals: PathDuals
    total: int


def stage_sizes(largest: int) -> Iterator[int]:
    """Chains of each length from 2 to 6 arcs and then of twice as many, and cycles with as many vertices."""
    size = 3
    while size < largest:
        yield size
        size = size + 1 if size < _DOUBLING_SIZE else 2 * size - 1
    yield largest


def offer_greedy_walks(best: GraphIncumbent, edges: EdgeValues, size: int) -> None:
    """From each first vertex in turn, take the best set of up to `size` vertices that still fits."""
    options, duals, found = best.options, np.zeros(best.graph.n, np.int64), NOTHING
    floor = -BARRED // 4 if options.exact or options.most_sets or options.covers else 0
    for pattern in best.sets.patterns_up_to(size):
        plan, request = WalkPlan.of(pattern, edges.values), WalkRequest(duals, floor, 1, 0, greedy=True)
        found = Subgraphs.joined(found, best_walks(plan, pattern.roots, request, best.sets.control).found)
        duals[found.vertices[found.vertices >= 0]] = BARRED
    best.offer(found)


def solve_stages(best: GraphIncumbent, edges: EdgeValues, start: F64 | None) -> list[Stage]:
    """Solve each stage's LP and dive in it, until there is a verdict. `start` has duals to begin with."""
    stages, control = [], best.sets.control
    centre = None if start is None else PathDuals(np.rint(start / float(edges.worth)).astype(np.int64), 0)
    with calls.session(control) as call:
        master = _PathMaster(best, edges, call)
        for size in stage_sizes(best.sets.largest):
            if best.verdict is None:
                master.grow(size)
                stages.append(stage := master.converge(centre))
                if control.settings.graphs.heuristics and not best.reaches(stage.total * edges.worth):
                    master.dive(stage)
        if stages and control.settings.graphs.heuristics:
            master.dive_again(stages[-1])
    return stages


class _Solution(NamedTuple):
    duals: PathDuals
    #: By column.
    levels: F64
    value: float


class _PathMaster:
    """The restricted master: a constraint for each vertex, and a last one for the count if there is a p."""

    def __init__(self, best: GraphIncumbent, edges: EdgeValues, call: calls.Call) -> None:
        self.best, self.edges, self.call = best, edges, call
        self.sets, self.graph, self.control = best.sets, best.graph, best.sets.control
        self.padded_values, self.top = np.append(edges.values, 0), int(np.abs(edges.values).max())
        self.columns, self.values, self.known = NOTHING, np.zeros(0, np.int64), set[bytes]()
        #: The columns that a dive has fixed at 1, and the best packing that any dive has found.
        self.fixed = self.dived = np.zeros(0, np.int64)
        self.size, self.plans, self.rounds, self.steps = 0, list[tuple[WalkPlan, I64]](), 0, 0
        options = best.options
        self.p = None if options.p is None else min(options.p, self.sets.capacity + 1)
        lower, upper = np.where(best.cover, 1, -np.inf), np.ones(self.graph.n)
        if self.p is not None:
            lower, upper = np.append(lower, self.p if options.exact else -np.inf), np.append(upper, self.p)
        self.is_equation = lower == upper
        call("open_master", lower, upper, _PENALTY)
        self.solution = self._solve()

    def grow(self, size: int) -> None:
        patterns = self.sets.patterns_up_to(size)
        self.size = size
        self.plans = [(WalkPlan.of(each, self.edges.values), each.roots) for each in patterns]
        if self.control.settings.graphs.heuristics:
            offer_greedy_walks(self.best, self.edges, size)
        if len(self.fixed):
            self._fix(self.fixed[:0])

    def converge(self, centre: PathDuals | None, goal: float = np.inf, rounds: float = np.inf) -> Stage:
        """Generate columns until the LP reaches `goal` or its bound. That bound assumes the fixed ones."""
        best, worth, stage, share = self.best, self.edges.worth, None, 1.0
        while True:
            lp = self.solution
            duals = lp.duals if centre is None else _between(centre, lp.duals, share)
            found, priced = self._price(duals)
            if stage is None or priced.total < stage.total:
                stage, centre = priced, duals
                if self.size == self.sets.largest and not len(self.fixed):
                    best.tighten(stage.total * worth, "prices")
            rounds, goal = rounds - 1, min(goal, float(best.floored(stage.total * worth) / worth))
            if best.verdict is not None or best.reaches(stage.total * worth) or self._has_reached(goal):
                return stage
            if self._add(found):
                self.solution, share = self._solve(), _SMOOTHING
                if rounds <= 0 or (len(self.fixed) and self._has_reached(goal)):
                    return stage
            elif share:
                share = 0.0
            else:
                return stage

    def dive(self, stage: Stage) -> None:
        """Fix the columns that the LP uses most, and solve it again with new ones, until it is whole."""
        goal = float(self.best.floored(stage.total * self.edges.worth) / self.edges.worth)
        while self.best.verdict is None:
            levels = self.solution.levels
            used = np.flatnonzero(levels > _TOLERANCE)
            fitting = self._disjoint(used[np.argsort(-levels[used].round(6), kind="stable")])[: self.p]
            self._offer(fitting)
            whole = int(np.count_nonzero(levels[fitting] > 1 - _TOLERANCE))
            to_fix = fitting[: whole + 1 + (len(used) - whole) // _FRACTIONAL_PER_FIX]
            if len(to_fix) <= max(whole, len(self.fixed)) or self.best.reaches(
                stage.total * self.edges.worth
            ):
                return
            self._fix(to_fix)
            if not self._has_reached(goal):
                rest = self.converge(stage.duals, goal, _DIVE_ROUNDS)
                if self.best.reaches(rest.total * self.edges.worth):
                    return
                goal = min(goal, float(self.best.floored(rest.total * self.edges.worth) / self.edges.worth))

    def dive_again(self, stage: Stage) -> None:
        """Keep some sets of the dives' best packing and dive for the others, until that fails too often."""
        random, failures = np.random.default_rng(0), 0
        near = (stage.total - round(_SMALL_GAP * np.abs(self.edges.values).mean())) * self.edges.worth
        while failures < _MOST_FAILURES and self.best.verdict is None and len(self.dived):
            if self.best.best is not None and self.best.best.weight > near:
                return
            before, kept = self.best.best, random.random(len(self.dived)) < random.uniform(*_KEPT_SHARES)
            self._fix(self.dived[kept])
            rest = self.converge(stage.duals, rounds=_DIVE_ROUNDS)
            if not self.best.reaches(rest.total * self.edges.worth):
                self.dive(stage)
            failures = failures + 1 if self.best.best is before else 0

    def _offer(self, columns: I64) -> None:
        """A packing that ties with `dived` replaces it, so that later dives start from another place."""
        self.best.offer(found := self.columns.take(columns))
        slack = _TOLERANCE * self.top
        if self.best.admits(found) and (
            not len(self.dived) or self.values[columns].sum() >= self.values[self.dived].sum() - slack
        ):
            self.dived = columns

    def _has_reached(self, goal: float) -> bool:
        return self.solution.value >= goal - _TOLERANCE * self.top * len(self.graph.vertices)

    def _disjoint(self, columns: I64) -> I64:
        """Those of the columns that repeat no vertex and meet no earlier one that is taken."""
        used, taken = set[int](), []
        for column, row in zip(columns.tolist(), self.columns.vertices[columns].tolist(), strict=True):
            walk = [vertex for vertex in row if vertex >= 0]
            if used.isdisjoint(walk) and len(set(walk)) == len(walk):
                used.update(walk)
                taken.append(column)
        return np.array(taken, np.int64)

    def _fix(self, columns: I64) -> None:
        """Columns that meet a fixed one are held at 0, which spares the simplex a pivot for each."""
        fixed, taken = np.zeros(len(self.columns), np.bool_), np.zeros(self.graph.n + 1, np.bool_)
        fixed[columns] = taken[self.columns.vertices[columns]] = True
        taken[-1] = False
        self.call("fix_columns", fixed, taken[self.columns.vertices].any(axis=1) & ~fixed)
        self.fixed, self.solution = columns, self._solve()

    def _solve(self) -> _Solution:
        duals, levels, value = self.call("solve_master")
        duals = np.nan_to_num(duals).clip(-_PENALTY * self.is_equation, _PENALTY)
        whole, n = np.rint(duals * self.top).astype(np.int64), self.graph.n
        return _Solution(PathDuals(whole[:n], int(whole[n:].sum())), levels, value * self.top)

    def _price(self, duals: PathDuals) -> tuple[Subgraphs, Stage]:
        """The best walks beside the fixed columns, and the bound that they give with those."""
        self.rounds += 1
        self.control.report(f"Pricing sets of up to {self.size} vertices, round {self.rounds:,}")
        taken = self.columns.vertices[self.fixed]
        barred = duals.vertices.copy()
        barred[taken[taken >= 0]] = BARRED
        found, excess = [], np.zeros(self.graph.n, np.int64)
        for roots, walks in self._walks(WalkRequest(barred, duals.level, 0, self.rounds)):
            excess[roots] = np.maximum(excess[roots], walks.ceilings - duals.level)
            found.append(walks.found)
        feasible = PathDuals(duals.vertices + excess, duals.level)
        total = sum(feasible.vertices[barred != BARRED].tolist()) + sum(self.values[self.fixed].tolist())
        total += duals.level * ((self.p or 0) - len(self.fixed))
        return Subgraphs.joined(*found), Stage(self.size, feasible, total)

    def _walks(self, request: WalkRequest) -> list[tuple[I64, Walks]]:
        """As many tasks as the last round's work was worth. The walks do not depend on their number."""
        count = min(self.steps // self.control.settings.graphs.walk_steps_per_task + 1, MOST_PARTS)
        vertices = len(self.graph.vertices)
        cuts = [np.array_split(roots, count) for _, roots in self.plans]
        shares = (max(2, min(vertices // len(roots), _MOST_WALKS)) for _, roots in self.plans)
        plans = [
            (plan, request._replace(each=each)) for (plan, _), each in zip(self.plans, shares, strict=True)
        ]
        jobs = [partial(_walks_from, roots) for roots in zip(*cuts, strict=True)]
        parts = deal_out("price-paths", jobs, (plans, self.control), None, self.sets.runner, self.control)
        self.steps = sum(walks.steps for part in parts for walks in part)
        return [(cut[at], parts[at][kind]) for kind, cut in enumerate(cuts) for at in range(count)]

    def _add(self, found: Subgraphs) -> bool:
        """Add the walks that improve the LP most. Returns whether there were any."""
        duals, n = self.solution.duals, self.graph.n
        values = self.padded_values[self.graph.edges_of(found.vertices, found.closed)].sum(axis=1)
        gains = values - np.append(duals.vertices, 0)[found.vertices].sum(axis=1) - duals.level
        best = greatest(gains.astype(np.float64), len(self.graph.vertices))
        new = [at for at in best[gains[best] > _TOLERANCE * self.top].tolist() if self._is_new(found, at)]
        if not new:
            return False
        found, values = found.take(new), values[new]
        self.columns, self.values = Subgraphs.joined(self.columns, found), np.append(self.values, values)
        self.control.reserve(_BYTES_PER_ENTRY * self.columns.vertices.size, "The LP", "Ask for shorter sets.")
        rows = np.column_stack([found.vertices, np.full(len(found), -1 if self.p is None else n)])
        keys, counts = np.unique(
            (np.arange(len(rows))[:, None] * (n + 1) + rows)[rows >= 0], return_counts=True
        )
        offsets = np.searchsorted(keys, np.arange(len(rows) + 1) * (n + 1))
        self.call("add_to_master", values / self.top, offsets, (keys % (n + 1)).astype(np.int32), counts)
        return True

    def _is_new(self, found: Subgraphs, at: int) -> bool:
        row, before = found.vertices[at], len(self.known)
        self.known.add(row[row >= 0].tobytes() + found.closed[at].tobytes())
        return len(self.known) > before


def _between(centre: PathDuals, other: PathDuals, share: float) -> PathDuals:
    vertices = np.rint(share * centre.vertices + (1 - share) * other.vertices).astype(np.int64)
    return PathDuals(vertices, round(share * centre.level + (1 - share) * other.level))


def _walks_from(
    roots: tuple[I64, ...], shared: tuple[list[tuple[WalkPlan, WalkRequest]], Control]
) -> list[Walks]:
    plans, control = shared
    return [
        best_walks(plan, own, request, control) for (plan, request), own in zip(plans, roots, strict=True)
    ]
