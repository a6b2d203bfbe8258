"""Signs that a row is no set or edge, or that a line of a matrix holds no costs."""

from decimal import Decimal
from itertools import chain, pairwise

from packing_dist.formats.faults import listed, shown
from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import Excerpt, TableExcerpt
from packing_dist.formats.signs.marks import margin_labels, margin_rule, total_labels
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import is_number


def labelled_total(excerpt: Excerpt) -> Doubts:
    """A word such as "total" is in no ordinary row, but in a sum, in the last row, or alone in its row."""
    labels = set(total_labels(set(chain(excerpt.margin, *excerpt.cells.values()))))
    if not labels:
        return
    rows = [set(row) - {""} for row in zip(*excerpt.cells.values(), strict=True)]
    last = len(rows) - 1
    suspects = {at for at, row in enumerate(rows) if len(row) == 1 and row <= labels} | {*excerpt.sums, last}
    seen = {member for at, members in enumerate(excerpt.sets) if at not in suspects for member in members}
    if excerpt.form == "edges":  # A vertex with edges to the others is real, whatever its name.
        labels -= {end for end in labels if sum(end in row and not seen.isdisjoint(row) for row in rows) > 1}
    for at in sorted(suspects):
        label = min(labels & {*(rows[at] - seen), *excerpt.margin[at : at + 1]}, default=None)
        if (
            label is not None
            and at in excerpt.sums
            and excerpt.form == "edges"
            and not seen.isdisjoint(rows[at])
        ):
            if excerpt.options.members is None:
                yield _doubt(
                    excerpt, excerpt.wording.remark, at, label, or_else=f", or give {excerpt.as_read}"
                )
        elif label is not None and at in excerpt.sums:
            yield _doubt(excerpt, excerpt.wording.total, at, label, refuses=True)
        elif excerpt.is_confirmed:
            continue
        elif label is not None and (label not in rows[at] or seen.isdisjoint(rows[at])):
            is_plain = at == last > 1 and rows[at] == {label} and len(excerpt.cells) > 1
            yield _no_set(excerpt, label, at, refuses=is_plain)


def unlabelled_total(excerpt: Excerpt) -> Doubts:
    """A row is the sum of other rows, shares no member with any row, and is short, first or last."""
    for at, count in () if excerpt.is_confirmed else excerpt.sums.items():
        sets = excerpt.sets
        others = sets[:at] + sets[at + 1 :]
        is_short = all(len(sets[at]) < len(members) for members in others[:count])
        is_end = at in (0, len(sets) - 1)
        is_apart = (is_short and is_end) or (count >= SEVERAL and (is_short or is_end))
        if is_apart and sets[at] and set(sets[at]).isdisjoint(chain.from_iterable(others)):
            yield _sum_of_others(excerpt, at, count)


def group_totals(excerpt: Excerpt) -> Doubts:
    """As in a pivot table, each of the first two short rows weighs as much as the fuller rows under it."""
    weights = excerpt.weights
    if len(weights) < 2 * SEVERAL or weights[0] == 0 or weights[0] not in weights[1:].cumsum()[1:]:
        return
    sizes = list(map(len, excerpt.sets[: len(weights)]))
    heads = [*(at for at, size in enumerate(sizes) if size <= sizes[0]), len(sizes)][:SEVERAL]
    if len(heads) == SEVERAL and all(
        b - a > 2 and weights[a] == weights[a + 1 : b].sum() for a, b in pairwise(heads)
    ):
        yield _sum_of_others(excerpt, 0, heads[1] - 1)


def transport_margin(excerpt: Excerpt) -> Doubts:
    """A line of a matrix has a label such as "supply"."""
    for label in () if excerpt.is_confirmed else margin_labels(excerpt.members):
        doubt = _no_set(excerpt, label, excerpt.objects.index([label]), refuses=False)
        if (rule := margin_rule(label)) and excerpt.kind is None:
            axis = "column" if excerpt.wording.noun == "row" else "row"
            advice = f"If it has each {axis}'s {rule}, give --{rule} {roles.flag_value([f'{axis}={label}'])}."
            doubt = doubt._replace(text=doubt.text.replace(" If ", f" {advice} If ", 1))
        yield doubt


def repeated_header(excerpt: TableExcerpt) -> Doubts:
    """A row repeats the header. In a table with weights it would be refused, since a name is no number."""
    names, sets = list(excerpt.cells), excerpt.sets
    is_unweighted = excerpt.layout.weight is None and len(names) > 1
    if is_unweighted and excerpt.raw.has_header and names in sets and excerpt.numeric != names:
        yield _no_set(excerpt, ", ".join(names), sets.index(names), refuses=False)


def closing_remark(excerpt: TableExcerpt) -> Doubts:
    """A table without weights ends in one cell of prose, or in a word under numbers."""
    sets = excerpt.sets
    is_unweighted = excerpt.layout.weight is None and len(excerpt.cells) > 1
    if is_unweighted and len(sets) >= SEVERAL and len(sets[-1]) == 1:
        (cell,), above = sets[-1], list(chain.from_iterable(sets[:-1]))
        is_prose = " " in cell and not any(" " in member for member in above)
        if is_prose or (not is_number(cell) and all(map(is_number, above))):
            yield _no_set(excerpt, cell, len(sets) - 1, refuses=True)


def leading_counts(excerpt: TableExcerpt) -> Doubts:
    """The first row could be the counts of vertices and edges, with which many files begin."""
    raw, (vertices, edges) = excerpt.raw, (cells[0] for cells in excerpt.cells.values())
    if raw.has_header or excerpt.options.header is not None or edges != str(raw.table.num_rows - 1):
        return
    below = list(chain.from_iterable(excerpt.sets[1:]))
    are_whole = raw.from_text and below and all(map(str.isdecimal, [vertices, *below]))
    if are_whole and max(map(Decimal, below)) <= Decimal(vertices):
        yield Doubt(
            "this is read as an edge. If it counts the vertices and the edges, give --skip-rows 1. If "
            "not, give --no-header.",
            row=0,
        )


def _sum_of_others(excerpt: Excerpt, row: int, count: int) -> Doubt:
    members = excerpt.sets[row]
    return _doubt(excerpt, excerpt.wording.sum, row, "".join(members[:1]), row=listed(members), count=count)


def _no_set(excerpt: Excerpt, cell: str, row: int, refuses: bool) -> Doubt:
    refuses = refuses and excerpt.options.members is None
    or_else = (
        f", or give --members {roles.flag_value(list(excerpt.cells))} to read it as {excerpt.wording.noun}"
    )
    return _doubt(excerpt, excerpt.wording.remark, row, cell, refuses, or_else=or_else * refuses)


def _doubt(
    excerpt: Excerpt, template: str, at: int, label: str, refuses: bool = False, **more: object
) -> Doubt:
    quoted = shown(excerpt.objects[at][0] if excerpt.form == "lines" else label)
    if_not = f" If not, give {excerpt.as_read}." if excerpt.as_read else ""
    return Doubt(template.format(label=quoted, noun=excerpt.wording.noun, if_not=if_not, **more), refuses, at)
