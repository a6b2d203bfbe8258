"""The paper's algorithms: their speed, their gain from a second thread, and their growth with p.

python -m benchmarks.paper [--publish] [PART ...]
"""

import argparse
import functools
import platform
import time
from collections.abc import Callable
from itertools import combinations, product

import numpy as np
import psutil

from benchmarks.publish import ROOT, publish
from packing_dist.core.compiled import compile_all
from packing_dist.core.control import Control, free_memory
from packing_dist.core.family import Family
from packing_dist.core.problem import Problem, Standing
from packing_dist.parallel.runner import LocalRunner
from packing_dist.reducers.sieve import sieve
from packing_dist.solving.paper import solve_by_paper, try_tables

PAGE = "docs/algorithms.md"
PLOT = "docs/growth.svg"
BASES = {"wdm": 8.125, "dm": 8.042, "wsp": 12.155}


def _family(cells: np.ndarray, weighted: bool, coordinates: int) -> Family:
    count = len(cells)
    members = (cells * 3 + np.arange(3) if coordinates else cells).astype(np.int32).ravel()
    weights = np.random.default_rng(0).integers(1, 1001, count) if weighted else np.ones(count, np.int64)
    return Family(
        3 * np.arange(count + 1), members, weights, np.arange(count), int(members.max()) + 1, coordinates
    )


def dense(n: int) -> tuple[str, Family]:
    return f"dense {n} x {n} x {n}", _family(np.array(list(product(range(n), repeat=3))), True, 3)


def triples(n: int) -> tuple[str, Family]:
    cells = np.random.default_rng(1).permutation(list(combinations(range(n), 3)))[:1000]
    return f"1,000 triples over {n} elements", _family(cells, True, 0)


def latin(n: int) -> tuple[str, Family]:
    cells = np.array([(a, b, (a + b) % n) for a, b in product(range(n), repeat=2)])
    return f"cyclic Latin square of order {n}", _family(cells, False, 3)


INPUTS = {"wdm": dense, "wsp": triples, "dm": latin}


@functools.cache
def measure(method: str, n: int, p: int, threads: int) -> tuple[float, Standing]:
    """Seconds for the sieve, the kernel and the algorithm."""
    family, control, standing = INPUTS[method](n)[1], Control(), Standing()
    start = time.perf_counter()
    solve_by_paper(
        Problem(sieve(family, p, control), p), method, "greedy", LocalRunner(threads), control, standing
    )
    return time.perf_counter() - start, standing


def _compare_threads(cases: list[tuple[str, int, int]]) -> str:
    lines = ["| method | input | p | optimum | one thread, s | two threads, s | gain |", "| --- " * 7 + "|"]
    for method, n, p in cases:
        (slow, one), (quick, two) = (measure(method, n, p, threads) for threads in (1, 2))
        if one.best is not None and (two.best is None or one.best[1].tolist() != two.best[1].tolist()):
            raise SystemExit(f"{method} chose other sets on two threads")
        cells = f"`{method}`", INPUTS[method](n)[0], p, one.weight or "none", f"{slow:.2f}", f"{quick:.2f}"
        lines.append(f"| {' | '.join(map(str, cells))} | {slow / quick:.2f} |")
    return "\n".join(lines)


def speed() -> str:
    machine = f"{psutil.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    return _compare_threads([("wdm", 12, 7), ("wsp", 30, 5), ("dm", 8, 8)]) + f"\n\nMachine: {machine}."


def threads() -> str:
    return _compare_threads([("wdm", 10, 9), ("wsp", 30, 7), ("dm", 12, 12)])


def _curves() -> dict[str, list[tuple[int, float, int]]]:
    """For each method: p, seconds on two threads, and the largest family."""
    sizes = {"wdm": [(12, p) for p in range(2, 9)], "wsp": [(30, p) for p in range(2, 8)]}
    sizes["dm"] = [(p, p) for p in range(3, 13)]
    runs = {method: [(p, *measure(method, n, p, 2)) for n, p in cases] for method, cases in sizes.items()}
    return {
        m: [(p, seconds, s.stats["largest_family"]) for p, seconds, s in rows] for m, rows in runs.items()
    }


def growth() -> str:
    lines = ["| method | p | paper's base | time grows by | largest family grows by |", "| --- " * 5 + "|"]
    for method, points in _curves().items():
        p, *measured = np.array(points[-4:]).T
        time_base, size_base = (np.exp(np.polyfit(p, np.log(values), 1)[0]) for values in measured)
        span = f"{p[0]:.0f} to {p[-1]:.0f}"
        lines.append(f"| `{method}` | {span} | {BASES[method]} | {time_base:.1f} | {size_base:.1f} |")
    return "\n".join(lines)


def blocks() -> str:
    lines = [
        "| blocks | elements each | sets | most that fit | p = that, ms | p = one more, ms |",
        "| --- " * 6 + "|",
    ]
    for count, size in product((12, 50), (5, 8)):
        cells = [s for b in range(count) for s in combinations(range(b * size, (b + 1) * size), 3)]
        cells += [(b * size, (b + 1) * size + 1, (b + 2) * size + 2) for b in (0, 4, 8)]
        family = _family(np.array(cells), False, 0)
        most = _by_tables(Problem(family, len(family), exact=False))[1] or 0
        times = " | ".join(f"{1000 * _by_tables(Problem(family, p))[0]:.1f}" for p in (most, most + 1))
        lines.append(f"| {count} | {size} | {len(family):,} | {most} | {times} |")
    return "\n".join(lines)


def _by_tables(problem: Problem) -> tuple[float, int | None]:
    standing, start = Standing(), time.perf_counter()
    if not try_tables(problem, 10**9, LocalRunner(), Control(), standing):
        raise SystemExit("the tables gave up")
    return time.perf_counter() - start, standing.weight


def plot() -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.hashsalt": "growth", "svg.fonttype": "none"})
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for column, (axes, title) in enumerate(
        zip(figure.subplots(1, 2), ("seconds", "largest family"), strict=True), 1
    ):
        for method, points in _curves().items():
            p, values = np.array(points).T[[0, column]]
            (line,) = axes.semilogy(p, values, "o-", label=method)
            slope = values[-1] * BASES[method] ** (p[-4:] - p[-1])
            axes.semilogy(p[-4:], slope, ":", color=line.get_color(), label=f"{BASES[method]}^p")
        axes.set(xlabel="p", ylabel=title)
    axes.legend(fontsize="small")
    figure.savefig(ROOT / PLOT, metadata={"Date": None, "Creator": None})


PARTS: dict[str, Callable[[], str]] = {"speed": speed, "threads": threads, "growth": growth, "blocks": blocks}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--publish", action="store_true", help=f"rewrite the figures of {PAGE} and the plot")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    # Loading and importing are not what is measured.
    compile_all()
    free_memory()
    for method in INPUTS:
        measure(method, 5, 2, 2)
    for name in arguments.parts or PARTS:
        table = PARTS[name]()
        print(table, end="\n\n", flush=True)
        if arguments.publish:
            publish(PAGE, f"paper-{name}", table)
            if name == "growth":
                plot()


if __name__ == "__main__":
    main()
