"""Signs that a cell is not one member, or not the one that it seems."""

import re
from collections import Counter
from contextlib import suppress
from itertools import combinations, filterfalse, islice
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import FIRST_ROWS, Excerpt, TableExcerpt
from packing_dist.formats.signs.marks import SEPARATORS, gap_marks, whole_numbers
from packing_dist.formats.tables import lists, roles
from packing_dist.formats.tables.heading import is_number

_JOINING = ("and", "und", "et")
_DEPOTS = roles.vocabulary("depot dépôt warehouse hub garage")
#: A header, a total or a line of units brings no more words than this.
_STRAY_WORDS = 4
#: Stricter than `is_number`, for which an address such as 10.0.0.1 has thousands separators.
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", re.ASCII)
#: Between null characters, a number that is short enough for a float to tell it from others.
_SHORT_NUMBER = re.compile(r"\0(-?\d{1,15}(?:\.\d{0,6})?(?:e[-+]?\d\d?)?)(?=\0)", re.ASCII)
_DATE_OR_TIME = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/]\d\d?[-/]\d{4}|\d:\d\d")


def gap_mark(excerpt: Excerpt) -> Doubts:
    """A member is a usual mark for a gap, such as NA, or an odd value that pads the ends of short rows."""
    members = excerpt.members
    if excerpt.options.missing == () or len(members) < 2:
        return
    marks = gap_marks(members)
    marks = [mark for mark in marks if not _is_like_the_rest(mark, members) or _only_ends_rows(excerpt, mark)]
    if marks and any(member[0] == "-" and is_number(member) and member not in marks for member in members):
        marks = [mark for mark in marks if not is_number(mark)]  # Negative ids are in use.
    may_be_padded = len(excerpt.cells) + len(excerpt.lists) > 1 and excerpt.form != "edges"
    if not marks and may_be_padded and excerpt.kind in (None, "packing"):
        marks = [member for member in _odd_ones(members) if _only_ends_rows(excerpt, member)]
    if marks:
        named = [*(excerpt.options.missing or ()), *marks[:SEVERAL]]
        text = excerpt.wording.gap.format(
            mark=listed(marks[:1]) if marks[0].strip() else "a space",
            marks=roles.flag_value(named),
            flag=roles.missing_flag(named),
            noun=excerpt.wording.noun,
        )
        yield Doubt(text, row=next((at for at, row in enumerate(excerpt.sets) if marks[0] in row), None))


def _is_like_the_rest(mark: str, members: list[str]) -> bool:
    """Whether a mark could be a name: Nat among people, or NAN among the codes of airports."""
    if mark in ("Na", "Nan", "Nat", "Nil"):
        return True
    codes = sum(len(member) == len(mark) and member.isalpha() and member.isupper() for member in members)
    return mark.isalpha() and mark.isupper() and 2 * codes > len(members) > SEVERAL


def _odd_ones(members: list[str]) -> list[str]:
    """The members that are written like no other, and the numbers that stand apart from the others."""
    if len(members) <= SEVERAL:
        return []
    if numbers := sorted(whole_numbers(members)):
        least, is_nines = numbers[0] <= 0 < numbers[1], re.fullmatch("99+", str(numbers[-1])) is not None
        greatest = numbers[-1] > (1 if is_nines else 5) * (numbers[-2] + 1)
        return [str(numbers[0])] * least + [str(numbers[-1])] * greatest
    forms = [(m[0].isupper(), m[0].isalpha(), m.isupper() and m.isalpha(), m[-1].isdigit()) for m in members]
    counts = Counter(forms)
    return [members[forms.index(form)] for form, count in counts.items() if count == 1 and len(counts) == 2]


