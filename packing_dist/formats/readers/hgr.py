"""Hypergraphs as hMETIS and the PACE challenge write them: a header, then an edge a line."""

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.words import Words, are_counts, first_lines, refuse_flags, split
from packing_dist.formats.sets import from_ragged

_COMMENTS = "%c"
_REMEDY = "Correct the file, or use --format csv if it is a table and not a .hgr hypergraph."
_SAMPLE = 50
#: By the header's last number: whether edges have weights, and whether nodes have.
_WEIGHTED = {0: (False, False), 1: (True, False), 10: (False, True), 11: (True, True)}


def is_hgr(source: Source) -> bool:
    """An hMETIS header looks like a row of a table, so the lines after it must fit its counts too."""
    header, *edges = first_lines(source, _COMMENTS, _SAMPLE) or [[]]
    if header[:2] == ["p", "hs"] and are_counts(header[2:]):
        return True
    if not (len(header) in (2, 3) and are_counts(header) and _code(header) in _WEIGHTED):
        return source.suffix == ".hgr"
    if source.suffix == ".hgr" or source.text_head.lstrip().startswith("%"):
        return True
    m, n = int(header[0]), int(header[1])
    edge_weights, node_weights = _WEIGHTED[_code(header)]
    nodes = [word for edge in edges[:m] for word in edge[edge_weights:]]
    has_names = source.text_head.lstrip().startswith("c")  # Only in PACE is such a first line a comment.
    if has_names or not (nodes and are_counts(nodes) and max(map(int, nodes)) <= n):
        return False
    if any(len(edge) != len(header) for edge in edges):
        return True
    if (
        source.suffix in (".csv", ".tsv")
        or len(split(source, _COMMENTS, _REMEDY)) != 1 + m + n * node_weights
    ):
        return False
    raise InputError(
        f"{source.name}, line 1: this could be an hMETIS header or the first set of a table. "
        "Say which with --format hgr or --format csv."
    )


def _code(header: list[str]) -> int:
    return int(header[2]) if len(header) > 2 else 0


def read_hgr(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    refuse_flags(source, options, "a .hgr hypergraph")
    text = split(source, _COMMENTS, _REMEDY)
    dialect, m, n, code = _header(text)
    edge_weights, node_weights = _WEIGHTED[code]
    text.require_lines(1, m + n * node_weights, f"{m:,} edges" + f" and {n:,} node weights" * node_weights)
    if (crowded := np.diff(text.starts[1 + m :]) > 1).any():
        text.refuse(1 + m + int(crowded.argmax()), "a node's weight must stand alone on its line")
    offsets, positions = text.between(1, 1 + m, before=edge_weights)
    # hMETIS counts nodes from 1, but some programs that write it count from 0.
    nodes = text.integers(positions, "a node", most=n)
    weighted = edge_weights and options.weight != "none"
    weights = "the edges' weights" if weighted else "every weight 1"
    return from_ragged(
        offsets,
        nodes,
        text.at(text.starts[1 : 1 + m]) if weighted else None,
        kind=kind,
        place=lambda at: text.place(1 + at),
        description=f"{dialect} hypergraph; {weights}" + "; node weights are not used" * node_weights,
    )


def _header(text: Words) -> tuple[str, int, int, int]:
    header = text.line(0)
    if header[:2] == ["p", "hs"] and len(header) == 4:
        return "PACE", text.count(3, "the number of edges"), text.count(2, "the number of nodes"), 0
    if len(header) not in (2, 3):
        text.refuse(0, "the header must be 'EDGES NODES [fmt]' or 'p hs NODES EDGES'")
    m, n = text.count(0, "the number of edges"), text.count(1, "the number of nodes")
    if not are_counts(header) or _code(header) not in _WEIGHTED:
        text.refuse(0, "the header's third number must be 0, 1, 10 or 11")
    return "hMETIS", m, n, _code(header)
