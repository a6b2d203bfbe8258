"""A dual simplex method for the LP relaxation, made for thousands of small, warm-started solves.

A packing of p sets makes few constraints tight, however many elements there are. So only the square part of
the basis, tight constraints by basic columns, is inverted, and it grows and shrinks as constraints come and
go.

Nothing here is trusted: the prices it finds become bounds only in `prices`, in integers.
"""

from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, Bools, F64Matrix, u64
from packing_dist.core.compiled import compiled, inner
from packing_dist.core.control import Control
from packing_dist.search.lp.model import Model

OPTIMAL, BELOW_CUTOFF, UNFINISHED, _NO_ROOM, _DRIFTED = range(5)

#: Past this many tight constraints a dense inverse is slower than HiGHS.
MOST_TIGHT = 600
_WORK_PER_CALL = 50_000_000
_SPARE_ROOM = 16
_SLACK_CANDIDATES = 12
#: A new column that the prices undervalue starts at this level, which the constraints never let it keep. That
#: makes every basis dual feasible.
_BOX = 2.0
_FEASIBLE, _PIVOT, _DUAL = 1e-7, 1e-7, 1e-13


@dataclass(slots=True)
class Basis:
    """The first `size` of `columns` are basic, at these `levels`, and as many constraints are `tight`."""

    size: int
    columns: I64
    tight: I64
    inverse: F64Matrix
    levels: F64

    @classmethod
    def empty(cls, room: int = 4 * _SPARE_ROOM) -> "Basis":
        return cls(
            0, np.empty(room, np.int64), np.empty(room, np.int64), np.empty((room, room)), np.zeros(room)
        )

    def copy(self) -> "Basis":
        return Basis(
            self.size, self.columns.copy(), self.tight.copy(), self.inverse.copy(), self.levels.copy()
        )

    def duals(self, model: Model) -> F64:
        k, duals = self.size, np.zeros(len(model.rhs))
        duals[self.tight[:k]] = (model.costs[self.columns[:k], None] * self.inverse[:k, :k]).sum(axis=0)
        return duals

    def resize(self, room: int) -> None:
        k, new = self.size, Basis.empty(room)
        new.columns[:k], new.tight[:k], new.levels[:k] = self.columns[:k], self.tight[:k], self.levels[:k]
        new.inverse[:k, :k] = self.inverse[:k, :k]
        self.columns, self.tight, self.inverse, self.levels = new.columns, new.tight, new.inverse, new.levels


