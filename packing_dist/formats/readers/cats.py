"""Bids of a combinatorial auction, as the CATS generator writes them: ``id price good... #``."""

import numpy as np
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.words import Words, are_counts, first_lines, refuse_flags, split
from packing_dist.formats.sets import from_ragged

_KEYWORDS = ("goods", "bids", "dummy")


def is_cats(source: Source) -> bool:
    lines = first_lines(source, "%", 2)
    return len(lines) == 2 and all(_is_declaration(line) and are_counts(line[1:]) for line in lines)


def _is_declaration(line: list[str]) -> bool:
    return len(line) == 2 and line[0].lower() in _KEYWORDS


def read_cats(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Dummy goods are members like any other: they keep one bidder's alternatives from winning together."""
    refuse_flags(source, options, "a CATS auction")
    text = split(source, "%", "Correct the CATS file.")
    declared = _header(text)
    first, starts = len(declared), text.starts[len(declared) :]
    closed = bridge.to_numpy(pc.equal(text.at(starts[1:] - 1), bridge.texts(["#"])[0])) & (
        np.diff(starts) > 3
    )
    if not closed.all():
        text.refuse(first + int(closed.argmin()), "a bid must be its number, its price, its goods and then #")
    text.require_lines(first, declared["bids"], f"{declared['bids']:,} bids")
    text.integers(starts[:-1], "the bid's number")
    offsets, positions = text.between(first, len(text), before=2, after=1)
    # Generators that leave out the line "dummy" still number their dummy goods after the real ones.
    limit = {"most": declared["goods"] + declared["dummy"]} if "dummy" in declared else {}
    priced = options.weight != "none"
    weights = "the weight is the price" if priced else "every weight 1"
    return from_ragged(
        offsets,
        text.integers(positions, "a good", **limit),
        text.at(starts[:-1] + 1) if priced else None,
        kind=kind,
        place=lambda at: text.place(first + at),
        description=f"CATS auction; members are goods, dummies included; {weights}",
    )


def _header(text: Words) -> dict[str, int]:
    declared: dict[str, int] = {}
    while _is_declaration(line := text.line(len(declared))):
        keyword = line[0].lower()
        if keyword in declared:
            text.refuse(len(declared), f"'{keyword}' is declared twice")
        declared[keyword] = text.count(2 * len(declared) + 1, f"the count after '{keyword}'")
    if not {"goods", "bids"} <= declared.keys():
        text.refuse(len(declared), "the lines 'goods N' and 'bids N' must come before the bids")
    return declared
