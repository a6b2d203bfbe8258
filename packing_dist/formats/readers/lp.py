"""A binary model in the CPLEX LP format, which HiGHS parses."""

import re

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.model import model_text, own_version, parse
from packing_dist.formats.readers.model_sets import instance_of

#: "max" or "min" alone could head a table, so the objective's name, a sum or the constraints must follow.
_START = re.compile(
    r"(?i)(?:\s*\\.*\n)*+\s*(?:max|min)(?:imi[sz]e|imum)?\s(?:\s*\\.*\n)*+\s*"
    r"(?:[^\s:,]+ ?:\s|[^\n,]*\s[-+]\s|[^\n,]*\s+(?:subject to|such that|s\.t\.|st)\s)"
)


def is_lp(source: Source) -> bool:
    return (
        source.suffix == ".lp"
        or own_version(source, "\\") is not None
        or bool(_START.match(source.text_head))
    )


def read_lp(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    model = parse(model_text(source, options, kind, "LP"), "LP", source.name)
    return instance_of(model, source.name, "LP")