def optimize(
    model: Model, live: I64, equal: Bools, basis: Basis, target: int, pivots: int, control: Control
) -> tuple[int, F64, float, int]:
    """Solve the LP over the `live` columns from `basis`, in place, with the `equal` constraints as equations.

    Stops early once its value falls below `target`. Returns the status, the prices and the value (both in
    units of `model.span`) and the work done.
    """
    duals = np.empty(len(model.rhs))
    cutoff = (target - model.anchored_weight - 0.01) / model.span - 1e-11
    total = 0
    while True:
        lp = *model.matrix, model.costs, model.rhs, equal, live
        arguments = *lp, basis.columns, basis.tight, basis.inverse, basis.levels, duals, basis.size, cutoff
        status, basis.size, value, done, work = _pivot(*arguments, pivots)
        total += work
        pivots -= done
        if status == _DRIFTED:
            basis.size = 0
        elif status == _NO_ROOM:
            if basis.size >= MOST_TIGHT:
                return UNFINISHED, duals, value, total
            basis.resize(basis.size + max(_SPARE_ROOM, basis.size // 4))
        elif status != UNFINISHED or pivots <= 0:
            return status, duals, value, total
        control.check()


@inner
def _dot(a: F64, b: F64, k: int) -> float:
    """Four running sums hide the adder's latency and, unlike fastmath, round alike on every machine."""
    s0 = s1 = s2 = s3 = 0.0
    for quarter in range(k >> 2):
        t = 4 * quarter
        s0 += a[t] * b[t]
        s1 += a[t + 1] * b[t + 1]
        s2 += a[t + 2] * b[t + 2]
        s3 += a[t + 3] * b[t + 3]
    for t in range(k & ~3, k):
        s0 += a[t] * b[t]
    return (s0 + s1) + (s2 + s3)


@compiled
def _pivot(
    offsets: I64,
    indices: I32,
    values: F64,
    costs: F64,
    rhs: F64,
    equal: Bools,
    live: I64,
    basic: I64,
    tight: I64,
    inverse: F64Matrix,
    x: F64,
    y: F64,
    k: int,
    cutoff: float,
    most_pivots: int,
) -> tuple[int, int, float, int, int]:
    """Pivot until done or out of budget. ``inverse[s, t]`` pairs basic column s with tight row t."""
    m, rows, room = len(live), len(rhs), len(basic)
    place, candidates = np.zeros(len(costs), np.int64), np.empty(m + room, np.int64)
    slot, violated = np.zeros(rows, np.int64), np.empty(rows, np.int64)
    # For a live column: its reduced cost; its entry in the pivot row; 1 at zero, -1 at the box, 0 if basic.
    d, alpha, side = np.empty(m), np.empty(m + room), np.empty(m)
    b, slack, rho = np.empty(rows), np.empty(rows), np.zeros(rows)
    scratch, u = np.empty(room), np.empty(room)
    slack_rows = np.empty((_SLACK_CANDIDATES, room))

    for t in range(k):
        scratch[t] = 0.0
        slot[tight[t]] = t + 1
    for s in range(k):
        for t in range(k):
            scratch[t] += costs[basic[s]] * inverse[s, t]
    for i in range(rows):
        y[i], b[i] = scratch[slot[i] - 1] if slot[i] else 0.0, rhs[i]
    boxed, entries = 0.0, 0
    for a in range(m):
        place[live[a]], side[a] = a + 1, 1.0
    for s in range(k):
        if place[basic[s]]:
            side[place[basic[s]] - 1] = 0.0
    for a in range(m):
        j = live[a]
        d[a] = costs[j]
        entries += offsets[j + 1] - offsets[j]
        for e in range(offsets[j], offsets[j + 1]):
            d[a] -= y[indices[e]] * values[e]
        if d[a] > 1e-11 and side[a] != 0:
            side[a] = -1.0
            boxed += _BOX * costs[j]
            for e in range(offsets[j], offsets[j + 1]):
                b[indices[e]] -= _BOX * values[e]

    pivots, work, stale = 0, 2000 + 3 * entries + k * k, True
    while True:
        value = boxed
        for t in range(k):
            scratch[t] = b[tight[t]]
            value += scratch[t] * y[tight[t]]
        for s in range(k if stale else 0):
            x[s] = _dot(inverse[s], scratch, k)
        stale = False
        if value < cutoff:
            return BELOW_CUTOFF, k, value, pivots, work

        # Leave by the steepest edge, among the variables that are far out of bounds.
        for i in range(rows):
            slack[i] = b[i]
        worst = 0.0
        for s in range(k):
            u[s] = -x[s] if place[basic[s]] else abs(x[s])
            worst = max(worst, u[s])
            for e in range(u64(offsets[basic[s]]), u64(offsets[basic[s] + 1])):
                slack[u64(indices[e])] -= x[s] * values[e]
        count = 0
        for i in range(rows):
            if slack[i] < -_FEASIBLE or (equal[i] and slack[i] > _FEASIBLE):
                if slot[i]:
                    return _DRIFTED, k, value, pivots + 1, work
                violated[count] = i
                count += 1
                worst = max(worst, abs(slack[i]))
        if worst <= _FEASIBLE:
            return OPTIMAL, k, value, pivots, work
        if pivots >= most_pivots or work > _WORK_PER_CALL:
            return UNFINISHED, k, value, pivots, work
        if k == room:
            return _NO_ROOM, k, value, pivots, work
        best, out, row = 0.0, k, -1
        for s in range(k):
            if u[s] > 0.3 * worst:
                score = u[s] * u[s] / _dot(inverse[s], inverse[s], k)
                if score > best:
                    best, out = score, s
        picked = 0
        for v in range(count):
            i = violated[v]
            if (
                abs(slack[i]) > (0.3 if count <= _SLACK_CANDIDATES else 0.7) * worst
                and picked < _SLACK_CANDIDATES
            ):
                for t in range(k):
                    slack_rows[picked, t] = 0.0
                violated[picked] = i
                picked += 1
                slot[i] = -picked
        for s in range(k if picked else 0):
            for e in range(u64(offsets[basic[s]]), u64(offsets[basic[s] + 1])):
                v = -slot[u64(indices[e])] - 1
                if v >= 0:
                    factor, source, sink = values[e], inverse[s], slack_rows[v]
                    for t in range(k):
                        sink[t] -= factor * source[t]
        for v in range(picked):
            i = violated[v]
            slot[i] = 0
            score = slack[i] * slack[i] / (1.0 + _dot(slack_rows[v], slack_rows[v], k))
            if score > best:
                best, out, row = score, k, v
        size = k
        if row >= 0:
            # Border the inverse as if the leaving slack were a basic column; then all pivots look alike.
            for t in range(k):
                inverse[k, t], inverse[t, k] = slack_rows[row, t], 0.0
            inverse[k, k], tight[k], x[k] = 1.0, violated[row], slack[violated[row]]
            size = k + 1
        sign, slope = 1.0 if x[out] < 0 else -1.0, abs(x[out])

        # Ratio test, in Harris's two passes. Candidates from m on are the slacks of tight constraints.
        limit, count = np.inf, 0
        for t in range(size):
            rho[tight[t]] = alpha[m + t] = sign * inverse[out, t]
            if alpha[m + t] < -_PIVOT and t < k and not equal[tight[t]]:
                limit = min(limit, (max(y[tight[t]], 0.0) + _DUAL) / -alpha[m + t])
                candidates[count] = m + t
                count += 1
        for a in range(m):
            j, total = u64(live[a]), 0.0
            for e in range(u64(offsets[j]), u64(offsets[j + u64(1)])):
                total += rho[u64(indices[e])] * values[e]
            alpha[a] = total
            candidates[u64(count)] = a
            count += total * side[a] < -_PIVOT
        for c in range(count):
            a = candidates[c]
            if a < m and side[a] > 0 and _DUAL - min(d[a], 0.0) < -limit * alpha[a]:
                limit = (_DUAL - min(d[a], 0.0)) / -alpha[a]
        enter, step, near = -1, 0.0, 0
        for c in range(count):
            a = candidates[c]
            distance = y[tight[a - m]] if a >= m else -side[a] * d[a]
            if distance <= limit * abs(alpha[a]):
                if a < m and side[a] < 0:
                    candidates[near] = a
                    near += 1
                elif enter < 0 or abs(alpha[a]) > abs(alpha[enter]):
                    enter, step = a, max(distance, 0.0) / abs(alpha[a])
        while near:
            # Columns at the box drop to zero on the way, for as long as the step still pays.
            first = 0
            for c in range(near):
                if d[candidates[c]] * alpha[candidates[first]] < d[candidates[first]] * alpha[candidates[c]]:
                    first = c
            a = candidates[first]
            near -= 1
            candidates[first] = candidates[near]
            if enter >= 0 and d[a] > step * alpha[a]:
                break
            side[a], stale = 1.0, True
            boxed -= _BOX * costs[live[a]]
            for e in range(offsets[live[a]], offsets[live[a] + 1]):
                b[indices[e]] += _BOX * values[e]
            slope -= _BOX * alpha[a]
            if slope <= _FEASIBLE:
                enter, step = a, max(d[a], 0.0) / alpha[a]
                break
        if enter < 0:
            # No solution at all: follow the ray far enough for the prices to show it.
            step = (value - cutoff + 1.0) / slope
        for t in range(size):
            y[tight[t]] += step * rho[tight[t]]
            rho[tight[t]] = 0.0
        if enter < 0:
            return BELOW_CUTOFF, k, cutoff - 1.0, pivots, work
        for a in range(m):
            d[a] -= step * alpha[a]

        if row >= 0:
            slot[tight[k]] = size
        elif place[basic[out]]:
            side[place[basic[out]] - 1] = 1.0
        for s in range(size):
            u[s] = inverse[s, enter - m] if enter >= m else 0.0
        if enter < m:
            basic[out], side[enter], d[enter] = live[enter], 0.0, 0.0
            for e in range(offsets[live[enter]], offsets[live[enter] + 1]):
                t, factor = slot[indices[e]] - 1, values[e]
                for s in range(size if t >= 0 else 0):
                    u[s] += factor * inverse[s, u64(t)]
        source, factor, level = inverse[out], 1.0 / u[out], x[out] / u[out]
        for t in range(size):
            scratch[t] = source[t] * factor
        for s in range(size):
            if abs(u[s]) > 1e-14:
                factor, sink = u[s], inverse[s]
                x[s] -= level * factor
                work += size // 2
                for t in range(size):
                    sink[t] -= factor * scratch[t]
        for t in range(size):
            source[t] = scratch[t]
        x[out], k = level, size
        if enter >= m:
            k, gone = k - 1, enter - m
            for t in range(size):
                inverse[out, t] = inverse[k, t]
            for s in range(k):
                inverse[s, gone] = inverse[s, k]
            slot[tight[k]] = gone + 1
            slot[tight[gone]], y[tight[gone]] = 0, 0.0
            basic[out], x[out], tight[gone] = basic[k], x[k], tight[k]
        pivots += 1
        work += 1000 + 2 * entries + 4 * m + 2 * rows + 40 * k
