"""A case as the numbered arrays that the peers get. Making them is not part of any peer's time."""

import gzip
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.field.cases import ASSIGNMENT, TREES, Case
from benchmarks.positions import by_position, cycles_of
from packing_dist import formats

#: Weights that are floats reach the peers with this many decimals.
_DECIMALS = 6

Listed = Iterator[tuple[tuple[int, ...], int]]


def save_question(case: Case, path: Path) -> None:
    """Peers maximise the integer `weights`. One of these stands for `unit`, which is negative to minimise."""
    if case is ASSIGNMENT:
        return np.savez(path, costs=case.data()[0])
    if case is TREES:
        sets, keywords = case.data()
        return np.savez(path, **_arrays(zip(sets, keywords["weights"], strict=True)))
    if "chains" in case.keywords:
        model = by_position(_edges(case), case.keywords["cycles"], case.keywords["chains"])
        return np.savez(path, **model._asdict())
    if case.is_graph:
        return np.savez(path, **_arrays(_listed(case)))
    return np.savez(path, **_read(case))


def _arrays(listed: Listed) -> dict[str, Any]:
    offsets, members, weights = array("q", [0]), array("i"), array("q")
    for elements, weight in listed:
        members.extend(elements)
        offsets.append(len(members))
        weights.append(weight)
    return {"offsets": offsets, "members": members, "weights": weights, "cover": [], "unit": 1}


def _read(case: Case) -> dict[str, Any]:
    """Through our own readers. The published optima, against which every run is checked, vouch for them."""
    reading = {key: value for key, value in case.keywords.items() if key not in ("minimize", "cover")}
    instance = formats.read(case.path, formats.ReadOptions(**reading))
    family, scale = instance.family, instance.scale
    weights, decimals = family.weights, scale.decimals
    if scale.floats is not None:
        weights, decimals = np.rint(scale.floats * 10**_DECIMALS).astype(np.int64), _DECIMALS
    sign = -1 if case.keywords.get("minimize") or instance.asks.get("minimize") else 1
    cover = np.unique(family.members) if "cover" in case.keywords else instance.must_cover
    arrays = {"offsets": family.offsets, "members": family.members, "cover": cover}
    return {**arrays, "weights": sign * weights, "unit": sign / 10**decimals}


def _edges(case: Case) -> list[tuple[int, ...]]:
    """The columns are source, target, weight and start."""
    lines = gzip.decompress(case.path.read_bytes()).decode().splitlines()
    return [tuple(map(int, line.replace(",", " ").split())) for line in lines if line[:1].isdecimal()]


def _listed(case: Case) -> Listed:
    """A graph's cliques or cycles, with nothing of our own listing."""
    if "cliques" in case.keywords:
        return _cliques(_edges(case), case.keywords["cliques"])
    return cycles_of(_edges(case), case.keywords["cycles"])


def _cliques(edges: list[tuple[int, ...]], size: int) -> Listed:
    later: dict[int, set[int]] = defaultdict(set)
    for edge in edges:
        if edge[0] != edge[1]:
            later[min(edge)].add(max(edge))

    def extend(clique: tuple[int, ...], common: set[int]) -> Listed:
        if len(clique) == size:
            yield clique, math.comb(size, 2)
            return
        for vertex in sorted(common):
            yield from extend((*clique, vertex), common & later[vertex])

    return extend((), {vertex for edge in edges for vertex in edge})
