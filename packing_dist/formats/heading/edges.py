"""The header of an edge list, where the graph tells more than the rules for any table do."""

import re
from collections.abc import Sequence

from packing_dist.core.reading import ReadOptions
from packing_dist.formats.faults import listed
from packing_dist.formats.heading.sets import expected_names
from packing_dist.formats.notices import notice
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import Row, is_number

#: What an edge's first and second end are usually called.
_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("origin", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("donor", "patient"),
    ("donor", "recipient"),
)
_FILLERS = frozenset({"id", "node", "vertex", "name", "pair"})
_LINE = re.compile(rb"[ \t]*\S[^\r\n]*")


def named_ends(names: Sequence[str]) -> list[str] | None:
    """The two columns whose names say that they are an edge's ends, the first end first."""
    cores = [[word for word in roles.words_of(name) if word not in _FILLERS] for name in names]
    for pair in _ENDS:
        if all(cores.count([word]) == 1 for word in pair):
            return [names[cores.index([word])] for word in pair]
    return None


def names_columns(cells: Sequence[str], options: ReadOptions) -> bool:
    """Whether the cells of a row plainly name the columns of a table of edges."""
    is_expected = not expected_names(options).isdisjoint(map(str.casefold, cells))
    return not any(map(is_number, cells)) and (is_expected or named_ends(cells) is not None)


def is_header(rows: Sequence[Row], text: bytes, options: ReadOptions, name: str) -> bool | None:
    """Whether the first row names the columns. None leaves it open. `rows` are the first ones of `text`."""
    cells = rows[0].cells
    if names_columns(cells, options):
        return True
    if len(rows) < 2 or (line := _LINE.search(text)) is None:
        return None
    if cells in (["0", "1"], ["0", "1", "2"]) and is_number(rows[1].cells[0]):
        doubtful = b"," in line[0]  # These are also the names that pandas gives to columns.
    elif len(cells) == len(rows[1].cells) == 2 and _are_vertices(cells, line[0], text[line.end() :]):
        doubtful = max(map(len, cells)) == 1
    else:
        return None
    if doubtful:
        notice(f"{name}: the first row ({listed(cells)}) is read as an edge. Give --header or --no-header.")
    return False


def _are_vertices(cells: list[str], line: bytes, below: bytes) -> bool:
    """Whether the cells of the first line are words, of which one is an end of some other edge."""
    if not all(cells) or any(map(is_number, cells)):
        return False
    either = b"|".join(re.escape(cell.encode()) for cell in cells)
    found = re.search(rb'(?mi)(?:^|[\t,;| ])"?(?:' + either + rb')"?(?:[\t,;|\r ]|$)', below)
    return found is not None and line.strip() not in below.splitlines()
