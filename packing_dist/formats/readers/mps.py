"""A binary model in MPS, fixed or free."""

from packing_dist.core.instance import Instance
from packing_dist.formats.files.source import Source
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.readers.words import (
    first_lines,
    refuse_other_kinds,
    refuse_table_flags,
    with_line_feeds,
)

_FORMAT = "an MPS model"


def is_mps(source: Source) -> bool:
    lines = first_lines(source, "*", 8)
    opens = bool(lines) and lines[0][0] in ("NAME", "OBJSENSE", "ROWS")
    return source.suffix == ".mps" or (opens and ["ROWS"] in lines)


def read_mps(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    from packing_dist.formats.readers.model import parse
    from packing_dist.formats.readers.model_sets import instance_of

    refuse_table_flags(source, options, _FORMAT, weights=False)
    refuse_other_kinds(source, kind, _FORMAT)
    return instance_of(parse(with_line_feeds(source), "mps", source.name), source.name, "MPS")
