"""Signs that a column holds no members, or that one with members was passed over."""

from collections import Counter
from decimal import Decimal
from numbers import Real

from packing_dist.core import bridge
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.members import is_gap
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts, whole_numbers, without
from packing_dist.formats.signs.glance import FIRST_ROWS, Glance, TableGlance
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, YES


def other_role(glance: TableGlance) -> Doubts:
    """Its name, its type or its fractions say that a column is a weight, an id or a flag."""
    raw, members = glance.raw, list(glance.cells)
    company = roles.Company(raw, members)
    fractional = [name for name in members if roles.has_fractions(raw.head[name])]
    for name in members:
        is_odd = len(fractional) < len(members) and [name] == fractional[-1:]
        role = "a weight" if is_odd else roles.other_role(raw, name, company, glance.weighed)
        if role is None:
            continue
        remedy = f"Give {without(glance, name)} to leave it out"
        if role == "a weight" and not glance.weighed:
            is_cost = roles.COSTS.intersection(roles.words_of(name))
            lightest = " (with --minimize, the least total wins)" if is_cost else ""
            remedy = f"Give --weight {roles.flag_value([name])}{lightest}, or {remedy.removeprefix('Give ')}"
        elif role == "an id" and len(members) == 2:
            remedy += f", --set-column {roles.flag_value([name])} if rows with the same id form one set"
        yield Doubt(
            f"the column {shown(name)} looks like {role}, not a member. {remedy}, or list it in --members. "
            f"The columns are: {listed(raw.table.column_names)}.",
            refuses=True,
        )


def long_form(glance: TableGlance) -> Doubts:
    """Two columns could be pairs, or one row for each set and member."""
    names, raw, weight = list(glance.cells), glance.raw, glance.layout.weight
    if len(names) != 2 or roles.stem(names[0]) == roles.stem(names[1]) or glance.lists:
        return
    for name, other in (names, names[::-1]):
        by_name = roles.name_set_and_member(name, other) and not roles.is_distinct(raw.head[name])
        if by_name or (
            name == names[0] and weight is not None and roles.has_one_weight_each(raw, name, weight)
        ):
            yield Doubt(
                f"each row could be a pair, or one member of the set that {shown(name)} names. Give "
                f"--members {roles.flag_value(names)} for pairs, or --set-column {roles.flag_value([name])}.",
                refuses=True,
            )


def describes_the_set(glance: TableGlance) -> Doubts:
    """A column in no series counts the rows or the members, never changes, or has numbers among names."""
    names = list(glance.cells)
    stems = Counter(map(roles.stem, names))
    is_numbered = [name[-1].isdigit() for name in names]
    for name in names if len(names) > 1 else ():
        is_alone = stems[roles.stem(name)] == 1 and bool(roles.stem(name))
        is_alone = is_alone or (not name[-1].isdigit() and sum(is_numbered) == len(names) - 1 > 1)
        if not glance.raw.has_header or name in (names[0], names[-1]):
            is_alone = is_alone or (len(glance.values[name]) > 1 and _counts_members(glance, name))
        if name == names[0] and (not glance.raw.has_header or stems[roles.stem(name)] == 1):
            is_alone = is_alone or _counts_rows(glance.cells[name])
        if is_alone and (role := _description(glance, name)):
            flags = f"--weight {roles.flag_value([name])} or " * (not glance.weighed)
            yield Doubt(
                f"the column {shown(name)} is read as a member. If it is {role}, give {flags}"
                f"{without(glance, name)}. If not, list it in --members."
            )


def _counts_members(glance: Glance, name: str) -> bool:
    """Whether a column has the size of each set."""
    cells = glance.cells[name]
    if len(cells) < 2 or cells[0].removesuffix(".0") != str(len(glance.sets[0]) - 1):
        return False
    return whole_numbers(cells) == [len(members) - 1 for members in glance.sets]


