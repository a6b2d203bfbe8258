"""Reading the input. A large one is sieved or priced in pieces, so that few of its sets are ever held."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from packing_dist import formats
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats.files.listing import find_listed, find_parts, is_paths
from packing_dist.formats.notices import gathered, noticed
from packing_dist.loading.judging import judged
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.source import Scannable

if TYPE_CHECKING:
    from packing_dist.loading.parts import Parts


class Loading:
    """Reads one input, and can tell what it has read if it is stopped."""

    def __init__(
        self, data: Any, reading: formats.ReadOptions, options: Options, weights: Any = None
    ) -> None:
        self.data, self.reading, self.options, self.weights = data, reading, options, weights
        #: Gives the best sets among the first rows, and how many rows those are; or None.
        self.so_far: Callable[[], tuple[Instance, int] | None] = lambda: None

    def run(self, runner: Runner, control: Control, priced: bool) -> Instance | Scannable:
        """An instance with the answer of the data; or, if `priced` allows it, sets to go through."""
        reading, options = self.reading, self.options
        data = self.data[0] if is_paths(self.data) and len(self.data) == 1 else self.data
        if reading.is_graph:
            from packing_dist.loading.graph import load_graph

            return load_graph(data, reading, options, runner, control, self.weights, priced)
        parts = _parts(data, reading, runner, control, self.weights)
        if parts is None:
            return noticed(
                lambda: judged(formats.read(data, reading, options.kind, self.weights), options),
                reading.strict,
            )
        if reading.layout is not None:
            return parts.whole(options)

        from packing_dist.loading.table import LargeTable
        from packing_dist.loading.ways import best_way

        table = LargeTable(parts, options, control)
        if table.rule.layout.set_column is not None:
            return parts.whole(options)  # Several rows form a set, so none can be judged alone.
        self.so_far = table.so_far
        return best_way(table, priced and options.method == "auto")


def load(
    data: Any,
    reading: formats.ReadOptions,
    options: Options,
    runner: Runner,
    control: Control,
    weights: Any = None,
) -> Instance:
    """An instance that has the same answer to `options` as the data, and all required and forbidden rows."""
    instance = Loading(data, reading, options, weights).run(runner, control, priced=False)
    assert isinstance(instance, Instance)
    return instance


def _parts(
    data: Any, reading: formats.ReadOptions, runner: Runner, control: Control, weights: Any
) -> "Parts | None":
    """The parts of a table, or None for data that is read as it is."""
    at_once = weights is not None or reading.layout is not None
    if hasattr(data, "to_delayed") and hasattr(data, "columns") and not at_once:
        from packing_dist.loading.frames import FrameParts

        return FrameParts(data, reading, runner, control)
    with gathered() as doubts:
        if is_paths(data):
            name = f"{os.fspath(data[0])} and {len(data) - 1:,} more"
            files, many = find_listed(list(map(os.fspath, data)), name), True
        elif isinstance(data, str | os.PathLike):
            files, many = find_parts(name := os.fspath(data))
        else:
            return None
    if not many and (at_once or not files):
        return None
    from packing_dist.loading.stored import FileParts

    if not many:
        return FileParts.of_one(files[0], reading, runner, control)
    if weights is not None:
        raise InputError(f"{name} has several parts, so its weights must be a column. Leave out weights=.")
    parts = FileParts(name, files, reading, runner, control, doubts)
    if parts.is_kernel:
        raise InputError(f"{files[0].name} is a kernel, which is no part of a table. Name it alone.")
    return parts
