"""Signs that a column holds no members, or that one with members was passed over."""

from collections import Counter
from decimal import Decimal
from numbers import Real

from packing_dist.core import bridge
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.members import is_gap
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import FIRST_ROWS, Excerpt, TableExcerpt
from packing_dist.formats.signs.marks import whole_numbers
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, YES
from packing_dist.formats.tables.roles import Role


def other_role(excerpt: TableExcerpt) -> Doubts:
    """Its name, its type or its fractions say that a column is a weight, an id or a flag."""
    raw, members = excerpt.raw, list(excerpt.cells)
    neighbours = roles.Neighbours(raw, members)
    fractional = [name for name in members if roles.has_fractions(raw.head[name])]
    for name in members:
        is_odd = len(fractional) < len(members) and [name] == fractional[-1:]
        role = Role.WEIGHT if is_odd else neighbours.likely_role(name, excerpt.weighed)
        if role is None:
            continue
        remedy = f"Give {_without(excerpt, name)} to leave it out"
        if role is Role.WEIGHT and not excerpt.weighed:
            is_cost = roles.COSTS.intersection(roles.words_of(name))
            lightest = " (with --minimize, the least total wins)" if is_cost else ""
            remedy = f"Give --weight {roles.flag_value([name])}{lightest}, or {remedy.removeprefix('Give ')}"
        elif role is Role.ID and len(members) == 2:
            remedy += f", --set-column {roles.flag_value([name])} if rows with the same id form one set"
        yield Doubt(
            f"the column {shown(name)} looks like {role}, not a member. {remedy}. If it is a member, give "
            f"--members {roles.flag_value(members)}. The columns are: {listed(raw.table.column_names)}.",
            refuses=True,
        )


def _without(excerpt: TableExcerpt, name: str) -> str:
    """The flags that leave this member column out, and raise no doubt that it is the weight."""
    may_weigh = not excerpt.weighed and roles.may_weigh(excerpt.raw.head[name])
    others = roles.flag_value([other for other in excerpt.cells if other != name])
    return f"--members {others}" + " --weight none" * may_weigh


def long_form(excerpt: TableExcerpt) -> Doubts:
    """Two columns could be pairs, or one row for each set and member."""
    names, raw, weight = list(excerpt.cells), excerpt.raw, excerpt.layout.weight
    if len(names) != 2 or roles.stem(names[0]) == roles.stem(names[1]) or excerpt.lists:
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


def describes_the_set(excerpt: TableExcerpt) -> Doubts:
    """A column that is in no series, such as p1, p2, holds an index, a size, a constant or a measure."""
    names = list(excerpt.cells)
    stems = Counter(map(roles.stem, names))
    is_numbered = [name[-1].isdigit() for name in names]
    for name in names if len(names) > 1 else ():
        is_alone = stems[roles.stem(name)] == 1 and bool(roles.stem(name))
        is_alone = is_alone or (not name[-1].isdigit() and sum(is_numbered) == len(names) - 1 > 1)
        if not excerpt.raw.has_header or name in (names[0], names[-1]):
            is_alone = is_alone or (len(excerpt.values[name]) > 1 and _counts_members(excerpt, name))
        if name == names[0] and (not excerpt.raw.has_header or stems[roles.stem(name)] == 1):
            is_alone = is_alone or _counts_rows(excerpt.cells[name])
        if is_alone and name not in excerpt.layout.counted and (role := _what_it_describes(excerpt, name)):
            flags = f"--weight {roles.flag_value([name])} or " * (not excerpt.weighed)
            yield Doubt(
                f"the column {shown(name)} is read as a member. If it is {role}, give {flags}"
                f"{_without(excerpt, name)}. If not, give --members {roles.flag_value(names)}."
            )


def _counts_members(excerpt: Excerpt, name: str) -> bool:
    """Whether a column has the size of each set."""
    cells = excerpt.cells[name]
    if len(cells) < 2 or cells[0].removesuffix(".0") != str(len(excerpt.sets[0]) - 1):
        return False
    return whole_numbers(cells) == [len(members) - 1 for members in excerpt.sets]


def _counts_rows(cells: list[str]) -> bool:
    numbers = whole_numbers(cells[:FIRST_ROWS]) if cells[0] in ("0", "1") else []
    return len(numbers) > 4 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _what_it_describes(excerpt: TableExcerpt, name: str) -> str | None:
    names, cells, values = list(excerpt.cells), excerpt.cells[name], excerpt.values[name]
    if name == names[0] and _counts_rows(cells):
        return "an index"
    if len(cells) >= SEVERAL and len(set(cells)) == len(values) == 1:
        return "no more than a label, since all sets share it"
    if len(names) > 2 and len(values) == 2 and all(len(v) > 1 and v.lower() in YES | NO for v in values):
        return "a flag"
    if not excerpt.weighed and roles.is_measure(name, excerpt.raw.head[name]):
        return "the weight"
    if name not in excerpt.numeric or name in excerpt.lists or (len(names) == 2 and not excerpt.lists):
        return None
    if _counts_members(excerpt, name):
        return "the size of the set"
    if roles.IDS.intersection(roles.words_of(name)) or excerpt.kind in ("matching", "mixed"):
        return None
    is_odd = (name == names[-1] and not excerpt.weighed) or _stands_beside_names(excerpt)
    if is_odd or (excerpt.numeric == [name] and not _numbers_things(excerpt.raw.head[name])):
        return "a measure of the set" if excerpt.weighed else "the weight"
    return None


def _stands_beside_names(excerpt: Excerpt) -> bool:
    """Whether the columns that have no numbers are one series of names, as in a table of teams."""
    others = [name for name in excerpt.cells if name not in excerpt.numeric]
    is_series = len(others) > 1 and len(set(map(roles.stem, others))) == 1
    return is_series and not any(value[-1].isdigit() for name in others for value in excerpt.values[name])


def _numbers_things(column: bridge.Column) -> bool:
    """Whether a column has every whole number from 0 or 1 up to its largest, which suggests ids."""
    column = bridge.plain(column)
    numbers = set(whole_numbers(str(cell) for cell in column.unique().to_pylist() if not is_gap(cell)))
    return bool(numbers) and min(numbers) in (0, 1) and max(numbers) - min(numbers) == len(numbers) - 1


def labels_left_out(excerpt: TableExcerpt) -> Doubts:
    """An index that was left out holds names, which may be members."""
    for name, role in excerpt.layout.aside.items():
        if role is not Role.INDEX or roles.IDS.intersection(roles.words_of(name)):
            continue
        if not roles.is_unnamed(name) or not roles.is_numeric(excerpt.raw.head[name]):
            yield Doubt(
                f"the column {shown(name)} is left out as an index. If it holds members, give --members "
                f"{roles.flag_value([name, *excerpt.cells])}. If not, give {_without(excerpt, name)}."
            )


def inner_weight(excerpt: Excerpt) -> Doubts:
    """Each set ends, or starts, with a number that is unlike its other members."""
    rows = excerpt.objects
    if excerpt.weighed or excerpt.kind == "mixed" or min(map(len, rows), default=0) < 2:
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
        if refuses or nested or (excerpt.kind is None and (apart or kinds == {str})):
            yield Doubt(
                f"the number that {verb} each set, such as {numbers[0]}, looks like its weight, but is read "
                "as a member. Pass only members in the sets, and the weights as weights=."
                + " If it is a member, give --weight none."
                * (not refuses),
                refuses,
            )
            return
