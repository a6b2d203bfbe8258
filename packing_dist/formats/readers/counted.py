"""The formats of bare numbers: orlib, delorme and bids. Each starts with its numbers of members and sets."""

from dataclasses import replace

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats import limits
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.words import Words, refuse_flags, split
from packing_dist.formats.sets import from_declared

_ORLIB = "An orlib file is 'ROWS COLUMNS', then for each column its cost, its count and its rows, from 1."
_DELORME = (
    "A delorme file is 'CONSTRAINTS SETS', the weights, then for each constraint its count and its sets, "
    "from 1."
)
_BIDS = "A bids file is 'GOODS BIDS', then a line for each bid with its price and its goods."
#: A header may declare this many more members than the file has words. Unused members still take memory.
_SPARE_MEMBERS = 1_000_000


def read_orlib(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Set partitioning as in the OR-Library."""
    refuse_flags(source, options, "an OR-Library file", kind)
    text = split(source, "", _ORLIB)
    n, m = _sizes(text, "rows", "columns")
    starts, offsets, rows = _read_lists(text, 2, m, 1, "column", "row", n)
    priced = options.weight != "none"
    costs = text.numbers_at(starts, "a column's cost") if priced else None
    instance = from_declared(offsets, rows, np.arange(1, n + 1), None, costs, text.places(starts))
    weights = "the weight is the cost" if priced else "every weight 1"
    sense = "maximise" if options.maximize else "minimise"
    return replace(
        instance,
        description=f"OR-Library set partitioning; {weights}; {sense}, and cover all {n:,} rows",
        asks={"minimize": not options.maximize},
        must_cover=np.arange(1, n + 1),
    )


def read_delorme(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Set packing as Delorme writes it. The members are the constraints, numbered from 1."""
    refuse_flags(source, options, "a Delorme file", kind)
    text = split(source, "", _DELORME)
    n, m = _sizes(text, "constraints", "sets")
    if len(text.words) < 2 + m:
        text.refuse(len(text), f"the header declares {m:,} sets, but the file ends within their weights")
    weighted, positions = options.weight != "none", np.arange(2, 2 + m)
    weights = text.numbers_at(positions, "a weight")
    starts, offsets, sets = _read_lists(text, 2 + m, n, 0, "constraint", "set", m)
    pairs = np.sort((sets - 1) * (n + 1) + np.repeat(np.arange(1, n + 1), np.diff(offsets)))
    owners, constraints = np.divmod(pairs, n + 1)
    if len(twice := np.flatnonzero(np.diff(pairs) == 0)):
        constraint, repeated = constraints[twice[0]], owners[twice[0]] + 1
        text.refuse(text.line_of(starts[constraint - 1]), f"constraint {constraint} has set {repeated} twice")
    instance = from_declared(
        np.searchsorted(owners, np.arange(m + 1)),
        constraints,
        np.arange(1, n + 1),
        None,
        weights if weighted else None,
        text.places(positions),
    )
    description = "Delorme set packing; members are constraints" + "; every weight 1" * (not weighted)
    return replace(instance, description=description)


def read_bids(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Goods count from 1, or from 0 if a bid holds the good 0."""
    refuse_flags(source, options, "a list of bids", kind)
    text = split(source, "", _BIDS)
    if len(text.line(0)) != 2:
        text.refuse(0, "the first line must hold the numbers of goods and of bids, and nothing else")
    n, m = _sizes(text, "goods", "bids")
    text.require_lines(1, m, f"{m:,} bids")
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


def _sizes(text: Words, members: str, sets: str) -> tuple[int, int]:
    """The numbers of members and of sets, which the format calls by these names."""
    if len(text.words) < 2:
        text.refuse(0, f"the file must start with the numbers of {members} and of {sets}")
    most = min(len(text.words) + _SPARE_MEMBERS, limits.SETS)
    return text.count(0, f"the number of {members}", most=most), text.count(1, f"the number of {sets}", 1)


def walk(values: I64, start: int, lists: int, before: int) -> list[int]:
    """Where each of up to `lists` lists starts, and where the last ends, which may be beyond the values.

    A list is `before` values, its length, and its entries. A negative length ends the walk. Each start
    depends on the one before, so this loops over lists, but not over their entries.
    """
    lengths, starts = values.data, [start]
    for _ in range(lists):
        if start + before >= len(lengths) or (length := lengths[start + before]) < 0:
            break
        starts.append(start := start + before + 1 + length)
    return starts


def _read_lists(
    text: Words, start: int, lists: int, before: int, owner: str, entry: str, most: int
) -> tuple[I64, I64, I64]:
    """The lists that fill the text from the word `start` on: their first words, offsets and entries.

    Line ends mean nothing. Entries count from 1 to `most`. `owner` and `entry` are for messages.
    """
    values = text.whole_numbers()
    starts = np.array(walk(values, start, lists, before))
    found, end = len(starts) - 1, int(starts[-1])
    if found < lists and end + before < len(values):
        text.count(end + before, f"the number of {entry}s in {owner} {found + 1:,}")
    if found < lists or end > len(values):
        whole = found - (end > len(values))
        text.refuse(len(text), f"the header declares {lists:,} {owner}s, but the file ends after {whole:,}")
    if end < len(values):
        text.refuse(text.line_of(end), f"the header declares {lists:,} {owner}s, but more follows them")
    lengths = np.diff(starts) - before - 1
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    positions = np.repeat(starts[1:] - offsets[1:], lengths) + np.arange(offsets[-1])
    entries = values[positions]
    text.integers(positions[(entries < 1) | (entries > most)], f"a {entry}", 1, most)
    return starts[:-1], offsets, entries
