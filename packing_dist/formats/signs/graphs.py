"""Signs that a graph has other edges, vertices or weights than those that were read."""

import re
from collections import Counter
from difflib import get_close_matches
from itertools import chain, filterfalse, islice

import numpy as np

from packing_dist.formats.faults import shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import CellsExcerpt, Excerpt, TableExcerpt
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, YES, is_number
from packing_dist.formats.tables.lists import ARROWS
from packing_dist.formats.units import has_unit

#: As a cell, such a word says no. As the name of a column, it makes a yes say no.
_BARS = roles.vocabulary(
    "rejected declined denied refused blocked banned forbidden excluded closed cancelled canceled failed "
    "avoid incompatible unavailable inactive disabled"
)
_DENIALS = (NO - {"f", "-"}) | _BARS | roles.vocabulary("non nee nej nie never negative fail")
#: Short words for yes that could be codes too.
_SHORT_YES = roles.vocabulary("ok si sí s j o da")
_NEGATED = re.compile(r"(?:in|un|im|dis|non?t?)[- ]?(.+)")
#: These flags say where chains start, and bar no arc.
_STARTS = roles.vocabulary("altruist altruistic ndd start starts")
_WITH_A_UNIT = re.compile(r"[-+]?\d[\d.,]* ?[^\W\d_]{1,7}")
_BETWEEN = re.compile(rf"\s*(?:[,;|\n/&+]|{ARROWS}| and | )\s*")
#: So many vertices with a sign in their names are tried as lists, and so many labels as misspellings.
_TRIED = 200


def unread_flag(excerpt: Excerpt) -> Doubts:
    """A column or an attribute that is not read says no to some edges."""
    for name, cells in excerpt.unread.items():
        words = roles.words_of(name)
        no = denial(cells) if _BARS.isdisjoint(words) else _assent(cells)
        if _STARTS.isdisjoint(words) and no is not None:
            yield Doubt(
                f"{shown(name)} is not read, so an edge counts even where it is "
                f"{shown(no) if no else 'blank'}. If those are no edges, delete them. If all edges count, "
                f"give {excerpt.as_read}."
            )


def denial(cells: list[str]) -> str | None:
    """Where the distinct cells are a few words for yes and no, one that says no."""
    words = {cell.casefold(): cell for cell in cells}
    if len(words) > SEVERAL + 1 or any(is_number(word) and word not in YES | NO for word in words):
        return None
    if _are_codes(cells):
        return None
    for word, cell in words.items():
        if word in _DENIALS or ((negated := _NEGATED.fullmatch(word)) and negated[1] in words):
            return cell
    return "" if len(words) == 2 and "" in words and not YES.isdisjoint(words) else None


def _assent(cells: list[str]) -> str | None:
    """Where the distinct cells are a few words for yes and no, one that says yes."""
    if len(cells) > SEVERAL + 1 or any(is_number(cell) and cell not in YES | NO for cell in cells):
        return None
    return next((cell for cell in cells if cell.casefold() in YES | _SHORT_YES | _BARS), None)


def _are_codes(cells: list[str]) -> bool:
    """Whether NO or N stands among its like, as in SE, NO, DK, with no word for yes."""
    codes = list(filter(None, cells))
    words = set(map(str.casefold, codes))
    are_alike = set(map(len, codes)) in ({1}, {2}) and all(
        code.isalpha() and code.isupper() for code in codes
    )
    return are_alike and YES.isdisjoint(words) and bool(words - _DENIALS - _SHORT_YES)


def unread_weight(excerpt: Excerpt) -> Doubts:
    """Every edge weighs 1, though something that is not read holds numbers."""
    for name, cells in () if excerpt.weighed else excerpt.unread.items():
        values = list(filter(None, cells))
        if not values or not roles.IDS.isdisjoint(roles.words_of(name)) or roles.is_unnamed(name):
            continue
        are_plain = all(is_number(cell) or has_unit(cell) for cell in values)
        if are_plain or all(map(_WITH_A_UNIT.fullmatch, values)):
            yield Doubt(
                f"{shown(name)} is not read, so every edge weighs 1. If it is the weight, "
                f"{'' if are_plain else 'delete its unit and '}give --weight {roles.flag_value([name])}. If "
                "not, give --weight none."
            )
            return


