"""Running the compiled search from some first vertices: to count their sets, estimate them or list them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from packing_dist.core.arrays import F64, I64, read_only
from packing_dist.core.control import Control
from packing_dist.subgraphs import trail
from packing_dist.subgraphs.plans import frozen
from packing_dist.subgraphs.sets import Subgraphs
from packing_dist.subgraphs.trail import ListingPlan, Sink, Trail
from packing_dist.subgraphs.weights import SAFE_FLOAT

#: Probes of a graph with long cycles are slow, so they end after this many calls.
_MOST_PROBING_CALLS = 3


@dataclass(frozen=True)
class PricedSets:
    """Sets with their reduced costs and the keys that rank them. No dropped set exceeds the `ceiling`."""

    found: Subgraphs
    reduced_costs: F64
    keys: F64
    ceiling: float = -math.inf

    @classmethod
    def joined(cls, *parts: "PricedSets") -> "PricedSets":
        return cls(
            Subgraphs.joined(*(part.found for part in parts)),
            np.concatenate([part.reduced_costs for part in parts]),
            np.concatenate([part.keys for part in parts]),
            max(part.ceiling for part in parts),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, at: I64, ceiling: float = -math.inf) -> "PricedSets":
        """The sets at some positions. `ceiling` bounds the reduced costs of the others."""
        return PricedSets(
            self.found.take(at), self.reduced_costs[at], self.keys[at], max(self.ceiling, ceiling)
        )


class Listing:
    """The sets that begin at `roots` and whose reduced cost exceeds `floor`, a block at a time."""

    def __init__(self, plan: ListingPlan, roots: I64, control: Control, floor: float = -math.inf) -> None:
        self.plan, self.roots, self.control = frozen(plan), read_only(np.ascontiguousarray(roots)), control
        self.trail = _new_trail(plan)
        rows = control.settings.scan.sink_cells // plan.most + plan.degree + 1
        vertices, figures = np.empty((rows, max(plan.most, 2)), np.int32), np.array([-np.inf, 0, 0])
        self.sink = Sink(vertices, np.empty(rows), np.empty(rows), figures, float(floor), -math.inf, 0.0)
        self.done = False

    def admit(self, bar: float, noise: float) -> None:
        """From now on, let out only the sets whose reduced cost plus up to `noise` exceeds `bar`."""
        self.sink = self.sink._replace(bar=bar, noise=noise)

    @property
    def ceiling(self) -> float:
        """No set that was passed over has a greater reduced cost, as long as the bar has only risen."""
        sink = self.sink
        return max(sink.floor, sink.bar - sink.noise, float(sink.figures[trail.PASSED_OVER]))

    def advance(self, probing: bool = False) -> int:
        """Do one call's work. Returns how many sets the sink holds."""
        self.control.check()
        self.trail.counts[trail.FILLED] = 0
        self.done = trail.advance(self.plan, self.roots, self.trail, self.sink, probing)
        return int(self.trail.counts[trail.FILLED])

    def __iter__(self) -> Iterator[PricedSets]:
        while not self.done:
            if count := self.advance():
                sink = self.sink
                vertices, gains, keys = sink.vertices[:count], sink.gains[:count], sink.keys[:count]
                width = vertices.shape[1]
                while width > 2 and (vertices[:, width - 1] < 0).all():
                    width -= 1
                found = Subgraphs(vertices[:, :width].copy(), np.full(count, self.plan.kind == trail.CYCLES))
                yield PricedSets(found, gains.copy(), keys.copy())

    def count(self, calls: float = math.inf) -> int | None:
        """How many sets an unpriced plan has. None if that takes more than so many calls."""
        while not self.done and calls > 0:
            self.advance()
            calls -= 1
        return int(self.trail.counts[trail.MET]) if self.done else None


def estimate(plan: ListingPlan, roots: I64, control: Control) -> tuple[float, float]:
    """The sets of an unpriced plan and the steps to list them, from probes that are the same in every run."""
    # Any first few of these are spread evenly.
    spread = np.arange(control.settings.scan.probes) * (math.sqrt(5) - 1) / 2 % 1
    listing = Listing(plan, roots[(spread * len(roots)).astype(np.int64)], control, SAFE_FLOAT)
    for _ in range(_MOST_PROBING_CALLS):
        if not listing.done:
            listing.advance(probing=True)
    share, figures = int(listing.trail.counts[trail.ROOTS]) / len(roots), listing.sink.figures
    sets, steps = np.nan_to_num(figures[[trail.SETS, trail.STEPS]], nan=np.inf).tolist()
    return sets / share, steps / share


def _new_trail(plan: ListingPlan) -> Trail:
    """The candidates of a trail are heads of different arcs, so they are no more than the arcs."""
    n, levels, cycles = len(plan.duals), plan.most + 2, plan.kind == trail.CYCLES
    room = min(levels * plan.degree, len(plan.onward.heads))
    return Trail(
        counts=np.zeros(trail.MET + 1, np.int64),
        path=np.zeros(levels, np.int32),
        cursor=np.zeros(levels, np.int64),
        stop=np.zeros(levels, np.int64),
        end=np.zeros(levels, np.int64),
        gain=np.zeros(levels),
        code=np.zeros(levels, np.int64),
        best_addition=np.zeros(levels),
        branching=np.ones(levels),
        stands_for=np.ones(levels),
        candidates=np.empty(room, np.int32),
        addition=np.empty(room),
        earlier_place=np.empty(room, np.int64),
        place=np.full(n, -1),
        closing=np.full(n, -np.inf if cycles else 0.0),
        distance=np.full(n, max(plan.most - 1, 2) if cycles else 0),
        near=np.empty(n, np.int32),
    )
