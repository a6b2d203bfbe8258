"""Signs that a row is no set."""

from itertools import chain, pairwise

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.glance import Glance, TableGlance
from packing_dist.formats.signs.marks import total_labels
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import is_number


def labelled_total(glance: TableGlance) -> Doubts:
    """A word such as total is no member of any set, and stands alone, in a row of sums or in the last row."""
    texts = chain.from_iterable(glance.cells.values()) if glance.lists else glance.members
    labels = set(total_labels({*texts, *glance.margin}))
    if not labels:
        return
    rows = [set(row) - {""} for row in zip(*glance.cells.values(), strict=True)]
    last = len(rows) - 1
    suspects = {at for at, row in enumerate(rows) if len(row) == 1 and row <= labels} | {*glance.sums, last}
    seen = {member for at, members in enumerate(glance.sets) if at not in suspects for member in members}
    for at in sorted(suspects):
        label = min(labels & {*(rows[at] - seen), *glance.margin[at : at + 1]}, default=None)
        if label is not None and at in glance.sums:
            yield Doubt(f"{shown(label)} looks like a total, and sums other rows. Delete the row.", True, at)
        elif label is not None and (label not in rows[at] or seen.isdisjoint(rows[at])):
            is_plain = at == last > 1 and rows[at] == {label} and len(glance.cells) > 1
            yield _no_set(glance, label, at, refuses=is_plain)


def unlabelled_total(glance: TableGlance) -> Doubts:
    """A row weighs as much as a run of others, has members that no set has, and is short or at an end."""
    for at, count in glance.sums.items():
        sets = glance.sets
        others = sets[:at] + sets[at + 1 :]
        is_short = all(len(sets[at]) < len(members) for members in others[:count])
        is_end = at in (0, len(sets) - 1)
        is_apart = (is_short and is_end) or (count >= SEVERAL and (is_short or is_end))
        if is_apart and sets[at] and set(sets[at]).isdisjoint(chain.from_iterable(others)):
            yield _sum_of_others(glance, at, count)


def group_totals(glance: TableGlance) -> Doubts:
    """As in a pivot table, each of the first two short rows weighs as much as the fuller rows under it."""
    weights = glance.weights
    if len(weights) < 2 * SEVERAL or weights[0] == 0 or weights[0] not in weights[1:].cumsum()[1:]:
        return
    sizes = list(map(len, glance.sets[: len(weights)]))
    heads = [*(at for at, size in enumerate(sizes) if size <= sizes[0]), len(sizes)][:SEVERAL]
    if len(heads) == SEVERAL and all(
        b - a > 2 and weights[a] == weights[a + 1 : b].sum() for a, b in pairwise(heads)
    ):
        yield _sum_of_others(glance, 0, heads[1] - 1)


def _sum_of_others(glance: Glance, row: int, count: int) -> Doubt:
    return Doubt(
        f"the set {listed(glance.sets[row])} weighs as much as {count:,} other rows together. If it is their "
        "total, delete the row.",
        row=row,
    )


def remark(glance: TableGlance) -> Doubts:
    """Where no weight would give it away, a row is a line of prose or the header again."""
    if glance.layout.weight is not None or len(glance.cells) < 2:
        return
    names, sets = list(glance.cells), glance.sets
    if glance.raw.has_header and glance.numeric != names and names in sets:
        yield _no_set(glance, ", ".join(names), sets.index(names), refuses=False)
    if len(sets) >= SEVERAL and len(sets[-1]) == 1:
        (cell,), above = sets[-1], list(chain.from_iterable(sets[:-1]))
        is_prose = " " in cell and not any(" " in member for member in above)
        if is_prose or (not is_number(cell) and all(map(is_number, above))):
            yield _no_set(glance, cell, len(sets) - 1, refuses=True)


def _no_set(glance: Glance, cell: str, row: int, refuses: bool) -> Doubt:
    refuses = refuses and glance.options.members is None
    other = f", or give --members {roles.flag_value(list(glance.cells))} to read it as a set" * refuses
    return Doubt(
        f"{shown(cell)} looks like a total or a remark, not a set. Delete the row{other}.", refuses, row
    )
