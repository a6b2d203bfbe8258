"""Set partitioning as in the OR-Library: ``ROWS COLUMNS``, then each column's cost, count and rows."""

from dataclasses import replace

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers import counted
from packing_dist.formats.readers.declared import from_declared
from packing_dist.formats.readers.words import refuse_columns, split

_REMEDY = "An orlib file is 'ROWS COLUMNS', then for each column its cost, its count and its rows, from 1."


def read_orlib(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    refuse_columns(source, options, kind, "an OR-Library file")
    text = split(source, "", _REMEDY)
    n, m = counted.sizes(text, "rows", "columns")
    starts, offsets, rows = counted.read_lists(text, 2, m, 1, "column", "row", n)
    priced = options.weight != "none"
    costs = text.numbers_at(starts, "a column's cost") if priced else None
    instance = from_declared(offsets, rows, np.arange(1, n + 1), None, costs, text.places(starts))
    weights = "the weight is the cost" if priced else "every weight 1"
    return replace(
        instance,
        description=f"OR-Library set partitioning; {weights}; minimise, and cover all {n:,} rows",
        asks={"minimize": True},
        must_cover=np.arange(1, n + 1),
    )
