"""Doubts about a reading. They end in the instance and the log, or in an error under ``--strict``."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, TypeVar

from packing_dist.errors import InputError, log
from packing_dist.formats.faults import listed

T = TypeVar("T")

# Each thread has its own value, so readings that run at once do not see each other's notices.
_gathered: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(text: str) -> None:
    """Raise a doubt, in sentences that name the input, the cause and the flag that settles it."""
    found = _gathered.get()
    if found is None:
        log.warning(text)
    elif text not in found:
        found.append(text)


def left_out(name: str, parts: Sequence[str], as_asked: bool) -> str:
    """The end of a description, for the parts of an input that are not read. The log names them too."""
    if parts and not as_asked:
        log.warning(f"{name}: left out: {listed(parts)}.")
    return f"; left out: {listed(parts)}" if parts else ""


@contextmanager
def gathered() -> Iterator[list[str]]:
    """Hold this thread's notices back in a list: to drop them, or to return them from a task."""
    found: list[str] = []
    token = _gathered.set(found)
    try:
        yield found
    finally:
        _gathered.reset(token)


def noticed(read: Callable[[], T], strict: bool | None) -> T:
    """The `Instance` or `Graph` that `read` makes, with its notices. If it makes none, they are dropped.

    Of nested calls, only the outermost logs or refuses. A refusal gains the doubts that were raised before
    it, since a wrong reading is often its cause.
    """
    try:
        with gathered() as found:
            instance: Any = read()
    except InputError as error:
        if unsaid := [text for text in found if text not in str(error)]:
            error.args = ("\n".join([str(error), *unsaid]),)
        raise
    if instance is None or not (found or instance.notices):
        return instance
    texts = tuple(dict.fromkeys([*found, *instance.notices]))
    if strict and _gathered.get() is None:
        raise InputError("\n".join([*texts, "With --strict, a doubt about the reading is an error."]))
    for text in texts:
        notice(text)
    return replace(instance, notices=texts)