def listed_vertices(excerpt: Excerpt) -> Doubts:
    """A vertex is made of the names of others, as in a list of neighbours."""
    vertices = chain(*excerpt.sets, excerpt.members)
    suspects = list(islice(filter(_BETWEEN.search, filterfalse(str.isalnum, vertices)), _TRIED))
    known = set(excerpt.members) if suspects else set()
    for vertex in suspects:
        if _is_a_list(vertex, known):
            yield Doubt(
                f"{shown(vertex)} is read as one vertex. If it lists several, write one edge a row. If not, "
                f"give {excerpt.as_read}.",
                row=next((at for at, row in enumerate(excerpt.sets) if vertex in row), None),
            )
            return


def _is_a_list(vertex: str, known: set[str]) -> bool:
    """One known part will do between list separators, but not in "Paris, Texas". "Mary Ann" is one name."""
    inside = vertex.strip("[](){}")
    entries = [part.strip(" '\"") for part in re.split("[,;|\n]", inside)]
    needed = 2 if len(entries) == 2 and "," in vertex else 1
    if len(entries) > 1 and sum(entry in known for entry in entries) >= needed:
        return True
    parts = [part.strip("'\"") for part in _BETWEEN.split(inside)]
    return known.issuperset(parts) and not (
        vertex.istitle() and " ".join(parts) == vertex and "".join(parts).isalpha()
    )


def square_of_numbers(excerpt: Excerpt) -> Doubts:
    """Three edges of three numbers look like the adjacency matrix of three vertices."""
    rows = excerpt.objects
    if isinstance(excerpt, TableExcerpt) and excerpt.raw.table.shape == (SEVERAL, SEVERAL):
        table = excerpt.raw.table
        rows = [list(row.values()) for row in table.to_pylist()] * all(map(str.isdecimal, table.column_names))
    if len(rows) != SEVERAL or excerpt.options.weight or any(isinstance(row, tuple) for row in rows):
        return
    try:
        cells = np.array(rows, float).reshape(SEVERAL, SEVERAL)
    except (TypeError, ValueError, OverflowError):
        return
    is_plain = not np.nan_to_num(cells.diagonal()).any() or bool(np.isin(cells, (0, 1)).all())
    if is_plain or (cells == cells.T).all() or (cells[:, :2] % 1).any():
        zeros = " --missing 0" * bool((cells == 0).any())
        weight = excerpt.layout.weight if isinstance(excerpt, TableExcerpt) else None
        yield Doubt(
            f"the three rows could be edges, or a matrix. If they are a matrix, give --layout matrix{zeros}. "
            f"If they are edges, give --weight {weight or 'weight'}.",
            refuses=is_plain,
        )


def keys_as_weights(excerpt: Excerpt) -> Doubts:
    """The third entries count the repeats of each edge from 0, as the keys of a NetworkX multigraph do."""
    seen: Counter[tuple[object, ...]] = Counter()
    for edge in excerpt.objects:
        if (
            not isinstance(edge, tuple)
            or len(edge) != 3
            or type(edge[2]) is not int
            or edge[2] != seen[edge[:2]]
        ):
            return
        seen[edge[:2]] += 1
    if seen and excerpt.options.weight is None:
        yield Doubt(
            "the third entry of each edge is read as its weight. If it is the key of a multigraph, give "
            "--weight none. If not, give --weight weight."
        )


