"""Reading and writing files, with one module for each format.

A table is read in stages that also work on its pieces: `open_table` gives its cells, `choose_layout` the
roles of its columns, and `encode` the instance. Readers of other formats end in `sets.from_ragged`.
"""

import os
from dataclasses import replace
from typing import Any

from packing_dist.core.instance import Instance
from packing_dist.errors import InputError
from packing_dist.formats.faults import no_rows
from packing_dist.formats.files.source import Source
from packing_dist.formats.notices import noticed
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.readers import memory
from packing_dist.formats.registry import FORMATS, format_of
from packing_dist.formats.tables.encoder import encode
from packing_dist.formats.tables.heading import header_names
from packing_dist.formats.tables.layout import Layout, choose_layout, find_column
from packing_dist.formats.tables.raw import RawTable


def read(
    data: Any, options: ReadOptions | None = None, kind: str | None = None, weights: Any = None
) -> Instance:
    """Read a path, a `Source`, a frame, an array or an iterable of sets."""
    chosen = options or ReadOptions()
    return noticed(lambda: _read(data, chosen, kind, weights), chosen.strict)


def _read(data: Any, options: ReadOptions, kind: str | None, weights: Any) -> Instance:
    data = _opened(data, options)
    if isinstance(data, Source):
        entry = FORMATS[name := format_of(data, options)]
        options = replace(options, format=name)
        if not entry.is_table:
            if weights is not None:
                raise InputError(f"{data.name} has its own weights. Leave out weights=.")
            return entry.function(entry.read)(data, options, kind)
    elif not memory.is_table(data):
        if options.members or options.weight or options.set_column:
            raise InputError(
                "The data has no named columns. Leave out members= and weight=, and use weights=."
            )
        return memory.read_sets(data, kind, weights)
    raw = open_table(data, options)
    if weights is not None:
        raw, options = _with_weights(raw, options, weights)
    instance = encode(raw.table, choose_layout(raw, options), kind, place=raw.place)
    if not instance.sets_in:
        raise no_rows(raw.name)
    return instance


def open_table(data: Any, options: ReadOptions) -> RawTable:
    """The cells of a frame or of a file that holds a table with at least one row."""
    data = _opened(data, options)
    if isinstance(data, Source):
        name = format_of(data, options)
        entry = FORMATS[name]
        if not entry.is_table:
            raise InputError(f"{data.name} is in the format {name}, which has no columns. Use a table.")
        raw = entry.function(entry.read)(data, options)
    else:
        raw = memory.frame_table(data)
    if not raw.table.num_rows:
        raise no_rows(raw.name)
    return raw


def _with_weights(raw: RawTable, options: ReadOptions, weights: Any) -> tuple[RawTable, ReadOptions]:
    """The table with ``weights=`` as one more column."""
    has_own = options.members is None and "weight" in map(str.casefold, raw.table.column_names)
    if has_own or options.weight is not None:
        raise InputError(f"{raw.name} has a weight column, and weights= is given too. Leave out one of them.")
    name = header_names([*raw.table.column_names, "weights="])[-1]
    table = raw.table.append_column(name, memory.given_weights(weights, raw.table.num_rows))
    return replace(raw, table=table), replace(options, weight=name)


def _opened(data: Any, options: ReadOptions) -> Any:
    if isinstance(data, str | os.PathLike):
        return Source(data, options.encoding)
    return data if isinstance(data, Source) else memory.settled(data)