def _counts_rows(cells: list[str]) -> bool:
    numbers = whole_numbers(cells[:FIRST_ROWS]) if cells[0] in ("0", "1") else []
    return len(numbers) > 4 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _description(glance: TableGlance, name: str) -> str | None:
    names, cells, values = list(glance.cells), glance.cells[name], glance.values[name]
    if name == names[0] and _counts_rows(cells):
        return "an index"
    if len(cells) >= SEVERAL and len(set(cells)) == len(values) == 1:
        return "no more than a label, since all sets share it"
    if len(names) > 2 and len(values) == 2 and all(len(v) > 1 and v.lower() in YES | NO for v in values):
        return "a flag"
    if name not in glance.numeric or name in glance.lists or (len(names) == 2 and not glance.lists):
        return None
    if _counts_members(glance, name):
        return "the size of the set"
    if roles.IDS.intersection(roles.words_of(name)) or glance.kind in ("matching", "mixed"):
        return None
    is_odd = (name == names[-1] and not glance.weighed) or _stands_beside_names(glance)
    if is_odd or (glance.numeric == [name] and not _numbers_things(glance.raw.head[name])):
        return "a measure of the set" if glance.weighed else "the weight"
    return None


def _stands_beside_names(glance: Glance) -> bool:
    """Whether the columns that have no numbers are one series of names, as in a table of teams."""
    others = [name for name in glance.cells if name not in glance.numeric]
    is_series = len(others) > 1 and len(set(map(roles.stem, others))) == 1
    return is_series and not any(value[-1].isdigit() for name in others for value in glance.values[name])


def _numbers_things(column: bridge.Column) -> bool:
    """Whether a column has all whole numbers from 0 or 1 up to its largest, as ids do and measures seldom."""
    column = bridge.plain(column)
    numbers = set(whole_numbers(str(cell) for cell in column.unique().to_pylist() if not is_gap(cell)))
    return bool(numbers) and min(numbers) in (0, 1) and max(numbers) - min(numbers) == len(numbers) - 1


def labels_left_out(glance: TableGlance) -> Doubts:
    """An index that was left out holds names, which may be members."""
    for name, role in glance.layout.aside.items():
        if role != "an index" or roles.IDS.intersection(roles.words_of(name)):
            continue
        if not roles.is_unnamed(name) or not roles.is_numeric(glance.raw.head[name]):
            yield Doubt(
                f"the column {shown(name)} is left out as an index. If it holds members, list it in "
                f"--members. If not, give {without(glance, name)}."
            )


def inner_weight(glance: Glance) -> Doubts:
    """Each set ends, or starts, with a number that is unlike its other members."""
    rows = glance.objects
    if glance.weighed or glance.kind == "mixed" or min(map(len, rows), default=0) < 2:
        return
    for end, rest, verb in (-1, slice(-1), "ends"), (0, slice(1, None), "starts"):
        numbers = [row[end] for row in rows]
        if not all(issubclass(kind, Real | Decimal) for kind in set(map(type, numbers))):
            continue
        others = [member for row in rows for member in row[rest]]
        kinds = set(map(type, others))
        nested = len(others) == len(rows) and all(
            issubclass(kind, tuple | list | frozenset | set) for kind in kinds
        )
        fractions = any(isinstance(number, float) and number % 1 > 0 for number in numbers)
        # As in the edges of a graph: two columns share their ids, and the third has larger numbers.
        apart = end and kinds == {int} and len(others) == 2 * len(rows) and not set(others) & set(numbers)
        apart = apart and max(numbers) > 2 * max(others) and not set(others[::2]).isdisjoint(others[1::2])
        refuses = (nested and end == -1) or (fractions and (end == -1 or float not in kinds))
        if refuses or nested or (glance.kind is None and (apart or kinds == {str})):
            yield Doubt(
                f"the number that {verb} each set, such as {numbers[0]}, looks like its weight, but is read "
                "as a member. Pass only members in the sets, and the weights as weights=."
                + " If it is a member, give --weight none."
                * (not refuses),
                refuses,
            )
            return
