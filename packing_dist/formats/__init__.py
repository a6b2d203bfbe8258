"""Reading and writing files, with one module for each format.

A table is read in stages that also work on its pieces: `open_table` gives its cells, `choose_layout` the
roles of its columns, and `encode` the instance. Readers of other formats end in `sets.from_ragged`.
"""

import os
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from packing_dist.core import bridge
from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.core.reading import ReadOptions
from packing_dist.core.values import one_of
from packing_dist.errors import InputError, log
from packing_dist.formats.faults import no_rows
from packing_dist.formats.files.source import Source
from packing_dist.formats.grids.arrays import read_array
from packing_dist.formats.grids.tables import read_grid
from packing_dist.formats.notices import notice, noticed
from packing_dist.formats.readers import memory
from packing_dist.formats.readers.bare import doubting_bare_numbers
from packing_dist.formats.readers.iterables import read_sets
from packing_dist.formats.registry import ARRAYS, FORMATS, format_of
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import excerpt_of_table
from packing_dist.formats.signs.marks import telling_rows
from packing_dist.formats.tables.encoder import encode
from packing_dist.formats.tables.heading import header_names
from packing_dist.formats.tables.layout import Layout, assign_roles, find_column
from packing_dist.formats.tables.raw import RawTable
from packing_dist.formats.tables.roles import GIVEN_WEIGHTS

_FOR_FILES = ("header", "skip_rows", "delimiter", "encoding", "sheet")


def read(
    data: Any,
    options: ReadOptions | None = None,
    kind: str | None = None,
    weights: Any = None,
    question: Question | None = None,
) -> Instance:
    """Read a path, a `Source`, a frame, an array or an iterable of sets, with the rules of a `question`."""
    chosen = options or ReadOptions()
    return noticed(lambda: _read(data, chosen, kind, weights, question), chosen.strict)


def with_rules(instance: Instance, question: Question | None) -> Instance:
    """An instance that came from no table, with the rules of a question."""
    if question is None or not question.has_rules:
        return instance
    from packing_dist.formats.rules import resolved

    return resolved(instance, question)


def _read(
    data: Any, options: ReadOptions, kind: str | None, weights: Any, question: Question | None
) -> Instance:
    if options.is_graph:
        raise InputError("The sets of a graph are listed only to solve it. Leave out --cliques and --cycles.")
    if weights is None and (edges := memory.weighted_edges(data)):
        data, weights = edges
    data = _opened(data, options)
    if not isinstance(data, Source):
        return _read_memory(data, options, kind, weights, question)
    with nullcontext() if options.layout else doubting_bare_numbers(data, options):
        return _read_file(data, options, kind, weights, question)


def _read_file(
    data: Source, options: ReadOptions, kind: str | None, weights: Any, question: Question | None
) -> Instance:
    entry = FORMATS[name := format_of(data, options)]
    options = replace(options, format=name)
    if entry.is_table:
        return read_table(open_table(data, options), options, kind, weights, question)
    if weights is not None:
        raise InputError(f"{data.name} has its own weights. Leave out weights=.")
    return with_rules(entry.function(entry.read)(data, options, kind), question)


def _read_memory(
    data: Any, options: ReadOptions, kind: str | None, weights: Any, question: Question | None
) -> Instance:
    if options.layout == "ranks":
        from packing_dist.formats.grids.ranks import as_table

        data = as_table(data)
    is_table = memory.is_table(data)
    if options.format in ARRAYS:
        options = replace(options, format=None, layout=options.layout or "matrix")
    if (name := options.format) is not None:
        one_of("format", name, tuple(FORMATS))
        if not (is_table and FORMATS[name].is_table):
            raise InputError(f"The data is no file, so it cannot be in the format {name}. Leave out format=.")
    if unused := [name for name in _FOR_FILES if getattr(options, name) is not None]:
        notice(f"The data is no file, so {unused[0]}= has no effect. Leave it out.")
    if memory.is_network(data):
        raise InputError(
            "The data is a graph. Name its sets: cliques=2 for its edges, cliques=3 or cycles=3."
        )
    if options.layout is not None and not is_table:
        return with_rules(read_array(data, memory.NAME, options, kind, weights), question)
    if memory.is_sparse(data):
        raise InputError(
            "The data is a sparse array. Give --layout matrix if it holds costs, --layout incidence if each "
            "row is a set, or --cliques or --cycles if it is a graph."
        )
    if not is_table:
        return with_rules(read_sets(data, options, kind, weights), question)
    return read_table(open_table(data, options), options, kind, weights, question)


def read_table(
    raw: RawTable,
    options: ReadOptions,
    kind: str | None = None,
    weights: Any = None,
    question: Question | None = None,
) -> Instance:
    """The sets in a whole table."""
    if weights is not None:
        raw, options = _with_weights(raw, options, weights)
    if options.layout == "ranks":
        from packing_dist.formats.grids.ranks import read_ranks

        return read_ranks(raw, options, kind, question)
    if options.layout is not None:
        if raw.table.num_columns == 1 and bridge.is_list(raw.table.schema[0].type):
            return with_rules(read_array(raw.table.column(0), raw.name, options, kind), question)
        return read_grid(raw, options, kind, question)
    layout = choose_layout(raw, options, kind=kind, question=question)
    for column in layout.left_out:
        log.warning(f"{raw.name}: {column}. To choose the members, give --members.")
    instance = encode(raw.table, layout, kind, place=raw.place, question=question)
    if not instance.sets_in:
        raise no_rows(raw.name)
    return instance


def choose_layout(
    raw: RawTable,
    options: ReadOptions,
    leave_out: Collection[str] = (),
    kind: str | None = None,
    question: Question | None = None,
) -> Layout:
    """Settle the columns' roles and judge that reading. Columns in `leave_out` get no role."""
    raw = replace(raw, head_rows=options.settings.reading.head_rows)
    if options.layout is not None:
        raise InputError(f"{raw.name}: with --layout, the whole table is one instance. Leave out --group-by.")
    layout = assign_roles(raw, options, leave_out, kind, question)
    raw.require_sound([*layout.columns, *leave_out])
    if layout.members:
        judge(excerpt_of_table(raw, layout, options, kind))
    return layout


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
        raw = memory.frame_table(data, labelled=options.layout is not None)
    if not raw.table.num_rows:
        raise no_rows(raw.name)
    return replace(raw, head_rows=options.settings.reading.head_rows)


def _with_weights(raw: RawTable, options: ReadOptions, weights: Any) -> tuple[RawTable, ReadOptions]:
    """The table with ``weights=`` as one more column."""
    has_own = options.members is None and "weight" in map(str.casefold, raw.table.column_names)
    if has_own or options.weight is not None:
        raise InputError(f"{raw.name} has a weight column, and weights= is given too. Leave out one of them.")
    name = header_names([*raw.table.column_names, GIVEN_WEIGHTS])[-1]
    table = raw.table.append_column(name, memory.given_weights(weights, raw.table.num_rows))
    return replace(raw, table=table), replace(options, weight=name)


def _opened(data: Any, options: ReadOptions) -> Any:
    if isinstance(data, str | os.PathLike):
        return Source(data, options.encoding, settings=options.settings.reading)
    return data if isinstance(data, Source) else memory.as_source(data, options) or memory.settled(data)
