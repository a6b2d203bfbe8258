"""The options that say how to read an input, validated in one place."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from packing_dist.core.options import whole
from packing_dist.errors import InputError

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

    def __post_init__(self) -> None:
        cleaners: dict[str, Any] = {
            "format": lambda _, value: str(value).lower(),
            "members": _names,
            "weight": _name,
            "set_column": _name,
            "separator": lambda option, value: value if value == "none" else _character(option, value),
            "header": yes_or_no,
            "skip_rows": lambda option, value: whole(option, value, 0),
            "delimiter": _character,
            "decimal": _decimal,
            "encoding": _encoding,
            "sheet": _name,
        }
        for option, clean in cleaners.items():
            if (value := getattr(self, option)) is not None:
                object.__setattr__(self, option, clean(option, value))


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


def yes_or_no(option: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{option} must be true or false, not {value!r}.")
    return value


def _character(option: str, value: Any) -> str:
    character = _CHARACTERS.get(str(value).lower(), str(value))
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(f"--{option} takes one ASCII character, 'tab' or 'space', not {value!r}.")
    return character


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
