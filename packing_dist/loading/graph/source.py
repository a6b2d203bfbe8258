"""The sets of a graph, listed by Dask tasks. Where they are many, each task prices or sieves its own."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions
from packing_dist.formats.edges import flag_of
from packing_dist.loading.graph.filters import GraphSieve, best_of, best_sets
from packing_dist.loading.scan import SieveFilter, deal_out
from packing_dist.loading.source import PricingRequest, Scannable, may_price
from packing_dist.parallel.runner import Runner
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.listing import Listing, PricedSets, estimate
from packing_dist.subgraphs.plans import patterns_of
from packing_dist.subgraphs.sets import NOTHING, GraphInstance, Subgraphs
from packing_dist.subgraphs.trail import CYCLES, ListingPlan
from packing_dist.subgraphs.weights import SAFE_FLOAT

T = TypeVar("T")

#: A listing with more steps is refused. One pass would take a core half an hour, and a solve needs many.
MOST_STEPS = 1e12
#: Up to this many steps, about 3 s of one core, the sets are counted. Beyond, the estimate stands.
COUNTED_STEPS = 2e9
#: A listing is cut into no more tasks.
MOST_PARTS = 256
#: A pass at first fetches this many sets for each that a packing can hold, and at least `_LEAST_FETCH`.
_FETCHED_PER_SET, _LEAST_FETCH = 32, 4096
#: Each part returns up to this many times an even share of the sets that a pass asks for.
_SHARES = 3
#: Keys differ from reduced costs by this share of a usual weight: far above rounding, far below a unit.
_NOISE = 1e-9
#: What holding and solving a set takes, and what each of its vertices and edges adds.
_BYTES_PER_SET, _BYTES_PER_ENTRY = 50, 10
#: Memory is reckoned for sets of no more vertices. Where longer cycles are allowed, few are that long.
_USUAL_SIZE = 64
#: An edge this many times heavier than the usual one leaves the LP no digits for the others.
_OUTLIER = 2.0**20
#: A dual that exceeds the weight of any set.
_PROHIBITIVE = 1e300
#: Where duals would not help, so many sets are held rather than priced.
_BEARABLE_SETS = 5_000_000


class GraphSets(Scannable):
    """Part i has every `parts`-th first vertex from the i-th on, so all parts are much alike."""

    def __init__(self, graph: Graph, options: Options, runner: Runner, control: Control) -> None:
        self.options, self.runner, self.control = options, runner, control
        self.settings = control.settings.scan
        self.patterns = patterns_of(graph)
        self.roots = [pattern.roots for pattern in self.patterns]
        self.largest = max((pattern.most for pattern in self.patterns), default=1)
        self.graph, self.unit, self.parts = graph, graph.weights.unit, 1
        self.first_fetch = min(max(_FETCHED_PER_SET * self.capacity, _LEAST_FETCH), self.settings.first_fetch)
        self.count, self.duals = self._measure(), np.zeros(graph.n)
        self._held = GraphInstance.of(self.graph, NOTHING, self.count)

    @property
    def capacity(self) -> int:
        return len(self.graph.vertices) // self.graph.smallest

    @property
    def suits_pricing(self) -> bool:
        few = max(self.settings.few_sets, self.settings.sets_per_vertex * len(self.graph.vertices))
        if self.count <= few or not may_price(self.options):
            return False
        weights = self.graph.weights
        if (self.graph.sign * weights.floats).max() <= _OUTLIER * weights.usual:
            return True
        return self.count > _BEARABLE_SETS and not (self._sieve and self._sieve.may_find_substitutes)

    def held(self) -> Instance:
        return self._held

    def keep(self, positions: I64) -> None:
        self._hold(self._held.found.take(positions))

    def fetch(self, parts: range, request: PricingRequest, largest: int = sys.maxsize) -> float:
        """As for any source, or only among the sets of up to `largest` vertices."""
        held = self._held.found
        best = self._price(parts, request, held, largest)
        self._hold(Subgraphs.joined(held, best.found))
        return best.ceiling

    def plain(self) -> Instance:
        """All sets, or those that the sieve keeps where it applies and they are many."""
        if self._sieve is not None and self.count > self.settings.few_sets:
            return self._sieved(self._sieve)
        self._make_room(self.count)
        self.control.report(f"Listing {self.count:,} sets")
        plans = [pattern.unpriced() for pattern in self.patterns]
        return GraphInstance.of(
            self.graph, self._scan("list-sets", plans, -math.inf, _all_sets, Subgraphs.joined)
        )

    @property
    def _sieve(self) -> GraphSieve | None:
        sieve = SieveFilter.of(self.options, self.largest)
        return None if sieve is None else GraphSieve(self.graph, sieve, self.control)

    def _sieved(self, sieve: GraphSieve) -> Instance:
        self.control.report(f"Sieving {self.count:,} sets")
        substitutes, weights = (
            sieve.substitutes(self._best_without),
            self.graph.sign * self.graph.weights.floats,
        )
        plans = [pattern.priced(weights, np.zeros(self.graph.n)) for pattern in self.patterns]
        kept = self._scan("sieve-sets", plans, sieve.floor(substitutes), sieve.scan, Subgraphs.joined)
        kept = sieve.reduce(substitutes, [kept.take(~kept.among(substitutes))])
        return GraphInstance.of(self.graph, kept, self.count)

    def _best_without(self, used: Bools) -> Subgraphs:
        duals = np.where(used, _PROHIBITIVE, 0)
        request = PricingRequest(duals, self.graph.sign, -_PROHIBITIVE / 2, self.first_fetch)
        best = self._price(range(self.parts), request, NOTHING, self.largest)
        found = best.found.take(np.argsort(-best.keys, kind="stable"))
        return found.take(~np.append(used, False)[found.vertices].any(axis=1))

    def _price(self, parts: range, request: PricingRequest, held: Subgraphs, largest: int) -> PricedSets:
        graph, owners = self.graph, self._parts_of(held)
        largest_dual = float(np.abs(request.duals).max(initial=0, where=request.duals < _PROHIBITIVE))
        noise = _NOISE * max(graph.weights.usual if request.sign else 1, largest_dual)
        most = min(request.most, _SHARES * request.most // len(parts) + 1)
        patterns = (replace(pattern, most=min(pattern.most, largest)) for pattern in self.patterns)
        plans = [pattern.priced(request.sign * graph.weights.floats, request.duals) for pattern in patterns]
        own = {part: (most, noise, held.take(owners == part)) for part in parts}
        return self._scan("price-sets", plans, request.floor, best_sets, partial(best_of, request.most), own)

    def _measure(self) -> int:
        """Count the sets, or estimate them where that is slow, and cut them into parts."""
        self.control.report("Counting the sets")
        plans = [pattern.unpriced() for pattern in self.patterns]
        pairs = list(zip(plans, self.roots, strict=True))
        counts = [Listing(*pair, self.control, SAFE_FLOAT).count(self.settings.quick_calls) for pair in pairs]
        if None not in counts:
            return sum(filter(None, counts))
        sizes = [estimate(plan, roots, self.control) for plan, roots in pairs]
        sets, steps = map(sum, zip(*sizes, strict=True))
        if steps > MOST_STEPS:
            raise InputError(_too_many(self.graph, sets, steps))
        tasks = math.ceil(steps / self.settings.steps_per_part)
        self.parts = min(tasks, MOST_PARTS, max(map(len, self.roots)))
        if steps > COUNTED_STEPS:
            about = int(float(f"{sets:.2g}"))
            self.graph = replace(self.graph, description=f"about {about:,} {self.graph.description}")
            return max(about, self.settings.few_sets + 1)
        return self._scan("count-sets", plans, SAFE_FLOAT, _count, lambda *counts: sum(counts))

    def _scan(
        self,
        name: str,
        plans: list[ListingPlan],
        floor: float,
        work: Callable[..., T],
        merge: Callable[..., T],
        own: Mapping[int, tuple[Any, ...]] | None = None,
    ) -> T:
        """Call `work` on the listings of each part; or of the parts in `own`, with their own arguments."""
        own = dict.fromkeys(range(self.parts), ()) if own is None else own
        jobs = [partial(_scan_part, [roots[i :: self.parts] for roots in self.roots], own[i]) for i in own]
        return deal_out(name, jobs, (plans, floor, work, self.control), merge, self.runner, self.control)[0]

    def _parts_of(self, found: Subgraphs) -> I64:
        parts = np.zeros(len(found), np.int64)
        for pattern, roots in zip(self.patterns, self.roots, strict=True):
            mine = found.closed == (pattern.kind == CYCLES)
            parts[mine] = np.searchsorted(roots, found.vertices[mine, 0]) % self.parts
        return parts

    def _hold(self, found: Subgraphs) -> None:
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


def refuse_options(reading: ReadOptions, options: Options) -> None:
    flag = flag_of(reading)
    if options.require or options.forbid:
        raise InputError(
            f"--{'require' if options.require else 'forbid'} names sets by their rows, and those of {flag} "
            "have none. Delete an edge to forbid it, or name vertices with --cover-members."
        )
    if options.kind not in (None, "packing"):
        given = f"--method {options.method}" if options.method in ("wdm", "dm") else f"--kind {options.kind}"
        raise InputError(f"{given} does not go with {flag}: all vertices are of one kind. Leave it out.")


def _too_many(graph: Graph, count: float, steps: float) -> str:
    sets = graph.sets_in_words
    what = f"has {_about(count)} {sets}. Listing them" if count else f"is too dense. A search for {sets}"
    return (
        f"{graph.name} {what} would take {_about(steps)} steps, and the limit is {_about(MOST_STEPS)}. "
        "Ask for smaller sets, or leave out some edges, such as the lightest."
    )


def _about(count: float) -> str:
    return f"about {count:.1e}".replace("e+", "e") if math.isfinite(count) else "over 1e308"


def _scan_part(roots: list[I64], arguments: tuple[Any, ...], shared: tuple[Any, ...]) -> Any:
    plans, floor, work, control = shared
    return work([Listing(*pair, control, floor) for pair in zip(plans, roots, strict=True)], *arguments)


def _count(listings: list[Listing]) -> int:
    return sum(listing.count() or 0 for listing in listings)


def _all_sets(listings: list[Listing]) -> Subgraphs:
    return Subgraphs.joined(*(block.found for listing in listings for block in listing))
