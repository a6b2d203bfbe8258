"""JSON text in which decimal numbers keep every digit."""

import datetime
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from json.encoder import encode_basestring_ascii as _quoted
from numbers import Integral, Real
from typing import Any


def dumps(value: Any) -> str:
    """One line of strict ASCII JSON. Values that JSON has no type for are written as by `plain`."""
    with suppress(_HasDecimal, ValueError, TypeError):
        return _ENCODER.encode(value)  # It is ten times as fast, and takes nearly everything.
    return _piecewise(value)


def _piecewise(value: Any) -> str:
    if type(value) is int or (type(value) is Decimal and value.is_finite()):
        return str(value)
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_piecewise, value)) + "]"
    if isinstance(value, Mapping):
        pairs = [f"{_quoted(str(key))}: {_piecewise(item)}" for key, item in value.items()]
        return "{" + ", ".join(pairs) + "}"
    value = plain(value)
    return str(value) if isinstance(value, Decimal) else json.dumps(value)


class _HasDecimal(Exception):
    """Python's encoder cannot write a number digit for digit."""


def _encodable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value := plain(value), Decimal):
        raise _HasDecimal
    return value


_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False, default=_encodable)


def plain(value: Any) -> str | int | float | Decimal | None:
    """A label or number as JSON holds it: dates in ISO form, and other objects as their text."""
    if value is None or type(value) is int or isinstance(value, (str, bool)):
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
