"""What the name and the cells of a column say of its role, where the user did not say."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.formats import units
from packing_dist.formats.faults import shown
from packing_dist.formats.notices import notice
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.raw import RawTable, blank_cells


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


COSTS = vocabulary("cost costs distance loss penalty duration kosten coût coste costo custo")
WEIGHTS = COSTS | vocabulary(
    "weight weights wt wgt weigth wieght score scores price prices value values val profit utility revenue "
    "gain benefit reward amount points rating payoff savings saving surplus welfare count frequency freq "
    "total priority quality similarity probability synergy gewicht preis wert punkte poids prix valeur "
    "peso precio valor prezzo waga"
)
#: These often name a weight, but may name members too.
_MEASURES = vocabulary("km miles length time hours minutes seconds rank affinity preference match strength")
NOTES = vocabulary(
    "note notes comment comments remark remarks description desc memo notiz bemerkung kommentar"
)
IDS = vocabulary("id ids index idx row rowid rownum # no nr uuid")
_FACTS = IDS | vocabulary(
    "number num nummer code age year born phone mobile zip postcode badge timestamp date lat latitude lon "
    "lng longitude rank ranking rang rango seniority tenure fte lfd seq numero número numéro numer nro "
    "matricule matricola matricula matrícula legajo dni ssn pesel kennung alter edad âge номер 编号 工号 学号"
)
#: German, Dutch and the Nordic languages join these to another word, as in Personalnummer.
_NUMBERED = re.compile(r"\w{3,}(?:nummer|numero|nr)")
TITLES = vocabulary("name label title key")
_SETS = vocabulary("set edge hyperedge bundle subset")
MEMBERS = vocabulary("member element node vertex item")
LISTS = _SETS | vocabulary("team group clique cycle tuple people")
ROUTES = vocabulary("route tour trip path itinerary sequence")
_CHOICES = vocabulary("choice preference pref pick wish rank wahl wunsch choix voeu opción")
_ROW_NUMBERS = vocabulary("index idx row rowid rownum")
_ORDINALS = vocabulary("first second third fourth fifth sixth seventh eighth ninth tenth top last")
#: Words that tell a member's place in its set, and not its kind.
_PLACES = vocabulary(
    "first second third fourth fifth sixth last one two three four st nd rd th left middle right from to "
    "source target src dst start end head tail home away origin destination other"
)
_FIRST_UNNAMED = re.compile(r"unnamed: 0(\.\d+)*|level_0|\.\.\.1")
_UNNAMED = re.compile(rf"{_FIRST_UNNAMED.pattern}|unnamed: [\d.]+|__index_level_\d+__|__null_dask_index__")
SAMPLE_ROWS = 200
#: Characters of a flag's value that a message spells out.
_LONGEST_FLAG = 600
#: The name of the column that the keyword ``weights=`` becomes.
GIVEN_WEIGHTS = "weights="


class Role(StrEnum):
    """What a column holds in place of members, as messages call it."""

    NOTHING = "nothing"
    NOTES = "notes"
    INDEX = "an index"
    ID = "an id"
    WEIGHT = "a weight"
    FLAG = "a flag"
    REMARK = "a remark"


@lru_cache(1024)
def words_of(name: str) -> list[str]:
    """The words of a name such as "Total cost (EUR)" or "setID", in lower case and without numbers."""
    return re.findall(r"[^\W\d_]+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def sample(column: bridge.Column) -> list[str]:
    """The first cells of a column that are not blank, as text."""
    cells = bridge.plain(column[:SAMPLE_ROWS])
    if not bridge.is_text(cells.type):
        kind = cells.type
        if not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
            return []
        cells = cells.cast(pa.string())
    return [text for cell in cells.to_pylist() if cell and (text := cell.strip()) and text != "nan"]


def is_numeric(column: bridge.Column) -> bool:
    cells = sample(column)
    return bool(cells) and ("".join(cells).isdecimal() or 10 * sum(map(is_number, cells)) >= 8 * len(cells))


def has_units(column: bridge.Column) -> bool:
    """Whether a column holds percentages or durations, or the times of day that look like those."""
    if not bridge.is_text(column.type):
        return units.is_time(column.type)
    if not re.search(b"[:%]", bridge.text_bytes(bridge.whole(column[:SAMPLE_ROWS]))):
        return False
    cells = sample(column)
    count = sum(map(units.has_unit, cells))
    return count > 0 and 2 * (count + sum(map(is_number, cells))) > len(cells)


def may_weigh(column: bridge.Column) -> bool:
    return is_numeric(column) or has_units(column)


def has_fractions(column: bridge.Column) -> bool:
    """Whether a column holds numbers, of which some are not whole."""
    if pa.types.is_integer(column.type):
        return False
    if pa.types.is_floating(column.type):
        values = bridge.to_numpy(column)[~blank_cells(column)]
        return bool((values != np.rint(values)).any())
    if bridge.is_text(column.type) and not re.search(
        b"[.,]", bridge.text_bytes(bridge.whole(column[:SAMPLE_ROWS]))
    ):
        return False
    cells = sample(column)
    return re.search(r"[.,]\d*[1-9]", " ".join(cells)) is not None and all(map(is_number, cells))


def is_measure(name: str, column: bridge.Column) -> bool:
    """Whether a column has percentages, or times that its name or its fractions show to be durations."""
    if not has_units(column):
        return False
    is_named = not (WEIGHTS | _MEASURES).isdisjoint(words_of(name)) and "time" not in words_of(name)
    return (
        is_named
        or pa.types.is_duration(column.type)
        or re.search("[.,%]", "".join(sample(column))) is not None
    )


def facts(names: Sequence[str]) -> list[str]:
    """Those names that are for an id or a fact such as an age, and in no series such as Year 1, Year 2."""
    ends = (words_of(name)[-1:] + words_of(name)[:1] for name in names)
    words = [{word for word in each if word in _FACTS or _NUMBERED.fullmatch(word)} for each in ends]
    stems, shared = Counter(map(stem, names)), Counter(word for each in words for word in each)
    return [
        name
        for name, each in zip(names, words, strict=True)
        if stems[stem(name)] == 1 and any(shared[word] < max(len(names) / 2, 2) for word in each)
    ]


def choices(names: Sequence[str]) -> list[str]:
    """Those names that are for one of several ranked choices, such as "first choice" and "wish 2"."""
    named = [name for name in names if _CHOICES.intersection(words_of(name))]
    return [name for name in named if re.search(r"\d", name) or _ORDINALS.intersection(words_of(name))]


def names_a_list(name: str) -> bool:
    words = words_of(name)
    return any(word in LISTS or (len(word) > 2 and re.search("[^su]s$", word)) for word in words)


def names_members(name: str) -> bool:
    return any(word[:-1] in MEMBERS | {"good"} and word.endswith("s") for word in words_of(name))


def is_distinct(column: bridge.Column) -> bool:
    column = bridge.plain(column)
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type) or pa.types.is_float16(column.type):
        return False
    return len(pc.unique(column)) == len(column)


def flag_value(names: Sequence[str]) -> str:
    """Names of columns as they would be typed after a flag, in a shell."""
    text = ",".join(names)
    if not 0 < len(text) <= _LONGEST_FLAG:
        return "COL,..."
    return (
        text
        if re.fullmatch(r"[\w.,-][\w.,=-]*(?<!=)", text)
        else shlex.quote(text)
        if text.isprintable()
        else shown(text)
    )


def missing_flag(marks: Sequence[str]) -> str:
    value = flag_value(marks)
    return f"--missing{'=' if value.startswith('-') else ' '}{value}"


def long_form_column(names: Sequence[str]) -> str | None:
    """Of two columns with names such as "set" and "member", the one that names the set."""
    if len(names) != 2:
        return None
    kinds = [set(words_of(name)) - IDS - TITLES for name in names]
    for at in (0, 1):
        if len(kinds[at]) == len(kinds[1 - at]) == 1 and kinds[at] <= _SETS and kinds[1 - at] <= MEMBERS:
            return names[at]
    return None


@lru_cache(1024)
def stem(name: str) -> str:
    """What columns of one series share: person for person1 and person_b, and nothing for a, b or first."""
    return " ".join(word for word in words_of(name) if len(word) > 1 and word not in _PLACES)


def thing_named(name: str) -> str:
    """What kind of thing a column is named for: track for track_id, and request for requests."""
    return " ".join(word.removesuffix("s") for word in stem(name).split() if word not in IDS | {"number"})


def names_a_place(name: str) -> bool:
    """Whether a name says only that its column holds members, as a, first and member2 do."""
    is_label = not words_of(name) or (len(name) == 1 and name.isupper())
    return not is_label and thing_named(name) in {"", "person", "player", *MEMBERS}


def name_set_and_member(name: str, other: str) -> bool:
    """Whether either of two names suggests one row for each set and member."""
    first, second = (set(words_of(each)) - IDS - TITLES for each in (name, other))
    return (bool(first) and first <= LISTS | {"bid"}) or (len(second) == 1 and second <= MEMBERS)


def has_one_weight_each(raw: RawTable, name: str, weight: str) -> bool:
    """Whether the rows that agree in a column agree in their weight, too often for chance."""
    keys, weights = sample(raw.head[name]), sample(raw.head[weight])
    if len(keys) != len(weights):
        return False
    groups = len(set(keys))
    return len(set(zip(keys, weights, strict=True))) == groups <= len(keys) - 3 and len(set(weights)) > 2


def mention_unused_weight(raw: RawTable, names: Iterable[str]) -> None:
    """Where the user named the members but no weight, point out a column that could be one."""
    for name in names:
        is_named = not raw.has_header or (WEIGHTS | _MEASURES).intersection(words_of(name))
        if (
            (is_named and may_weigh(raw.head[name]))
            or has_fractions(raw.head[name])
            or is_measure(name, raw.head[name])
        ):
            notice(
                f"{raw.name}: every set weighs 1. To use the column {shown(name)}, give --weight "
                f"{flag_value([name])}. If not, give --weight none."
            )
            return


def id_column(names: Iterable[str]) -> str | None:
    """Of columns that hold no members, the one that names the sets."""
    for name in names:
        if (words := set(words_of(name))) & (IDS - _ROW_NUMBERS) and words <= IDS | _SETS:
            return name
    return None


def is_unnamed(name: str) -> bool:
    return _UNNAMED.fullmatch(name.casefold()) is not None


class Neighbours:
    """Some columns of a table. Their names are counted once, to tell a series from a lone name."""

    def __init__(self, raw: RawTable, names: Sequence[str]) -> None:
        self.raw, self.names = raw, names
        self.stems = Counter(map(stem, names))
        self.endings = Counter(word for name in names for word in words_of(name)[-1:])
        self.named_ids = {name for name in names if "id" in words_of(name)[1:]}

    def is_alone(self, name: str) -> bool:
        """Whether the column is in no series, such as person1, person2."""
        return self.stems[stem(name)] == 1 or not stem(name)

    def aside(self) -> dict[str, Role]:
        """The columns that are surely no members, such as an index, and what they are."""
        return {name: role for name in self.names if (role := self._sure_role(name))}

    def _sure_role(self, name: str) -> Role | None:
        raw, names, words = self.raw, self.names, words_of(name)
        if is_unnamed(name) and (name.startswith("__") or blank_cells(raw.table[name]).all()):
            return Role.NOTHING
        if len(names) == 1:
            return None
        if words and words[-1] in NOTES and self.is_alone(name):
            return Role.NOTES
        is_index = raw.index == (name,) or _FIRST_UNNAMED.fullmatch(name.casefold()) is not None
        if not IDS.isdisjoint(words) and set(words) <= IDS | _SETS | {"number"} and self.is_alone(name):
            # Beside one other column, or beside other ids, an id may well be one side of a pair.
            other = names[1] if names[0] == name else names[0]
            paired = len(names) == 2 and not (names_a_list(other) or bridge.is_list(raw.table[other].type))
            is_index = is_index or (not paired and self.named_ids <= {name})
        return Role.INDEX if is_index and is_distinct(raw.head[name]) else None

    def likely_role(self, name: str, weight_settled: bool) -> Role | None:
        """What else than a member a column could be."""
        words, column, names = words_of(name), self.raw.head[name], self.names
        all_alike = 1 < len(names) == self.stems[stem(name)]
        names_weight = not WEIGHTS.isdisjoint(words) and words[-1] not in IDS and not all_alike
        ends_in_weight = not weight_settled and name == names[-1] and words in (["w"], ["bid"])
        if words == ["weight"] or ((names_weight or ends_in_weight) and may_weigh(column)):
            return Role.WEIGHT
        if len(names) == 1:
            return None
        if name in self.raw.index or is_unnamed(name):
            return Role.INDEX if name in self.raw.index or name == names[0] else Role.REMARK
        if pa.types.is_boolean(column.type):
            return Role.FLAG
        if not words or words[-1] not in IDS | TITLES:
            return None
        if set(words) <= IDS and self.is_alone(name):
            return Role.ID
        return Role.ID if self.endings[words[-1]] == 1 and len(column) > 2 and is_distinct(column) else None
