"""The options that say how to read an input.

This is their one definition. The command's flags, the keywords of the public functions and the keys of a job
file all come from the fields of `ReadOptions`.
"""

import codecs
import re
from collections.abc import Callable, Iterable
from dataclasses import InitVar, dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

from packing_dist.core.question import option
from packing_dist.core.settings import DEFAULT, Settings
from packing_dist.core.values import one_of, switch, whole
from packing_dist.errors import InputError

#: The value of `ReadOptions.cycles` for ``any``. No graph has more vertices.
ANY_LENGTH = 2**31 - 1
_LAYOUTS = ("matrix", "incidence", "ranks")
_BOTH_WAYS = ("sum", "mean", "min", "max")
_CHARACTERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "point": ".",
    "dot": ".",
}


def _name(name: str, value: Any) -> str:
    if not isinstance(value, str | int):
        hint = " Pass the weights themselves as weights=." if name == "weight" else ""
        raise InputError(f"{name} takes a name, not a value of type {type(value).__name__}.{hint}")
    return str(value)


def _names(name: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [part for part in value.split(",") if part.strip()]
    names = tuple(_name(name, part) for part in (value if isinstance(value, Iterable) else [value]))
    if not names:
        raise InputError("--members names no column. Give names with commas between them, such as a,b,c.")
    return names


def _lower_case(name: str, value: Any) -> str:
    return str(value).lower()


def _layout(name: str, value: Any) -> str:
    return one_of(name, str(value).lower(), _LAYOUTS)


def _weight(name: str, value: Any) -> str:
    if not re.fullmatch(r"none|[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", text := str(value).strip()):
        raise InputError(f"--{name} takes a weight such as 0 or -1.5, or none, not {value!r}.")
    return text


def _marks(name: str, value: Any) -> tuple[str, ...]:
    parts = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    return tuple(sorted({str(part).strip() or " " for part in parts if str(part)}))


def _sizes(name: str, value: Any) -> tuple[int, int]:
    ends = [value, value]
    if isinstance(value, str) and (span := re.fullmatch(r"([0-9]+)(?:(?:-|\.\.)([0-9]+))?", value.strip())):
        ends = [int(span[1]), int(span[2] or span[1])]
    elif isinstance(value, range) and value and value.step == 1:
        ends = [value[0], value[-1]]
    elif isinstance(value, list | tuple) and len(value) == 2:
        ends = list(value)
    elif isinstance(value, str):
        raise InputError(f"--{name} takes a size such as 3, or a range such as 2-4, not {value!r}.")
    least = whole(name, ends[0], 2)
    return least, whole(f"The upper end of --{name}", ends[1], least)


def _length(name: str, value: Any) -> int:
    if isinstance(value, str) and value.strip().lower() == "any":
        return ANY_LENGTH
    return whole(name, int(value) if isinstance(value, str) and value.strip().isdecimal() else value, 1)


def _character(name: str, value: Any, is_ascii: bool = True) -> str:
    character = _CHARACTERS.get(str(value).lower(), str(value))
    if len(character) != 1 or (is_ascii and not character.isascii()) or character in '"\r\n\0':
        raise InputError(
            f"--{name} takes one {'ASCII ' * is_ascii}character, 'tab' or 'space', not {value!r}."
        )
    return character


def _separator(name: str, value: Any) -> str:
    if value in ("newline", "\\n", "\n"):
        return "\n"
    if value in ("arrow", "->"):
        return "arrow"
    return "none" if value == "none" else _character(name, value, is_ascii=False)


def _decimal(name: str, value: Any) -> str:
    mark = _CHARACTERS.get(str(value).lower(), str(value))
    if mark not in (".", ","):
        raise InputError(f"--{name} takes 'point' or 'comma', not {value!r}.")
    return mark


def _encoding(name: str, value: Any) -> str:
    try:
        "a".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"Unknown {name} {value!r}. Give a name such as utf-8, utf-16 or cp1252.") from None


def _option(clean: Callable[[str, Any], Any], metavar: str, help: str, typed: type = str) -> Any:
    return option(None, clean, typed, metavar, help)


