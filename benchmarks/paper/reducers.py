"""How far each reducer gets, and the size of the separating collections."""

import math

from benchmarks.figures import table
from benchmarks.paper.inputs import Input, hubs, triples
from packing_dist import InputError
from packing_dist.core.control import Control
from packing_dist.core.options import REDUCERS
from packing_dist.reducers.constructions import plan
from packing_dist.reducers.separating import universe_for

LIMIT = 30
COUNTS = (4, 5, 6, 7)
#: The (s, r) of cells that WSP-Alg has for triples: those of layer p - 2, at p = 3, 4, 5 and 6.
SHAPES = ((2, 6), (4, 6), (6, 6), (8, 6))


def times() -> str:
    rows = []
    for given in (triples(), hubs()):
        optima: dict[int, object] = {}
        for reducer in REDUCERS:
            cells = _until_too_slow(given, reducer, optima)
            rows.append(" | ".join([given.name, f"`{reducer}`", *cells, *[""] * (len(COUNTS) - len(cells))]))
    return table(" | ".join(["input", "reducer", *(f"p = {p}" for p in COUNTS)]), rows)


def _until_too_slow(given: Input, reducer: str, optima: dict[int, object]) -> list[str]:
    cells = []
    for p in COUNTS:
        try:
            seconds, result = given.solve(p, reducer=reducer, time_limit=LIMIT)
        except InputError:
            return [*cells, "refused"]
        if result.status != "optimal":
            return [*cells, f"over {LIMIT}" if result.status == "time_limit" else "out of memory"]
        if optima.setdefault(p, result.weight) != result.weight:
            raise SystemExit(f"The reducers disagree on {given.name} at p = {p}.")
        cells.append(f"{seconds:.2f}")
    return cells


def collections() -> str:
    sizes, rows = (16, 30, 200), []
    for s, r in SHAPES:
        plans = (plan(universe_for(n), s, r, Control()) for n in sizes)
        cells = " | ".join(f"{own.size:,} ({own.name})" for own in plans)
        rows.append(f"{s} | {r} | {math.comb(s + r, s):,} | {cells}")
    return table(" | ".join(["s", "r", "C(s + r, s)", *(f"{n} elements" for n in sizes)]), rows)
