"""Draws the graph that each algorithm hands to Dask for a small input."""

from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from dask.callbacks import Callback

from benchmarks.figures import pyplot, save
from benchmarks.paper.inputs import Input, dense, latin, triples

#: For each task, those whose values it takes.
Needs = dict[Any, set[Any]]
Places = dict[Any, tuple[int, float]]


def draw(path: Path) -> None:
    figure = pyplot().figure(figsize=(10, 9), layout="constrained")
    runs = (dense(7), 4), (triples(120, 12), 3), (latin(10), 10)
    for axes, (given, p) in zip(figure.subplots(len(runs)), runs, strict=True):
        _draw(axes, _last_graph(given, p))
        axes.set_title(f"{given.method}, {given.name}, p = {p}", loc="left")
    save(figure, path)


def _last_graph(given: Input, p: int) -> Needs:
    graphs = []
    with Callback(start=graphs.append):
        given.solve(p, scheduler="sync", no_kernel=True)
    return {key: set(task.dependencies) for key, task in graphs[-1].items()}


def _places(needs: Needs) -> Places:
    """A task stands to the right of all that it needs. Tasks of one column keep the graph's order."""
    depths: dict[Any, int] = {}
    for key in TopologicalSorter(needs).static_order():
        depths[key] = 1 + max((depths[need] for need in needs[key]), default=-1)
    columns = defaultdict(list)
    for key in needs:
        columns[depths[key]].append(key)
    return {key: (x, -(at + 0.5) / len(keys)) for x, keys in columns.items() for at, key in enumerate(keys)}


def _draw(axes: Any, needs: Needs) -> None:
    from matplotlib.collections import LineCollection

    places, kinds = _places(needs), defaultdict(list)
    lines = [(places[need], places[key]) for key in needs for need in sorted(needs[key])]
    axes.add_collection(LineCollection(lines, colors="0.8", linewidths=0.6, zorder=0))
    for key, place in places.items():
        kinds[key[0].split("-t")[0]].append(place)
    for kind, points in kinds.items():
        axes.scatter(*zip(*points, strict=True), s=30, label=kind)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.axis("off")
