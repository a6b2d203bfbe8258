"""Which columns of a table are members, which is the weight, and how their cells are written."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from packing_dist.core import bridge
from packing_dist.core.instance import matching_names
from packing_dist.core.question import Question
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed, placed, shown
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.kernel import refuse_kernel_table
from packing_dist.formats.tables import lists, numerals, roles
from packing_dist.formats.tables.raw import RawTable


class ListText(NamedTuple):
    """How a text column lists several members in a cell."""

    separator: str
    bracketed: bool


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How the rows of a table become sets. It holds for every piece of that table, and can be pickled."""

    #: What messages call the input.
    name: str
    members: tuple[str, ...]
    weight: str | None
    from_text: bool = False
    #: The weights' decimal mark, as `numerals.decimal_mark` gives it.
    decimal: str | None = numerals.PLAIN
    #: The member columns whose text lists several members.
    lists: dict[str, ListText] = field(default_factory=dict)
    #: Rows that agree in this column form one set. Such a table cannot be encoded in pieces.
    set_column: str | None = None
    #: The column that gives each set its name.
    name_column: str | None = None
    #: The texts of cells that hold no member.
    missing: tuple[str, ...] = ()
    #: The columns that were found to hold no members, and what they hold.
    aside: dict[str, roles.Role] = field(default_factory=dict)
    #: The columns that rules take figures or spans from, and the mark that --decimal gives them.
    for_rules: tuple[str, ...] = ()
    given_decimal: str | None = None
    #: The columns that --capacity or --demand names, and so confirms as members.
    counted: tuple[str, ...] = ()
    #: Whether a set may have no member, since it has a span or no column holds members.
    may_be_empty: bool = False
    semicolons: bool = False

    @property
    def set_columns(self) -> list[str]:
        """The columns that make up the sets. A row that is blank in them all is no set."""
        others = dict.fromkeys([self.weight, self.set_column, *self.for_rules])
        return [*self.members, *(name for name in others if name is not None)]

    @property
    def columns(self) -> list[str]:
        """The columns that are read."""
        columns = self.set_columns
        return columns if self.name_column in (None, *columns) else [*columns, str(self.name_column)]

    @property
    def description(self) -> str:
        members = f"members in {listed(self.members)}" if self.members else "no members"
        if splits := {
            text.separator for text in self.lists.values() if text.separator and not text.bracketed
        }:
            words = ("arrows" if split == lists.ARROW else repr(split) for split in sorted(splits))
            members += f", split at {' and '.join(words)}"
        if self.set_column is not None:
            members += f", one set for each {listed([self.set_column])}"
        weight = "every weight 1" if self.weight is None else f"weight in {listed([self.weight])}"
        parts = [members, weight + ", with decimal commas" * (self.decimal == ",")]
        if self.name_column is not None:
            parts.append(f"names in {listed([self.name_column])}")
        if self.for_rules:
            parts.append(f"rules from {listed(self.for_rules)}")
        return "; ".join(parts)

    @property
    def left_out(self) -> list[str]:
        """For people: the columns that were passed over."""
        return [
            f"{'a column without a name' if roles.is_unnamed(name) else f'the column {shown(name)}'} is left "
            f"out as {role}"
            for name, role in self.aside.items()
            if role != roles.Role.NOTHING
        ]


def find_column(raw: RawTable, name: str, flag: str) -> str:
    """The column that the user means by `name`, whatever its letter case and the spaces around it."""
    names = raw.table.column_names
    matches = matching_names(names, name)
    if len(matches) != 1:
        hint = "" if raw.has_header else " It seems to have no header; if it has one, give --header."
        raise InputError(
            f"{raw.name} has no column {shown(name)} for {flag}. Its columns are: {listed(names)}.{hint}"
        )
    return matches[0]


