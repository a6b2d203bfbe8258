"""Guessing from its name and its cells what a column holds, where the user did not say."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.errors import InputError, log
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.raw import RawTable, blank_cells


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_COSTS = _words("cost costs distance loss penalty duration kosten coût coste costo custo")
_WEIGHTS = _COSTS | _words(
    "weight weights wt wgt weigth wieght score scores price prices value values val profit utility revenue "
    "gain benefit reward amount points rating payoff savings saving surplus welfare count frequency freq "
    "total priority quality similarity probability synergy gewicht preis wert punkte poids prix valeur "
    "peso precio valor prezzo waga"
)
_NOTES = _words("note notes comment comments remark remarks description desc memo notiz bemerkung kommentar")
_IDS = _words("id ids index idx row rowid rownum # no nr uuid")
_TITLES = _words("name label title key")
_SETS = _words("set edge hyperedge bundle subset")
_MEMBERS = _words("member element node vertex item")
_LISTS = _SETS | _words("team group clique cycle tuple people")
_FIRST_UNNAMED = re.compile(r"unnamed: 0(\.\d+)*|level_0|\.\.\.1")
_UNNAMED = re.compile(rf"{_FIRST_UNNAMED.pattern}|unnamed: [\d.]+|__index_level_\d+__|__null_dask_index__")
_NOTHING = "nothing"
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|somme|totale|totaal):?", re.IGNORECASE)
_GAPS = re.compile(rb"(nan|n/?a|#n/a|<na>|null|none)+", re.IGNORECASE)
_SAMPLE_ROWS = 200


def words_of(name: str) -> list[str]:
    """The words of a name such as "Total cost (EUR)" or "setID", in lower case and without numbers."""
    return re.findall(r"[^\W\d_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def sample(column: bridge.Column) -> list[str]:
    """The first cells of a column that are not blank, as text."""
    cells = bridge.plain(column[:_SAMPLE_ROWS])
    if not bridge.is_text(cells.type):
        kind = cells.type
        if not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
            return []
        cells = cells.cast(pa.string())
    return [text for cell in cells.to_pylist() if cell and (text := cell.strip()) and text != "nan"]


def is_numeric(column: bridge.Column) -> bool:
    cells = sample(column)
    return bool(cells) and ("".join(cells).isdecimal() or 10 * sum(map(is_number, cells)) >= 8 * len(cells))


def has_fractions(column: bridge.Column) -> bool:
    """Whether a column holds numbers, of which some are not whole."""
    if pa.types.is_integer(column.type):
        return False
    if pa.types.is_floating(column.type):
        values = bridge.to_numpy(column)[~blank_cells(column)]
        return bool((values != np.rint(values)).any())
    if bridge.is_text(column.type) and not re.search(
        b"[.,]", bridge.text_bytes(bridge.whole(column[:_SAMPLE_ROWS]))
    ):
        return False
    cells = sample(column)
    return re.search(r"[.,]\d*[1-9]", " ".join(cells)) is not None and all(map(is_number, cells))


def names_a_list(name: str) -> bool:
    words = words_of(name)
    return any(word in _LISTS or (len(word) > 2 and re.search("[^su]s$", word)) for word in words)


def names_members(name: str) -> bool:
    return any(word[:-1] in _MEMBERS | {"good"} and word.endswith("s") for word in words_of(name))


def _is_distinct(column: bridge.Column) -> bool:
    column = bridge.plain(column)
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type) or pa.types.is_float16(column.type):
        return False
    return len(pc.unique(column)) == len(column)


def flag_value(names: Sequence[str]) -> str:
    """Names of columns as they would be typed after a flag."""
    text = ",".join(names) if 0 < len(names) <= 12 else "COL,..."
    return text if re.fullmatch(r"[\w.,-]+", text) else shown(text)


def long_form_column(names: Sequence[str]) -> str | None:
    """Of columns called, say, set and member, the first."""
    if len(names) != 2:
        return None
    kinds = [set(words_of(name)) - _IDS - _TITLES for name in names]
    for at in (0, 1):
        if len(kinds[at]) == len(kinds[1 - at]) == 1 and kinds[at] <= _SETS and kinds[1 - at] <= _MEMBERS:
            return names[at]
    return None


def refuse_long_form(raw: RawTable, names: Sequence[str], weight: str | None) -> None:
    """Two columns could be pairs, or one row for each set and member. Refuse where the second is likely."""
    if len(names) != 2 or _stem(names[0]) == _stem(names[1]):
        return
    for name, other in (names, names[::-1]):
        words = set(words_of(name)) - _IDS - _TITLES
        by_name = (bool(words) and words <= _LISTS | {"bid"}) or set(words_of(other)) - _IDS - _TITLES in (
            {member} for member in _MEMBERS
        )
        by_name = by_name and not _is_distinct(raw.table[name])
        if by_name or (name == names[0] and weight is not None and _has_one_weight_each(raw, name, weight)):
            raise InputError(
                f"{raw.name}: each row could be a pair, or one member of the set that {shown(name)} names. "
                f"Give --members {flag_value(names)} for pairs, or --set-column {flag_value([name])}."
            )


def _has_one_weight_each(raw: RawTable, name: str, weight: str) -> bool:
    keys, weights = sample(raw.table[name]), sample(raw.table[weight])
    if len(keys) != len(weights):
        return False
    groups = len(set(keys))
    return len(set(zip(keys, weights, strict=True))) == groups <= len(keys) - 3 and len(set(weights)) > 2


def refuse_last_line(raw: RawTable, members: Sequence[str], weight: str | None) -> None:
    """A total or a remark under the table must not become a set."""
    last = raw.table.num_rows - 1
    if last < 2 or len(members) < 2:
        return
    cells = list(islice((cell for name in members for cell in sample(raw.table[name][last:])), 2))
    if len(cells) != 1:
        return
    above = [cell for name in members for cell in sample(raw.table[name][:last])]
    is_prose = " " in cells[0] and not any(" " in cell for cell in above)
    is_odd = not is_number(cells[0]) and all(map(is_number, above))
    if _TOTAL.fullmatch(cells[0]) or (weight is None and (is_prose or is_odd)):
        raise InputError(
            f"{raw.where(last)}: {shown(cells[0])} looks like a total or a remark, not a set. Delete the "
            f"row, or give --members {flag_value(members)} to read it as a set."
        )


def mention_unused_weight(raw: RawTable, names: Sequence[str]) -> None:
    """Where the user named the members but no weight, point out a column that could be one."""
    for name in names:
        if (not raw.has_header or _WEIGHTS.intersection(words_of(name))) and is_numeric(raw.table[name]):
            log.warning(f"{raw.name}: every set weighs 1. To use column {listed([name])}, give --weight.")
            return


def _stem(name: str) -> str:
    """What columns of one series share: person for person1 and person_b, and nothing for a, b and c."""
    return " ".join(word for word in words_of(name) if len(word) > 1)


class _Company:
    """What a column's name means depends on the names beside it."""

    def __init__(self, raw: RawTable, names: Sequence[str]) -> None:
        self.names = names
        self.stems = Counter(map(_stem, names))
        self.endings = Counter(word for name in names for word in words_of(name)[-1:])
        self.named_ids = {name for name in names if "id" in words_of(name)[1:]}
        self.index = set(raw.index)

    def is_alone(self, name: str) -> bool:
        """Whether the column is in no series, such as person1, person2."""
        return self.stems[_stem(name)] == 1 or not _stem(name)