def _only_ends_rows(excerpt: Excerpt, member: str) -> bool:
    """Whether a member recurs, and is always at the end of its row, as padding would be."""
    if not excerpt.lists and member in next(iter(excerpt.values.values())):
        return False
    sets = excerpt.sets
    rows = [row for row in sets if member in row]
    ends = all(row[0] != member and set(row[row.index(member) :]) == {member} for row in rows)
    if not ends or len(rows) <= max(len(sets) // 20, 1):
        return False
    if member != "0" or not whole_numbers(excerpt.members):
        return True
    # A real id 0 also ends rows: all of its rows if ids descend, and a few if they have no order.
    others = [whole_numbers(other for other in row if other != member) for row in sets]
    ascend, descend = (all(row == sorted(row, reverse=way) for row in others) for way in (False, True))
    return not descend and (ascend or len(rows) > max(len(sets) // 4, SEVERAL))


def unsplit_list(excerpt: TableExcerpt) -> Doubts:
    """A member contains a separator, or is a word such as "and" that was left over from splitting a list."""
    if excerpt.options.separator == "none" or excerpt.layout.set_column is not None:
        return
    stems = Counter(map(roles.stem, excerpt.cells))
    for name, values in excerpt.values.items():
        is_text = name in excerpt.layout.lists or name not in excerpt.lists
        is_plain = "".join(values).isalnum() and values.isdisjoint(_JOINING)
        if not is_text or is_plain or name in excerpt.numeric:
            continue
        if found := _separator(excerpt, name, in_series=stems[roles.stem(name)] > 1):
            member, separator = found
            row = next(at for at, members in enumerate(excerpt.sets) if member in members)
            separator = lists.ARROW if re.fullmatch(lists.ARROWS, separator) else separator
            if len(separator) == 1 or separator == lists.ARROW:
                remedy = f"give {_columns_beside(excerpt, name)}--separator {lists.as_typed(separator)}"
            else:
                remedy = f"write them as a;b;c and give {_columns_beside(excerpt, name)}--separator ';'"
            yield Doubt(
                f"{shown(member)} in the column {shown(name)} is read as one member. If the cell lists "
                f"several, {remedy}. If each cell is one member, give --separator none.",
                row=row,
            )
            return


def _columns_beside(excerpt: TableExcerpt, name: str) -> str:
    """The flags for the columns, if this one has lists."""
    names = list(excerpt.cells)
    if len(names) == 1:
        return ""
    titles = [other for other in names if other != name and _names_the_sets(excerpt, other, name)][:1]
    flags = f"--members {roles.flag_value([other for other in names if other not in titles])} "
    return flags + f"--name {roles.flag_value(titles)} " * bool(titles and not excerpt.options.name)


def _names_the_sets(excerpt: TableExcerpt, name: str, lists_name: str) -> bool:
    """Whether a column differs in every row, and is named for sets or numbers them as R1, R2 do."""
    values = excerpt.values[name]
    listed_parts = {part for value in excerpt.values[lists_name] for part in re.findall(r"\w+", value)}
    is_numbered = len({re.sub(r"\d+", "0", value) for value in values}) == 1 < len(values)
    is_named = not (roles.LISTS | roles.ROUTES | roles.IDS | roles.TITLES).isdisjoint(roles.words_of(name))
    is_apart = values.isdisjoint(listed_parts) and roles.is_distinct(excerpt.raw.head[name])
    return (is_named or is_numbered) and is_apart


def _separator(excerpt: TableExcerpt, name: str, in_series: bool) -> tuple[str, str] | None:
    """A member of this column that may be a list, and what would part it, if one character does."""
    values, text = sorted(excerpt.values[name]), excerpt.layout.lists.get(name)
    if text is not None and text.bracketed:
        return None
    patterns = [f"[{SEPARATORS}]"] if excerpt.options.separator is None else []
    if text is not None and text.separator == " " and excerpt.options.separator is None:
        patterns.append(lists.ARROWS)
    if text is not None:  # A word or a sign that joins names, a second separator, or a bracket left open.
        patterns.append(
            rf"(?:^| )(?:[^\w\s.?]|{'|'.join(_JOINING)})(?: |$)|(?<=\w),(?=\w)|^[^(\[{{<]*[)\]}}>]$"
        )
    if excerpt.options.separator is None and not in_series:
        if len(excerpt.cells) == 1 and max(map(len, excerpt.sets)) == 1:  # Each set would have one member.
            patterns.append(r"(?<=\w) ?(?:->|[^\w ']| and ) ?(?=\w)")
        if text is None and roles.names_a_list(name):
            patterns.append(r"(?<=\w) ?(?:[,&+/>\t]|->| - | and ) ?(?=\w)")
        patterns += [
            r"(?<=\d) (?=\d+$)",
            *(re.escape(mark) for mark in ",&+/-_ " if _parts_recur(values, mark)),
        ]
    for pattern in patterns:
        for value in values:
            if (found := re.search(pattern, value)) and not _DATE_OR_TIME.search(value):
                mark = found[0].strip(" ") or " "
                return value, "" if mark in ")]}>" else mark
    return None


def _parts_recur(values: list[str], mark: str) -> bool:
    """Whether a third of the parts between such marks turn up at several places, as members of lists do."""
    if not any(mark in value for value in values):
        return False
    places = {(part.strip(), at) for value in values for at, part in enumerate(value.split(mark))}
    counts = Counter(part for part, _ in places)
    return 3 * sum(count > 1 for count in counts.values()) >= len(counts) > 2


def mixed_units(excerpt: Excerpt) -> Doubts:
    """Beside percentages, a plain weight above 1 has probably lost its sign."""
    if any(cell.endswith("%") for cell in excerpt.in_units):
        for cell in excerpt.in_units:
            if _NUMBER.fullmatch(cell) and float(cell.replace(",", ".")) > 1:
                yield Doubt(
                    f"the weight {cell} stands among percentages, and is not read as {cell}%. Write all one "
                    "way."
                )
                return


def mixed_durations(excerpt: Excerpt) -> Doubts:
    """Beside 1:10:00, the weight 0:45 is read as seconds, and would be nearer to it as minutes."""
    short = [cell for cell in excerpt.in_units if re.fullmatch(r"\d{1,9}:\d\d", cell)]
    long = [found for cell in excerpt.in_units if (found := re.match(r"(\d{1,9}):(\d\d):\d\d", cell))]
    if not short or not long or any(re.fullmatch(r"\d+:\d\d[.,]\d+", cell) for cell in excerpt.in_units):
        return  # A fraction shows that the last part counts seconds.
    cell = max(short, key=lambda cell: int(cell.replace(":", "")))
    seconds = 60 * int(cell[:-3]) + int(cell[-2:])
    other = min(long, key=lambda found: (int(found[1]), int(found[2])))
    if 0 < seconds * 60**0.5 < 3600 * int(other[1]) + 60 * int(other[2]):
        yield Doubt(
            f"beside {other[0]}, the weight {cell} is read as minutes and seconds. Write all one way, with "
            "hours, minutes and seconds."
        )


def common_member(excerpt: Excerpt) -> Doubts:
    """All sets share a member, or start at one that is named like a depot, and so exclude each other."""
    sets = _whole_sets(excerpt)
    if excerpt.options.missing == () or len(sets) < SEVERAL or excerpt.kind == "matching":
        return
    starts = list(dict.fromkeys(members[0] for members in sets))
    if len(starts) <= SEVERAL and len(starts) < len(sets) and all(map(_is_depot, starts)) and excerpt.lists:
        shared, cause = starts, "starts several sets, so no two of them are disjoint"
    elif excerpt.lists or len(set(map(len, sets))) > 1 or _is_depot(starts[0]):
        shared = [member for member in dict.fromkeys(sets[0]) if all(member in members for members in sets)]
        shared = [member for member in shared if _is_in_every_row(excerpt, member)]
        cause = "is in every set, so no two sets are disjoint"
    else:
        return
    if shared and max(map(len, sets)) > 1:
        flag = roles.missing_flag([*(excerpt.options.missing or ()), *shared])
        yield Doubt(
            f"{shown(shared[0])} {cause}. If all may use it, as routes do a depot, give "
            f"{flag}. If not, give --missing=''."
        )


def _whole_sets(excerpt: Excerpt) -> list[list[str]]:
    """The sets that have members, also where each row holds one. A set that may be cut short is left out."""
    if not isinstance(excerpt, TableExcerpt) or excerpt.layout.set_column is None:
        return list(filter(None, excerpt.sets))
    sets: dict[str, list[str]] = {}
    for name, members in zip(excerpt.margin[:FIRST_ROWS], excerpt.sets, strict=False):
        sets.setdefault(name, []).extend(members)
    return list(filter(None, sets.values()))[: None if excerpt.count == len(excerpt.sets) else -1]


def _is_depot(member: str) -> bool:
    return not _DEPOTS.isdisjoint(roles.words_of(member))


def _is_in_every_row(excerpt: Excerpt, member: str) -> bool:
    """The first rows of a sorted input share a member too, so a table's whole head must have it."""
    if not isinstance(excerpt, TableExcerpt):
        return excerpt.count == len(excerpt.sets) or all(row[0] == row[-1] == member for row in excerpt.sets)
    holders = [name for name, values in excerpt.values.items() if member in values]
    stems = Counter(map(roles.stem, excerpt.cells))
    is_lone_column = len(holders) == 1 < len(excerpt.cells) and stems[roles.stem(holders[0])] == 1
    if is_lone_column and holders[0] not in excerpt.lists:
        return False  # `describes_the_set` has the better advice.
    if excerpt.kind == "mixed" and len(holders) > 1:
        return False
    head = excerpt.raw.head
    rows = np.zeros(head.num_rows, np.bool_)
    for name in excerpt.cells:
        column = bridge.whole(bridge.plain(head[name]))
        cells, owners = column, np.arange(len(column))
        if bridge.is_list(column.type):
            cells, owners = column.flatten(), bridge.to_numpy(column.value_parent_indices())
        word = rf"(^|[^\pL\pN])\Q{member}\E($|[^\pL\pN])"
        with suppress(pa.ArrowException):  # Bytes that are no text hold no such member.
            rows[owners[bridge.to_numpy(pc.match_substring_regex(cells.cast(pa.large_string()), word))]] = (
                True
            )
    if excerpt.layout.set_column is None:
        return bool(rows.all())
    names = bridge.plain(head[excerpt.layout.set_column])
    return len(names.filter(bridge.to_arrow(rows)).unique()) == len(names.unique())


def nested_member(excerpt: Excerpt) -> Doubts:
    """Each set holds one tuple beside single members, as a vehicle and its requests."""
    rows = excerpt.objects
    inner = next((member for member in rows[0] if isinstance(member, tuple | frozenset)), None)
    if excerpt.kind is not None or inner is None:
        return
    if all(len(row) > 1 and sum(isinstance(m, tuple | frozenset) for m in row) == 1 for row in rows):
        yield Doubt(
            f"{shown(inner)} is read as one member. If it lists members, give --kind mixed. If not, give "
            "--kind packing."
        )


def sliding_member(excerpt: TableExcerpt) -> Doubts:
    """In a matching, a list of changing length would push the columns after it into other universes."""
    for name in list(excerpt.cells)[:-1] if excerpt.kind == "matching" else ():
        if len(set(map(len, excerpt.lists.get(name, ())))) > 1:
            yield Doubt(
                f"the lists in the column {shown(name)} differ in length, so the members after them would "
                "change their column from row to row. Give --kind mixed.",
                refuses=True,
            )


def two_kinds_of_id(excerpt: TableExcerpt) -> Doubts:
    """Columns that are named for different things hold the same ids."""
    if excerpt.kind is not None or len(excerpt.cells) > 4 * SEVERAL:
        return
    things = {name: thing for name in excerpt.cells if (thing := roles.thing_named(name))}
    for one, other in combinations(things, 2):
        if things[one] != things[other] and (member := _shared_id(excerpt, one, other)):
            yield Doubt(
                f"{member} in the column {shown(one)} and {member} in {shown(other)} are read as one member. "
                f"If they are different things, give --kind {'mixed' if excerpt.lists else 'matching'}. If "
                "not, give --kind packing."
            )
            return


def _shared_id(excerpt: Excerpt, one: str, other: str) -> str | None:
    """A number or a letter that is in both columns, or may be so in the rows that are not seen."""
    left, right = excerpt.values[one], excerpt.values[other]
    if shared := [member for member in left & right if member.isdecimal() or len(member) == 1]:
        return min(shared)
    first, second = whole_numbers(left), whole_numbers(right)
    if excerpt.count == len(excerpt.cells[one]) or not first or not second:
        return None
    least = max(min(first), min(second))
    return str(least) if least <= min(max(first), max(second)) else None


def stray_word(excerpt: TableExcerpt) -> Doubts:
    """A few vertices are words where all others are numbers, or start with the mark of a comment."""
    members = excerpt.members if excerpt.raw.from_text else []
    words = list(islice(filterfalse(_NUMBER.fullmatch, members), _STRAY_WORDS + 1))
    marked = [member for member in members if member[0] in "#%"]
    if gap_marks([word for word in words if word not in marked]):
        return  # `gap_mark` has the better advice.
    among_numbers = 0 < len(words) <= _STRAY_WORDS and len(members) > 2 * len(words)
    if among_numbers or (marked and 2 * len(marked) < sum(not _NUMBER.fullmatch(m) for m in members)):
        yield Doubt(
            f"{shown((words if among_numbers else marked)[0])} is read as a vertex, though it is unlike the "
            "others. If its line is a comment, a remark or a second header, delete it."
        )


def two_spellings(excerpt: Excerpt) -> Doubts:
    """Two members differ only in letter case or in the spaces around them. Short ones may well differ so."""
    members, is_graph = excerpt.members, excerpt.form in ("edges", "cells")
    if excerpt.options.members if is_graph else excerpt.kind is not None:
        return
    keys = _vertex_keys(members) if is_graph else list(map(str.lower, map(str.strip, members)))
    shortest = 2 if is_graph else SEVERAL
    spellings: dict[str, str] = {}
    for key, member in zip(keys, members, strict=True) if len(set(keys)) < len(keys) else ():
        if (first := spellings.setdefault(key, member)) != member and len(key) >= shortest:
            kind = "matching" if excerpt.form == "lines" else "packing"
            flag = excerpt.as_read if is_graph else f"--kind {kind}"
            yield Doubt(excerpt.wording.spellings.format(one=shown(first), other=shown(member), as_read=flag))
            return


def _vertex_keys(names: list[str]) -> list[str]:
    """The names in lower case, without final points, and with one form for each letter and each number.

    A graph may have millions, so they are handled as one text, in which null characters part them.
    """
    text = normalize("NFKC", "\0".join(["", *map(str.strip, names), ""])).lower()
    if text.count("\0") > len(names) + 1:  # A name in a frame holds a null character itself.
        return names
    text = re.sub(r"\.+\0", "\0", text) if ".\0" in text else text
    return _SHORT_NUMBER.sub(lambda found: f"\0{float(found[1])}", text).split("\0")[1:-1]
