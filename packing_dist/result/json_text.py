"""JSON text in which decimal numbers keep every digit."""

import datetime
import json
import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any


def dumps(value: Any) -> str:
    """One line of strict ASCII JSON. Values that JSON has no type for are written as by `plain`."""
    if isinstance(value, Mapping):
        pairs = (f"{json.dumps(str(key))}: {dumps(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(dumps, value)) + "]"
    value = plain(value)
    return str(value) if isinstance(value, Decimal) else json.dumps(value)


def plain(value: Any) -> str | int | float | Decimal | None:
    """A label or number as JSON holds it: dates in ISO form, and other objects as their text."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal):
        return value if value.is_finite() else str(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)


def spelling(member: Any) -> str:
    """A member as text, so that 3, 3.0 and "3" agree: its type depends on the format."""
    member = member if isinstance(member, list | tuple | dict) else plain(member)
    if isinstance(member, float | Decimal):
        return repr(float(member)).removesuffix(".0")
    return member if isinstance(member, str) else dumps(member)
