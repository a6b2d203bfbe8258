"""Loading a graph: its cliques, cycles or chains, or as few of them as give the same answer."""

from dataclasses import replace
from typing import Any

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.edges import flag_of
from packing_dist.loading.graph.source import GraphSets
from packing_dist.loading.loaded import Loaded
from packing_dist.loading.source import Scannable
from packing_dist.parallel.runner import Runner
from packing_dist.subgraphs.graph import Graph


def load_graph(
    data: Any,
    reading: ReadOptions,
    options: Options,
    runner: Runner,
    control: Control,
    weights: Any,
    priced: bool,
) -> Instance | Scannable:
    """An instance with the answer of all the graph's sets; or, if `priced` allows it, a source of them."""
    _refuse_options(reading, options)
    sets = GraphSets(Loaded.of(data, reading, weights).graph(options.minimize), options, runner, control)
    return sets if priced and options.method == "auto" else sets.plain()


def _refuse_options(reading: ReadOptions, options: Options) -> None:
    flag = flag_of(reading)
    if options.require or options.forbid:
        raise InputError(
            f"--{'require' if options.require else 'forbid'} names sets by their rows, and those of {flag} "
            "have none. Delete an edge to forbid it, or name vertices with --cover-members."
        )
    if options.kind not in (None, "packing"):
        given = f"--method {options.method}" if options.method in ("wdm", "dm") else f"--kind {options.kind}"
        raise InputError(f"{given} does not go with {flag}: all vertices are of one kind. Leave it out.")