def _number(least: int, metavar: str, help: str) -> Any:
    return _option(partial(whole, least=least), metavar, help, int)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves the choice to the input. `members` may be given as text such as ``"a,b"``."""

    members: tuple[str, ...] | None = _option(
        _names, "COL,...", "The member columns. Default: all but the weight."
    )
    weight: str | None = _option(
        _name, "COL", "The weight column, 'last' or 'none'. Default: the one called weight."
    )
    set_column: str | None = _option(
        _name, "COL", "The column that names the set, where each row holds one member."
    )
    separator: str | None = _option(
        _separator, "CHAR", "What stands between members in one cell, 'newline', 'arrow' or 'none'."
    )
    #: Empty says that only blank cells hold no member.
    missing: tuple[str, ...] | None = _option(_marks, "TEXT,...", "Cells that mean no member, such as NA,-1.")
    name: str | None = _option(_name, "COL", "The column that gives each set its name. Default: id.")
    layout: str | None = _option(
        _layout,
        "|".join(_LAYOUTS),
        "A matrix of costs, a 0/1 table with a column a member, or ranked choices.",
    )
    #: The least and the most vertices of a clique.
    cliques: tuple[int, int] | None = _option(
        _sizes, "K|K-L", "The input is a graph, and the sets are its cliques of this size."
    )
    both_ways: str | None = _option(
        partial(one_of, choices=_BOTH_WAYS),
        "|".join(_BOTH_WAYS),
        "With --cliques: the weight of a pair that is listed in both directions.",
    )
    #: As text, which keeps every digit. "none" confirms that such a pair is no edge.
    unlisted: str | None = _option(
        _weight, "W", "With --cliques: the weight of each pair that is not listed."
    )
    cycles: int | None = _option(
        _length, "K|any", "The input is a directed graph, and the sets its cycles of up to K arcs."
    )
    chains: int | None = _number(1, "L", "Also its paths of up to L arcs. Needs --starts.")
    starts: str | None = _option(
        _name, "COL", "The column that marks, with true or 1, the arcs that start a chain."
    )
    maximize: bool | None = _option(switch, "", "Turn round a model that minimises or states no sense.", bool)
    strict: bool | None = _option(switch, "", "A doubt about the reading is an error, not a notice.", bool)
    format: str | None = _option(_lower_case, "NAME", "Such as csv, parquet or hif. Default: by content.")
    header: bool | None = _option(switch, "", "Whether the first row names the columns.", bool)
    skip_rows: int | None = _number(0, "N", "Lines to skip before the table.")
    delimiter: str | None = _option(
        _character, "CHAR", "What stands between cells: a character, 'tab' or 'space'."
    )
    decimal: str | None = _option(_decimal, "point|comma", "The weights' decimal mark.")
    encoding: str | None = _option(_encoding, "NAME", "Such as cp1250. Default: by content.")
    sheet: str | None = _option(_name, "NAME", "The sheet of a workbook.")
    # Readers have no `Control`, so the settings travel here. They are no field, so users never see them.
    if TYPE_CHECKING:  # Type checkers do not know that `__post_init__` keeps them as an attribute.
        settings: Settings = DEFAULT
    else:
        settings: InitVar[Settings] = DEFAULT

    def __post_init__(self, settings: Settings = DEFAULT) -> None:  # noqa: RUF033
        object.__setattr__(self, "settings", settings)
        for name, value in self.given.items():
            clean = self.__dataclass_fields__[name].metadata["option"].clean
            object.__setattr__(self, name, clean(name, value))
        if (self.chains is None) != (self.starts is None):
            raise InputError("--chains L and --starts COL go together: the column marks a chain's first arc.")
        if self.cliques and (self.cycles or self.chains):
            raise InputError("--cliques reads an undirected graph, and --cycles or --chains a directed one.")
        if not self.cliques and (self.both_ways or self.unlisted):
            raise InputError(
                f"--{'both-ways' if self.both_ways else 'unlisted'} goes with --cliques. Give both."
            )
        if self.layout and (self.set_column or self.separator):
            raise InputError(f"--layout {self.layout} takes neither --set-column nor --separator.")

    def check_direction(self, minimize: bool | None) -> None:
        if self.maximize and minimize:
            raise InputError("--maximize and --minimize contradict each other. Leave out one of them.")

    @property
    def given(self) -> dict[str, Any]:
        """By name, the options that are not left to the input."""
        given = {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}
        return (
            given | {"cycles": "any"} if isinstance(self.cycles, int) and self.cycles == ANY_LENGTH else given
        )

    @property
    def is_grid(self) -> bool:
        """Whether the cells of the table are costs or marks, and not members."""
        return self.layout not in (None, "ranks")

    @property
    def is_graph(self) -> bool:
        """Whether the input is a graph whose sets are yet to be listed."""
        return bool(self.cliques or self.cycles or self.chains)
