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
from packing_dist.formats.readers.words import refuse_table_flags
from packing_dist.formats.sets import from_ragged

_NETWORK_TYPES = ("undirected", "directed", "asc")
_DIRECTIONS = ("head", "tail")
#: For each list of records: the fields that are required, and the others that are allowed.
_RECORDS = {
    "incidences": (("edge", "node"), ("weight", "direction", "attrs")),
    "nodes": (("node",), ("weight", "attrs")),
    "edges": (("edge",), ("weight", "attrs")),
}
_ID = {str, int}, "text or an integer"
_TYPES: dict[str, tuple[set[type], str]] = {
    "edge": _ID,
    "node": _ID,
    "weight": ({int, Decimal, float}, "a number"),
    "direction": ({str}, "head or tail"),
    "attrs": ({dict}, "an object"),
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
    refuse_table_flags(source, replace(options, weight=None), "a HIF hypergraph")
    document = load(source.utf8, name)
    _check_top(document, name)
    fields = {part: _fields(document.get(part, []), part, name) for part in _RECORDS}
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


def _refuse(name: str, cause: str) -> NoReturn:
    raise InputError(f"{name} is not valid HIF: {cause}. Correct the file.")


def _check_top(document: Any, name: str) -> None:
    if not isinstance(document, dict):
        _refuse(name, f"it must be an object, not {type_name(document)}")
    if unknown := sorted(document.keys() - {*_RECORDS, "network-type", "metadata"}):
        _refuse(name, f"the top level has the unknown field {shown(unknown[0])}")
    if "incidences" not in document:
        _refuse(name, "the field 'incidences' is missing")
    if (network := document.get("network-type", "asc")) not in _NETWORK_TYPES:
        _refuse(name, f"'network-type' is {shown(network)}, not one of {listed(_NETWORK_TYPES)}")
    if not isinstance(document.get("metadata", {}), dict):
        _refuse(name, f"'metadata' must be an object, not {type_name(document['metadata'])}")


def _fields(records: Any, part: str, name: str) -> dict[str, list[Any]]:
    """A checked list of records, as a column for each field. Only a search for a fault loops in Python."""
    required, optional = _RECORDS[part]
    if not isinstance(records, list) or types_of(records) - {dict}:
        _refuse(name, f"'{part}' must be a list of objects")
    used = set(chain.from_iterable(records))
    if unknown := sorted(used - {*required, *optional}):
        at = next(i for i, record in enumerate(records) if unknown[0] in record)
        _refuse(name, f"{part}[{at}] has the unknown field {shown(unknown[0])}, which belongs in 'attrs'")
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
                _refuse(name, f"{part}[{at}] lacks the field '{field}'")
            _refuse(name, f"'{field}' of {part}[{at}] must be {expected}, not {type_name(values[at])}")
        if field == "direction" and (odd := set(values) - {*_DIRECTIONS, _ABSENT}):
            at = values.index(min(odd))
            _refuse(name, f"'direction' of {part}[{at}] must be {expected}, not {shown(values[at])}")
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
