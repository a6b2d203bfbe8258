"""How time and the largest family grow with p, beside the paper's bases."""

import functools
from pathlib import Path

import numpy as np

from benchmarks.figures import pyplot, save, table
from benchmarks.paper.inputs import dense, latin, triples

BASES = {"wdm": 8.125, "dm": 8.042, "wsp": 12.155}


@functools.cache
def _curves() -> dict[str, list[tuple[int, float, int]]]:
    """For each method: p, seconds, and the largest family."""
    runs = [(dense(12), p) for p in range(2, 9)] + [(triples(), p) for p in range(2, 8)]
    curves: dict[str, list[tuple[int, float, int]]] = {}
    for given, p in runs + [(latin(p), p) for p in range(3, 13)]:
        seconds, result = given.solve(p)
        curves.setdefault(given.method, []).append((p, seconds, result.stats["largest_family"]))
    return curves


def growth() -> str:
    rows = []
    for method, points in _curves().items():
        p, *measured = np.array(points[-4:]).T
        time_base, size_base = (np.exp(np.polyfit(p, np.log(values), 1)[0]) for values in measured)
        span = f"{p[0]:.0f} to {p[-1]:.0f}"
        rows.append(f"`{method}` | {span} | {BASES[method]} | {time_base:.1f} | {size_base:.1f}")
    return table("method | p | paper's base | time grows by | largest family grows by", rows)


def plot(path: Path) -> None:
    figure = pyplot().figure(figsize=(9, 3.8), layout="constrained")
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
    save(figure, path)
