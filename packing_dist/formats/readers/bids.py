"""A list of bids: ``GOODS BIDS``, then a line for each bid with its price and its goods."""

from dataclasses import replace

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers import counted
from packing_dist.formats.readers.declared import from_declared
from packing_dist.formats.readers.words import refuse_columns, split

_REMEDY = "A bids file is 'GOODS BIDS', then a line for each bid with its price and its goods."


def read_bids(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Goods count from 1, or from 0 if a bid holds the good 0."""
    refuse_columns(source, options, kind, "a list of bids")
    text = split(source, "", _REMEDY)
    if len(text.line(0)) != 2:
        text.refuse(0, "the first line must hold the numbers of goods and of bids, and nothing else")
    n, m = counted.sizes(text, "goods", "bids")
    if len(text) - 1 != m:
        text.refuse(0, f"the header declares {m:,} bids, but {len(text) - 1:,} follow")
    if (bare := np.diff(text.starts) < 2).any():
        text.refuse(int(bare.argmax()), "this bid has a price but no goods")
    priced, starts = options.weight != "none", text.starts[1:-1]
    prices = text.numbers_at(starts, "the price") if priced else None
    offsets, positions = text.between(1, len(text), before=1)
    goods = text.integers(positions, "a good", most=n)
    first = min(int(goods.min()), 1)
    text.integers(positions[goods >= first + n], "a good", first, first + n - 1)
    instance = from_declared(offsets, goods, np.arange(first, first + n), None, prices, text.places(starts))
    weights = "the weight is the price" if priced else "every weight 1"
    return replace(instance, description=f"list of bids; members are goods; {weights}")
