"""Reading the input. A large one is read and sieved in pieces, so that only representatives are ever held."""

import os
from dataclasses import replace
from typing import Any

from packing_dist import formats
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats.files.listing import find_parts
from packing_dist.parallel.runner import Runner


def load(
    data: Any,
    reading: formats.ReadOptions,
    options: Options,
    runner: Runner,
    control: Control,
    weights: Any = None,
) -> Instance:
    """An instance that has the same answer to `options` as the data, and all required and forbidden rows."""
    if reading.is_graph:
        from packing_dist.loading.graph import load_graph

        return load_graph(data, reading, options, runner, control, weights)  # type: ignore[return-value]
    instance = None
    if options.covers:
        options = replace(options, p=None)  # A lighter set may be the only one that holds a member.
    if isinstance(data, str | os.PathLike):
        from packing_dist.loading.stored import load_files

        files, many = find_parts(os.fspath(data))
        if many and weights is not None:
            raise InputError(
                f"{data} has several parts, so its weights must be a column. Leave out weights=."
            )
        if files and weights is None:
            instance = load_files(os.fspath(data), files, many, reading, options, runner, control)
    elif hasattr(data, "to_delayed") and hasattr(data, "columns") and weights is None:
        from packing_dist.loading.frames import load_frame

        instance = load_frame(data, reading, options, runner, control)
    return formats.read(data, reading, options.kind, weights) if instance is None else instance