def side_columns(raw: RawTable, names: Sequence[str]) -> dict[str, str]:
    """Those of these columns that are surely no members, such as an index, and what they are."""
    company = _Company(raw, names)
    return {name: role for name in names if (role := _side_role(raw, name, company))}


def refuse_doubtful(raw: RawTable, members: Sequence[str], weight_settled: bool) -> None:
    """Refuse a column that looks like something else than a member."""
    company = _Company(raw, members)
    fractional = [name for name in members if has_fractions(raw.table[name])]
    for name in members:
        is_odd = len(fractional) < len(members) and [name] == fractional[-1:]
        if doubt := "a weight" if is_odd else _doubt(raw, name, company, weight_settled):
            raise InputError(_question(raw, name, doubt, members, weight_settled))


def mention_choices(
    raw: RawTable, members: Sequence[str], aside: dict[str, str], weight_settled: bool
) -> None:
    """Say what was left out, and what is a member by the rules but may not be meant as one."""
    for name, role in aside.items():
        if role != _NOTHING:
            label = "a column without a name" if _is_unnamed(name) else f"the column {shown(name)}"
            log.warning(f"{raw.name}: {label} is left out as {role}. To choose the members, give --members.")
    if len(members) < 2:
        return
    stems = Counter(map(_stem, members))
    first, last = members[0], members[-1]
    is_unrelated = len(members) > 2 and stems[_stem(last)] == 1
    if not weight_settled and is_unrelated and is_numeric(raw.table[last]):
        log.warning(f"{raw.name}: {shown(last)} is read as a member. If it is the weight, give --weight.")
    if (not raw.has_header or stems[_stem(first)] == 1) and _counts_rows(raw.table[first]):
        log.warning(
            f"{raw.name}: column {shown(first)} is read as a member. If it is an index, give --members."
        )
    if raw.from_text:
        text = b"".join(bridge.text_bytes(bridge.whole(raw.table[name][:_SAMPLE_ROWS])) for name in members)
        letters = text.translate(None, b"0123456789. ")
        if len(letters) < len(text) and (gaps := _GAPS.fullmatch(letters)):
            log.warning(
                f"{raw.name}: {gaps[1].decode()} is read as a member. If it marks a gap, empty those cells."
            )


