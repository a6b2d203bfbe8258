"""Draws the graph that each algorithm hands to Dask for a small input."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from dask.callbacks import Callback

from benchmarks.figures import pyplot, save
from benchmarks.paper.inputs import Input, dense, latin, triples
from packing_dist.parallel.bundles import levels_of
from packing_dist.parallel.runner import Graph

Places = dict[Any, tuple[int, float]]


def draw(path: Path) -> None:
    figure = pyplot().figure(figsize=(10, 9), layout="constrained")
    runs = (dense(7), 4), (triples(120, 12), 3), (latin(10), 10)
    for axes, (given, p) in zip(figure.subplots(len(runs)), runs, strict=True):
        _draw(axes, _last_graph(given, p))
        axes.set_title(f"{given.method}, {given.name}, p = {p}", loc="left")
    save(figure, path)


def _last_graph(given: Input, p: int) -> Graph:
    graphs = []
    with Callback(start=graphs.append):
        given.solve(p, scheduler="sync", no_kernel=True)
    return graphs[-1]


def _places(graph: Graph) -> Places:
    """A task stands to the right of all that it needs. Tasks of one column keep the graph's order."""
    columns = enumerate(levels_of(graph))
    return {key: (x, -(at + 0.5) / len(keys)) for x, keys in columns for at, key in enumerate(keys)}


def _draw(axes: Any, graph: Graph) -> None:
    from matplotlib.collections import LineCollection

    places, kinds = _places(graph), defaultdict(list)
    lines = [(places[need], places[key]) for key in graph for need in sorted(graph[key].dependencies)]
    axes.add_collection(LineCollection(lines, colors="0.8", linewidths=0.6, zorder=0))
    for key, place in places.items():
        kinds[key[0].split("-t")[0]].append(place)
    for kind, points in kinds.items():
        axes.scatter(*zip(*points, strict=True), s=30, label=kind)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.axis("off")
