"""The sets of a graph, listed by Dask tasks. Where they are many, each task prices or sieves its own."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.values import flag
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions
from packing_dist.formats.edges import flag_of
from packing_dist.loading.graph.filters import GraphSieve, best_of, best_sets
from packing_dist.loading.scan import SieveFilter, deal_out
from packing_dist.loading.source import PricingRequest, Scannable, may_price
from packing_dist.parallel.runner import Runner
from packing_dist.subgraphs.graph import Graph
from packing_dist.subgraphs.listing import Listing, PricedSets, estimate
from packing_dist.subgraphs.plans import Pattern, patterns_of
from packing_dist.subgraphs.sets import NOTHING, GraphInstance, Subgraphs
from packing_dist.subgraphs.trail import CYCLES, ListingPlan
from packing_dist.subgraphs.values import OUTLIER
from packing_dist.subgraphs.weights import SAFE_FLOAT

T = TypeVar("T")

#: No estimate of the sets is higher, so that it fits a column of 64-bit integers.
_MOST_SETS = 10**18
#: Paths with more arcs than this are countless in any graph whose mean degree is well above 1.
_LONGEST_GUESS = 30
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
#: What an edge takes in the lists by vertex, in the plans of a search and in the assignment.
_BYTES_PER_EDGE = 150
#: Memory is reckoned for sets of no more vertices. Where longer cycles are allowed, few are that long.
_USUAL_SIZE = 64
#: A dual that exceeds the weight of any set.
_PROHIBITIVE = 1e300
#: Where duals would not help, so many sets are held rather than priced.
_BEARABLE_SETS = 5_000_000


class GraphSets(Scannable):
    """Part i has every `parts`-th first vertex from the i-th on, so all parts are much alike."""

    def __init__(self, graph: Graph, options: Options, runner: Runner, control: Control) -> None:
        self.options, self.runner, self.control = options, runner, control
        self.settings = control.settings.scan
        what = f"The {len(graph.tails):,} edges of {graph.name}, prepared for the search,"
        control.reserve(_BYTES_PER_EDGE * len(graph.tails), what, "Leave out some edges, or use more memory.")
        control.check()
        self.graph, self.unit, patterns = graph, graph.weights.unit, patterns_of(graph)
        self.first_fetch = min(max(_FETCHED_PER_SET * self.capacity, _LEAST_FETCH), self.settings.first_fetch)
        #: How many sets there are. Unless `is_counted`, it is an estimate.
        self.count, self._all_steps, self.is_counted = self._measure(patterns)
        self.duals, self._held = np.zeros(graph.n), self.instance_of(NOTHING)
        self._cut(patterns, self._all_steps)

    def _cut(self, patterns: list[Pattern], steps: float) -> None:
        """Cut a listing of about so many steps into parts."""
        self.patterns, self.steps, self.roots = patterns, steps, [pattern.roots for pattern in patterns]
        self.largest = max((pattern.most for pattern in patterns), default=1)
        tasks = math.ceil(min(steps / self.settings.steps_per_part, MOST_PARTS))
        self.parts = max(min(tasks, max(map(len, self.roots), default=1)), 1)

    def narrowed(self, patterns: list[Pattern]) -> "GraphSets":
        """A copy that lists only these cycles and chains. Its steps assume the mean degree everywhere."""
        other, degree = copy.copy(self), len(self.graph.tails) / len(self.graph.vertices)
        steps = sum(len(each.first.heads) * degree ** min(each.most - 2, _LONGEST_GUESS) for each in patterns)
        other._cut(patterns, min(steps, self._all_steps))
        return other

    @property
    def capacity(self) -> int:
        return len(self.graph.vertices) // self.graph.smallest

    @property
    def are_few(self) -> bool:
        """Whether all sets are listed in a moment."""
        return self.is_counted and self.count <= self.settings.few_sets

    @property
    def are_edges(self) -> bool:
        """Whether the sets are pairs. Those are held anyway, and matched in polynomial time."""
        return self.graph.cliques == (2, 2)

    @property
    def are_many(self) -> bool:
        """Whether an LP needs only a small share of the sets."""
        few = max(self.settings.few_sets, self.settings.sets_per_vertex * len(self.graph.vertices))
        return self.count > few and not self.are_edges

    @property
    def is_crowded(self) -> bool:
        """Whether a packing may hold most vertices."""
        return self.options.p is None or 2 * self.options.p * self.largest > len(self.graph.vertices)

    @property
    def needs_time_limit(self) -> bool:
        """Whether the listing is out of reach, and nothing would end it."""
        options, settings = self.options, self.control.settings.graphs
        crowded = self.graph.cliques and self.is_crowded and not options.gap
        too_long = self.steps > (settings.most_crowded_steps if crowded else settings.most_steps)
        return too_long and options.time_limit is None and not self.control.has_deadline

    def refuse_if_out_of_reach(self) -> None:
        if not self.needs_time_limit:
            return
        graph, count = self.graph, f"{self._roughly} {self.count:.1e}".replace("e+", "e")
        asked = [flag(name) for name in ("p", "top", "most_sets") if name in self.options.features]
        asked = [] if graph.cliques else asked
        asked += [f"--method {self.options.method}"] * (self.options.method != "auto")
        raise InputError(
            f"{graph.name} has {count if self.count else 'too long a search for'} {graph.sets_in_words}. "
            f"{'With ' + ' and '.join(asked) + ' they' if asked else 'They'} would have to be listed, so no "
            "proof is in reach. Give --time-limit for the best packing in that time, and a bound."
        )

    @property
    def _roughly(self) -> str:
        return "about" if self.count < _MOST_SETS else "over"

    @property
    def suits_pricing(self) -> bool:
        if not self.are_many or not may_price(self.options):
            return False
        weights = self.graph.weights
        if (self.graph.sign * weights.floats).max() <= OUTLIER * weights.usual:
            return True
        return self.count > _BEARABLE_SETS and not (self._sieve and self._sieve.may_find_substitutes)

    def patterns_up_to(self, size: int) -> list[Pattern]:
        return [replace(pattern, most=min(pattern.most, size)) for pattern in self.patterns]

    def instance_of(self, found: Subgraphs) -> GraphInstance:
        """Some of the sets. Its description marks an estimated count of all."""
        instance = GraphInstance.of(self.graph, found, max(self.count, len(found)))
        if self.is_counted:
            return instance
        return replace(instance, description=f"{self._roughly} {instance.sets_in:,} {instance.description}")

    def held(self) -> GraphInstance:
        return self._held

    def keep(self, positions: I64) -> None:
        self._hold(self._held.found.take(positions))

    def fetch(self, parts: range, request: PricingRequest) -> float:
        held = self._held.found
        best = self._price(parts, request, held)
        self._hold(Subgraphs.joined(held, best.found))
        return best.ceiling

    def plain(self) -> Instance:
        """All sets, or those that the sieve keeps where it applies and they are many."""
        self.refuse_if_out_of_reach()
        if self._sieve is not None and not self.are_few:
            return self._sieved(self._sieve)
        self._make_room(self.count)
        self.control.report("Listing the sets")
        return GraphInstance.of(
            self.graph, self._list([each.unpriced() for each in self.patterns], -math.inf)
        )

    def all_up_to(self, size: int) -> Subgraphs:
        """All sets of up to `size` vertices, which must be few. One task lists them."""
        short = copy.copy(self)
        short._cut(self.patterns_up_to(size), 0)
        return short._list([each.unpriced() for each in short.patterns], -math.inf)

    def all_above(self, request: PricingRequest) -> Subgraphs:
        """All sets whose reduced cost exceeds the floor, however many they are."""
        self.control.report("Listing the sets that could close the gap")
        return self._list(self._priced(request), request.floor)

    def _priced(self, request: PricingRequest) -> list[ListingPlan]:
        weights = request.sign * self.graph.weights.floats
        return [pattern.priced(weights, request.duals) for pattern in self.patterns]

    def _list(self, plans: list[ListingPlan], floor: float) -> Subgraphs:
        """The parts are much alike, so each may hold about its share of the memory."""
        room = partial(_make_room, self.graph.name, self._bytes_per_set, self.control)
        found = self._scan("list-sets", plans, floor, partial(_all_sets, room, self.parts), Subgraphs.joined)
        room(len(found))
        return found

    @property
    def _sieve(self) -> GraphSieve | None:
        sieve = SieveFilter.of(self.options, self.largest)
        return (
            None if sieve is None or self.options.has_rules else GraphSieve(self.graph, sieve, self.control)
        )

    def _sieved(self, sieve: GraphSieve) -> Instance:
        self.control.report("Sieving the sets")
        substitutes, weights = (
            sieve.substitutes(self._best_without),
            self.graph.sign * self.graph.weights.floats,
        )
        plans = [pattern.priced(weights, np.zeros(self.graph.n)) for pattern in self.patterns]
        kept = self._scan("sieve-sets", plans, sieve.floor(substitutes), sieve.scan, Subgraphs.joined)
        kept = sieve.reduce(substitutes, [kept.take(~kept.among(substitutes))])
        return self.instance_of(kept)

    def _best_without(self, used: Bools) -> Subgraphs:
        duals = np.where(used, _PROHIBITIVE, 0)
        request = PricingRequest(duals, self.graph.sign, -_PROHIBITIVE / 2, self.first_fetch)
        best = self._price(range(self.parts), request, NOTHING)
        found = best.found.take(np.argsort(-best.keys, kind="stable"))
        return found.take(~np.append(used, False)[found.vertices].any(axis=1))

    def _price(self, parts: range, request: PricingRequest, held: Subgraphs) -> PricedSets:
        graph, owners = self.graph, self._parts_of(held)
        largest_dual = float(np.abs(request.duals).max(initial=0, where=request.duals < _PROHIBITIVE))
        noise = _NOISE * max(graph.weights.usual if request.sign else 1, largest_dual)
        most = min(request.most, _SHARES * request.most // len(parts) + 1)
        plans = self._priced(request)
        own = {part: (most, noise, held.take(owners == part)) for part in parts}
        return self._scan("price-sets", plans, request.floor, best_sets, partial(best_of, request.most), own)

    def quick_count(self, patterns: list[Pattern]) -> int | None:
        """How many sets these patterns have. None if counting them takes more than a moment."""
        listings = (Listing(each.unpriced(), each.roots, self.control, SAFE_FLOAT) for each in patterns)
        counts = [listing.count(self.settings.quick_calls) for listing in listings]
        return None if None in counts else sum(filter(None, counts))

    def _measure(self, patterns: list[Pattern]) -> tuple[int, float, bool]:
        """The sets, the steps to list them, and whether they were counted, which is tried for a moment."""
        if (count := self.quick_count(patterns)) is not None:
            return count, 0.0, True
        pairs = [(pattern.unpriced(), pattern.roots) for pattern in patterns]
        sets, steps = map(sum, zip(*(estimate(*pair, self.control) for pair in pairs), strict=True))
        return int(float(f"{min(sets, _MOST_SETS):.2g}")), steps, False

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
        self._held = self.instance_of(found)

    def _make_room(self, count: int) -> None:
        _make_room(self.graph.name, self._bytes_per_set, self.control, count)

    @property
    def _bytes_per_set(self) -> int:
        q = min(self.largest, _USUAL_SIZE)
        return _BYTES_PER_SET + _BYTES_PER_ENTRY * (q + (q * (q - 1) // 2 if self.graph.cliques else q))


def refuse_options(reading: ReadOptions, options: Options) -> None:
    flag = flag_of(reading)
    if options.require or options.forbid:
        raise InputError(
            f"--{'require' if options.require else 'forbid'} names sets by their rows, and those of {flag} "
            "have none. Delete an edge to forbid it, or name vertices with --cover-members."
        )
    if options.total or options.intervals:
        raise InputError(
            f"--{'total' if options.total else 'intervals'} needs a row for each set, and those of {flag} "
            "have none. List the sets in a table."
        )
    if options.kind not in (None, "packing"):
        given = f"--method {options.method}" if options.method in ("wdm", "dm") else f"--kind {options.kind}"
        raise InputError(f"{given} does not go with {flag}: all vertices are of one kind. Leave it out.")


def _make_room(name: str, bytes_per_set: int, control: Control, count: int) -> None:
    control.reserve(
        count * bytes_per_set,
        f"The {count:,} sets of {name} that cannot be ruled out",
        "Give a small -p, ask for smaller sets, or use more memory.",
    )


def _scan_part(roots: list[I64], arguments: tuple[Any, ...], shared: tuple[Any, ...]) -> Any:
    plans, floor, work, control = shared
    return work([Listing(*pair, control, floor) for pair in zip(plans, roots, strict=True)], *arguments)


def _all_sets(make_room: Callable[[int], None], parts: int, listings: list[Listing]) -> Subgraphs:
    blocks, count = [], 0
    for block in chain(*listings):
        blocks.append(block.found)
        count += len(block)
        make_room(count * max(parts // _SHARES, 1))
    return Subgraphs.joined(*blocks)
