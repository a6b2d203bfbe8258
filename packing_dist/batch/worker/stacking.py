"""Solving many small files at once: those with the same layout are stacked, and solved as tiny groups.

Each file is still recognised and judged by itself, so it gets the reading and the notices of its own solve.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa

from packing_dist.batch.planning.blocks import Block, BlockReading
from packing_dist.batch.planning.packs import Pack
from packing_dist.batch.store.rows import Answers
from packing_dist.batch.worker.tiny import MOST_SETS, solve_tiny, suits_tiny
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats import RawTable, ReadOptions, Source, choose_layout, open_table
from packing_dist.formats.notices import gathered
from packing_dist.formats.readers import delimited
from packing_dist.formats.registry import FORMATS, format_of

#: A larger file seldom has few enough rows, and would then be read twice.
_MOST_BYTES = 32 << 10


@dataclass
class _SmallFile:
    """A small file on its way to a stack."""

    position: int
    source: Source
    options: ReadOptions
    notices: list[str]
    #: For CSV in which each line is one row: its dialect, and its lines of data.
    dialect: delimited.Dialect | None = None
    lines: bytes = b""
    raw: RawTable | None = None


def solve_stacked(pack: Pack, starting: Callable[[int], None]) -> Iterator[Answers]:
    """The answers of the files that need no solve of their own. `starting` is told of each that is opened."""
    if pack.read.is_graph or pack.read.layout is not None:
        return
    files: list[_SmallFile] = []
    read_as = cache(lambda name: replace(pack.read, format=name))
    for i, given in enumerate(pack.inputs):
        if given.size <= _MOST_BYTES and suits_tiny(pack.options[i]):
            starting(i)
            with suppress(Exception):  # Whatever is wrong with a file, its own solve reports.
                files += _opened(i, given.read(pack.read), pack.read, read_as)
    _parse_together(files)
    stacks: dict[tuple[Options, str, pa.Schema], list[tuple[int, pa.Table, BlockReading]]] = defaultdict(list)
    for file in files:
        options = pack.options[file.position]
        with suppress(Exception):
            for table, layout, reading in _judged(file, options.kind):
                stacks[options, layout, table.schema].append((file.position, table, reading))
    for (options, _, _), stack in stacks.items():
        positions, tables, readings = zip(*stack, strict=True)
        starts = np.cumsum([0, *map(len, tables)])
        rows = np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
        block = Block(pa.concat_tables(tables).combine_chunks(), readings[0], rows, starts)
        for answers in solve_tiny(block, options, readings, need_sets=True):
            yield answers._replace(positions=np.array(positions)[answers.positions])


def _opened(
    position: int, source: Source, options: ReadOptions, read_as: Callable[[str], ReadOptions]
) -> list[_SmallFile]:
    """The file, if it is a table."""
    with gathered() as notices:
        name = format_of(source, options)
        file = _SmallFile(position, source, read_as(name), notices)
        if name in ("csv", "tsv"):
            dialect = delimited.sniff(source, file.options)
            lines = source.utf8[dialect.data_start :].rstrip(b"\r\n") + b"\n"
            if lines.count(b"\n") > MOST_SETS:
                return []
            if b'"' not in lines and lines.count(b"\r") == lines.count(b"\r\n"):
                file.dialect, file.lines = dialect, lines
    return [file] if FORMATS[name].is_table else []


def _parse_together(files: list[_SmallFile]) -> None:
    """Starting Arrow's parser takes ten times as long as a small file does, so it gets many at once."""
    alike: dict[delimited.Dialect, list[_SmallFile]] = defaultdict(list)
    for file in files:
        if file.dialect is not None:
            alike[file.dialect].append(file)
    for dialect, some in alike.items():
        starts = list(accumulate((file.lines.count(b"\n") for file in some), initial=0))
        with suppress(InputError):
            whole = delimited.read_lines(b"".join(file.lines for file in some), dialect, "")
            if len(whole.table) == starts[-1]:  # Or else some line was blank, and each file is parsed alone.
                for file, (start, stop) in zip(some, pairwise(starts), strict=True):
                    place = partial(_line, file.source.name, dialect.first_line)
                    file.raw = replace(
                        whole, table=whole.table[start:stop], name=file.source.name, place=place
                    )


def _line(name: str, first: int, position: int) -> str:
    return f"{name}, line {first + position}"


def _judged(file: _SmallFile, kind: str | None) -> Iterator[tuple[pa.Table, str, BlockReading]]:
    """If it is a weighted table of few rows: its columns, its layout as a key, and its reading."""
    with gathered() as found:
        raw = file.raw or open_table(file.source, file.options)
        layout = choose_layout(raw, file.options, kind=kind) if len(raw.table) <= MOST_SETS else None
    notices = list(dict.fromkeys([*file.notices, *found]))
    if layout is not None and layout.weight is not None and not (notices and file.options.strict):
        key = repr({**vars(layout), "name": ""})
        yield raw.table.select(layout.columns), key, BlockReading.of(raw, layout, notices)
