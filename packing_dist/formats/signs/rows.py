"""Signs that a row is no set."""

from itertools import chain

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.glance import Glance, TableGlance
from packing_dist.formats.signs.marks import total_labels
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import is_number


def total(glance: TableGlance) -> Doubts:
    """A row has the label of a total or the sum of other rows, and members that no set has."""
    texts = glance.members if not glance.lists else set(chain.from_iterable(glance.cells.values()))
    labels = set(total_labels(texts))
    if not labels and not glance.sums:
        return
    rows = [set(row) - {""} for row in zip(*glance.cells.values(), strict=True)]
    lone = {at for at, row in enumerate(rows) if len(row) == 1 and row <= labels}
    for at in sorted(lone | glance.sums.keys()):
        others = [members for i, members in enumerate(glance.sets) if i != at and i not in lone]
        seen, own = set(chain.from_iterable(others)), set(glance.sets[at])
        margin = set(total_labels(glance.margin[at : at + 1]))
        if label := min(margin | (rows[at] & labels) - seen, default=None):
            if at in glance.sums:
                yield Doubt(
                    f"{shown(label)} looks like a total, and sums other rows. Delete the row.", True, at
                )
            else:
                yield _no_set(glance, label, at, refuses=at == len(rows) - 1 > 1 and len(glance.cells) > 1)
            continue
        is_apart = at in (0, len(rows) - 1) or all(len(own) < len(members) for members in others[:at])
        if glance.sums.get(at, 0) >= SEVERAL and own and own.isdisjoint(seen) and is_apart:
            yield Doubt(
                f"the set {listed(glance.sets[at])} weighs as much as {glance.sums[at]:,} other rows "
                "together. If it is their total, delete the row.",
                row=at,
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
