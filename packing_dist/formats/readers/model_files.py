"""Models in the CPLEX LP format and in MPS. HiGHS parses them, and what it passes over is checked here."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from packing_dist.core.instance import Instance
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.files.source import Source
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.model import LinearModel, model_text, own_version, parse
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
_SECTION_END = re.compile(rb"(?mi)^[ \t]*(?:RHS|RANGES|BOUNDS|SOS|ENDATA)[ \t\r]*$")
#: A name's index, as in x[0]. In the LP format brackets enclose a quadratic term, and braces are letters.
_INDEX = re.compile(rb"(?<=[\w\]])\[([\w,.]*)\]")
_BRACKETS = str.maketrans("{}", "[]")
#: How the MPS files of GLPK and of python-mip start. Neither states a sense, even to maximise.
_DROPS_THE_SENSE = re.compile(rb"\* Problem: .*\n\* Class: |NAME +BLANK.*\s+ROWS\s+N +OBJROW")


def is_lp(source: Source) -> bool:
    return (
        source.suffix == ".lp"
        or own_version(source, "\\") is not None
        or bool(_LP_START.match(source.text_head))
    )


def read_lp(source: Source, options: ReadOptions, kind: str | None) -> Instance:
    text = model_text(source, options, kind, "LP")
    has_indices = b"[" in text and b"{" not in text and b"}" not in text
    model = parse(_INDEX.sub(rb"{\1}", text) if has_indices else text, "LP", source.name)
    if has_indices:
        variables, rows = (
            [name.translate(_BRACKETS) for name in names] for names in (model.variables, model.rows)
        )
        model = replace(model, variables=variables, rows=rows)
    return instance_of(model, source.name, "LP", options.maximize)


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
        _require_sides(text, model, source.name)
        _doubt_unknown_variable(text, model, source.name)
    _require_first_objective(text, source.name)
    sense = _minimizes(text, source.name)
    # Set partitioning minimises by custom, and its files say nothing of it.
    partitions = (model.lower == model.upper).all() and not _DROPS_THE_SENSE.match(text)
    is_plain = sense is not None or bool(partitions) or own_version(source, "*") is not None
    model = replace(model, minimize=sense is not False, states_sense=is_plain)
    return instance_of(model, source.name, "MPS", options.maximize)


def _refuse(text: bytes, at: int, name: str, cause: str) -> NoReturn:
    line = text.count(b"\n", 0, at) + 1
    raise InputError(f"{name}, line {line}: {cause}. Correct the MPS file.")


def _setting(text: bytes, keyword: str) -> tuple[int, str] | None:
    """Where a section of one word starts, and that word, which may stand on the same line or the next."""
    if (at := find(text, rf"(?mi)^[ \t]*{keyword}(?:[ \t]+\S+)?[ \t\r]*$")) < 0:
        return None
    match = re.compile(rb"\s*\S+\s+(?:\*.*\s+)*(\S*)").match(text, at)
    return at, match[1].decode() if match else ""


def _minimizes(text: bytes, name: str) -> bool | None:
    """None if the file does not say. HiGHS takes an unknown word for MIN, and ignores PuLP's comment."""
    if (sense := _setting(text, "OBJSENSE?")) is None:
        comment = re.match(rb"(?i)\s*\*SENSE:(Max|Min)", text)
        return comment[1].lower() == b"min" if comment else None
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


def _section(text: bytes, keyword: str) -> Iterator[tuple[int, list[str]]]:
    """Where each line of a section starts, and its words."""
    if (start := find(text, rf"(?mi)^[ \t]*{keyword}[ \t\r]*$")) < 0:
        return
    start = text.find(b"\n", start) + 1 or len(text)
    end = _SECTION_END.search(text, start)
    for line in re.compile(rb"(?m)^[ \t]*[^*\s].*").finditer(text, start, end.start() if end else len(text)):
        yield line.start(), line[0].decode().split()


def _require_sides(text: bytes, model: LinearModel, name: str) -> None:
    """HiGHS takes a missing value for 0 here too. A line is pairs of a row and a value, after any name."""
    rows = set(model.rows)
    for keyword in "RHS", "RANGES":
        for at, words in _section(text, keyword):
            is_number = re.fullmatch(r"(?i)[-+]?(?:[\d.]+(?:[ed][-+]?\d+)?|inf|infinity)", words[-1])
            if not is_number or (len(words) % 2 == 0 and words[0] not in rows and {*words[1::2]} <= rows):
                _refuse(text, at, name, f"a line of {keyword} needs a value after each row's name")


def _doubt_unknown_variable(text: bytes, model: LinearModel, name: str) -> None:
    """HiGHS adds a variable for a name that only BOUNDS has, so the one that was meant keeps its bounds."""
    unused = np.flatnonzero(
        (np.bincount(model.entry_variables, minlength=len(model.costs)) == 0) & (model.costs == 0)
    )
    if not len(unused):
        return
    declared = {words[0] for _, words in _section(text, "COLUMNS")}
    if unknown := [model.variables[at] for at in unused if model.variables[at] not in declared]:
        notice(
            f"{name}: BOUNDS names the variable {shown(unknown[0])}, which is not in COLUMNS. If it is "
            "misspelt, correct it. If not, delete its line."
        )
