"""A row of results: which instance it is about, and how that instance ended."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from packing_dist.core.options import Options
from packing_dist.result import Status
from packing_dist.result.json_text import dumps

ERROR = "error"
PROVED = (Status.OPTIMAL.value, Status.INFEASIBLE.value)
STATUSES = (*PROVED, Status.TIME_LIMIT.value, Status.MEMORY_LIMIT.value, ERROR)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_encode = json.JSONEncoder(allow_nan=False).encode


class Ticket(NamedTuple):
    """One instance under one set of options. `key` and `group` identify it across runs."""

    #: A digest of the input's name and content, and of the options.
    key: str
    #: The first row of the group, or 0 for a whole file.
    group: int
    instance: str
    options: Options


class Answer(NamedTuple):
    """How an instance ended. Weights are decimal text and sets are JSON, so that both stay exact."""

    status: str
    weight: str | None = None
    bound: str | None = None
    sets: str = "[]"
    seconds: float = 0.0
    error: str | None = None
    message: str | None = None
    proved_by: str | None = None
    sets_in: int | None = None
    sets_after_kernel: int | None = None
    solutions: str | None = None


Row = tuple[Ticket, Answer]

_TYPES = {"seconds": pa.float64()} | dict.fromkeys(("group", "p", "sets_in", "sets_after_kernel"), pa.int64())
_NAMES = ("key", "group", "instance", "p", *Answer._fields, "method", "reducer")
SCHEMA = pa.schema([(name, _TYPES.get(name, pa.string())) for name in _NAMES])


def to_table(rows: Sequence[Row]) -> pa.Table:
    tickets, answers = zip(*rows, strict=True)
    keys, groups, instances, options = zip(*tickets, strict=True)
    columns: list[Any] = [keys, groups, instances, [each.p for each in options], *zip(*answers, strict=True)]
    columns += [[each.method for each in options], [each.reducer for each in options]]
    return pa.table(columns, schema=SCHEMA)


def as_json(value: Any) -> str:
    """As ``solve --json`` writes it. The standard encoder is the quicker, where it knows every type."""
    try:
        return _encode(value)
    except (TypeError, ValueError):
        return dumps(value)


def printable(text: str) -> str:
    """Spell out control characters, and the bytes of a file name that are not UTF-8."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
