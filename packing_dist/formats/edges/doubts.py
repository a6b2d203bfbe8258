"""Rows and cells of a text that are edges and vertices by the rules, but may not be meant so."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.instance import Labels
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.faults import shown
from packing_dist.formats.notices import notice
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.raw import RawTable

#: Cells that programs write for nothing. As a vertex, one would join all that have a gap.
_GAPS = ("na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-")
_NUMBER = r"^[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?$"
#: The numbers that a float tells apart.
_SHORT_NUMBER = r"^-?\d{1,15}(\.\d{0,6})?(e[-+]?\d\d?)?$"
#: A header, a total or a line of units brings no more words than this.
_STRAY_WORDS = 4


def mention_doubts(raw: RawTable, ends: Sequence[str], labels: Labels, options: ReadOptions) -> None:
    if not raw.from_text:
        return
    if isinstance(labels, pa.Array) and bridge.is_text(labels.type):
        doubt = _odd_vertex(labels) or (None if options.members else _two_spellings(labels))
        if doubt:
            notice(f"{raw.name}: {doubt}")
    if not raw.has_header and options.header is None and _counts_the_rest(raw, ends):
        notice(
            f"{raw.where(0)}: this is read as an edge. If it counts the vertices and the edges, give "
            "--skip-rows 1; else --no-header."
        )


def _odd_vertex(labels: pa.Array) -> str | None:
    words = labels.filter(pc.invert(pc.match_substring_regex(labels, _NUMBER)))
    gaps = words.filter(pc.is_in(pc.utf8_lower(words), bridge.texts(_GAPS).cast(words.type)))
    if len(gaps):
        return f"{gaps[0]} is read as a vertex. If it marks a gap, give --missing {gaps[0]}."
    if 0 < len(words) <= _STRAY_WORDS and len(labels) > 2 * len(words):
        return (
            f"{shown(words[0].as_py())} is read as a vertex, though the others are numbers. If its row is a "
            "remark or a second header, delete it."
        )
    marked = words.filter(pc.match_substring_regex(words, "^[#%]"))
    if 0 < len(marked) < len(words) / 2:
        first = marked[0].as_py()
        return f"{shown(first)} is read as a vertex. If its line is a comment, put a space after {first[0]}."
    return None


def _two_spellings(labels: pa.Array) -> str | None:
    """Two vertices that differ only in case, in a final point or in how a number is written."""
    folded = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(labels, "NFKC")), ".")
    numeric = bridge.to_numpy(pc.match_substring_regex(folded, _SHORT_NUMBER))
    words = ~numeric & (bridge.to_numpy(pc.utf8_length(folded)) > 1)  # A and a are usual as two vertices.
    for which, kind in (words, folded.type), (numeric, pa.float64()):
        encoded = folded.filter(bridge.to_arrow(which)).cast(kind).dictionary_encode()
        if len(encoded.dictionary) < len(encoded):
            codes = bridge.to_numpy(encoded.indices)
            one, other = np.flatnonzero(which)[codes == np.bincount(codes).argmax()][:2].tolist()
            return (
                f"{shown(labels[one].as_py())} and {shown(labels[other].as_py())} are read as two vertices. "
                "If they are one, spell them alike. If not, name the two columns with --members."
            )
    return None


def _counts_the_rest(raw: RawTable, ends: Sequence[str]) -> bool:
    """Whether the first row could be the counts of vertices and edges, with which many files begin."""
    vertices, edges = (raw.table[name][0].as_py().strip() for name in ends)
    if edges != str(raw.table.num_rows - 1) or not vertices.isdecimal():
        return False
    below = [cell for name in ends for cell in roles.sample(raw.table[name][1:])]
    return bool(below) and all(cell.isdecimal() and int(cell) <= int(vertices) for cell in below)
