"""Exact cover as Knuth writes it: a line of items, secondary ones after a bar, then an option a line."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.family import gather
from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.faults import shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.words import Words, first_lines, refuse_flags, split
from packing_dist.formats.sets import from_declared

_COMMENTS = ("//", "|")
_REMEDY = "A dlx file is a line of items, secondary ones after a bar, then an option a line."
_SAMPLE = 20


def is_dlx(source: Source) -> bool:
    """Without its suffix, a comment or a bar, the file is also a plain list of sets, and is read as one."""
    if source.suffix in (".dlx", ".xc"):
        return True
    if not any(mark in source.text_head for mark in _COMMENTS):
        return False
    items, *options = first_lines(source, _COMMENTS, _SAMPLE) or [[]]
    marked = items.count("|") == 1 or source.text_head.lstrip().startswith(_COMMENTS)
    used = {word.partition(":")[0] for option in options for word in option}
    return marked and bool(used) and used <= set(items) - {"|"}


def read_dlx(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """An option without a primary item is never chosen, as in Knuth's programs."""
    refuse_flags(source, options, "an exact cover problem", kind)
    text = split(source, _COMMENTS, _REMEDY)
    if len(text) < 2:
        text.refuse(0, "there is no option")
    items, primary = _items(text)
    labels, offsets = bridge.texts(items).cast(text.words.type), text.starts[1:] - text.starts[1]
    found = pc.index_in(text.words[text.starts[1] :], value_set=labels)
    if found.null_count:
        at = text.starts[1] + bridge.present(found).argmin()
        word = text.words[at].as_py()
        fault = "has a colour, and colours cannot be solved" if ":" in word else "is not among the items"
        text.refuse(text.line_of(at), f"{shown(word)} {fault}")
    elements = bridge.to_numpy(found)
    rows = np.flatnonzero(np.minimum.reduceat(elements, offsets[:-1]) < primary)
    offsets, entries = gather(offsets, rows)
    place = text.places(text.starts[1 + rows])
    instance = from_declared(offsets, elements[entries], np.arange(len(items)), labels, None, place, rows)
    if unused := len(text) - 1 - len(rows):
        notice(f"{source.name}: options without a primary item are never chosen, and it has {unused:,}.")
    return replace(
        instance,
        sets_in=len(text) - 1,
        description=f"exact cover; every weight 1; cover {primary:,} primary items of {len(items):,}",
        must_cover=np.arange(primary),
    )


def _items(text: Words) -> tuple[list[str], int]:
    """All items, and how many of them, at the start, are primary."""
    items = text.line(0, most=len(text.words))
    primary = items.index("|") if "|" in items else len(items)
    del items[primary : primary + 1]
    seen = set()
    for item in items:
        if item == "|":
            text.refuse(0, "the items have a second bar")
        if ":" in item or "|" in item:
            text.refuse(0, f"the item {shown(item)} has a colon or a bar; multiplicities cannot be solved")
        if item in seen:
            text.refuse(0, f"the item {shown(item)} is declared twice")
        seen.add(item)
    return items, primary
