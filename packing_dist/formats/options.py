"""The options that say how to read an input, validated in one place."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from packing_dist.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves the choice to the input. `members` may be given as text such as ``"a,b"``."""

    format: str | None = None
    members: tuple[str, ...] | None = None
    weight: str | None = None

    def __post_init__(self) -> None:
        clean = {
            "format": None if self.format is None else str(self.format).lower(),
            "members": None if self.members is None else _names(self.members),
            "weight": None if self.weight is None else _name("weight", self.weight),
        }
        for name, value in clean.items():
            object.__setattr__(self, name, value)


def _name(option: str, value: Any) -> str:
    if not isinstance(value, str | int):
        hint = " Pass the weights themselves as weights=." if option == "weight" else ""
        raise InputError(f"{option} takes names of columns, not a {type(value).__name__}.{hint}")
    return str(value)


def _names(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = [part for part in value.split(",") if part.strip()]
    names = tuple(_name("members", part) for part in (value if isinstance(value, Iterable) else [value]))
    if not names:
        raise InputError("--members names no column. Give names with commas between them, such as a,b,c.")
    return names
