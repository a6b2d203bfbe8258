"""The weight of a pair that is listed in both directions, or in none."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import numpy as np

from packing_dist.core import bridge
from packing_dist.core.instance import label_of
from packing_dist.core.reading import ReadOptions
from packing_dist.core.scale import EXACT
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.edges.rows import EDGE_BYTES, UNLISTED, Edges
from packing_dist.formats.faults import placed, shown
from packing_dist.formats.weights import scale_weights

_BOTH_WAYS: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "sum": EXACT.add,
    "mean": lambda there, back: EXACT.multiply(EXACT.add(there, back), Decimal("0.5")),
    "min": min,
    "max": max,
}
#: What an edge takes while its weight is one of Python's decimals.
_DECIMAL_BYTES = 300


def with_pair_weights(edges: Edges, options: ReadOptions) -> Edges:
    """The edges as ``--both-ways`` and ``--unlisted`` make them."""
    weights = _decimals(edges)
    if options.both_ways is not None:
        weights = _both_ways(edges, weights, options.both_ways)
        edges = replace(edges, description=f"{edges.description}; the {options.both_ways} of both directions")
    texts = list(map(str, weights))
    if options.unlisted and options.unlisted != "none":
        edges = _completed(edges, options.unlisted)
        texts[:0] = [options.unlisted] * (len(edges.rows) - len(texts))
    return replace(edges, weights=bridge.texts(texts))


def _decimals(edges: Edges) -> list[Decimal]:
    count = len(edges.rows)
    limits.reserve(_DECIMAL_BYTES * count, f"The {count:,} edges of {edges.name}")
    if edges.weights is None:
        return [Decimal(1)] * count
    with placed(edges.place):
        scaled, scale = scale_weights(edges.weights, lambda: 1)
    return [Decimal(str(weight)) for weight in scale.weights(scaled, np.arange(count))]


def _both_ways(edges: Edges, weights: list[Decimal], how: str) -> list[Decimal]:
    """Each edge gets the weight of its pair. One that is listed in one direction keeps its own."""
    arcs = list(zip(edges.tails.tolist(), edges.heads.tolist(), strict=True))
    firsts: dict[tuple[int, int], int] = {}
    for at, arc in enumerate(arcs):
        if arc[0] != arc[1] and weights[first := firsts.setdefault(arc, at)] != weights[at]:
            tail, head = (shown(label_of([edges.labels], end)) for end in arc)
            raise InputError(
                f"{edges.place(at)}: the edge from {tail} to {head} has the weight {weights[at]} here, and "
                f"{weights[first]} before ({edges.place(first)}). Give each direction one weight."
            )
    joined = list(weights)
    for at, (tail, head) in enumerate(arcs):
        if (back := firsts.get((head, tail))) is None:
            continue
        if weights[at].is_infinite() and weights[back] == -weights[at]:
            raise InputError(f"{edges.place(at)}: this pair weighs both inf and -inf. Correct one of them.")
        joined[at] = _BOTH_WAYS[how](weights[at], weights[back])
    return joined


def _completed(edges: Edges, weight: str) -> Edges:
    """An edge for each pair that has none. They come first, so that the rows still ascend."""
    vertices, n = edges.vertices, len(edges.vertices)
    limits.reserve(2 * EDGE_BYTES * (n * (n - 1) // 2), f"The pairs of the {n:,} vertices of {edges.name}")
    is_listed = np.tri(n, dtype=np.bool_)
    rows, columns = (np.searchsorted(vertices, ends) for ends in (edges.tails, edges.heads))
    is_listed[np.minimum(rows, columns), np.maximum(rows, columns)] = True
    tails, heads = (vertices[ends].astype(np.int32) for ends in np.nonzero(~is_listed))
    added = len(tails)
    return replace(
        edges,
        place=lambda at: edges.place(at - added) if at >= added else "--unlisted",
        description=f"{edges.description}; {added:,} unlisted pairs weigh {weight}",
        tails=np.concatenate([tails, edges.tails]),
        heads=np.concatenate([heads, edges.heads]),
        rows=np.concatenate([np.full(added, UNLISTED), edges.rows]),
    )
