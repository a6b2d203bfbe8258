"""Reading a graph: a table with one edge a row, a list of edges, a NetworkX graph or a matrix."""

import os
from typing import Any

from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.edges import matrix, objects, table, text
from packing_dist.formats.edges.rows import Edges
from packing_dist.formats.files.listing import is_paths
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers import memory
from packing_dist.formats.tables.raw import RawTable

#: The reading options that describe a table of sets, and mean nothing for a graph.
_FOR_SETS = ("set_column", "separator", "name")


def read_edges(data: Any, options: ReadOptions, weights: Any = None) -> Edges:
    """The edges of a path, a `Source`, a `RawTable` or a Python object. `weights` has one for each."""
    edges = _as_listed(data, options, weights)
    if options.both_ways is None and options.unlisted in (None, "none"):
        return edges
    from packing_dist.formats.edges.pairs import with_pair_weights

    return with_pair_weights(edges, options)


def _as_listed(data: Any, options: ReadOptions, weights: Any) -> Edges:
    for option in _FOR_SETS:
        if getattr(options, option) is not None:
            raise InputError(
                f"--{option.replace('_', '-')} does not go with {flag_of(options)}, where each row is an "
                "edge. Leave it out."
            )
    if options.layout is not None and not (options.layout == "matrix" and memory.is_sparse(data)):
        return matrix.from_matrix(data, options, weights)
    if isinstance(data, str | os.PathLike | Source) or is_paths(data):
        return table.from_table(text.open_edge_table(data, options), options, weights)
    if isinstance(data, RawTable):
        return table.from_table(data, options, weights)
    if memory.is_network(data):
        return objects.from_networkx(data, options, weights)
    if memory.is_sparse(data):
        return objects.from_sparse(data, options, weights)
    if memory.is_edge_view(data):
        objects.require_direction(not memory.is_undirected_view(data), options)
        return objects.from_list(memory.viewed_edges(data), options, weights)
    if not options.members and objects.is_adjacency(data):
        return objects.from_adjacency(data, options, weights)
    data = memory.settled(data)
    if memory.is_table(data):
        return table.from_table(memory.frame_table(data), options, weights)
    return objects.from_list(data, options, weights)


def flag_of(options: ReadOptions) -> str:
    """The flag that made the input a graph."""
    return "--cliques" if options.cliques else "--cycles" if options.cycles else "--chains"
