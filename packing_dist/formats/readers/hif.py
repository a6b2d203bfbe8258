"""The Hypergraph Interchange Format. Edges are the sets, and the file must obey the standard's schema."""

import re
from dataclasses import replace
from decimal import Decimal
from itertools import chain, repeat
from typing import Any, NoReturn

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import listed, shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.json_values import load, type_name, types_of
from packing_dist.formats.readers.words import refuse_flags
from packing_dist.formats.sets import from_ragged

_TOP = "the top level"
_LISTS = ("incidences", "nodes", "edges")
#: For the document and for each list of records: the fields that are required, and the others allowed.
_RECORDS = {
    _TOP: (("incidences",), ("nodes", "edges", "network-type", "metadata")),
    "incidences": (("edge", "node"), ("weight", "direction", "attrs")),
    "nodes": (("node",), ("weight", "attrs")),
    "edges": (("edge",), ("weight", "attrs")),
}
_CHOICES = {"network-type": ("undirected", "directed", "asc"), "direction": ("head", "tail")}
_TYPES: dict[str, tuple[set[type], str]] = {
    **dict.fromkeys(("edge", "node"), ({str, int}, "text or an integer")),
    **dict.fromkeys(("attrs", "metadata"), ({dict}, "an object")),
    **dict.fromkeys(_LISTS, ({list}, "a list of objects")),
    **{field: ({str}, " or ".join(words)) for field, words in _CHOICES.items()},
    "weight": ({int, Decimal, float}, "a number"),
}
_ABSENT = Ellipsis
_ID_DIGITS = 100


def is_hif(source: Source) -> bool:
    if not source.text_head.lstrip().startswith("{"):
        return False
    named = source.suffix == ".hif" or source.name.lower().removesuffix(".gz").endswith(".hif.json")
    return named or re.search(rb'"(?:incidences"\s*:\s*\[|network-type"\s*:)', source.utf8) is not None


def read_hif(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    """Rows follow the list "edges", then the edges that only incidences name. Repeats count once."""
    name = source.name
    refuse_flags(source, replace(options, weight=None), "a HIF hypergraph")
    document = load(source.utf8, name)
    _fields([document], _TOP, name)
    fields = {part: _fields(document.get(part, []), part, name) for part in _LISTS}
    incidences = fields["incidences"]
    edges = list(dict.fromkeys(chain(fields["edges"]["edge"], incidences["edge"])))
    row_of = dict(zip(edges, range(len(edges)), strict=True))
    rows = np.fromiter(map(row_of.__getitem__, incidences["edge"]), np.int64)
    nodes = incidences["node"]
    if kind == "matching":  # A node's place in its edge is its coordinate, so the same label may return.
        order = np.argsort(rows, kind="stable")
    else:
        first_seen: dict[Any, int] = {}
        codes = np.fromiter(map(first_seen.setdefault, nodes, range(len(nodes))), np.int64)
        order = np.sort(np.unique(rows * len(nodes) + codes, return_index=True)[1])
        order = order[np.argsort(rows[order], kind="stable")]
    sizes = np.bincount(rows[order], minlength=len(edges))
    weights, origin = _weights(fields["edges"], edges, options.weight, name)
    notes = [f"HIF hypergraph; {origin}"]
    if any(types_of(fields[part]["weight"]) - {type(_ABSENT)} for part in ("nodes", "incidences")):
        notes.append("weights of nodes and incidences are not used")
    if empty := np.count_nonzero(sizes == 0):
        notes.append(f"edges without nodes: {empty:,}")
    return from_ragged(
        np.concatenate([[0], np.cumsum(sizes)]),
        list(map(nodes.__getitem__, order.tolist())),
        weights,
        kind=kind,
        place=lambda at: f"{name}, edge {shown(edges[at])}",
        description="; ".join(notes),
        allow_empty=True,
    )


def _fields(records: list[Any], part: str, name: str) -> dict[str, list[Any]]:
    """A checked list of records, as a column for each field. Only a search for a fault loops in Python."""

    def refuse(at: int, fault: str, field: str = "") -> NoReturn:
        record = part if part == _TOP else f"{part}[{at}]"
        subject = f"'{field}' of {record}" if field else record
        raise InputError(f"{name} is not valid HIF: {subject} {fault}. Correct the file.")

    required, optional = _RECORDS[part]
    if types_of(records) - {dict}:
        refuse(next(i for i, record in enumerate(records) if type(record) is not dict), "must be an object")
    if unknown := sorted(set(chain.from_iterable(records)) - {*required, *optional}):
        at = next(i for i, record in enumerate(records) if unknown[0] in record)
        refuse(at, f"has the unknown field {shown(unknown[0])}, which belongs in '{optional[-1]}'")
    columns = {}
    for field in (*required, *optional):
        values = list(map(dict.get, records, repeat(field), repeat(_ABSENT)))
        types, expected = _TYPES[field]
        if field in required and Decimal in types_of(values):
            values = list(map(_whole, values))
        types = types if field in required else {*types, type(_ABSENT)}
        if types_of(values) - types:
            at = next(i for i, value in enumerate(values) if type(value) not in types)
            if values[at] is _ABSENT:
                refuse(at, f"lacks the field '{field}'")
            refuse(at, f"must be {expected}, not {type_name(values[at])}", field)
        if field in _CHOICES and (odd := set(values) - {*_CHOICES[field], _ABSENT}):
            refuse(values.index(min(odd)), f"must be {expected}, not {shown(min(odd))}", field)
        columns[field] = values
    return columns


def _whole(value: Any) -> Any:
    """JSON Schema counts 3.0 as an integer."""
    is_whole = (
        isinstance(value, Decimal) and value.adjusted() < _ID_DIGITS and value == value.to_integral_value()
    )
    return int(value) if is_whole else value


def _weights(
    records: dict[str, list[Any]], edges: list[Any], attribute: str | None, name: str
) -> tuple[list[Any] | None, str]:
    """An edge's own weight, else the one in its attrs, where XGI puts it, else 1. Or the named attribute."""
    if attribute == "none":
        return None, "every weight 1"
    key = attribute or "weight"
    given: dict[Any, Any] = {}
    for edge, own, attrs in zip(records["edge"], records["weight"], records["attrs"], strict=True):
        weight = own if key == "weight" else _ABSENT
        if weight is _ABSENT and attrs is not _ABSENT:
            weight = attrs.get(key, _ABSENT)
        if weight is not _ABSENT and given.setdefault(edge, weight) is not weight and given[edge] != weight:
            raise InputError(f"{name}, edge {shown(edge)}: it is listed with two weights. Keep one.")
    if attribute is not None and len(given) < len(edges):
        edge = next(edge for edge in edges if edge not in given)
        raise InputError(f"{name}, edge {shown(edge)}: it has no attribute {shown(key)}. Check --weight.")
    if not given:
        return None, "every weight 1"
    origin = f"weight in the edges' {listed([key])}" + ", or else 1" * (len(given) < len(edges))
    return list(map(given.get, edges, repeat(1))), origin
