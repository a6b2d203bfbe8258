"""The labels of a grid's rows and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from packing_dist.core.instance import label_of
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.faults import placed, shown
from packing_dist.formats.heading.grids import (
    CORNERS,
    ROLES,
    is_ascending,
    is_run,
    is_value,
    may_be_durations,
)
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.notices import notice
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import is_number
from packing_dist.formats.tables.layout import find_column
from packing_dist.formats.tables.raw import RawTable, blank_cells

#: It takes this many ascending numbers to suggest labels. Fewer costs ascend by chance.
_ASCENDING = 4


def is_aside(raw: RawTable, name: str) -> bool:
    """Whether a column is no part of the grid: one of notes, or one with neither a name nor a cell."""
    if roles.is_unnamed(name):
        return bool(blank_cells(raw.table[name]).all())
    if name.casefold() not in roles.NOTES or roles.has_units(raw.table[name]):
        return False
    return not any(map(is_number, roles.sample(raw.table[name])))


def _is_text(raw: RawTable, name: str, options: ReadOptions) -> bool:
    """Times and percentages are labels beside plain numbers, and costs beside their like."""
    cells, names = roles.sample(raw.table[name]), raw.table.column_names
    neighbour = names[names.index(name) - 1] if name == names[-1] else names[names.index(name) + 1]
    if roles.has_units(raw.table[name]) and (name == names[-1] or roles.has_units(raw.table[neighbour])):
        return False
    return 2 * sum(not is_value(cell, options) for cell in cells) > len(cells)


def label_columns(raw: RawTable, options: ReadOptions, weight: str | None) -> list[str]:
    """The columns that label the rows: none, one, or the levels of a pandas index."""
    if options.name is not None:
        return [find_column(raw, options.name, "--name")]
    named = [find_column(raw, name, "--members") for name in options.members or ()]
    others = [
        name
        for name in raw.table.column_names
        if name not in (*raw.index, weight) and not is_aside(raw, name)
    ]
    for name in others[:1] + others[-1:]:
        if name not in named and _is_text(raw, name, options):
            if (
                raw.has_header
                and not named
                and not roles.is_unnamed(name)
                and may_be_durations(roles.sample(raw.table[name]))
            ):
                _doubt_first_column(raw, others, "labels")
            return [name]
    if not others or others[0] in named:
        return list(raw.index)
    first, cells = others[0], roles.sample(raw.table[others[0]])
    if raw.index or not raw.has_header or not cells:
        return list(raw.index)
    words, stems = set(roles.words_of(first)), set(map(roles.stem, others[1:]))
    is_corner = bool(words & CORNERS or re.search(r"[/\\]", first)) and roles.stem(first) not in stems
    if is_corner and words <= ROLES and _may_be_a_job(raw, options, others):
        are_labels = len(set(cells)) == len(cells) != len(others)  # Or else the matrix is square with it.
        _doubt_first_column(raw, others, "labels" if are_labels else "costs")
        return [first] * are_labels
    if roles.is_unnamed(first) or (is_corner and len(set(cells)) == len(cells)):
        return [first]
    return [first] if options.layout == "matrix" and _numbers_are_labels(raw, options, others) else []


def _numbers_are_labels(raw: RawTable, options: ReadOptions, columns: list[str]) -> bool:
    """Whether the numbers in the first column, under an ordinary name, are ids and not costs."""
    first, cells = columns[0], roles.sample(raw.table[columns[0]])
    stems = set(map(roles.stem, columns[1:]))
    is_whole = "".join(cells).isdecimal()
    if not is_whole or len(set(cells)) < max(len(cells), 2) or roles.stem(first) in stems:
        return False
    stands_out, counts = len(stems) == 1 < len(columns) - 1, is_run(cells)
    if options.members or (stands_out and counts):
        return True
    if stands_out or counts or (len(cells) >= _ASCENDING and is_ascending(cells)):
        _doubt_first_column(raw, columns, "labels" if stands_out or counts else "costs")
    return stands_out or counts


def _may_be_a_job(raw: RawTable, options: ReadOptions, columns: list[str]) -> bool:
    """Whether a first column with a name such as driver is like the others, which are named for jobs."""
    if options.layout != "matrix" or options.members or len(columns) < 2 or not all(map(roles.stem, columns)):
        return False
    cells = roles.sample(raw.table[columns[0]])
    if not "".join(cells).isdecimal():
        return all(map(is_number, cells))
    costs = [cell for name in columns[1:] for cell in roles.sample(raw.table[name])]
    is_as_large = min(map(len, cells)) <= max(map(len, costs), default=0)
    is_series = len(set(map(roles.stem, columns[1:]))) == 1 < len(columns) - 1
    return is_as_large and not (is_series or is_ascending(cells)) and raw.table.num_rows != len(columns) - 1


def _doubt_first_column(raw: RawTable, columns: list[str], read_as: str) -> None:
    notice(
        f"{raw.name}: the column {shown(columns[0])} is read as {read_as}. If it labels the rows, give "
        f"--name {roles.flag_value(columns[:1])}. If it has costs, give --members "
        f"{roles.flag_value(columns)}."
    )


def _once(axis: str) -> str:
    return f"Give each its own. If it stands for several places, keep one and use --capacity {axis}=N."


def row_labels(raw: RawTable, columns: Sequence[str]) -> list[Any] | None:
    """A label for each row, typed and compared as members are."""
    if not columns:
        return None
    levels = []
    for name in columns:
        with placed(raw.where):
            (numbers,), labels, _ = number_members([raw.table[name]], raw.from_text)
        if (numbers == GAP).any():
            raise InputError(
                f"{raw.where(int((numbers == GAP).argmax()))}: this row has no label. Give it one, or delete "
                "it if it is a total."
            )
        levels.append([label_of([labels], number) for number in numbers.tolist()])
    found = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
    seen = set()
    for at, label in enumerate(found):
        if label in seen:
            raise InputError(f"{raw.where(at)}: a second row has the label {shown(label)}. {_once('row')}")
        seen.add(label)
    return found


def column_labels(raw: RawTable, columns: Sequence[str]) -> list[Any] | None:
    """The names of the columns, as integers if they all are. Without a header there are none."""
    if not raw.has_header:
        return None
    positions = {name: position for position, name in enumerate(raw.table.column_names)}
    for name, count in Counter(columns).items():
        position = positions[name]
        original = name.removesuffix(f".{position}")
        if roles.is_unnamed(name):
            raise InputError(f"{raw.name}: column {position + 1} has no label. Give it one, or delete it.")
        if count > 1 or (original != name and original in positions):
            raise InputError(f"{raw.name}: two columns have the label {shown(original)}. {_once('column')}")
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) for name in columns):
        return list(map(int, columns))
    return list(columns)
