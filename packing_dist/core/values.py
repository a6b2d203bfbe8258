"""Checking the values that users give for options, and bringing each into one form.

Every function takes the option's name and its value, and raises `InputError` for a bad one.
"""

import math
import re
from collections.abc import Iterable, Set
from numbers import Integral, Real
from typing import Any

from packing_dist.errors import InputError


def flag(name: str) -> str:
    """The command's flag for a keyword."""
    return "-p" if name == "p" else "--" + name.replace("_", "-")


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
    return value


def switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def rows(name: str, value: Any) -> tuple[int, ...]:
    """Row numbers from one number, text such as ``"3,17"``, or several of either."""
    found = set()
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        for part in item.split(",") if isinstance(item, str) else [] if item is None else [item]:
            row = int(part) if isinstance(part, str) and part.strip().isdecimal() else part
            found.add(whole(f"A row in {flag(name)}", row, 0))
    return tuple(sorted(found))


def names(name: str, value: Any) -> tuple[Any, ...]:
    """Names from text such as ``"a,b"``, or from a list, whose items are taken as they are."""
    if isinstance(value, str):
        if not (value := [part.strip() for part in value.split(",") if part.strip()]):
            raise InputError(f"{flag(name)} names nothing. Give names such as a,b.")
    elif not isinstance(value, Iterable):
        value = [] if value is None else [value]
    # NumPy's scalars become Python's, and a set gets an order that is the same in every run.
    items = sorted(value, key=repr) if isinstance(value, Set) else value
    return tuple(item.item() if hasattr(item, "dtype") else item for item in items)


def share(name: str, value: Any) -> float:
    """A fraction from a number below 1, or from text such as ``"1%"``."""
    text = str(value).strip()
    try:
        fraction = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        fraction = math.nan
    if not 0 <= fraction < (math.inf if text.endswith("%") else 1):
        raise InputError(f"The {name} must be a share such as 1% or 0.01, not {value!r}.")
    return fraction


def seconds(name: str, value: Any) -> Any:
    if not (isinstance(value, Real) and 0 < float(value) <= math.inf):
        raise InputError(f"The {name.replace('_', ' ')} must be a positive number of seconds, not {value!r}.")
    return value


def size(name: str, value: Any) -> int:
    """Bytes from a number or from text such as ``500MB`` or ``2GiB``."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?) *(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if match is None or float(match[1]) == 0:
        raise InputError(f"The {name.replace('_', ' ')} must be a size such as 500MB or 4GiB, not {value!r}.")
    power = "kmgt".index(match[2]) + 1 if match[2] else 0
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)
