"""A row of results: which instance it is about, and how that instance ended."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import I64
from packing_dist.core.options import Options
from packing_dist.result import Status
from packing_dist.result.json_text import dumps

ERROR = "error"
#: The statuses that count as success. More time or memory would not change them.
SETTLED = (Status.OPTIMAL.value, Status.WITHIN_GAP.value, Status.INFEASIBLE.value)
STATUSES = (*SETTLED, Status.TIME_LIMIT.value, Status.MEMORY_LIMIT.value, ERROR)
#: The largest p that its column holds.
MOST_P = 2**63 - 1
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")
_encode = json.JSONEncoder(allow_nan=False).encode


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
    notices: str = "[]"
    #: With --count, how many packings there are.
    count: str | None = None  # type: ignore[assignment]
    #: The p that the input itself states, such as a model's, where none was asked for.
    p: int | None = None


_TYPES = {"seconds": pa.float64()} | dict.fromkeys(("group", "p", "sets_in", "sets_after_kernel"), pa.int64())
_NAMES = ("key", "group", "instance", "p", *Answer._fields[:-3], "method", "reducer", "notices", "count")
SCHEMA = pa.schema([(name, _TYPES.get(name, pa.string())) for name in _NAMES])


class Answers(NamedTuple):
    """The answers of the instances at these positions of a pack. A field of `Answer` left out is null."""

    positions: I64
    columns: dict[str, pa.Array]

    @classmethod
    def of(cls, answers: Mapping[int, Answer]) -> "Answers":
        fields = zip(Answer._fields, zip(*answers.values(), strict=True), strict=True)
        return cls(np.array(list(answers)), {name: column(name, cells) for name, cells in fields})


def tickets(keys: Sequence[str], instances: Sequence[str], options: Sequence[Options]) -> pa.Table:
    """The columns that say which instance a row is about. `key` and `group` identify it across runs.

    A key is a digest of the input's name and content, and of the options. `group` is the first row of a
    group or, as here, 0 for a whole file.
    """
    cells: dict[str, Sequence[Any]] = {"key": keys, "group": [0] * len(keys), "instance": instances}
    cells |= {name: [getattr(each, name) for each in options] for name in ("p", "method", "reducer")}
    return pa.Table.from_arrays([column(name, cells[name]) for name in cells], list(cells))


def to_table(tickets: pa.Table, answers: Answers) -> pa.Table:
    """The rows of `answers`, whose positions are those of `tickets`."""
    tickets, count = tickets.take(bridge.to_arrow(answers.positions)), len(answers.positions)
    columns = dict(zip(tickets.column_names, tickets.columns, strict=True)) | answers.columns
    columns["p"] = pc.coalesce(tickets["p"], columns["p"])
    arrays = [
        columns[field.name] if field.name in columns else pa.nulls(count, field.type) for field in SCHEMA
    ]
    return pa.Table.from_arrays(arrays, schema=SCHEMA)


def column(name: str, cells: Sequence[Any]) -> pa.Array:
    """Python's values as a column of `SCHEMA`. `pa.array` is avoided because it imports pandas."""
    if name == "p":  # No instance has so many sets, so the row's message tells of such a p.
        cells = [None if cell is None or cell > MOST_P else cell for cell in cells]
    kind, valid = SCHEMA.field(name).type, np.array([cell is not None for cell in cells], np.bool_)
    if kind != pa.string():
        dtype = np.int64 if kind == pa.int64() else np.float64
        return bridge.to_arrow(np.array([cell or 0 for cell in cells], dtype), valid)
    texts = bridge.texts(cell or "" for cell in cells)
    return texts if valid.all() else texts.take(bridge.to_arrow(np.arange(len(cells)), valid))


def as_json(value: Any) -> str:
    """As ``solve --json`` writes it. The standard encoder is the quicker, where it knows every type."""
    try:
        return _encode(value)
    except (TypeError, ValueError):
        return dumps(value)


def printable(text: str) -> str:
    """Spell out control characters, and the bytes of a file name that are not UTF-8."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
