"""Signs that a cell is not one member, or not the one that it seems."""

import re
from collections import Counter
from itertools import combinations

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts, whole_numbers
from packing_dist.formats.signs.glance import Glance, TableGlance
from packing_dist.formats.signs.marks import SEPARATORS, gap_marks
from packing_dist.formats.tables import lists, roles
from packing_dist.formats.tables.heading import is_number

_JOINING = ("and", "und", "et")
_DATE_OR_TIME = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/]\d\d?[-/]\d{4}|\d:\d\d")


def gap_mark(glance: Glance) -> Doubts:
    """A member is a usual mark for nothing, or is the odd one out and recurs only at the ends of rows."""
    members = glance.members
    if glance.options.missing == () or len(members) < 2:
        return
    numbers = whole_numbers(members)
    marks = gap_marks(members)
    marks = [mark for mark in marks if not _is_like_the_rest(mark, members) or _only_ends_rows(glance, mark)]
    if marks and any(member[0] == "-" and is_number(member) and member not in marks for member in members):
        marks = [mark for mark in marks if not is_number(mark)]  # Negative ids are in use.
    if not marks and len(glance.cells) + len(glance.lists) > 1 and glance.kind in (None, "packing"):
        marks = [member for member in _odd_ones(members, sorted(numbers)) if _only_ends_rows(glance, member)]
    if marks:
        typed = roles.flag_value([*(glance.options.missing or ()), *marks[:SEVERAL]])
        yield Doubt(
            f"{listed(marks[:1]) if marks[0].strip() else 'a space'} is read as a member. If it marks a gap, "
            f"give --missing={typed}. If not, give --missing=''.",
            row=next((at for at, row in enumerate(glance.sets) if marks[0] in row), None),
        )


def _is_like_the_rest(mark: str, members: list[str]) -> bool:
    """Whether a mark could be a name: Nat among people, or NAN among the codes of airports."""
    if mark in ("Na", "Nan", "Nat", "Nil"):
        return True
    codes = sum(len(member) == len(mark) and member.isalpha() and member.isupper() for member in members)
    return mark.isalpha() and mark.isupper() and 2 * codes > len(members) > SEVERAL


def _odd_ones(members: list[str], numbers: list[int]) -> list[str]:
    """The members that are written like no other, and the numbers that stand apart from the others."""
    if len(members) <= SEVERAL:
        return []
    if numbers:
        least, is_nines = numbers[0] <= 0 < numbers[1], re.fullmatch("99+", str(numbers[-1])) is not None
        greatest = numbers[-1] > (1 if is_nines else 5) * (numbers[-2] + 1)
        return [str(numbers[0])] * least + [str(numbers[-1])] * greatest
    forms = [(m[0].isupper(), m[0].isalpha(), m.isupper() and m.isalpha(), m[-1].isdigit()) for m in members]
    counts = Counter(forms)
    return [members[forms.index(form)] for form, count in counts.items() if count == 1 and len(counts) == 2]


