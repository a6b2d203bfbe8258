"""The sets of a graph, listed by Dask tasks. Where they are many, each task prices or sieves its own."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.loading.graph.choosing import best_of, best_sets
from packing_dist.parallel.runner import Runner
from packing_dist.parallel.tasks import Tasks
from packing_dist.pricing.source import Ask, Scannable
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.listing import Haul, Listing, Size, count_sets, estimate
from packing_dist.subgraphs.plans import shapes_of
from packing_dist.subgraphs.sets import NOTHING, Found, GraphInstance
from packing_dist.subgraphs.sieving import Sieving
from packing_dist.subgraphs.trail import CYCLES, Plan

T = TypeVar("T")

#: A listing with more steps is refused. One pass would take a core half an hour, and a solve needs many.
MOST_STEPS = 1e12
#: Up to this many steps, about 3 s of one core, the sets are counted. Beyond, the estimate stands.
COUNTED_STEPS = 2e9
MOST_PARTS = 256
#: The first passes fetch this many sets for each that a packing can hold, and no fewer than the second.
_FETCHED_PER_SET, _LEAST_FETCH = 32, 4096
#: A part may bring this many times its share of the sets that are asked for.
_SHARES = 3
#: Keys differ from gains by this share of a usual weight: far above rounding, and far below what matters.
_NOISE = 1e-9
#: What holding and solving a set takes, and what each of its vertices and edges adds.
_BYTES_PER_SET, _BYTES_PER_ENTRY = 50, 10
#: Memory is reckoned for sets of no more vertices. Where longer cycles are allowed, few are that long.
_USUAL_SIZE = 64
#: An edge this many times heavier than the usual one leaves the LP no digits for the others.
_DROWNING = 2.0**20
#: A price that no set's weight makes up for.
_PROHIBITIVE = 1e300
#: Where prices would not help, so many sets are held rather than priced.
_BEARABLE_SETS = 5_000_000


class GraphSets(Scannable):
    """Part i has every `parts`-th first vertex from the i-th on, so all parts are much alike."""

    def __init__(self, graph: Graph, options: Options, runner: Runner, control: Control) -> None:
        self.options, self.runner, self.control = options, runner, control
        self.settings = control.settings.scan
        self.shapes = shapes_of(graph)
        self.roots = [shape.roots for shape in self.shapes]
        self.largest = max((shape.most for shape in self.shapes), default=1)
        self.graph, self.unit, self.parts = graph, graph.weights.unit, 1
        self.first_fetch = min(max(_FETCHED_PER_SET * self.capacity, _LEAST_FETCH), self.settings.first_fetch)
        self.count = self._measure()
        self._held = GraphInstance.of(self.graph, NOTHING, self.count)

    @property
    def capacity(self) -> int:
        return len(self.graph.vertices) // self.graph.smallest

    @property
    def suit_prices(self) -> bool:
        """Whether passes with prices promise more than `plain` does."""
        if self.count <= max(
            self.settings.few_sets, self.settings.sets_per_vertex * len(self.graph.vertices)
        ):
            return False
        weights = self.graph.weights
        if (self.graph.sign * weights.floats).max() <= _DROWNING * weights.usual:
            return True
        sieving = self._sieving()
        return self.count > _BEARABLE_SETS and not (sieving is not None and sieving.may_find_spares)

    def held(self) -> Instance:
        return self._held

    def keep(self, positions: I64) -> None:
        self._hold(self._held.found.take(positions))

    def fetch(self, parts: range, ask: Ask, largest: int = sys.maxsize) -> float:
        """As for any source, or only among the sets of up to `largest` vertices."""
        held = self._held.found
        haul = self._haul(parts, ask, held, largest)
        self._hold(Found.joined([held, haul.found]))
        return haul.ceiling

    def plain(self) -> Instance:
        """All sets, or those that the sieve keeps where it applies and they are many."""
        if (sieving := self._sieving()) is not None and self.count > self.settings.few_sets:
            return self._sieved(sieving)
        self._make_room(self.count)
        self.control.report(f"Listing {self.count:,} sets")
        jobs = [partial(_list, self._roots_of(part), self.control) for part in range(self.parts)]
        plans = [shape.unpriced() for shape in self.shapes]
        return GraphInstance.of(self.graph, self._run("list-sets", plans, jobs, _joined))

    def _sieving(self) -> Sieving | None:
        options = self.options
        if options.p is None or options.covers:
            return None
        return Sieving(self.graph, max(options.p, 1), options.top or 1, self.largest, self.control)

    def _sieved(self, sieving: Sieving) -> Instance:
        self.control.report(f"Sieving {self.count:,} sets")
        spares, weights = sieving.spares(self._best_without), self.graph.sign * self.graph.weights.floats
        plans = [shape.priced(weights, np.zeros(self.graph.n)) for shape in self.shapes]
        floor = sieving.floor(spares)
        jobs = [partial(_sift, self._roots_of(part), floor) for part in range(self.parts)]
        kept = self._run("sieve-sets", (plans, sieving), jobs, _joined)
        kept = sieving.merge(spares, kept.take(~kept.among(spares)))
        return GraphInstance.of(self.graph, kept, self.count)

    def _best_without(self, used: Bools) -> Found:
        ask = Ask(np.where(used, _PROHIBITIVE, 0), self.graph.sign, -_PROHIBITIVE / 2, self.first_fetch)
        haul = self._haul(range(self.parts), ask, NOTHING, self.largest)
        found = haul.found.take(np.argsort(-haul.keys, kind="stable"))
        return found.take(~np.append(used, False)[found.vertices].any(axis=1))

    def _haul(self, parts: range, ask: Ask, held: Found, largest: int) -> Haul:
        graph, owners = self.graph, self._parts_of(held)
        dearest = float(np.abs(ask.prices).max(initial=0, where=ask.prices < _PROHIBITIVE))
        noise = _NOISE * max(graph.weights.usual if ask.sign else 1, dearest)
        most = min(ask.most, _SHARES * ask.most // len(parts) + 1)
        jobs = [
            partial(_fetch, self._roots_of(i), held.take(owners == i), ask.floor, most, noise, self.control)
            for i in parts
        ]
        shapes = (replace(shape, most=min(shape.most, largest)) for shape in self.shapes)
        plans = [shape.priced(ask.sign * graph.weights.floats, ask.prices) for shape in shapes]
        return self._run("price-sets", plans, jobs, partial(best_of, ask.most))

    def _measure(self) -> int:
        """Count the sets, or estimate them where that is slow, and cut them into parts."""
        self.control.report("Counting the sets")
        plans = [shape.unpriced() for shape in self.shapes]
        pairs = list(zip(plans, self.roots, strict=True))
        counts = [count_sets(plan, roots, self.control, self.settings.quick_calls) for plan, roots in pairs]
        if None not in counts:
            return sum(filter(None, counts))
        sizes = [estimate(plan, roots, self.control) for plan, roots in pairs]
        size = Size(*map(sum, zip(*sizes, strict=True)))
        if size.steps > MOST_STEPS:
            raise InputError(_too_many(self.graph, size))
        self.parts = min(
            math.ceil(size.steps / self.settings.steps_per_part), MOST_PARTS, max(map(len, self.roots))
        )
        if size.steps > COUNTED_STEPS:
            about = int(float(f"{size.sets:.2g}"))
            self.graph = replace(self.graph, description=f"about {about:,} {self.graph.description}")
            return max(about, self.settings.few_sets + 1)
        jobs = [partial(_count, self._roots_of(part), self.control) for part in range(self.parts)]
        return self._run("count-sets", plans, jobs, _added)

    def _roots_of(self, part: int) -> list[I64]:
        return [roots[part :: self.parts] for roots in self.roots]

    def _parts_of(self, found: Found) -> I64:
        parts = np.zeros(len(found), np.int64)
        for shape, roots in zip(self.shapes, self.roots, strict=True):
            mine = found.closed == (shape.kind == CYCLES)
            parts[mine] = np.searchsorted(roots, found.vertices[mine, 0]) % self.parts
        return parts

    def _hold(self, found: Found) -> None:
        self._make_room(len(found))
        self._held = GraphInstance.of(self.graph, found, max(self.count, len(found)))

    def _make_room(self, count: int) -> None:
        q = min(self.largest, _USUAL_SIZE)
        entries = q + (q * (q - 1) // 2 if self.graph.cliques else q)
        self.control.reserve(
            count * (_BYTES_PER_SET + _BYTES_PER_ENTRY * entries),
            f"The {count:,} sets of {self.graph.name} that cannot be ruled out",
            "Give a small -p, ask for smaller sets, or use more memory.",
        )

    def _run(self, name: str, shared: Any, jobs: Sequence[Callable[[Any], T]], merge: Callable[..., T]) -> T:
        """Each job gets `shared`, which is sent once. A lone job is not worth importing Dask for."""
        if len(jobs) == 1 and self.runner.client is None:
            return jobs[0](shared)
        tasks = Tasks()
        # Dask spreads tasks that share an input only if they are many. A few would queue where the input is.
        many = len(jobs) > 2 * self.runner.workers
        source = tasks.add("graph", partial(_same, shared)) if many else None
        parts = [
            tasks.add(name, job, source) if many else tasks.add(name, partial(job, shared)) for job in jobs
        ]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return tasks.compute(self.runner, [tasks.reduce("merge-sets", merge, parts)], self.control)[0]


def _too_many(graph: Graph, size: Size) -> str:
    sets = graph.description.partition(";")[0]
    what = (
        f"has {_about(size.sets)} {sets}. Listing them" if size.sets else f"is too dense. A search for {sets}"
    )
    return (
        f"{graph.name} {what} would take {_about(size.steps)} steps, and the limit is {_about(MOST_STEPS)}. "
        "Ask for smaller sets, or leave out some edges, such as the lightest."
    )


def _about(count: float) -> str:
    return f"about {count:.1e}".replace("e+", "e") if math.isfinite(count) else "over 1e308"


def _same(value: T) -> T:
    return value


def _count(roots: list[I64], control: Control, plans: list[Plan]) -> int:
    return sum(count_sets(plan, some, control) or 0 for plan, some in zip(plans, roots, strict=True))


def _added(*counts: int) -> int:
    return sum(counts)


def _list(roots: list[I64], control: Control, plans: list[Plan]) -> Found:
    listings = (Listing(plan, some, control) for plan, some in zip(plans, roots, strict=True))
    return Found.joined([block.found for listing in listings for block in listing])


def _joined(*parts: Found) -> Found:
    return Found.joined(parts)


def _sift(roots: list[I64], floor: float, shared: tuple[list[Plan], Sieving]) -> Found:
    plans, sieving = shared
    listings = [Listing(plan, some, sieving.control, floor) for plan, some in zip(plans, roots, strict=True)]
    return sieving.sift(block.found for listing in listings for block in listing)


def _fetch(
    roots: list[I64], held: Found, floor: float, most: int, noise: float, control: Control, plans: list[Plan]
) -> Haul:
    listings = (Listing(plan, some, control, floor) for plan, some in zip(plans, roots, strict=True))
    return best_of(most, *(best_sets(listing, most, noise, held) for listing in listings))