def unmatched_labels(excerpt: CellsExcerpt) -> Doubts:
    """A row has no column of its name and a column has no row, so one vertex may have become two."""
    rows, columns = list(map(str, excerpt.rows)), list(map(str, excerpt.columns))
    only_rows, only_columns = sorted(set(rows) - set(columns)), sorted(set(columns) - set(rows))
    if not only_rows or not only_columns:
        return
    if len(only_rows) == len(rows):
        yield Doubt(
            "no label is on both a row and a column. If they are one group, label them alike. If not, give "
            f"{excerpt.as_read}."
        )
        return
    in_place = [(r, c) for r, c in zip(rows, columns, strict=False) if r != c] * (len(rows) == len(columns))
    pairs = [(r, c) for r, c in in_place if r in only_rows and c in only_columns][:1]
    words = [column for column in only_columns[:_TRIED] if not column[-1:].isdigit()]
    pairs += [
        (row, column) for row in only_rows[:_TRIED] for column in get_close_matches(row, words, 1, 0.75)
    ]
    # A triangle without its diagonal lacks one row and one column.
    is_triangle = rows[:-1] == columns[1:] or rows[1:] == columns[:-1]
    if len(rows) == len(columns) and len(only_rows) == 1 and not is_triangle:
        pairs.append((only_rows[0], only_columns[0]))
    for row, column in pairs[:1]:
        if len(row) > 1 and row.lower() == column.lower():
            return  # `two_spellings` says the same.
        yield Doubt(
            f"the row {shown(row)} and the column {shown(column)} are read as two vertices. If they are one, "
            f"spell them alike. If not, give {excerpt.as_read}."
        )


def filled_in(excerpt: CellsExcerpt) -> Doubts:
    """Many cells hold 0, -1 or 999, as where a program fills in the pairs that have no edge."""
    weights = excerpt.weights
    if excerpt.options.missing is not None or not len(weights):
        return
    between, are_marks = weights[excerpt.tails != excerpt.heads], {weights.min(), weights.max()} == {0, 1}
    for filler in _fillers(weights):
        count = int((between == filler).sum())
        if (are_marks and not (weights % 1).any()) or (count and count >= _many(between, excerpt.has_blanks)):
            if_not = "" if _contradicts(excerpt, filler) else " If not, give --missing=''."
            yield Doubt(
                f"a {filler} is read as an edge of weight {filler}. If it means no edge, give "
                f"{roles.missing_flag([str(filler)])}.{if_not}"
            )
            return
    loops = weights[excerpt.tails == excerpt.heads]
    is_constant = len(loops) > 1 and loops.min() == loops.max()
    if excerpt.options.cycles and is_constant and (not loops[0] or len(loops) > excerpt.tails.max()):
        remedy = "leave the diagonal blank" if loops[0] else "give --missing 0"
        yield Doubt(
            f"each {loops[0]:g} on the diagonal is read as a cycle of one arc. If it is none, {remedy}. If "
            "it is one, give --missing=''."
        )


def _contradicts(excerpt: CellsExcerpt, filler: int) -> bool:
    """Whether an undirected edge has the filler in one of its two cells and another weight in the other."""
    if not excerpt.options.cliques:
        return False
    tails, heads = excerpt.tails.astype(np.int64), excerpt.heads.astype(np.int64)
    is_filler = excerpt.weights == filler
    return bool(np.isin((tails << 32 | heads)[is_filler], (heads << 32 | tails)[~is_filler]).any())


def _fillers(weights: np.ndarray) -> list[int]:
    """0; -1 if no other weight is negative; and a run of nines that is far above all others."""
    least, greatest = weights.min(), weights.max()
    found = [0] * (not weights.all()) + [-1] * bool(least == -1 and ((weights == -1) | (weights >= 0)).all())
    if re.fullmatch("99+", f"{greatest:.15g}") and 2 * weights[weights < greatest].max(initial=1) < greatest:
        found.append(int(greatest))
    return found


def _many(weights: np.ndarray, has_blanks: bool) -> float:
    """How many cells are many. Beside blanks, which already mean no edge, it takes a third of the weights."""
    if has_blanks:
        return len(weights) / SEVERAL
    return min(len(weights) / (SEVERAL + 1), np.unique(weights, return_counts=True)[1].max())
