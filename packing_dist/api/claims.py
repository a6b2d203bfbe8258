"""A result that is to be verified: reading it, and checking that it has the form of one."""

import os
from decimal import Decimal
from typing import Any, NoReturn

from packing_dist import formats
from packing_dist.core.question import KINDS
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.readers.json_values import load
from packing_dist.result import FORMAT_VERSION, Result, Status
from packing_dist.result.json_text import dumps

_NUMBER = (int, Decimal)
_NULL = type(None)
#: The types that the fields of a result may have, where they are present.
_FIELDS: dict[str, tuple[type, ...]] = {
    "format_version": (int,),
    "status": (str,),
    "weight": (*_NUMBER, _NULL),
    "bound": (*_NUMBER, _NULL),
    "p": (int, _NULL),
    "kind": (str,),
    "at_most": (bool,),
    "minimize": (bool,),
    "sets": (list,),
    "solutions": (list, _NULL),
    "stats": (dict,),
    "row": (int, _NULL),
    "cover": (list,),
    "cover_members": (list,),
    "most_sets": (bool,),
    "gap": (*_NUMBER, _NULL),
    "columns": (list,),
    "edges": (list,),
    "members": (list,),
    "reading": (dict,),
    "require": (list,),
    "forbid": (list,),
}

Claim = dict[str, Any]


def read_claim(result: Any) -> tuple[Claim, str]:
    """The result as JSON holds it, with every field of the right type."""
    if isinstance(result, str | os.PathLike):
        source = formats.Source(result)
        name = source.name
        if not source.text_head.lstrip().startswith("{"):
            refuse(name, "it is not a JSON object")
        claim = load(source.utf8, name)
    else:
        name = "The result"
        claim = load(dumps(result.to_dict() if isinstance(result, Result) else result).encode(), name)
    version = claim.get("format_version") if isinstance(claim, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"{name} has format version {version}. Upgrade packing-dist to read it.")
    _check_fields(claim, ("sets", "weight"), name)
    for packing in claim, *(claim.get("solutions") or []):
        _check_fields(packing, ("sets", "weight"), name)
        for chosen in packing["sets"]:
            _check_fields(chosen, ("row", "members"), name)
            if any(type(row) is not int for row in chosen.get("edges", [])):
                refuse(name, "the edges of a set must be whole numbers")
    stats = claim.get("stats", {})
    _check_fields(stats, (), name)
    if any(type(row) is not int for key in ("require", "forbid") for row in stats.get(key, [])):
        refuse(name, "its required and forbidden rows must be whole numbers")
    for key, choices in ("status", list(Status)), ("kind", list(KINDS)):
        if key in claim and claim[key] not in choices:
            refuse(name, f"its {key} is {shown(claim[key])}")
    return claim, name


def _check_fields(record: Any, required: tuple[str, ...], name: str) -> None:
    for key in required:
        if not isinstance(record, dict) or key not in record:
            refuse(name, f"the field '{key}' is missing")
    for key, value in record.items():
        if key in _FIELDS and type(value) not in _FIELDS[key]:
            refuse(name, f"the field '{key}' cannot be {shown(value)}")


def refuse(name: str, cause: str) -> NoReturn:
    raise InputError(f"{name} is not a result: {cause}. Give what solve --json or solve -o FILE.json wrote.")
