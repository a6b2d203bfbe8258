"""Solving many small files at once: those with the same layout are stacked, and solved as tiny groups.

Each file is still opened and judged by itself, so it gets the reading and the notices of a solve of its own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from packing_dist import formats
from packing_dist.batch.blocks import Block, Reading
from packing_dist.batch.packs import Pack
from packing_dist.batch.rows import Answers
from packing_dist.batch.tiny import MOST_SETS, is_plain, solve_tiny
from packing_dist.core.options import Options
from packing_dist.formats.notices import gathered
from packing_dist.formats.registry import FORMATS, format_of

#: A larger file is hardly tiny, and would be read twice in vain.
_MOST_BYTES = 32 << 10


def solve_stacked(pack: Pack, starting: Callable[[int], None]) -> Iterator[Answers]:
    """The answers of the files that need no solve of their own. `starting` is told of each that is opened."""
    if pack.read.is_graph or pack.read.layout is not None:
        return
    stacks: dict[tuple[Options, str, pa.Schema], list[tuple[int, pa.Table, Reading]]] = defaultdict(list)
    for i, (ticket, file) in enumerate(zip(pack.tickets, pack.inputs, strict=True)):
        if file.size <= _MOST_BYTES and is_plain(ticket.options):
            starting(i)
            if (opened := _opened(pack, i)) is not None:
                table, reading = opened
                layout = repr(replace(reading.layout, name="")) if reading.layout else ""
                stacks[ticket.options, layout, table.schema].append((i, table, reading))
    for (options, _, _), stack in stacks.items():
        positions, tables, readings = zip(*stack, strict=True)
        starts = np.cumsum([0, *map(len, tables)])
        rows = np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
        block = Block(pa.concat_tables(tables).combine_chunks(), readings[0], rows, starts)
        for answers in solve_tiny(block, options, readings, need_sets=True):
            yield answers._replace(positions=np.array(positions)[answers.positions])


@cache
def _read_as(options: formats.ReadOptions, format: str) -> formats.ReadOptions:
    return replace(options, format=format)


def _opened(pack: Pack, i: int) -> tuple[pa.Table, Reading] | None:
    """A weighted table of few rows. None leaves the file, and any fault of it, to its own solve."""
    try:
        with gathered() as notices:
            source = pack.inputs[i].read(pack.read)
            if not FORMATS[name := format_of(source, pack.read)].is_table:
                return None
            options = _read_as(pack.read, name)
            raw = formats.open_table(source, options)
            if len(raw.table) > MOST_SETS:
                return None
            layout = formats.choose_layout(raw, options, kind=pack.tickets[i].options.kind)
    except Exception:
        return None
    if layout.weight is None or (notices and options.strict):
        return None
    return raw.table.select(layout.columns), Reading.of(raw, layout, notices)
