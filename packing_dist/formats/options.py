"""The options that say how to read an input, validated in one place."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from packing_dist.core.values import one_of, whole
from packing_dist.errors import InputError

LAYOUTS = ("matrix", "incidence")
_CHARACTERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "point": ".",
    "dot": ".",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves the choice to the input. `members` may be given as text such as ``"a,b"``."""

    format: str | None = None
    members: tuple[str, ...] | None = None
    weight: str | None = None
    set_column: str | None = None
    separator: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    #: The texts of cells that hold no member. Empty says that only blank cells do.
    missing: tuple[str, ...] | None = None
    name: str | None = None
    strict: bool | None = None
    #: The least and the most vertices of a clique. It may be given as one number or as ``"2-4"``.
    cliques: tuple[int, int] | None = None
    cycles: int | None = None
    chains: int | None = None
    starts: str | None = None

    def __post_init__(self) -> None:
        cleaners: dict[str, Any] = {
            "format": lambda _, value: str(value).lower(),
            "members": _names,
            "weight": _name,
            "set_column": _name,
            "separator": _separator,
            "header": yes_or_no,
            "skip_rows": lambda option, value: whole(option, value, 0),
            "delimiter": _character,
            "decimal": _decimal,
            "encoding": _encoding,
            "sheet": _name,
            "layout": _layout,
            "missing": _marks,
            "name": _name,
            "strict": yes_or_no,
            "cliques": _sizes,
            "cycles": lambda option, value: whole(option, value, 1),
            "chains": lambda option, value: whole(option, value, 1),
            "starts": _name,
        }
        for option, clean in cleaners.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, clean(option, value))
        if (self.chains is None) != (self.starts is None):
            raise InputError("--chains L and --starts COL go together: the column marks a chain's first arc.")
        if self.cliques and (self.cycles or self.chains):
            raise InputError("--cliques reads an undirected graph, and --cycles or --chains a directed one.")
        if self.layout and (self.set_column or self.separator):
            raise InputError(f"--layout {self.layout} takes neither --set-column nor --separator.")

    @property
    def is_graph(self) -> bool:
        """Whether the input is a graph whose sets are yet to be listed."""
        return bool(self.cliques or self.cycles or self.chains)


def _name(option: str, value: Any) -> str:
    if not isinstance(value, str | int):
        hint = " Pass the weights themselves as weights=." if option == "weight" else ""
        raise InputError(f"{option} takes a name, not a value of type {type(value).__name__}.{hint}")
    return str(value)


def _names(option: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [part for part in value.split(",") if part.strip()]
    names = tuple(_name(option, part) for part in (value if isinstance(value, Iterable) else [value]))
    if not names:
        raise InputError("--members names no column. Give names with commas between them, such as a,b,c.")
    return names


def _layout(option: str, value: Any) -> str:
    one_of(option, layout := str(value).lower(), LAYOUTS)
    return layout


def _marks(option: str, value: Any) -> tuple[str, ...]:
    parts = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    return tuple(sorted({str(part).strip() or " " for part in parts if str(part)}))


def _sizes(option: str, value: Any) -> tuple[int, int]:
    ends = [value, value]
    if isinstance(value, str) and (span := re.fullmatch(r"([0-9]+)(?:(?:-|\.\.)([0-9]+))?", value.strip())):
        ends = [int(span[1]), int(span[2] or span[1])]
    elif isinstance(value, range) and value and value.step == 1:
        ends = [value[0], value[-1]]
    elif isinstance(value, list | tuple) and len(value) == 2:
        ends = list(value)
    elif isinstance(value, str):
        raise InputError(f"--{option} takes a size such as 3, or a range such as 2-4, not {value!r}.")
    least = whole(option, ends[0], 2)
    return least, whole(f"The upper end of --{option}", ends[1], least)


def yes_or_no(option: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{option} must be true or false, not {value!r}.")
    return value


def _character(option: str, value: Any, is_ascii: bool = True) -> str:
    character = _CHARACTERS.get(str(value).lower(), str(value))
    if len(character) != 1 or (is_ascii and not character.isascii()) or character in '"\r\n\0':
        raise InputError(
            f"--{option} takes one {'ASCII ' * is_ascii}character, 'tab' or 'space', not {value!r}."
        )
    return character


def _separator(option: str, value: Any) -> str:
    if value in ("newline", "\\n", "\n"):
        return "\n"
    return "none" if value == "none" else _character(option, value, is_ascii=False)


def _decimal(option: str, value: Any) -> str:
    mark = _CHARACTERS.get(str(value).lower(), str(value))
    if mark not in (".", ","):
        raise InputError(f"--{option} takes 'point' or 'comma', not {value!r}.")
    return mark


def _encoding(option: str, value: Any) -> str:
    try:
        "a".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(
            f"Unknown {option} {value!r}. Give a name such as utf-8, utf-16 or cp1252."
        ) from None