def _only_ends_rows(glance: Glance, member: str) -> bool:
    if not glance.lists and member in next(iter(glance.values.values())):
        return False
    sets = glance.sets
    rows = [row for row in sets if member in row]
    ends = all(row[0] != member and set(row[row.index(member) :]) == {member} for row in rows)
    if not ends or len(rows) <= max(len(sets) // 20, 1):
        return False
    if member != "0" or not whole_numbers(glance.members):
        return True
    # The least id ends rows too: always where they descend, and now and then where they have no order.
    others = [whole_numbers(other for other in row if other != member) for row in sets]
    ascend, descend = (all(row == sorted(row, reverse=way) for row in others) for way in (False, True))
    return not descend and (ascend or len(rows) > max(len(sets) // 4, SEVERAL))


def unsplit_list(glance: TableGlance) -> Doubts:
    """A member has a separator in it, or is only what was left of one."""
    if glance.options.separator == "none" or glance.layout.set_column is not None:
        return
    stems = Counter(map(roles.stem, glance.cells))
    for name, values in glance.values.items():
        is_text = name in glance.layout.lists or name not in glance.lists
        if (
            not is_text
            or ("".join(values).isalnum() and values.isdisjoint(_JOINING))
            or name in glance.numeric
        ):
            continue
        if found := _separator(glance, name, in_series=stems[roles.stem(name)] > 1):
            member, separator = found
            row = next(at for at, members in enumerate(glance.sets) if member in members)
            members = f"--members {roles.flag_value(list(glance.cells))} " * (len(glance.cells) > 1)
            if len(separator) == 1:
                remedy = f"give {members}--separator {lists.as_typed(separator)}"
            else:
                remedy = "write them as a;b;c, or give --separator"
            yield Doubt(
                f"{shown(member)} in the column {shown(name)} is read as one member. If the cell lists "
                f"several, {remedy}. If each cell is one member, give --separator none.",
                row=row,
            )
            return


def _separator(glance: TableGlance, name: str, in_series: bool) -> tuple[str, str] | None:
    """A member of this column that may be a list, and what would part it, if one character does."""
    values, text = sorted(glance.values[name]), glance.layout.lists.get(name)
    if text is not None and text.bracketed:
        return None
    patterns = [f"[{SEPARATORS}]"] if glance.options.separator is None else []
    if text is not None:  # A word or a sign that joins names, a second separator, or a bracket left open.
        patterns.append(
            rf"(?:^| )(?:[^\w\s.?]|{'|'.join(_JOINING)})(?: |$)|(?<=\w),(?=\w)|^[^(\[{{<]*[)\]}}>]$"
        )
    if glance.options.separator is None and not in_series:
        if len(glance.cells) == 1 and max(map(len, glance.sets)) == 1:  # Then there would be nothing to pack.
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


def nested_member(glance: Glance) -> Doubts:
    """Each set holds one tuple beside single members, as a vehicle and its requests."""
    rows = glance.objects
    if glance.kind is not None or not any(isinstance(member, tuple | frozenset) for member in rows[0]):
        return
    if all(len(row) > 1 and sum(isinstance(m, tuple | frozenset) for m in row) == 1 for row in rows):
        inner = next(member for member in rows[0] if isinstance(member, tuple | frozenset))
        yield Doubt(
            f"{shown(inner)} is read as one member. If it lists members, give --kind mixed. If not, give "
            "--kind packing."
        )


def sliding_member(glance: TableGlance) -> Doubts:
    """In a matching, a list of changing length would push the columns after it into other universes."""
    for name in list(glance.cells)[:-1] if glance.kind == "matching" else ():
        if len(set(map(len, glance.lists.get(name, ())))) > 1:
            yield Doubt(
                f"the lists in the column {shown(name)} differ in length, so the members after them would "
                "change their column from row to row. Give --kind mixed.",
                refuses=True,
            )


def two_kinds_of_id(glance: TableGlance) -> Doubts:
    """Columns that are named for different things hold the same ids."""
    if glance.kind is not None or len(glance.cells) > 4 * SEVERAL:
        return
    things = {name: thing for name in glance.cells if (thing := roles.thing_named(name))}
    for one, other in combinations(things, 2):
        if things[one] != things[other] and (member := _shared_id(glance, one, other)):
            yield Doubt(
                f"{member} in the column {shown(one)} and {member} in {shown(other)} are read as one member. "
                f"If they are different things, give --kind {'mixed' if glance.lists else 'matching'}. If "
                "not, give --kind packing."
            )
            return


def _shared_id(glance: Glance, one: str, other: str) -> str | None:
    """A number or a letter that is in both columns, or may be so in the rows that are not seen."""
    left, right = glance.values[one], glance.values[other]
    if shared := [member for member in left & right if member.isdecimal() or len(member) == 1]:
        return min(shared)
    first, second = whole_numbers(left), whole_numbers(right)
    if glance.count == len(glance.cells[one]) or not first or not second:
        return None
    least = max(min(first), min(second))
    return str(least) if least <= min(max(first), max(second)) else None


def two_spellings(glance: Glance) -> Doubts:
    """Two members differ only in letter case, or in the spaces around them."""
    keys = list(map(str.lower, map(str.strip, glance.members)))
    spellings: dict[str, str] = {}
    for key, member in zip(keys, glance.members, strict=True) if len(set(keys)) < len(keys) else ():
        other = spellings.setdefault(key, member)
        if other != member and len(key) >= SEVERAL and glance.kind is None:
            yield Doubt(
                f"{shown(other)} and {shown(member)} are read as two members. If they are one, spell them "
                "alike. If not, give --kind packing."
            )
            return
