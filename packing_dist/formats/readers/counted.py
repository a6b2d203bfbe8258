"""What the formats of bare numbers share: a header of two sizes, and lists that start with their length."""

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.formats import limits
from packing_dist.formats.readers.words import Words

#: A header may declare this many more members than the file has words. Unused members still take memory.
_SPARE_MEMBERS = 1_000_000


def sizes(text: Words, members: str, sets: str) -> tuple[int, int]:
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


def read_lists(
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
