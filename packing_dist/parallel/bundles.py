"""Fewer and longer tasks for a small cluster, where each task costs Dask some milliseconds.

A graph is cut for any number of workers. Tasks of one kind that wait for the same tasks can run one after the
other in a bundle. That changes no value, and makes no cycle.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dask.task_spec import GraphNode, Task, TaskRef

from packing_dist.parallel.following import TaskGraph


@dataclass(frozen=True)
class _Bundle:
    nodes: tuple[GraphNode, ...]

    def __call__(self, *earlier: Mapping[Any, Any]) -> dict[Any, Any]:
        values = {key: value for bundle in earlier for key, value in bundle.items()}
        return {node.key: node(values) for node in self.nodes}


def bundled(graph: TaskGraph, alone: Collection[Any], most: int) -> tuple[dict[Any, Task], dict[Any, int]]:
    """The graph with at most `most` bundles for each group of like tasks. Keys in `alone` get their own.

    A bundle has the key and the place of its first task, and its value has those of its tasks by their keys.
    Also returns the number, from 0, of each bundle in a group that has `most`, so that they can be spread.
    Each task must stand in the graph after those that it needs.
    """
    homes: dict[Any, Any] = {}
    tasks, places = {}, {}
    for level in levels_of(graph):
        groups = defaultdict(list)
        for key in level:
            needs = frozenset(homes[need] for need in graph[key].dependencies)
            groups[key if key in alone else key[0], needs].append(key)
        for (_, needs), keys in groups.items():
            for place, part in enumerate(_slices(keys, most)):
                homes.update(dict.fromkeys(part, part[0]))
                bundle = _Bundle(tuple(graph[key] for key in part))
                tasks[part[0]] = Task(part[0], bundle, *map(TaskRef, needs))
                if len(keys) >= most > 1:
                    places[part[0]] = place
    return {key: tasks[key] for key in graph if key in tasks}, places


def levels_of(graph: TaskGraph) -> list[list[Any]]:
    """The keys by the length of the longest path that leads to them."""
    depths: dict[Any, int] = {}
    levels = defaultdict(list)
    for key, node in graph.items():
        depths[key] = 1 + max((depths[need] for need in node.dependencies), default=0)
        levels[depths[key]].append(key)
    return [levels[depth] for depth in sorted(levels)]


def _slices(keys: list[Any], most: int) -> Iterator[list[Any]]:
    count = min(most, len(keys))
    return (keys[k * len(keys) // count : (k + 1) * len(keys) // count] for k in range(count))