def assign_roles(
    raw: RawTable,
    options: ReadOptions,
    leave_out: Collection[str],
    kind: str | None,
    question: Question | None = None,
) -> Layout:
    """The documented reading of a table, which `signs` then judges. Columns in `leave_out` get no role."""
    refuse_kernel_table(raw)
    members = [find_column(raw, name, "--members") for name in options.members or ()]
    set_column = options.set_column and find_column(raw, options.set_column, "--set-column")
    name_column = options.name and find_column(raw, options.name, "--name")
    taken = {*leave_out, *members, set_column}
    free = [name for name in raw.table.column_names if name not in taken]
    weight = weight_name(raw, options, free)
    for_rules: list[str] = []
    counted: list[str] = []
    if question is not None and question.has_rules:
        from packing_dist.formats.rules.tables import rule_columns

        for_rules = rule_columns(raw, question, members)
        for uses in (*question.capacity, *question.demand):
            counted += matching_names(raw.table.column_names, uses.column)
        check_one_role_each(raw, [*members, *for_rules])
        free = [name for name in free if name not in for_rules]
    if options.weight is None and not raw.has_header and not members:
        weight = _unnamed_weight(raw, free)
    check_one_role_each(raw, [*members, weight, set_column, *leave_out])
    free = [
        name for name in free if name != weight and (options.weight != "none" or name.casefold() != "weight")
    ]
    aside: dict[str, roles.Role] = {}
    if not members:
        set_column = set_column or roles.long_form_column(free)
        free = [name for name in free if name != name_column]
        aside = roles.Neighbours(raw, [name for name in free if name != set_column]).aside()
        members = [name for name in free if name != set_column and name not in aside]
    has_spans, has_totals = (bool(question and getattr(question, rule)) for rule in ("intervals", "total"))
    if members or set_column or not (has_spans or has_totals):
        _check_count(raw, members, options, set_column)
    listing = _list_columns(raw, members, options, kind == "mixed", one_a_row=bool(set_column))
    if options.members and weight is None and options.weight is None:
        roles.mention_unused_weight(raw, [name for name in free if name != name_column])
    return Layout(
        name=raw.name,
        members=tuple(members),
        weight=weight,
        from_text=raw.from_text,
        decimal=decimal_mark(raw, weight, options),
        lists=listing,
        set_column=set_column or None,
        name_column=name_column or roles.id_column(free if options.members else aside),
        missing=options.missing or (),
        aside=aside,
        for_rules=tuple(for_rules),
        counted=tuple(counted),
        given_decimal=options.decimal,
        may_be_empty=has_spans or not members,
        semicolons=raw.semicolons,
    )


def _check_count(raw: RawTable, members: Sequence[str], options: ReadOptions, set_column: str | None) -> None:
    is_whole_line = raw.table.num_columns == 1 and options.members is None
    if not members or (is_whole_line and "weight" in roles.words_of(members[0])):
        raise InputError(
            f"{raw.name} has no column of members, only {listed(raw.table.column_names)}. Add the members, "
            "or give --delimiter if the columns were not told apart."
        )
    if set_column and len(members) > 1:
        raise InputError(
            f"{raw.name}: --set-column needs one member column. Give --members with one of: "
            f"{listed(members)}."
        )


def check_one_role_each(raw: RawTable, columns: Sequence[str | None]) -> None:
    for name, count in Counter(filter(None, columns)).items():
        if count > 1:
            raise InputError(f"{raw.name}: the column {shown(name)} is named twice. Give each one role.")


def decimal_mark(raw: RawTable, weight: str | None, options: ReadOptions) -> str | None:
    """The mark that --decimal gives, or else the one that the column of weights shows."""
    if weight is None or options.decimal is not None:
        return options.decimal or numerals.PLAIN
    with placed(raw.where):
        return numerals.decimal_mark(raw.table[weight], raw.semicolons)


def weight_name(raw: RawTable, options: ReadOptions, free: Sequence[str], ending: str = r"\d+") -> str | None:
    """The column that --weight names, or else the `free` one called weight, or weight.`ending`."""
    names = raw.table.column_names
    if options.weight in ("none", "last") and options.weight not in map(str.casefold, names):
        return None if options.weight == "none" else names[-1]
    if options.weight is not None:
        return find_column(raw, options.weight, "--weight")
    found = [name for name in free if re.fullmatch(rf"weight(\.{ending})?", name.casefold())]
    if len(found) > 1:
        raise InputError(f"{raw.name} has several weight columns: {listed(found)}. Choose one with --weight.")
    return found[0] if found else None


