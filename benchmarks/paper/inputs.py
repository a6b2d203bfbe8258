"""The inputs, each with the method that it is for, and one timed solve."""

import time
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import packing_dist
from packing_dist.generate.recipe import Recipe


class Input(NamedTuple):
    method: str
    name: str
    table: pa.Table

    def keywords(self, p: int) -> dict[str, Any]:
        return {"p": p, "method": self.method, "kind": "packing" if self.method == "wsp" else "matching"}

    def solve(self, p: int, **more: Any) -> tuple[float, packing_dist.Result]:
        """Seconds for the sieve, the kernel and the algorithm, and the result."""
        started = time.perf_counter()
        result = packing_dist.solve(self.table, **self.keywords(p), **more)
        return time.perf_counter() - started, result


def table_of(cells: Any, weighted: bool) -> pa.Table:
    columns = dict(zip("abc", np.array(cells).T, strict=True))
    weights = np.random.default_rng(0).integers(1, 1001, len(cells))
    return pa.table(columns | ({"weight": weights} if weighted else {}))


def dense(n: int) -> Input:
    return Input("wdm", f"dense {n} x {n} x {n}", table_of(list(product(range(n), repeat=3)), True))


def triples(count: int = 1000, n: int = 30) -> Input:
    cells = np.random.default_rng(1).permutation(list(combinations(range(n), 3)))[:count]
    return Input("wsp", f"{count:,} triples over {n} elements", table_of(cells, True))


def hubs() -> Input:
    return Input("wsp", "1,500 hub triples over 200", Recipe("hubs", sets=1500, elements=200).table())


def latin(n: int) -> Input:
    cells = [(a, b, (a + b) % n) for a, b in product(range(n), repeat=2)]
    return Input("dm", f"cyclic Latin square of order {n}", table_of(cells, False))


def blocked(p: int, count: int = 300) -> Input:
    """Every tuple holds one of p - 1 elements, which are dealt out to the coordinates. So every trial fails,
    and with 2p elements in each coordinate none is skipped."""
    rng = np.random.default_rng(2)
    cells, blockers = rng.integers(0, 2 * p, (count, 3)), rng.integers(0, p - 1, count)
    cells[np.arange(count), blockers % 3] = blockers // 3
    return Input("dm", f"{count} tuples that meet {p - 1} elements", table_of(cells, False))
