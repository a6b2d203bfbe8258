"""Reading the input. A large one is scanned in parts, so that few of its sets are ever held.

Nothing here solves. `pricing` answers a question for what was loaded.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from packing_dist import formats
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats.limits import bounded_by
from packing_dist.formats.notices import gathered, noticed
from packing_dist.loading.loaded import Loaded, files_of, judged, unlisted
from packing_dist.loading.source import Scannable
from packing_dist.parallel.runner import Runner

if TYPE_CHECKING:
    from packing_dist.loading.parts import Parts

__all__ = ["Loaded", "Loading", "load"]


class Loading:
    """Reads one input for one question, and can tell what it has read if it is stopped."""

    def __init__(
        self, data: Any, reading: formats.ReadOptions, options: Options, weights: Any = None
    ) -> None:
        self.data, self.reading, self.options, self.weights = unlisted(data), reading, options, weights
        #: Gives the best sets among the first rows, and how many rows those are; or None.
        self.so_far: Callable[[], tuple[Instance, int] | None] = lambda: None

    def run(self, runner: Runner, control: Control, priced: bool) -> Instance | Scannable:
        """An instance with the answer of the data; or, if `priced` allows it, sets to go through."""
        with bounded_by(control):
            return self._run(runner, control, priced)

    def _run(self, runner: Runner, control: Control, priced: bool) -> Instance | Scannable:
        data, reading, options = self.data, self.reading, self.options
        if reading.is_graph:
            from packing_dist.loading.graph.source import GraphSets, refuse_options

            refuse_options(reading, options)
            graph = Loaded.of(data, reading, self.weights).graph_for(options)
            sets = GraphSets(graph, options, runner, control)
            if options.has_rules:
                return noticed(lambda: formats.with_rules(sets.plain(), options), reading.strict)
            return sets if priced and options.method == "auto" else sets.plain()
        if isinstance(data, Loaded):
            return data.instance(options)
        if (parts := self._parts(runner, control)) is None:
            return judged(partial(formats.read, data, reading, weights=self.weights), options, reading)
        if reading.layout is None and not options.has_rules:
            from packing_dist.loading.priced import best_way
            from packing_dist.loading.table import LargeTable

            table = LargeTable(parts, options, control)
            if table.row_filter.layout.set_column is None:  # Or else no row can be filtered by itself.
                self.so_far = table.so_far
                return best_way(table, priced)
        return judged(parts.whole(), options, reading)

    def _parts(self, runner: Runner, control: Control) -> "Parts | None":
        """The parts of a table, or None for data that is read as it is."""
        data, reading = self.data, self.reading
        at_once = self.weights is not None or reading.layout is not None
        if hasattr(data, "to_delayed") and hasattr(data, "columns") and not at_once:
            from packing_dist.loading.frames import FrameParts

            return FrameParts(data, reading, runner, control)
        with gathered() as doubts:
            name, files, many = files_of(data, self.weights)
        if not many and (at_once or not files):
            return None
        from packing_dist.loading.stored import FileParts

        if many:
            return FileParts.of_many(name, files, reading, runner, control, doubts)
        return FileParts.of_one(files[0], reading, runner, control)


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
