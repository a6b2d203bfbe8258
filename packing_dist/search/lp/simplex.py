"""A dual simplex method for the LP relaxation, made for thousands of small, warm-started solves.

A packing of p sets makes few constraints tight, however many elements there are. So only the square part of
the basis, tight constraints by basic columns, is inverted, and it grows and shrinks as constraints come and
go.

Nothing here is trusted: the duals that it finds become bounds only in `duals.py`, in integers.

The ratio test is from Paula Harris, "Pivot selection methods of the Devex LP code", 1973. The choice of the
leaving row is from John Forrest and Donald Goldfarb, "Steepest-edge simplex algorithms for linear
programming", 1992.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I64, Bools, F64Matrix, u64
from packing_dist.core.compiled import compiled, inlined
from packing_dist.core.control import Control
from packing_dist.search.lp.model import LpModel

OPTIMAL, BELOW_CUTOFF, UNFINISHED, _NO_ROOM, _DRIFTED = range(5)

#: Past this many tight constraints a dense inverse is slower than HiGHS, however dense the LP is.
MOST_TIGHT = 1000
#: A level this close to a whole number counts as one. Packings are then checked exactly.
WHOLE = 1e-6
_WORK_PER_CALL = 50_000_000
_SPARE_ROOM = 16
#: A variable is a candidate to leave only if its violation is at least this share of the worst.
_FAR = 0.3
#: Scoring a slack takes a new row of the inverse, so at most this many are candidates.
_SLACK_CANDIDATES = 12
#: Where more constraints than that are violated, this share takes the place of `_FAR` for slacks.
_VERY_FAR = 0.7
#: An artificial upper bound, which no feasible solution reaches. A column that would improve the objective
#: starts at it, which makes every basis dual feasible.
_BOX = 2.0
#: What counts as zero in a level, a pivot, a dual, a reduced cost, and an update of the inverse.
_FEASIBLE, _PIVOT, _DUAL, LEAST_GAIN, _NEGLIGIBLE = 1e-7, 1e-7, 1e-13, 1e-11, 1e-14
_AT_ZERO, _BASIC, _AT_BOX = 1.0, 0.0, -1.0


@dataclass(slots=True)
class Basis:
    """The first `size` of `columns` are basic, at these `levels`, and as many constraints are `tight`."""

    size: int
    columns: I64
    tight: I64
    inverse: F64Matrix
    levels: F64
    #: The size at which the simplex gives up.
    most: int = MOST_TIGHT

    @classmethod
    def empty(cls, room: int = 4 * _SPARE_ROOM) -> "Basis":
        return cls(
            0, np.empty(room, np.int64), np.empty(room, np.int64), np.empty((room, room)), np.zeros(room)
        )

    def copy(self) -> "Basis":
        return Basis(
            self.size, self.columns.copy(), self.tight.copy(), self.inverse.copy(), self.levels.copy()
        )

    def duals(self, model: LpModel) -> F64:
        k, duals = self.size, np.zeros(len(model.rhs))
        duals[self.tight[:k]] = (model.costs[self.columns[:k], None] * self.inverse[:k, :k]).sum(axis=0)
        return duals

    def resize(self, room: int) -> None:
        k, new = self.size, Basis.empty(room)
        new.columns[:k], new.tight[:k], new.levels[:k] = self.columns[:k], self.tight[:k], self.levels[:k]
        new.inverse[:k, :k] = self.inverse[:k, :k]
        self.columns, self.tight, self.inverse, self.levels = new.columns, new.tight, new.inverse, new.levels


class _Vertex(NamedTuple):
    """A `Basis` with its levels x and duals y. ``inverse[s, t]`` pairs ``basic[s]`` with ``tight[t]``."""

    basic: I64
    tight: I64
    inverse: F64Matrix
    x: F64
    y: F64


class _Workspace(NamedTuple):
    """Working arrays. Variable a is ``live[a]``, and variable ``len(live) + t`` the slack of ``tight[t]``."""

    live: I64
    equal: Bools
    place: I64  # By column: 1 + its position in `live`, or 0.
    slot: I64  # By constraint: 1 + its position in `tight`, or 0.
    b: F64  # The right side, less what the columns at the box take.
    slack: F64
    rho: F64  # By constraint: the leaving row of the inverse.
    side: F64  # By variable: `_AT_ZERO`, `_BASIC` or `_AT_BOX`.
    d: F64  # By variable: its reduced cost.
    alpha: F64  # By variable: its entry in the pivot row.
    candidates: I64  # Constraints that may leave, and later variables that may enter.
    slack_rows: F64Matrix
    u: F64  # By basic column: how far it is out of bounds, and later its entry in the pivot column.
    scratch: F64


def optimize(
    model: LpModel, live: I64, equal: Bools, basis: Basis, target: int, pivots: int, control: Control
) -> tuple[int, F64, int]:
    """Solve the LP over the `live` columns from `basis`, in place, with the `equal` constraints as equations.

    Stops once its value falls below `target`. Returns the status, the duals in units of `model.span`, and
    the work done.
    """
    duals, total = np.empty(len(model.rhs)), 0
    cutoff = (target - model.preset_total - 0.01) / model.span - LEAST_GAIN
    while True:
        vertex = _Vertex(basis.columns, basis.tight, basis.inverse, basis.levels, duals)
        status, basis.size, done, work = _pivot(model, live, equal, vertex, basis.size, cutoff, pivots)
        total, pivots = total + work, pivots - done
        if status == _DRIFTED:
            basis.size = 0
        elif status == _NO_ROOM:
            if basis.size >= basis.most:
                return UNFINISHED, duals, total
            basis.resize(basis.size + max(_SPARE_ROOM, basis.size // 4))
        elif status != UNFINISHED or pivots <= 0:
            return status, duals, total
        control.check()


@compiled
def _pivot(
    lp: LpModel, live: I64, equal: Bools, v: _Vertex, k: int, cutoff: float, most_pivots: int
) -> tuple[int, int, int, int]:
    """Pivot from a basis of size k until done or out of budget. Returns status, size, pivots and work."""
    m, height, room = len(live), len(lp.rhs), len(v.basic)
    place, slot = np.zeros(len(lp.costs), np.int64), np.zeros(height, np.int64)
    b, slack, rho = np.empty(height), np.empty(height), np.zeros(height)
    side, d, alpha, u, scratch = np.empty(m), np.empty(m), np.empty(m + room), np.empty(room), np.zeros(room)
    candidates, slack_rows = np.empty(max(m + room, height), np.int64), np.empty((_SLACK_CANDIDATES, room))
    w = _Workspace(
        live, equal, place, slot, b, slack, rho, side, d, alpha, candidates, slack_rows, u, scratch
    )
    boxed, entries = _start(lp, v, w, k)
    pivots, work, b_changed = 0, 2000 + 3 * entries + k * k, True
    while True:
        value = _evaluate(v, w, k, boxed, b_changed)
        if value < cutoff:
            return BELOW_CUTOFF, k, pivots, work
        worst, violated, drifted = _find_violations(lp, v, w, k)
        if drifted:
            return _DRIFTED, k, pivots + 1, work
        if worst <= _FEASIBLE:
            return OPTIMAL, k, pivots, work
        if pivots >= most_pivots or work > _WORK_PER_CALL:
            return UNFINISHED, k, pivots, work
        if k == room:
            return _NO_ROOM, k, pivots, work

        # 1. Choose the leaving row.
        out, size = _choose_leaving(lp, v, w, k, worst, violated)
        # 2. The ratio test chooses the entering variable, and how far the duals move.
        count = _fill_pivot_row(lp, v, w, k, size, out)
        enter, step, near = _ratio_test(v, w, count)
        enter, step, slope, boxed, b_changed = _pass_boxes(lp, w, near, enter, step, abs(v.x[out]), boxed)
        # 3. Update. If nothing can enter there is no solution: move far enough for the duals to show it.
        _update_duals(v, w, size, step if enter >= 0 else (value - cutoff + 1.0) / slope)
        if enter < 0:
            return BELOW_CUTOFF, k, pivots, work
        work += _update_basis(lp, v, w, size, out, enter, size > k)
        k = size if enter < m else _release(v, w, size, out, enter - m)
        pivots, work = pivots + 1, work + 1000 + 2 * entries + 4 * m + 2 * height + 40 * k


@inlined
def _start(lp: LpModel, v: _Vertex, w: _Workspace, k: int) -> tuple[float, int]:
    """Compute duals and reduced costs. Returns the value of the columns at the box, and the live entries."""
    for s in range(k):
        w.slot[v.tight[s]] = s + 1
        for t in range(k):
            w.scratch[t] += lp.costs[v.basic[s]] * v.inverse[s, t]
    for i in range(len(lp.rhs)):
        v.y[i], w.b[i] = w.scratch[w.slot[i] - 1] if w.slot[i] else 0.0, lp.rhs[i]
    for a in range(len(w.live)):
        w.place[w.live[a]], w.side[a] = a + 1, _AT_ZERO
    for s in range(k):
        if w.place[v.basic[s]]:
            w.side[w.place[v.basic[s]] - 1] = _BASIC
    boxed, entries = 0.0, 0
    for a in range(len(w.live)):
        j = w.live[a]
        w.d[a], entries = lp.costs[j], entries + lp.offsets[j + 1] - lp.offsets[j]
        for e in range(lp.offsets[j], lp.offsets[j + 1]):
            w.d[a] -= v.y[lp.indices[e]] * lp.values[e]
        if w.d[a] > LEAST_GAIN and w.side[a] != _BASIC:
            w.side[a], boxed = _AT_BOX, boxed + _BOX * lp.costs[j]
            _subtract_column(lp, j, _BOX, w.b)
    return boxed, entries


@inlined
def _evaluate(v: _Vertex, w: _Workspace, k: int, boxed: float, b_changed: bool) -> float:
    """The value of the dual solution. Also solves for the levels afresh if the right side has changed."""
    value = boxed
    for t in range(k):
        w.scratch[t] = w.b[v.tight[t]]
        value += w.scratch[t] * v.y[v.tight[t]]
    for s in range(k if b_changed else 0):
        v.x[s] = _dot(v.inverse[s], w.scratch, k)
    return value


@inlined
def _find_violations(lp: LpModel, v: _Vertex, w: _Workspace, k: int) -> tuple[float, int, bool]:
    """List the violated constraints. Returns the worst violation of any bound, how many were listed, and
    whether one is tight, which shows that rounding errors have spoilt the inverse."""
    slack, worst, count = w.slack, 0.0, 0
    for i in range(len(slack)):
        slack[i] = w.b[i]
    for s in range(k):
        w.u[s] = -v.x[s] if w.place[v.basic[s]] else abs(v.x[s])
        worst = max(worst, w.u[s])
        _subtract_column(lp, v.basic[s], v.x[s], slack)
    for i in range(len(slack)):
        if slack[i] < -_FEASIBLE or (w.equal[i] and slack[i] > _FEASIBLE):
            if w.slot[i]:
                return worst, count, True
            w.candidates[count] = i
            worst, count = max(worst, abs(slack[i])), count + 1
    return worst, count, False


@inlined
def _choose_leaving(
    lp: LpModel, v: _Vertex, w: _Workspace, k: int, worst: float, violated: int
) -> tuple[int, int]:
    """The row of the inverse with the steepest edge, and the size of the basis with that row.

    If a slack leaves, it first joins the inverse as row k, like a basic column. Then all pivots look alike.
    """
    best, out, leaving = 0.0, k, -1
    for s in range(k):
        if w.u[s] > _FAR * worst:
            score = w.u[s] * w.u[s] / _dot(v.inverse[s], v.inverse[s], k)
            if score > best:
                best, out = score, s
    for c in range(_fill_slack_rows(lp, v, w, k, worst, violated)):
        i = w.candidates[c]
        w.slot[i] = 0
        score = w.slack[i] * w.slack[i] / (1.0 + _dot(w.slack_rows[c], w.slack_rows[c], k))
        if score > best:
            best, leaving = score, c
    if leaving < 0:
        return out, k
    for t in range(k):
        v.inverse[k, t], v.inverse[t, k] = w.slack_rows[leaving, t], 0.0
    i = w.candidates[leaving]
    v.inverse[k, k], v.tight[k], v.x[k], w.slot[i] = 1.0, i, w.slack[i], k + 1
    return k, k + 1


@inlined
def _fill_slack_rows(lp: LpModel, v: _Vertex, w: _Workspace, k: int, worst: float, violated: int) -> int:
    """Keep a few candidates, marked by negative slots, and compute the rows that their slacks would have."""
    far, picked = (_FAR if violated <= _SLACK_CANDIDATES else _VERY_FAR) * worst, 0
    for c in range(violated):
        i = w.candidates[c]
        if abs(w.slack[i]) > far and picked < _SLACK_CANDIDATES:
            for t in range(k):
                w.slack_rows[picked, t] = 0.0
            w.candidates[picked], w.slot[i] = i, -picked - 1
            picked += 1
    for s in range(k if picked else 0):
        for e in range(u64(lp.offsets[v.basic[s]]), u64(lp.offsets[v.basic[s] + 1])):
            c = -w.slot[u64(lp.indices[e])] - 1
            if c >= 0:
                _subtract(v.inverse[s], lp.values[e], w.slack_rows[c], k)
    return picked


@inlined
def _fill_pivot_row(lp: LpModel, v: _Vertex, w: _Workspace, k: int, size: int, out: int) -> int:
    """Compute `rho` and `alpha`, and list the variables that could enter. Returns how many."""
    m, sign, count = len(w.live), 1.0 if v.x[out] < 0 else -1.0, 0
    for t in range(size):
        w.rho[v.tight[t]] = w.alpha[m + t] = sign * v.inverse[out, t]
        if w.alpha[m + t] < -_PIVOT and t < k and not w.equal[v.tight[t]]:
            w.candidates[count] = m + t
            count += 1
    for a in range(m):
        j, total = u64(w.live[a]), 0.0
        for e in range(u64(lp.offsets[j]), u64(lp.offsets[j + u64(1)])):
            total += w.rho[u64(lp.indices[e])] * lp.values[e]
        w.alpha[a], w.candidates[u64(count)] = total, a
        count += total * w.side[a] < -_PIVOT
    return count


@inlined
def _ratio_test(v: _Vertex, w: _Workspace, count: int) -> tuple[int, float, int]:
    """Harris's two passes: find the longest step within tolerance, then the largest pivot within that step.

    Returns the entering variable or -1, its step, and how many columns at the box were listed as in reach.
    """
    m, alpha, d, limit = len(w.live), w.alpha, w.d, np.inf
    for c in range(count):
        a = w.candidates[c]
        if a >= m:
            limit = min(limit, (max(v.y[v.tight[a - m]], 0.0) + _DUAL) / -alpha[a])
        elif w.side[a] == _AT_ZERO and _DUAL - min(d[a], 0.0) < -limit * alpha[a]:
            limit = (_DUAL - min(d[a], 0.0)) / -alpha[a]
    enter, step, near = -1, 0.0, 0
    for c in range(count):
        a = w.candidates[c]
        distance = v.y[v.tight[a - m]] if a >= m else -w.side[a] * d[a]
        if distance <= limit * abs(alpha[a]):
            if a < m and w.side[a] == _AT_BOX:
                w.candidates[near] = a
                near += 1
            elif enter < 0 or abs(alpha[a]) > abs(alpha[enter]):
                enter, step = a, max(distance, 0.0) / abs(alpha[a])
    return enter, step, near


@inlined
def _pass_boxes(
    lp: LpModel, w: _Workspace, near: int, enter: int, step: float, slope: float, boxed: float
) -> tuple[int, float, float, float, bool]:
    """Bound flipping: the `near` columns drop from the box to zero, nearest first, while the step still pays.

    Returns the last four arguments brought up to date, and whether any column dropped.
    """
    listed, alpha, d, dropped = w.candidates, w.alpha, w.d, False
    for last in range(near - 1, -1, -1):
        first = 0
        for c in range(last + 1):
            if d[listed[c]] * alpha[listed[first]] < d[listed[first]] * alpha[listed[c]]:
                first = c
        a, listed[first] = listed[first], listed[last]
        if enter >= 0 and d[a] > step * alpha[a]:
            break
        w.side[a], dropped = _AT_ZERO, True
        _subtract_column(lp, w.live[a], -_BOX, w.b)
        slope, boxed = slope - _BOX * alpha[a], boxed - _BOX * lp.costs[w.live[a]]
        if slope <= _FEASIBLE:
            return a, max(d[a], 0.0) / alpha[a], slope, boxed, dropped
    return enter, step, slope, boxed, dropped


@inlined
def _update_duals(v: _Vertex, w: _Workspace, size: int, step: float) -> None:
    for t in range(size):
        v.y[v.tight[t]] += step * w.rho[v.tight[t]]
        w.rho[v.tight[t]] = 0.0
    _subtract(w.alpha, step, w.d, len(w.live))


@inlined
def _update_basis(
    lp: LpModel, v: _Vertex, w: _Workspace, size: int, out: int, enter: int, slack_leaves: bool
) -> int:
    """Put `enter` in row `out`, by one step of Gauss-Jordan elimination. Returns the work done."""
    m, inverse, u, work = len(w.live), v.inverse, w.u, 0
    if not slack_leaves and w.place[v.basic[out]]:
        w.side[w.place[v.basic[out]] - 1] = _AT_ZERO
    for s in range(size):
        u[s] = inverse[s, enter - m] if enter >= m else 0.0
    if enter < m:
        v.basic[out], w.side[enter], w.d[enter] = w.live[enter], _BASIC, 0.0
        for e in range(lp.offsets[w.live[enter]], lp.offsets[w.live[enter] + 1]):
            t, factor = w.slot[lp.indices[e]] - 1, lp.values[e]
            for s in range(size if t >= 0 else 0):
                u[s] += factor * inverse[s, u64(t)]
    factor, level = 1.0 / u[out], v.x[out] / u[out]
    for t in range(size):
        w.scratch[t] = inverse[u64(out), t] * factor
    for s in range(size):
        if abs(u[s]) > _NEGLIGIBLE:
            v.x[s] -= level * u[s]
            _subtract(w.scratch, u[s], inverse[s], size)
            work += size // 2
    for t in range(size):
        inverse[u64(out), t] = w.scratch[t]
    v.x[out] = level
    return work


@inlined
def _release(v: _Vertex, w: _Workspace, size: int, out: int, gone: int) -> int:
    """The slack of ``tight[gone]`` has entered in row `out`: drop both from the inverse. Returns its size."""
    k = size - 1
    for t in range(size):
        v.inverse[out, t] = v.inverse[k, t]
    for s in range(k):
        v.inverse[s, gone] = v.inverse[s, k]
    w.slot[v.tight[k]] = gone + 1
    w.slot[v.tight[gone]], v.y[v.tight[gone]] = 0, 0.0
    v.basic[out], v.x[out], v.tight[gone] = v.basic[k], v.x[k], v.tight[k]
    return k


@inlined
def _subtract_column(lp: LpModel, j: int, factor: float, sink: F64) -> None:
    for e in range(u64(lp.offsets[j]), u64(lp.offsets[j + 1])):
        sink[u64(lp.indices[e])] -= factor * lp.values[e]


@inlined
def _subtract(source: F64, factor: float, sink: F64, k: int) -> None:
    for t in range(k):
        sink[t] -= factor * source[t]


@inlined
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
