"""Approximate duals by a first-order method, whose steps are each one pass over the sets.

It is the primal-dual hybrid gradient method, with steps scaled by the sizes of columns and constraints. The
iterates are reflected and drawn towards an anchor, and each restart balances the two step sizes anew. Between
restarts it sees only the sets that are in use or have a small reduced cost.

- Antonin Chambolle and Thomas Pock, "A first-order primal-dual algorithm for convex problems with
  applications to imaging", 2011.
- Haihao Lu and Jinwen Yang, "Restarted Halpern PDHG for linear programming", 2024.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import F64, I32, I64, u64
from packing_dist.core.compiled import compiled
from packing_dist.core.control import Control
from packing_dist.core.family import gather
from packing_dist.search.lp.duals import DualSolution, round_duals
from packing_dist.search.lp.model import LpModel

_WORK_PER_ENTRY, _WORK_PER_CONSTRAINT = 2, 4
#: What a restart costs, in passes over all sets.
_PASSES_PER_RESTART = 12
_WORK_PER_CALL = 30_000_000
#: Between two restarts lie this many passes, or this share of all passes so far if that is more.
_FIRST_PASSES, _SHARE_OF_PASSES = 20, 0.3
#: An unused set stays in view if its reduced cost is less than this share of the mean cost.
_NEAR = 0.1
_TINY = 1e-12


class _Iterate(NamedTuple):
    """The levels of the columns or the duals of the constraints."""

    #: Where the iteration stands, where it stood at the restart, and the last step's feasible point.
    now: F64
    anchor: F64
    last: F64
    step: F64


class FirstOrder:
    """The LP of a model without cuts. `run` can be called again and again with more work."""

    def __init__(self, model: LpModel) -> None:
        self.model = model
        #: The latest levels and duals, the duals in units of `model.span`. Neither is quite feasible.
        self.levels, self.duals = np.zeros(model.width), np.zeros(len(model.rhs))
        #: The best feasible duals so far, and their objective.
        self.feasible, self.total = self.duals, np.inf
        #: About how far `total` is above the LP's value, as a share of it. One reading can be low by chance,
        #: so this is the larger of the last two.
        self.gap = self._last_gap = np.inf
        self.work = self.passes = 0
        self._mean = max(float(model.costs.mean()), _TINY)
        self._balance = self._mean

    @cached_property
    def dual(self) -> DualSolution:
        """The best feasible duals so far, in integers, with the bound that they prove."""
        return round_duals(self.model, np.arange(self.model.width), self.model.equal, self.feasible.copy())

    def run(self, work: int, control: Control) -> None:
        """Restart until the work done in all passes `work`."""
        while self.work < work:
            self._restart(max(_FIRST_PASSES, int(_SHARE_OF_PASSES * self.passes)), control)
            control.check()
            feasible = self.duals.copy()
            _make_feasible(self.model, feasible)
            if (total := _dot(feasible, self.model.rhs)) < self.total:
                self.feasible, self.total = feasible, total
                vars(self).pop("dual", None)
            gap = abs(1 - _dot(self.levels, self.model.costs) / max(self.total, _TINY))
            self.gap, self._last_gap = max(gap, self._last_gap), gap
            self.work += _PASSES_PER_RESTART * _WORK_PER_ENTRY * len(self.model.indices)

    def _restart(self, passes: int, control: Control) -> None:
        model, gains = self.model, np.empty(self.model.width)
        _find_gains(model, self.duals, gains)
        active = np.flatnonzero((self.levels > 0) | (gains > -_NEAR * self._mean))
        offsets, entries = gather(model.offsets, active)
        indices, costs = model.indices[entries], model.costs[active]
        sizes, holders = np.diff(offsets), np.bincount(indices, minlength=len(model.rhs)).clip(1)
        x, y = (
            _iterate(self.levels[active], 1 / (self._balance * sizes)),
            _iterate(self.duals, self._balance / holders),
        )
        per_pass = _WORK_PER_ENTRY * len(entries) + _WORK_PER_CONSTRAINT * len(holders)
        per_call = max(1, _WORK_PER_CALL // per_pass)
        for done in range(0, passes, per_call):
            control.check()
            _step(model, offsets, indices, costs, x, y, done, min(passes, done + per_call))
        moved_x, moved_y = _dot(sizes, (x.last - x.anchor) ** 2), _dot(holders, (y.last - y.anchor) ** 2)
        if min(moved_x, moved_y) > _TINY:
            self._balance = (self._balance * (moved_y / moved_x) ** 0.5) ** 0.5
        # New arrays, so that a shallow copy of this object can go on by itself.
        self.levels, self.duals = np.zeros(model.width), y.last
        self.levels[active] = x.last
        self.passes += passes
        self.work += passes * per_pass


def _dot(a: np.ndarray, b: F64) -> float:
    """BLAS would sum in an order that depends on its threads."""
    return float((a * b).sum())


def _iterate(start: F64, step: F64) -> _Iterate:
    return _Iterate(start.copy(), start, start.copy(), step)


@compiled
def _step(
    lp: LpModel, offsets: I64, indices: I32, costs: F64, x: _Iterate, y: _Iterate, first: int, stop: int
) -> None:
    """Do these passes since the restart, on some columns. The count, which ends each, is summed apart."""
    rhs, equal, count = lp.rhs, lp.equal, lp.n
    used = np.zeros(len(rhs))
    for done in range(first, stop):
        pull, counted, count_dual = 1 / (done + 2), 0.0, y.now[count]
        for j in range(len(costs)):
            gain = costs[j] - count_dual
            for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
                gain -= y.now[u64(indices[e])]
            x.last[j] = max(x.now[j] + x.step[j] * gain, 0.0)
            reflected = 2 * x.last[j] - x.now[j]
            x.now[j] = reflected + pull * (x.anchor[j] - reflected)
            counted += reflected
            for e in range(u64(offsets[j]), u64(offsets[j + 1] - 1)):
                used[u64(indices[e])] += reflected
        used[count] = counted
        for i in range(len(rhs)):
            moved = y.now[i] + y.step[i] * (used[i] - rhs[i])
            y.last[i], used[i] = moved if equal[i] else max(moved, 0.0), 0.0
            reflected = 2 * y.last[i] - y.now[i]
            y.now[i] = reflected + pull * (y.anchor[i] - reflected)


@compiled
def _find_gains(lp: LpModel, duals: F64, gains: F64) -> None:
    offsets, indices, costs = lp.offsets, lp.indices, lp.costs
    for j in range(len(costs)):
        gain = costs[j]
        for e in range(u64(offsets[j]), u64(offsets[j + 1])):
            gain -= duals[u64(indices[e])]
        gains[j] = gain


@compiled
def _make_feasible(lp: LpModel, duals: F64) -> None:
    """Raise the duals of each set's elements until they reach its cost, then lower those with room."""
    offsets, indices, costs = lp.offsets, lp.indices, lp.costs
    room = np.empty(len(duals) - 1)
    for sweep in range(3):
        room[:] = np.inf
        for j in range(len(costs)):
            start, stop = u64(offsets[j]), u64(offsets[j + 1] - 1)
            gain = costs[j] - duals[-1]
            for e in range(start, stop):
                gain -= duals[u64(indices[e])]
            share = gain / (stop - start)
            if sweep:
                for e in range(start, stop):
                    room[u64(indices[e])] = min(room[u64(indices[e])], -share)
            elif gain > 0:
                for e in range(start, stop):
                    duals[u64(indices[e])] += share
        for i in range(len(room) if sweep else 0):
            if room[i] < np.inf:
                duals[i] = duals[i] - room[i] if lp.equal[i] else max(duals[i] - room[i], 0.0)