def _counts_rows(column: bridge.Column) -> bool:
    cells = sample(column)
    return (
        len(cells) > 4
        and cells[0] in ("0", "1")
        and all(cell == str(i) for i, cell in enumerate(cells, int(cells[0])))
    )


def _side_role(raw: RawTable, name: str, company: _Company) -> str | None:
    """The role of a column that is surely no member."""
    words, column, names = words_of(name), raw.table[name], company.names
    if _is_unnamed(name) and (name.startswith("__") or blank_cells(column).all()):
        return _NOTHING
    if len(names) == 1:
        return None
    if words and words[-1] in _NOTES and company.is_alone(name):
        return "notes"
    is_index = raw.index == (name,) or _FIRST_UNNAMED.fullmatch(name.casefold()) is not None
    if not _IDS.isdisjoint(words) and set(words) <= _IDS | _SETS | {"number"} and company.is_alone(name):
        # Beside one other column, or beside other ids, an id may well be one side of a pair.
        other = names[1] if names[0] == name else names[0]
        paired = len(names) == 2 and not (names_a_list(other) or bridge.is_list(raw.table[other].type))
        is_index = is_index or (not paired and company.named_ids <= {name})
    return "an index" if is_index and _is_distinct(column) else None


def _is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name.casefold()) is not None


def _doubt(raw: RawTable, name: str, company: _Company, weight_settled: bool) -> str | None:
    """What else than a member a column could be."""
    words, column, names = words_of(name), raw.table[name], company.names
    all_alike = 1 < len(names) == company.stems[_stem(name)]
    names_weight = not _WEIGHTS.isdisjoint(words) and words[-1] not in _IDS and not all_alike
    names_weight = names_weight or (not weight_settled and name == names[-1] and words in (["w"], ["bid"]))
    if words == ["weight"] or (names_weight and is_numeric(column)):
        return "a weight"
    if len(names) == 1:
        return None
    if name in company.index or _is_unnamed(name):
        return "an index" if name in company.index or name == names[0] else "a remark"
    if pa.types.is_boolean(column.type):
        return "a flag"
    if not words or words[-1] not in _IDS | _TITLES:
        return None
    if set(words) <= _IDS and company.is_alone(name):
        return "an id"
    return "an id" if company.endings[words[-1]] == 1 and len(column) > 2 and _is_distinct(column) else None


def _question(raw: RawTable, name: str, doubt: str, members: Sequence[str], weight_settled: bool) -> str:
    without = f"--members {flag_value([other for other in members if other != name])}"
    remedy = f"Give {without} to leave it out"
    if doubt == "a weight" and not weight_settled:
        lightest = " (with --minimize, the least total wins)" if _COSTS.intersection(words_of(name)) else ""
        remedy = f"Give --weight {flag_value([name])}{lightest}, or {without} to leave it out"
    elif doubt == "an id" and len(members) == 2:
        remedy += f", --set-column {flag_value([name])} if rows with the same id form one set"
    return (
        f"{raw.name}: the column {shown(name)} looks like {doubt}, not a member. {remedy}, or list it in "
        f"--members. The columns are: {listed(raw.table.column_names)}."
    )
