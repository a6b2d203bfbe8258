"""A binary model in the CPLEX LP format."""

import re

from packing_dist.core.instance import Instance
from packing_dist.formats.files.source import Source
from packing_dist.formats.options import ReadOptions
from packing_dist.formats.readers.words import (
    first_lines,
    refuse_other_kinds,
    refuse_table_flags,
    with_line_feeds,
)

_FORMAT = "an LP model"
_SENSE = r"(?i)(max|min)(imi[sz]e|imum)?"


def is_lp(source: Source) -> bool:
    lines = first_lines(source, "\\", 1)
    return source.suffix == ".lp" or bool(lines and re.fullmatch(_SENSE, " ".join(lines[0])))


def read_lp(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    from packing_dist.formats.readers.model import parse
    from packing_dist.formats.readers.model_sets import instance_of

    refuse_table_flags(source, options, _FORMAT, weights=False)
    refuse_other_kinds(source, kind, _FORMAT)
    return instance_of(parse(with_line_feeds(source), "lp", source.name), source.name, "LP")
