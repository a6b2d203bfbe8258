"""Judging a reading: the signs that an input was meant otherwise than the rules read it.

This is the one judge of tables, edge lists and matrices. A sign is a function that looks at an `Excerpt` and
yields doubts. What is plainly wrong is refused. What could be meant either way keeps its reading and gets a
notice. Both name the cause, and the flag that settles it.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.errors import InputError
from packing_dist.formats.notices import notice
from packing_dist.formats.signs import cells, columns, rows, shapes
from packing_dist.formats.signs.doubt import Doubts
from packing_dist.formats.signs.excerpt import (
    ColumnExcerpt,
    EdgeExcerpt,
    Excerpt,
    LineExcerpt,
    ObjectExcerpt,
    TableExcerpt,
)

Sign = Callable[[Any], Doubts]

#: The signs that the input has another shape than one set a row. After one of them, only refusals are added.
_SHAPES = (shapes.named_sets, shapes.zeros_and_ones, shapes.measurements)
#: The signs in the order in which they speak, each with the excerpts that it is for.
_SIGNS: dict[Sign, type[Excerpt]] = {
    columns.other_role: TableExcerpt,
    rows.labelled_total: Excerpt,
    rows.unlabelled_total: Excerpt,
    rows.group_totals: Excerpt,
    rows.transport_margin: LineExcerpt,
    rows.repeated_header: ColumnExcerpt,
    rows.closing_remark: TableExcerpt,
    columns.long_form: TableExcerpt,
    columns.describes_the_set: TableExcerpt,
    columns.labels_left_out: TableExcerpt,
    columns.inner_weight: ObjectExcerpt,
    cells.nested_member: ObjectExcerpt,
    cells.unsplit_list: TableExcerpt,
    cells.gap_mark: Excerpt,
    cells.stray_word: EdgeExcerpt,
    cells.sliding_member: TableExcerpt,
    cells.two_kinds_of_id: TableExcerpt,
    cells.two_spellings: Excerpt,
    rows.leading_counts: EdgeExcerpt,
}
#: The signs that the user overrules by naming the member columns.
_UNLESS_NAMED = {
    columns.other_role,
    rows.repeated_header,
    rows.closing_remark,
    columns.long_form,
    columns.describes_the_set,
    columns.labels_left_out,
}


def judge(excerpt: Excerpt, only_refusals: bool = False) -> None:
    """Raise the notices that the signs call for, and the first refusal."""
    of_shape = _SHAPES if isinstance(excerpt, TableExcerpt | ObjectExcerpt) else ()
    shape = next((doubt for sign in of_shape for doubt in sign(excerpt)), None)
    overruled = _UNLESS_NAMED if excerpt.options.members else set()
    signs = [sign for sign, form in _SIGNS.items() if isinstance(excerpt, form) and sign not in overruled]
    for doubt in chain([shape] if shape else [], (doubt for sign in signs for doubt in sign(excerpt))):
        place = excerpt.name if doubt.row is None or excerpt.where is None else excerpt.where(doubt.row)
        if doubt.refuses:
            raise InputError(f"{place}: {doubt.text}")
        if shape in (None, doubt) and not only_refusals:
            notice(f"{place}: {doubt.text}")


def judge_question(instance: Instance, options: Options) -> None:
    """Doubt ``--minimize`` where the input has no weights and its sets have one size: costs were missed."""
    family = instance.family
    if not options.minimize or len(family) < 2 or not instance.unweighted:
        return
    if (family.sizes == family.q).all():
        notice(
            "Every set weighs 1, so --minimize has no costs to compare. Name their column with --weight, or "
            "give --layout matrix if the input is a matrix of costs."
        )
