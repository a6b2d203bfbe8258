"""Matrices and incidence tables in text, sheets and frames, where rows and columns may have labels."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.core import bridge
from packing_dist.core.arrays import F64, Bools
from packing_dist.core.instance import AXES, Instance, Names
from packing_dist.core.question import Question
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits, units
from packing_dist.formats.faults import Place, listed, no_rows, placed, shown
from packing_dist.formats.grids.arrays import numeric_marks
from packing_dist.formats.grids.instances import (
    OF_A_GRAPH,
    check_question,
    incidence_instance,
    matrix_instance,
)
from packing_dist.formats.grids.labels import column_labels, is_aside, label_columns, row_labels
from packing_dist.formats.grids.margins import is_margin, margins
from packing_dist.formats.members import without_marks
from packing_dist.formats.notices import left_out, notice
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import Excerpt, MatrixExcerpt, excerpt_of_lines, written_in_units
from packing_dist.formats.signs.marks import is_aggregate_label
from packing_dist.formats.tables import numerals, roles
from packing_dist.formats.tables.encoder import names_in
from packing_dist.formats.tables.heading import NO, NO_COST, YES
from packing_dist.formats.tables.layout import decimal_mark, find_column, weight_name
from packing_dist.formats.tables.raw import RawTable, blank_cells, blank_rows, yes_cells
from packing_dist.formats.weights import INFINITY, OTHER_COLUMN, rough_weights

#: A cell without a digit, with a letter that is no exponent, or with the signs of a date.
_WORD = r"^[^0-9]*$|[^\PLeE]|[/:]|\d-\d"
_ZERO = r"^[+-]?(0+\.?0*|\.0+)([eE][+-]?\d+)?$"
_CORRECT_IT = "Correct it, or leave the cell blank if it cannot be chosen."
#: What a cell takes at most while it is gathered, cleaned and judged.
_CELL_BYTES = 100


def read_grid(
    raw: RawTable, options: ReadOptions, kind: str | None, question: Question | None = None
) -> Instance:
    """A table in the layout that `options` name."""
    check_question(raw.name, options, kind, False)
    weight = None if options.layout == "matrix" else weight_name(raw, options, raw.table.column_names)
    if options.members and not raw.has_header:
        raise InputError(f"{raw.name} has no header, so --members cannot name its columns. Add one.")
    labelled = label_columns(raw, options, weight)
    taken = {*labelled, *raw.index, weight}
    taken |= {
        name for name in raw.table.column_names if options.weight == "none" and name.casefold() == "weight"
    }
    columns = [find_column(raw, name, "--members") for name in options.members or ()] or [
        name for name in raw.table.column_names if name not in taken and not is_aside(raw, name)
    ]
    figures: dict[Any, Any] = {}
    by_set, for_rules = None, []
    if question is not None and question.has_rules:
        from packing_dist.formats.rules import resolved, tables

        if options.layout == "incidence":
            for_rules = tables.set_columns(raw, question)
            columns = [name for name in columns if name not in for_rules]
        else:
            for_rules = [name for *_, name in tables.named_figures(question, raw.table.column_names)]
            raw, columns, figures = tables.figures_in_matrix(raw, question, columns, labelled, True)
    if not columns:
        raise InputError(
            f"{raw.name} has labels but no cells. If the columns were not told apart, give --delimiter."
        )
    raw.require_sound([*columns, *labelled, *filter(None, [weight])])
    limits.reserve(_CELL_BYTES * raw.table.num_rows * len(columns), f"The cells of {raw.name}")
    if options.layout == "matrix":
        instance = _matrix(raw, options, kind, columns, labelled)
    else:
        instance = _incidence(raw, options, columns, labelled, weight)
    if question is not None and question.has_rules:
        if options.layout == "incidence":
            by_set = _without_rows(raw, ~np.isin(np.arange(raw.table.num_rows), instance.family.rows))
        instance = resolved(instance, question, by_set, figures, options.decimal)
    read = {*columns, *labelled, weight, *for_rules}
    unread = [name for name in raw.table.column_names if name not in read and not roles.is_unnamed(name)]
    return replace(
        instance, description=instance.description + left_out(raw.name, unread, bool(options.members))
    )


def _without_rows(raw: RawTable, blank: Bools) -> RawTable:
    kept = np.flatnonzero(~blank)
    if not len(kept):
        raise no_rows(raw.name)
    if len(kept) == len(blank):
        return raw
    return replace(
        raw, table=raw.table.take(bridge.to_arrow(kept)), place=lambda at: raw.where(int(kept[at]))
    )


def _matrix(
    raw: RawTable, options: ReadOptions, kind: str | None, columns: list[str], labelled: list[str]
) -> Instance:
    blank = blank_rows(raw.table.select([*labelled, *columns]).columns, raw.table.num_rows)
    if labelled:
        raw = _without_rows(raw, blank)
    edges = [] if labelled else [blank[0], blank[-1]]
    edges += [] if raw.has_header else [blank_cells(raw.table[columns[end]]).all() for end in (0, -1)]
    if raw.from_text and any(edges):
        notice(
            f"{raw.name}: a blank row or column at the edge is read as part of the matrix. If it is none, "
            "delete it. If it is, give it a label, or write nan in it."
        )
    instance = _cells(raw, options, columns, labelled)
    costs = _dense(instance, (raw.table.num_rows, len(columns)))
    rows, unread = _not_of_the_matrix(raw, options, instance, costs, columns, labelled)
    if rows or unread:
        named = [f"the row {shown(label)}" for label in rows] + [f"the column {shown(c)}" for c in unread]
        raw = replace(raw, table=raw.table[: len(costs) - len(rows)])
        columns = columns[: len(columns) - len(unread)]
        instance = _cells(raw, options, columns, labelled)
        costs = _dense(instance, (raw.table.num_rows, len(columns)))
        instance = replace(instance, description=instance.description + left_out(raw.name, named, False))
    _judge(raw, options, kind, instance, costs, columns, labelled)
    return instance


def _not_of_the_matrix(
    raw: RawTable, options: ReadOptions, matrix: Instance, costs: F64, columns: list[str], labelled: list[str]
) -> tuple[list[Any], list[str]]:
    """The last rows and columns that a pivot table adds: its margins, and an empty (blank) before them."""
    rows = list(matrix.labels[0] or [None])
    if options.members is None:
        row, column = margins(rows[-1], columns[-1], costs)
        return _added(rows, costs, row), _added(columns, costs.T, column)
    return _added(rows, costs, _is_margin_of_chosen(raw, options, rows[-1], costs, columns, labelled)), []


def _added(labels: list[Any], lines: F64, has_margin: bool) -> list[Any]:
    end = len(labels) - has_margin
    is_blank = end > 1 and re.fullmatch(r"\(\w+\)", str(labels[end - 1])) and np.isnan(lines[end - 1]).all()
    return labels[end - bool(is_blank) :]


def _is_margin_of_chosen(
    raw: RawTable, options: ReadOptions, label: Any, costs: F64, columns: list[str], labelled: list[str]
) -> bool:
    """Whether the last row is a margin where the columns are named. It stays if its twin is among them."""
    twin = raw.table.column_names[-1]
    if label in columns:
        return False
    if label == twin and is_aggregate_label(label):
        every = [name for name in raw.table.column_names if name not in (*labelled, *raw.index)]
        with suppress(InputError):
            if margins(label, twin, _dense(_cells(raw, options, every, labelled), (len(costs), len(every))))[
                0
            ]:
                return True
    return is_margin(label, twin, costs)


def _cells(raw: RawTable, options: ReadOptions, columns: list[str], labelled: list[str]) -> Instance:
    labels = row_labels(raw, labelled), column_labels(raw, columns)

    def place(cell: int) -> str:
        return f"{raw.where(cell // len(columns))}, column {shown(columns[cell % len(columns)])}"

    costs = without_marks(_row_by_row(raw, columns, labelled), options.missing or ())
    usable = ~blank_cells(costs)
    if bridge.is_text(costs.type):
        costs = pc.utf8_trim_whitespace(costs)
        usable &= ~_not_finite(costs, usable, columns, options, place, partial(_leave_out, raw, labelled))
    elif pa.types.is_floating(costs.type):
        usable &= ~np.isinf(bridge.to_numpy(costs))
    cells = np.flatnonzero(usable)
    costs = costs.take(bridge.to_arrow(cells))
    with placed(lambda at: place(int(cells[at]))):
        costs = numerals.plain_numbers(costs, options.decimal or numerals.decimal_mark(costs, raw.semicolons))
    if 0 in numeric_marks(options.missing or ()) and bridge.is_text(costs.type):  # as 0.00 and 0% are
        kept = np.flatnonzero(~bridge.to_numpy(pc.match_substring_regex(costs, _ZERO)))
        cells, costs = cells[kept], costs.take(bridge.to_arrow(kept))
    try:
        return matrix_instance((raw.table.num_rows, len(columns)), cells, costs, place, labels)
    except InputError as error:  # A matrix has no weight column to name.
        raise InputError(str(error).replace(OTHER_COLUMN, _CORRECT_IT)) from None


def _dense(matrix: Instance, shape: tuple[int, int]) -> F64:
    """The costs as floats, with NaN for a blank."""
    costs = np.full(shape, np.nan)
    costs.ravel()[matrix.family.rows] = rough_weights(matrix.family.weights, matrix.scale)
    return costs


def _row_by_row(raw: RawTable, names: Sequence[str], labelled: Sequence[str]) -> pa.Array:
    """The cells of these columns, in a type that holds them all exactly."""
    columns = [raw.scalars(name, "--members") for name in names]
    columns = [units.in_seconds(column) if units.is_time(column.type) else column for column in columns]
    for name, column in zip(names, columns, strict=True):
        if pa.types.is_temporal(column.type) or pa.types.is_binary(column.type):
            raise InputError(
                f"{raw.name}: the column {shown(name)} holds {column.type}, not numbers. "
                f"{_leave_out(raw, labelled, names, [name])}"
            )
    columns = [column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column for column in columns]
    kinds = {column.type for column in columns} - {pa.null()}
    common = next(iter(kinds)) if len(kinds) == 1 else pa.large_string()
    if len(kinds) != 1 and all(pa.types.is_integer(kind) or kind == pa.float64() for kind in kinds):
        with suppress(pa.ArrowInvalid):  # An integer is too large for a float.
            columns, common = [column.cast(pa.float64()) for column in columns], pa.float64()
    cells = pa.concat_arrays([bridge.whole(column.cast(common)) for column in columns])
    return cells.take(bridge.to_arrow(np.arange(len(cells)).reshape(len(names), -1).T.ravel()))


def _leave_out(raw: RawTable, labelled: Sequence[str], columns: Sequence[str], names: Sequence[str]) -> str:
    """The advice for columns without numbers. One of them may label the rows best."""
    others = [column for column in columns if column not in (*names, *roles.facts(columns))]
    title = [name for name in names if roles.TITLES.intersection(roles.words_of(name))][:1]
    if not title and all(roles.is_numeric(raw.table[name]) for name in labelled):
        title = [name for name in names if name == columns[0] and roles.is_distinct(raw.table[name])]
    flags = f"--members {roles.flag_value(others)}" + f" --name {roles.flag_value(title)}" * bool(title)
    return f"If the column has no costs, give {flags}."


def _not_finite(
    costs: pa.Array,
    filled: Bools,
    columns: list[str],
    options: ReadOptions,
    place: Place,
    leave_out: Callable[..., str],
) -> Bools:
    """Where text says infinite or not a number. Other words are refused."""
    found = np.zeros(len(costs), np.bool_)
    if not bridge.text_bytes(costs).translate(None, b"0123456789."):
        return found
    plain = units.without_units(costs)
    words = np.flatnonzero(filled & bridge.to_numpy(pc.match_substring_regex(plain, _WORD)))
    found[words] = True
    texts = costs.take(bridge.to_arrow(words))
    odd = [
        word
        for word in texts.unique().to_pylist()
        if not re.fullmatch(INFINITY, word.replace("\u2212", "-")) and word.casefold() not in NO_COST
    ]
    if not odd:
        return found
    first = int(words[texts.to_pylist().index(odd[0])])
    marks = roles.flag_value([*(options.missing or ()), odd[0]])
    remedy = f"If such a cell cannot be chosen, give --missing={marks}."
    numbers = (filled & ~found).reshape(-1, len(columns)).sum(axis=0)
    wordy = [columns[at] for at in np.unique(words % len(columns)).tolist() if not numbers[at]]
    if not numbers.any():
        remedy = "Write the costs as numbers, and leave blank what cannot be chosen."
    elif columns[first % len(columns)] in wordy:
        remedy = f"{leave_out(columns, wordy)} {remedy * (len(odd) == 1)}".strip()
    raise InputError(f"{place(first)}: {shown(odd[0])} is not a number. {remedy}")


def _judge(
    raw: RawTable,
    options: ReadOptions,
    kind: str | None,
    matrix: Instance,
    costs: F64,
    names: list[str],
    labelled: list[str],
) -> None:
    """Judge the rows, the columns and the whole. The columns `names` hold the costs."""
    rows, columns = (labels or range(size) for labels, size in zip(matrix.labels, costs.shape, strict=True))
    filled = np.zeros(costs.shape)
    filled.ravel()[matrix.family.rows] = matrix.family.weights
    # A graph takes no --kind, so there the named columns confirm the rows too.
    by_columns = f"--members {roles.flag_value(names)}" * raw.has_header
    by_kind = by_columns if kind == OF_A_GRAPH else "--kind matching"
    is_confirmed = (options.members if kind == OF_A_GRAPH else kind) is not None
    has_named_twin = options.members is not None and rows[-1] == columns[-1] and is_aggregate_label(rows[-1])
    for axis, labels, lines in zip(AXES, (rows, columns), (filled, filled.T), strict=True):
        excerpt = excerpt_of_lines(raw.name, axis, labels, lines, options, kind)
        excerpt.as_read = by_columns if axis == "column" and by_columns else by_kind
        excerpt.is_confirmed = is_confirmed or has_named_twin
        judge(excerpt, only_refusals=axis == "column" and options.members is not None)
    strays = _written_otherwise(raw, names, costs)
    order = raw.table.column_names
    excerpt = MatrixExcerpt(
        "costs", raw.name, None, {}, len(rows), options, kind, True,
        rows=rows, columns=columns, costs=costs, has_header=raw.has_header,
        before_labels=len(set(order[: order.index(labelled[0])]) & set(names)) if labelled else 0,
        unit=0.0 if matrix.rounded else 10.0**-matrix.scale.decimals,
        in_units=written_in_units(raw, [name for name in names if name not in strays]), strays=strays,
    )  # fmt: skip
    judge(excerpt)


def _written_otherwise(raw: RawTable, names: list[str], costs: F64) -> list[str]:
    """The columns of booleans among numbers, and the fewer of those with percentages and those without."""
    types = raw.table.schema
    flags = [name for name in names if pa.types.is_boolean(types.field(name).type)]
    if flags:
        return flags * (len(flags) < len(names))
    if not any(cell.endswith("%") for cell in written_in_units(raw, names)):
        return []
    signs = [{cell.endswith("%") for cell in roles.sample(raw.table[name])} for name in names]
    percent = [name for name, each in zip(names, signs, strict=True) if each == {True}]
    plain = [name for at, name in enumerate(names) if signs[at] == {False} and (costs[:, at] > 1).any()]
    return min(percent, plain, key=len)


def _incidence(
    raw: RawTable, options: ReadOptions, columns: list[str], labelled: list[str], weight: str | None
) -> Instance:
    blank = blank_rows(raw.table.select([*columns, *filter(None, [weight])]).columns, raw.table.num_rows)
    raw, rows = _without_rows(raw, blank), np.flatnonzero(~blank)
    holds = np.column_stack([_marks(raw, name, options) for name in columns])
    weights = None
    if weight is not None:
        with placed(raw.where):
            weights = numerals.plain_numbers(raw.table[weight], decimal_mark(raw, weight, options))
    labels = column_labels(raw, columns) or range(len(columns))
    instance = incidence_instance(np.flatnonzero(holds), labels, weights, rows, raw.where)
    names = None
    if labelled:
        names = Names(rows, names_in(raw.table[labelled[0]]))
        # The cells are marks and no members, so only the name of the last set is judged, as a total's label.
        last = {labelled[0]: roles.sample(raw.table[labelled[0]][-1:])}
        judge(Excerpt("names", raw.name, lambda _: raw.where(len(rows) - 1), last, 1, options, None, True))
    weighed = "every weight 1" if weight is None else f"weight in {listed([weight])}"
    return replace(instance, names=names, description=f"{instance.description}; {weighed}")


def _marks(raw: RawTable, name: str, options: ReadOptions) -> Bools:
    """Which rows hold the member of this column."""

    def refusal(cell: object) -> str:
        flag = roles.flag_value([name])
        return (
            f"{shown(cell)} is neither 0 nor 1. If the column holds no member, give --weight {flag}, --name "
            f"{flag} or --members. If the row is a total, delete it."
        )

    with placed(lambda at: f"{raw.where(at)}, column {shown(name)}"):
        return yes_cells(raw.scalars(name, "--members", options.missing), YES | NO, refusal)
