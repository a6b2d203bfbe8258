"""Errors in the input, and the wording that their messages share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from packing_dist.errors import InputError

#: Names the place of the set at a position, such as "teams.csv, line 7".
Place = Callable[[int], str]
_CAUSE_CHARACTERS = 300


class NoRows(InputError):
    """An input, or one part of a table, holds no data."""


def no_rows(name: str) -> NoRows:
    return NoRows(f"{name} is empty: it has no rows of data. Give one set a row.")


class Fault(Exception):
    """An error in the set at `position`. Whoever knows where that set stands in the input reports it."""

    def __init__(self, position: Any, message: str) -> None:
        super().__init__(position, message)
        self.position = int(position)
        self.message = message


def rows_from(name: str, first: int = 0) -> Place:
    return lambda position: f"{name}, row {first + position}"


@contextmanager
def placed(place: Place) -> Iterator[None]:
    """Turn a `Fault` into the error that users see."""
    try:
        yield
    except Fault as fault:
        raise InputError(f"{place(fault.position)}: {fault.message}") from None


@contextmanager
def explained(
    failure: str, remedy: str, errors: Any = Exception, raising: type[InputError] = InputError
) -> Iterator[None]:
    """Turn a library's `errors` into "failure: cause. remedy".

    The default takes all, because file systems, decompressors and parsers each have errors of their own.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except errors as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        cause = cause[:_CAUSE_CHARACTERS].rstrip(".")
        raise raising(f"{failure}: {cause if cause.isprintable() else repr(cause)}. {remedy}") from None


def shown(value: Any) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:50]}...{text[-5:]}"


def listed(names: Any) -> str:
    """Names of columns for a message."""
    names = [name if name and name.isprintable() and len(name) <= 60 else shown(name) for name in names]
    return ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]])