def _unnamed_weight(raw: RawTable, names: Sequence[str]) -> str | None:
    """Without a header, only fractions tell a weight from a member that is a number."""
    numeric = [name for name in names if roles.is_numeric(raw.head[name])]
    if not numeric or len(names) < 2:
        return None
    if [name for name in numeric if roles.has_fractions(raw.head[name])] == [names[-1]]:
        notice(f"{raw.name} has no header, so its last column is read as the weight. If not, give --weight.")
        return names[-1]
    guess = "last" if numeric[-1] == names[-1] else numeric[-1]
    raise InputError(
        f"{raw.name} has no header, so column {numeric[-1]} could be the weight or a member. Give --weight "
        f"{guess} or --weight none, or add a header. For a matrix of costs give --layout matrix, and for a "
        "table of 0 and 1, --layout incidence."
    )


def _list_columns(
    raw: RawTable, members: Sequence[str], options: ReadOptions, mixed: bool, one_a_row: bool
) -> dict[str, ListText]:
    found, listing = {}, []
    for name in members:
        kind = raw.table[name].type
        inner = kind.value_type if bridge.is_list(kind) else kind
        if pa.types.is_nested(inner):
            raise InputError(
                f"{raw.name}: the column {shown(name)} holds {kind}, and members must be numbers or text. "
                "Flatten it, or name other columns with --members."
            )
        if bridge.is_list(kind):
            listing.append(name)
        elif not pa.types.is_primitive(kind) and (
            text := _list_text(raw, name, members, options, mixed, one_a_row)
        ):
            found[name] = text
            listing.append(name)
    if listing and len(members) > 1 and options.members is None and options.separator is None and not mixed:
        raise InputError(
            f"{raw.name}: the column {shown(listing[0])} holds lists, so the other columns may not be "
            f"members. Give --members {roles.flag_value(listing[:1])}, or list all member columns there, "
            "and --weight for a weight under another name. If each column is a universe, give --kind mixed. "
            "The columns are: "
            f"{listed(raw.table.column_names)}."
        )
    return found


def _list_text(
    raw: RawTable, name: str, members: Sequence[str], options: ReadOptions, mixed: bool, one_a_row: bool
) -> ListText | None:
    """How the column lists members, if it does."""
    if options.separator == "none" or (one_a_row and options.separator is None):
        return None
    column, alone = bridge.plain(raw.table[name]), len(members) == 1
    if not bridge.is_text(column.type):
        return None
    is_named_list = roles.names_a_list(name)
    # Among other columns, (3, 4) is more likely one member, such as a square of a board.
    may_be_bracketed = (
        alone or (mixed and is_named_list) or b"[" in bridge.text_bytes(bridge.whole(column[:20]))
    )
    if may_be_bracketed and lists.is_bracketed(cells := roles.sample(raw.head[name])):
        inside = options.separator or lists.separator_in(column, ";|, ") or lists.UNSEEN
        # [A] and [New York] may be names. [1], ['A'] and [A, B] are lists.
        if options.separator or is_named_list or inside.strip() or lists.are_literals(cells):
            return ListText(inside, bracketed=True)
    if options.separator is not None:
        return ListText(options.separator, bracketed=False)
    if mixed and (separator := lists.separator_in(column, "\n;|," if is_named_list else "\n;|")):
        return ListText(separator, bracketed=False)
    separator = lists.separator_in(column) if alone or roles.names_members(name) else None
    if separator is None:
        # Another piece of the file may hold longer lists.
        return ListText(lists.UNSEEN, bracketed=False) if alone and is_named_list and raw.from_text else None
    # A space is as likely to be part of a name, unless it stands between numbers.
    is_clear = separator != " " or "".join("".join(roles.sample(raw.head[name])).split()).isdecimal()
    if (is_clear and (is_named_list or options.members is not None)) or (alone and is_named_list):
        return ListText(separator, bracketed=False)
    if not alone:
        return None
    if separator == lists.ARROW:  # Without spaces, a->b may be the name of one arc.
        is_list = roles.ROUTES.intersection(roles.words_of(name)) or b" " in bridge.text_bytes(
            bridge.whole(column)
        )
        return ListText(separator, bracketed=False) if is_list else None
    typed = lists.as_typed(separator)
    as_columns = f" If they are columns, give --delimiter {typed}." * (raw.table.num_columns == 1)
    raise InputError(
        f"{raw.name}: the only member column, {shown(name)}, has cells with {separator!r} in them. If they "
        f"list members, give --separator {typed}. If each is one member, give --separator none.{as_columns}"
    )
