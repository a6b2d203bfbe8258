"""A fault in one set, on its way to whoever knows where that set stands in the input."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from packing_dist.errors import InputError

#: Names the place of the set at a position, such as "teams.csv, line 7".
Place = Callable[[int], str]


class Fault(Exception):
    def __init__(self, position: Any, message: str) -> None:
        super().__init__(position, message)
        self.position = int(position)
        self.message = message


@contextmanager
def placed(place: Place) -> Iterator[None]:
    """Turn a `Fault` into the error that users see."""
    try:
        yield
    except Fault as fault:
        raise InputError(f"{place(fault.position)}: {fault.message}") from None


def shown(value: Any) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:50]}...{text[-5:]}"


def listed(names: Any) -> str:
    """Names of columns for a message."""
    names = [name if name and name.isprintable() and len(name) <= 60 else shown(name) for name in names]
    return ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]])
