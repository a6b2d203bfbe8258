"""Parsing JSON within the limits, with exact decimals and errors that name the line."""

import json
import re
from decimal import Decimal
from typing import Any

import numpy as np

from packing_dist.errors import InputError
from packing_dist.formats import limits

_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'"[]{}')
_STEPS = bytes.maketrans(b'[{]}"', b"\x01\x01\xff\xff\x00")
_NO_SPACE = re.compile(r"[^ \t\r\n]")
_BLOCK = 1 << 22
_NAMES = {dict: "an object", list: "a list", str: "text", bool: "true or false", type(None): "null"}

#: NaN and Infinity, which Python writes, become floats; no other number does.
DECODER = json.JSONDecoder(parse_float=Decimal)


class SeveralValues(InputError):
    """More text follows a whole value, as it does in JSON Lines."""


def load(text: bytes, name: str) -> Any:
    """The value of a whole JSON document."""
    check_nesting(text, name)
    return parse(text, name)


def parse(text: bytes, name: str, line: int = 1) -> Any:
    """The value of text whose nesting is checked, and which starts at this line of its file."""
    characters, refusal = str(text, "utf-8", "replace"), InputError
    try:
        value, end = DECODER.raw_decode(characters, _after_spaces(characters, 0))
        if (end := _after_spaces(characters, end)) == len(characters):
            return value
        refusal = SeveralValues
        raise json.JSONDecodeError("Extra data", characters, end)
    except json.JSONDecodeError as error:
        place = f"{name}, line {line + error.lineno - 1}, column {error.colno}"
        raise refusal(f"{place}: this is not valid JSON ({error.msg}). Correct it.") from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{name} holds a number that is too long to read. Shorten it.") from None


def _after_spaces(text: str, start: int) -> int:
    return found.start() if (found := _NO_SPACE.search(text, start)) else len(text)


def check_nesting(text: bytes, name: str) -> None:
    """Parsers recurse, so count the open brackets outside strings before one runs."""
    text = bytes(text)
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = text.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    steps = np.frombuffer(marks.translate(_STEPS), np.int8)
    steps = steps[~np.logical_xor.accumulate(steps == 0)]
    depth = 0
    for start in range(0, len(steps), _BLOCK):
        depths = depth + np.cumsum(steps[start : start + _BLOCK])
        if depths.max() > limits.NESTING:
            raise InputError(f"{name} nests lists and objects over {limits.NESTING} deep. Flatten it.")
        depth = depths[-1]


def type_name(value: Any) -> str:
    return _NAMES.get(type(value), f"the number {str(value)[:30]}")


def types_of(values: list[Any]) -> set[type]:
    return set(map(type, values))
