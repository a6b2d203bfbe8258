"""A table with one edge a row: which columns hold the ends, the weight and the marks of ``--starts``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from packing_dist.core import bridge
from packing_dist.core.arrays import I32, Bools
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats import limits
from packing_dist.formats.edges.rows import EDGE_BYTES, Edges, marks, weights_or_one
from packing_dist.formats.faults import Fault, listed, placed, shown
from packing_dist.formats.heading.edges import named_ends
from packing_dist.formats.members import GAP, number_members
from packing_dist.formats.notices import left_out
from packing_dist.formats.readers.memory import given_weights
from packing_dist.formats.signs import judge
from packing_dist.formats.signs.excerpt import distinct_texts, excerpt_of_edges
from packing_dist.formats.signs.graphs import denial
from packing_dist.formats.tables import numerals, roles
from packing_dist.formats.tables.layout import (
    Layout,
    check_one_role_each,
    decimal_mark,
    find_column,
    weight_name,
)
from packing_dist.formats.tables.raw import RawTable, blank_cells, blank_rows


def from_table(raw: RawTable, options: ReadOptions, weights: Any = None) -> Edges:
    if not raw.table.num_rows:
        raise InputError(f"{raw.name} is empty: it has no edges. Give one edge a row.")
    starts = options.starts and find_column(raw, options.starts, "--starts")
    ends, weight = _choose_columns(raw, options, starts, weights is not None)
    raw.require_sound(filter(None, [*ends, weight, starts]))
    limits.reserve(EDGE_BYTES * raw.table.num_rows, f"The {raw.table.num_rows:,} edges of {raw.name}")
    with placed(raw.where):
        columns = [raw.scalars(end, "--members", options.missing) for end in ends]
        (tails, heads), labels, n = number_members(columns, raw.from_text)
        whole = _check_ends(raw, ends, weight, (tails, heads), options)
        marked = marks(raw.scalars(starts, "--starts"))[whole] if starts else None
        decimal = decimal_mark(raw, weight, options)
        column = None if weight is None else numerals.plain_numbers(raw.table[weight], decimal)
    rows = np.flatnonzero(whole)
    if weights is not None:
        column = given_weights(weights, raw.table.num_rows)

    def place(at: int) -> str:
        return raw.where(int(rows[at]))

    if column is not None:
        column = weights_or_one(column if whole.all() else column.take(bridge.to_arrow(rows)), place)
    used = np.zeros(n + 1, np.bool_)
    used[tails] = used[heads] = True  # A gap is -1, and so marks the spare entry at the end.
    weighing = (
        "every edge weighs 1" if column is None else f"weight in {listed([weight or roles.GIVEN_WEIGHTS])}"
    )
    layout = Layout(
        name=raw.name, members=tuple(ends), weight=weight, decimal=decimal, missing=options.missing or ()
    )
    excerpt = excerpt_of_edges(raw, layout, options, labels)
    others = (name for name in raw.table.column_names if name not in (*ends, weight, starts))
    excerpt.unread = {
        name: cells for name in others if any(cells := distinct_texts(raw.table[name])) or not cells
    }
    excerpt.weighed |= weights is not None
    judge(excerpt)
    unread = [name for name in excerpt.unread if not roles.is_unnamed(name)]
    weighing += left_out(raw.name, unread, bool(options.members))
    return Edges(
        name=raw.name,
        place=place,
        description=f"edges from {listed(ends[:1])} to {listed(ends[1:])}; {weighing}",
        tails=tails[rows],
        heads=heads[rows],
        rows=rows,
        weights=column,
        starts=marked,
        vertices=np.flatnonzero(used[:n]),
        labels=labels,
        n=n,
        has_unread=bool(unread),
    )


def _choose_columns(
    raw: RawTable, options: ReadOptions, starts: str | None, weights_given: bool
) -> tuple[list[str], str | None]:
    """The columns of the two ends, and that of the weight."""
    ends = [find_column(raw, name, "--members") for name in options.members or ()]
    if options.members and len(ends) != 2:
        raise InputError(f"An edge has two ends, so --members must name two columns, not {len(ends)}.")
    others = [name for name in raw.table.column_names if name not in (*ends, starts)]
    weight = weight_name(raw, options, others, ending=".*")
    if weights_given and weight is not None:
        raise InputError(f"{raw.name} has a weight column, and weights= is given too. Leave out one of them.")
    taken = [*ends, weight, starts]
    check_one_role_each(raw, taken)
    free = [name for name in raw.table.column_names if name not in taken and name.casefold() != "weight"]
    settled = weights_given or weight is not None or options.weight is not None
    if ends:
        if not settled:
            roles.mention_unused_weight(raw, free)
        return ends, weight
    if len(free) > 2:
        aside = roles.Neighbours(raw, free).aside()
        free = [name for name in free if name not in aside and not _is_empty(raw.table[name])]
    unnamed = not raw.has_header or raw.table.column_names == ["0", "1", "2"]  # As pandas numbers them.
    if unnamed and len(free) == 3 and (not settled or options.weight == "none"):
        return free[:2], None if settled else free[2]
    ends = named_ends(free) or free
    numeric = [name for name in free if name not in ends[:2] and roles.may_weigh(raw.table[name])]
    if len(ends) != 2 or (numeric and not settled):
        doubt = _which_columns(raw, ends, [] if settled else numeric)
        raise InputError(f"{raw.name}: {doubt} The columns are: {listed(raw.table.column_names)}.")
    return ends, weight


def _is_empty(column: bridge.Column) -> bool:
    """The first cells mostly tell, which spares a pass over the column."""
    return bool(blank_cells(column[: roles.SAMPLE_ROWS]).all() and blank_cells(column).all())


def _which_columns(raw: RawTable, ends: Sequence[str], numeric: Sequence[str]) -> str:
    """Why the columns of the edges are in doubt. Those in `numeric` could be the weight."""
    if len(ends) < 2:
        return "an edge needs two columns for its ends. Give --delimiter if they were not told apart."
    pair = f"--members {roles.flag_value(ends[:2])}"
    first, *others = raw.table.column_names
    if (
        len(others) > 1
        and 2 * len(set(others) & set(roles.sample(raw.table[first]))) > len(others)
        and raw.has_header
    ):
        return (
            "the rows are labelled like the columns. If this is a matrix, give --layout matrix. If each "
            f"row is an edge, give --weight none {pair}."
        )
    if len(ends) > 2 and len(set(map(roles.stem, ends[1:]))) == 1 and raw.has_header and not numeric:
        return (
            "each row seems to list several neighbours. Write one edge a row. To read only the first, give "
            f"{pair}."
        )
    flags = f" {pair}" * (len(ends) > 2)
    if not numeric:
        return f"cannot tell which two columns are the ends of an edge. Name them, as in {pair}."
    name = numeric[-1]
    cause = f"the column {shown(name)} may be the weight"
    cause = f"cannot tell which two columns are the ends of an edge, and {cause}" if flags else cause
    is_square = len(ends) == raw.table.num_rows == len(numeric) + 2
    cause += ". If the table is a matrix, give --layout matrix" * is_square
    bars = " If its 0 means no edge, delete those rows." * (
        denial(distinct_texts(raw.table[name])) is not None
    )
    return (
        f"{cause}. Give --weight {roles.flag_value([name])}{flags} if it is. If not, give "
        f"--weight none{flags}.{bars}"
    )


def _check_ends(
    raw: RawTable, names: Sequence[str], weight: str | None, ends: Sequence[I32], options: ReadOptions
) -> Bools:
    """Which rows are edges. The others are blank, or are lone vertices beside a ``--missing`` cell."""
    whole = (ends[0] != GAP) & (ends[1] != GAP)
    if whole.all():
        return whole
    columns = [raw.table[name] for name in (*names, weight) if name]
    fine = whole | blank_rows(columns, len(whole))
    for column, end in zip(columns, ends, strict=False) if options.missing else ():
        fine |= (end == GAP) & ~blank_cells(column)
    if not fine.all():
        at = int(fine.argmin())
        raise Fault(
            at,
            f"an edge needs two ends, and the column {shown(names[int(ends[0][at] != GAP)])} is empty. "
            "Fill it in or delete the row.",
        )
    return whole
