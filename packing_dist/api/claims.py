"""A result that is to be verified: reading it, and checking that it has the form of one."""

import os
from decimal import Decimal
from typing import Any, NoReturn

from packing_dist import formats
from packing_dist.core.question import Question
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.readers.json_values import load
from packing_dist.result import FORMAT_VERSION, Result, Status
from packing_dist.result.json_text import dumps

_NUMBER = (int, Decimal)
_NULL = type(None)
#: The types that the fields of a result may have, where they are present. `Question` checks its own.
_FIELDS: dict[str, tuple[type, ...]] = {
    "format_version": (int,),
    "status": (str,),
    "weight": (*_NUMBER, _NULL),
    "bound": (*_NUMBER, _NULL),
    "sets": (list,),
    "solutions": (list, _NULL),
    "stats": (dict,),
    "row": (int, _NULL),
    "columns": (list,),
    "edges": (list,),
    "members": (list,),
    "reading": (dict,),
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
    _check_fields(claim.get("stats", {}), (), name)
    if claim.get("status", Status.OPTIMAL) not in list(Status):
        refuse(name, f"its status is {shown(claim['status'])}")
    try:
        Question.recorded(claim)
    except InputError as error:
        refuse(name, str(error).removesuffix("."))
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
