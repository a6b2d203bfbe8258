"""Models in the CPLEX LP format and in MPS. HiGHS parses them, and what it passes over is checked here."""

import re
from dataclasses import replace
from typing import NoReturn

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.readers.model import model_text, own_version, parse
from packing_dist.formats.readers.model_sets import instance_of
from packing_dist.formats.readers.words import find, first_lines

#: "max" or "min" alone could head a table, so the objective's name, a sum or the constraints must follow.
_LP_START = re.compile(
    r"(?i)(?:\s*\\.*\n)*+\s*(?:max|min)(?:imi[sz]e|imum)?\s(?:\s*\\.*\n)*+\s*"
    r"(?:[^\s:,]+ ?:\s|[^\n,]*\s[-+]\s|[^\n,]*\s+(?:subject to|such that|s\.t\.|st)\s)"
)
#: A line of two or four words, where COLUMNS has a name and then pairs of a row and a value.
_UNPAIRED = r"(?m)^[ \t]*[^*\s]\S*[ \t]+\S+(?:[ \t]+\S+[ \t]+\S+)?[ \t\r]*$"
_AFTER_COLUMNS = r"(?mi)^[ \t]*(?:RHS|RANGES|BOUNDS|ENDATA)[ \t\r]*$"


def is_lp(source: Source) -> bool:
    return (
        source.suffix == ".lp"
        or own_version(source, "\\") is not None
        or bool(_LP_START.match(source.text_head))
    )


def read_lp(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    model = parse(model_text(source, options, kind, "LP"), "LP", source.name)
    return instance_of(model, source.name, "LP")


def is_mps(source: Source) -> bool:
    if source.suffix == ".mps" or own_version(source, "*") is not None:
        return True
    if "ROWS" not in source.text_head:
        return False
    start = "\n".join(map(" ".join, first_lines(source, "*", 8)))
    return re.match(r"(?s)((NAME|OBJSENSE)\s.*)?\bROWS\n[NLGE] ", start) is not None


def read_mps(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    text = model_text(source, options, kind, "MPS")
    model = parse(text, "MPS", source.name)
    # Only the fixed format allows names with spaces, and its fields are not words.
    if " " not in "".join([*model.rows, *model.variables]):
        _require_values(text, source.name)
    _require_first_objective(text, source.name)
    return instance_of(replace(model, minimize=_minimizes(text, source.name)), source.name, "MPS")


def _refuse(text: bytes, at: int, name: str, cause: str) -> NoReturn:
    line = text.count(b"\n", 0, at) + 1
    raise InputError(f"{name}, line {line}: {cause}. Correct the MPS file.")


def _setting(text: bytes, keyword: str) -> tuple[int, str] | None:
    """Where a section of one word starts, and that word, which may stand on the same line or the next."""
    if (at := find(text, rf"(?mi)^[ \t]*{keyword}(?:[ \t]+\S+)?[ \t\r]*$")) < 0:
        return None
    match = re.compile(rb"\s*\S+\s+(?:\*.*\s+)*(\S*)").match(text, at)
    return at, match[1].decode() if match else ""


def _minimizes(text: bytes, name: str) -> bool:
    """HiGHS minimises if it does not know the word after OBJSENSE, and ignores PuLP's comment."""
    if (sense := _setting(text, "OBJSENSE?")) is None:
        return not re.match(rb"(?i)\s*\*SENSE:Max", text)
    if not re.fullmatch(r"(?i)(max|min)(imi[sz]e)?", sense[1]):
        _refuse(text, sense[0], name, f"OBJSENSE must be MAX or MIN, not {shown(sense[1])}")
    return sense[1].lower().startswith("min")


def _require_first_objective(text: bytes, name: str) -> None:
    """HiGHS takes the first N row for the objective, whichever OBJNAME names."""
    if (named := _setting(text, "OBJNAME")) is not None:
        first = re.search(rb"(?m)^\s*N\s+(\S+)", text)
        if first is None or first[1].decode() != named[1]:
            _refuse(text, named[0], name, f"the objective {shown(named[1])} must be the first N row")


def _require_values(text: bytes, name: str) -> None:
    """HiGHS takes a missing value for 0."""
    start = max(find(text, r"(?mi)^[ \t]*COLUMNS[ \t\r]*$"), 0)
    columns = memoryview(text)[start:]
    at = find(columns, _UNPAIRED)
    if at >= 0 and find(columns[:at], _AFTER_COLUMNS) < 0:
        _refuse(text, start + at, name, "a variable's line needs a value after each row's name")
