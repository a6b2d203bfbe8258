"""Members as a list in one cell: an Arrow list, or text such as ``[1, 2]``, ``{'a', 'b'}`` or ``a;b``."""

import ast
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.formats.faults import Fault, shown

#: Offsets, and the entries of all lists end to end.
Ragged = tuple[I64, pa.Array]

#: Stands for the separator of lists that showed none: a comma, where one turns up.
UNSEEN = ""

#: The separator that stands for any arrow, as in ``a -> b``.
ARROW = "arrow"
ARROWS = r"-+>|=+>|[→⇒⟶➔➜]"

_BRACKETED = r"(?s)^(?:(?:frozenset|array|c)\(|c)?[\[({](.*?)[\])}]\)?$|^(?:frozen)?set\(\)$"
_CLOSES_EARLY = re.compile(r"""[^\[({'"]*?[\])}]""")  # as in [b]x[/b]
_NUMPY_SCALAR = r"np\.\w+\(([^()]*)\)"
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def is_bracketed(cells: Sequence[str]) -> bool:
    """Whether at least half of these cells stand in one pair of brackets. The others are then mistakes."""
    found = (re.match(_BRACKETED, cell) for cell in cells if cell[-1] in "])}")
    return 0 < len(cells) <= 2 * sum(not _CLOSES_EARLY.match(match[1] or "") for match in found if match)


def are_literals(cells: Sequence[str]) -> bool:
    """Whether these lists hold only numbers, or start with a quoted member."""
    insides = (match[1] or "" for cell in cells if (match := re.match(_BRACKETED, cell)))
    return all(re.match(r"""[-\d\s.]*$|\s*['"]|np\.|[\[({]""", inside) for inside in insides)


def separator_in(column: bridge.Column, among: str = "\n;|, ") -> str | None:
    """The first of these characters that seems to stand between members in the cells of a text column.

    Arrows come before spaces, unless they have none beside them: ``a->b b->c`` lists two arcs.
    """
    characters = bridge.text_bytes(_masked(pc.utf8_trim_whitespace(bridge.whole(bridge.plain(column)))))
    found = next((separator for separator in among if separator.encode() in characters), None)
    if " " in among and found in (" ", None) and (b">" in characters or b"\xe2" in characters):
        arrow = f" (?:{ARROWS}|>) " if found else ARROWS
        return ARROW if re.search(arrow, characters.decode(errors="replace")) else found
    return found


def pattern_of(separator: str) -> str:
    """The regular expression for a separator."""
    return {" ": r"\s+", UNSEEN: ",", ARROW: f"{ARROWS}|>"}.get(separator) or re.escape(separator)


def as_typed(separator: str) -> str:
    """A separator as it is typed after a flag."""
    return {" ": "space", "\t": "tab", "\n": "newline", ARROW: ARROW}.get(separator, repr(separator))


def _masked(cells: pa.Array) -> pa.Array:
    """The cells with a letter for each quoted member; the same array if there is no quotation mark."""
    characters = bridge.text_bytes(cells)
    if b"'" not in characters and b'"' not in characters:
        return cells
    return pc.replace_substring_regex(cells, rf"(^|[\s,;|\[({{]){_QUOTED}", r"\1x")


def list_entries(column: bridge.Column) -> Ragged:
    """The entries of an Arrow list column. A null counts as an empty list."""
    lists = bridge.whole(column)
    lengths = lists.value_lengths()
    offsets = np.zeros(len(lists) + 1, np.int64)
    np.cumsum(np.where(bridge.present(lengths), bridge.to_numpy(lengths), 0), out=offsets[1:])
    return offsets, lists.flatten()


def split_cells(column: bridge.Column, separator: str, bracketed: bool) -> Ragged:
    """The members that a text column lists, still to be trimmed."""
    cells = written = pc.utf8_trim_whitespace(bridge.whole(bridge.plain(column)).cast(pa.large_string()))
    unquoted = cells
    if bracketed:
        if b"np." in bridge.text_bytes(cells):
            cells = pc.replace_substring_regex(cells, _NUMPY_SCALAR, r"\1")
        _refuse(
            written,
            pc.invert(pc.match_substring_regex(cells, _BRACKETED + "|^$")),
            "is not a list in brackets",
        )
        cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, _BRACKETED, r"\1"))
        unquoted = _masked(cells)
        _refuse(
            written,
            pc.match_substring_regex(unquoted, r"[\[\]{}]|(^|[,;|]\s*)\("),
            "has a list within a list",
        )
        _refuse(
            written,
            pc.match_substring_regex(unquoted, r"(^|[\s,])\.\.\.($|[\s,])"),
            "was cut short when saved",
        )
    if separator in (UNSEEN, " "):
        other = "[,;|]" if separator else r"[;|]|^[^,]*\s[^,]*$"
        _refuse(written, pc.match_substring_regex(unquoted, other), "has another separator than those above")
    if separator == ARROW:
        return list_entries(pc.split_pattern_regex(cells, pattern_of(ARROW)))
    if unquoted is not cells:
        return _split_quoted(cells, separator or ",")
    lists = pc.utf8_split_whitespace(cells) if separator == " " else pc.split_pattern(cells, separator or ",")
    return list_entries(lists)


def _refuse(cells: pa.Array, faulty: pa.Array, cause: str) -> None:
    if pc.any(faulty).as_py():
        at = int(bridge.to_numpy(faulty).argmax())
        remedy = "Correct it, or give --separator (with 'none', each cell is one member)."
        raise Fault(at, f"the cell {shown(cells[at].as_py())} {cause}. {remedy}")


def _split_quoted(cells: pa.Array, separator: str) -> Ragged:
    """Lists as Python and JSON print them, where a separator may stand within quotes."""
    stop = r"\s" if separator == " " else re.escape(separator)
    item = re.compile(rf"({_QUOTED})(?=\s*(?:{stop}|$))|([^\s{stop}][^{stop}]*)")
    offsets, entries = [0], []
    for start in range(0, len(cells), 1 << 14):
        members: list[str] = []
        before = offsets[-1]
        for cell in cells[start : start + (1 << 14)].to_pylist():
            members += [_unquoted(quoted) if quoted else bare for quoted, bare in item.findall(cell or "")]
            offsets.append(before + len(members))
        entries.append(bridge.texts(members))
    return np.array(offsets), bridge.whole(pa.chunked_array(entries, pa.string()))


def _unquoted(quoted: str) -> str:
    if "\\" not in quoted:
        return quoted[1:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            # JSON writes a character beyond the first 65,536 as two escapes.
            return ast.literal_eval(quoted).encode("utf-16", "surrogatepass").decode("utf-16")
    except (SyntaxError, ValueError):
        return quoted[1:-1]
