"""Advice in Python's terms. Messages are written with the command's flags, and leave Python with keywords.

They are made in tasks and child processes, and stored in run folders, where nobody knows who will read them.
So they are reworded in one place, as the public functions return, raise or log them. The rows of a batch
stay as they are stored.
"""

import functools
import logging
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from typing import Any

from packing_dist.core.options import Options
from packing_dist.core.question import Option
from packing_dist.core.reading import ReadOptions
from packing_dist.core.values import flag
from packing_dist.errors import ClusterError, InputError, log

_TEXT = Option(lambda _, value: value, str, "", "")
#: By flag, its keyword and how that is given.
_KEYWORDS: dict[str, tuple[str, Option]] = {
    **{
        flag(each.name): (each.name, each.metadata["option"])
        for each in fields(Options) + fields(ReadOptions)
    },
    **{flag(name): (name, _TEXT) for name in ("group_by", "out", "scheduler", "workers", "retries")},
    **{flag(name): (name, _TEXT._replace(typed=bool)) for name in ("count", "detach", "retry_failed")},
}
#: Users' text and whole commands stand in quotes, and stay as they are.
_QUOTED_OR_FLAG = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|`[^`\n]*`)|(?<![^\s(])(-p|--[a-z-]+)(?![\w/-]|\.\w)"""
)
_VALUE = re.compile(r"""=(-(?:\S*[^\s.,])?)|[ =]((?:'[^']*'|"'")+|[\w.,=-]*\w(?:,\.\.\.)?)""")
#: These words follow a flag or its value in a sentence, and are no value themselves.
_JOINING = ("if", "or", "nor", "to", "for", "and", "where", "with")
_ENDS_A_REMEDY = re.compile(rf"$|[.,;:)\n]| [-(]| (?:{'|'.join(_JOINING)})\b")
_PLACEHOLDERS = ("N", "K", "L", "COL", "COL,...", "RUN", "SECONDS")


def with_keywords(text: str) -> str:
    """Turn ``--members a,b --minimize`` into ``members='a,b', minimize=True``."""
    parts, done, last = [], 0, -1
    while found := _QUOTED_OR_FLAG.search(text, done):
        keyword = found[1] and _keyword(found[1], text, found.end())
        if not keyword:
            parts.append(text[done : found.end()])
            done = found.end()
            continue
        between = text[done : found.start()]
        parts += [", " if between == " " and last == done else between, keyword[0]]
        done = last = keyword[1]
    return "".join(parts) + text[done:]


def _keyword(given: str, text: str, end: int) -> tuple[str, int] | None:
    """The keyword for a flag that ends at `end`, with its value if the text has one; and where that ends."""
    if given == "--no-header":
        return "header=False", end
    if given not in _KEYWORDS:
        return None
    name, option = _KEYWORDS[given]
    if option.typed is bool:
        return f"{name}=True", end
    found = _VALUE.match(text, end)
    if found is None or (word := found[1] or found[2]) in _JOINING:
        return f"{name}=", end
    if word in _PLACEHOLDERS:
        return f"{name}={word}", found.end()
    value: Any = int(word) if word.isdecimal() and option.typed is int else shlex.split(word)[0]
    # Where any word could be the value, only the sentence tells whether this one is.
    is_clear = word[0] == "'" or not _accepts(option, name, "the") or _ENDS_A_REMEDY.match(text, found.end())
    return (
        (f"{name}={value!r}", found.end())
        if is_clear and _accepts(option, name, value)
        else (f"{name}=", end)
    )


def _accepts(option: Option, name: str, value: Any) -> bool:
    try:
        option.clean(name, value)
    except InputError:
        return False
    return True


def public(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as the package exports it: with keywords in all that it says."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with _rewording_errors():
            return _reworded(function(*arguments, **keywords))

    call.__module__ = "packing_dist"  # Pickle finds a function by its module and name.
    log.addFilter(_reword_record)
    return call


@contextmanager
def _rewording_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, ClusterError, MemoryError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (with_keywords(error.args[0]),)
        raise


def _reworded(answer: Any) -> Any:
    if isinstance(answer, Iterator):
        return _lazily(answer)
    if not is_dataclass(answer) or isinstance(answer, type):
        return answer
    said = {name: text for name in ("message", "notices", "faults") if (text := getattr(answer, name, None))}
    changes = {
        name: with_keywords(text) if isinstance(text, str) else tuple(map(with_keywords, text))
        for name, text in said.items()
    }
    return replace(answer, **changes) if changes else answer


def _lazily(answers: Iterator[Any]) -> Iterator[Any]:
    with _rewording_errors():
        yield from answers


def _reword_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = with_keywords(record.getMessage()), None
    return True
